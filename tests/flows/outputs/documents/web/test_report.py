import io
import math
import re
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pyarrow as pa
import pytest
from PIL import Image
from playwright.sync_api import expect
from support.line_site import begun
from support.views import DEPOT, city_day, closed_day, courier_day, parcel, replanned_day, view_of, whole_day

from vrpmd.flows.outputs.documents.routes import routes_of
from vrpmd.flows.outputs.documents.web.report import render_report
from vrpmd.flows.outputs.documents.wording import Wording
from vrpmd.schemas.settings.sections import DocumentSettings

pytestmark = pytest.mark.slow


def report(view, **settings):
    settings = DocumentSettings(**settings)
    say = Wording(settings.language, view.date, view.zone)
    return render_report(view, [route for route in routes_of(view, say) if route.stops], say, settings)


def lane(page, vehicle):
    return page.locator("button.lane").filter(has=page.get_by_text(vehicle, exact=True))


def painted(page):
    """The map's pixels once it has been drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return Image.open(io.BytesIO(page.locator("#map .view").screenshot())).convert("RGB")


def until_the_map_rests(page, act):
    page.evaluate("() => { window.rested = new Promise(done => map.leaflet.once('moveend', () => done())) }")
    act()
    page.evaluate("rested")


def pixels_of(page, vehicle):
    """How much of the map is in a vehicle's full colour."""
    colour = bytes.fromhex(lane(page, vehicle).get_attribute("style").partition("#")[2])
    return sum(count for count, found in painted(page).getcolors(1 << 24) if found == tuple(colour))


def pixel_of_stop(page, order_id):
    find = "id => map.toScreen(plan.routes.flatMap(r => r.stops).find(s => s.orders.includes(id)).xy)"
    return dict(zip("xy", page.evaluate(find, order_id), strict=True))


def test_the_page_says_what_matters_first(open_page):
    unplanned = [{"order_id": "BIG", "row": 9, "reason": "too_large", "detail": "See `vrpmd fleet-size`."}]
    page = open_page(report(city_day(unplanned=unplanned)))
    expect(page.locator(".findings strong")).to_have_text(["10:13", "At most 3 min", "2 h 13 min earlier"])
    expect(page.locator("#why")).to_contain_text("van-4 finishes last: a far order.")
    expect(page.locator(".lane.last")).to_contain_text("van-4")
    expect(page.locator("#delivered .legend li")).to_have_text(["This plan", "Least-driving plan"])
    ours, theirs = (
        page.locator(f"#delivered path.{name}").evaluate("p => p.getBBox().width")
        for name in ("main", "other")
    )
    assert theirs == pytest.approx(2 * ours, rel=0.01)
    expect(page.locator("#unplanned tbody td")).to_have_text(
        ["BIG", "9", "Too large", "See vrpmd fleet-size."]
    )


def cells(page, table):
    rows = page.locator(table).locator("tbody tr").all()
    return [[text.strip() for text in row.locator("td").all_text_contents()] for row in rows]


def test_a_row_number_stays_on_one_line_beside_a_long_remedy(open_page):
    unplanned = [{"order_id": "BIG", "row": 12345, "reason": "too_large", "detail": "Split it. " * 60}]
    cell = open_page(report(city_day(unplanned=unplanned))).locator("#unplanned tbody td").nth(1)
    lines = (
        "td => { const all = new Range(); all.selectNodeContents(td); return all.getClientRects().length }"
    )
    assert cell.evaluate(lines) == 1


def test_warnings_come_first_and_many_do_not_bury_the_plan(open_page):
    warnings = [f"Row {row}: <b> is set aside." for row in range(300)]
    page = open_page(report(city_day(warnings=warnings)))
    assert page.locator("main > :first-child li").all_text_contents() == warnings
    expect(page.locator("#headline")).to_be_in_viewport(ratio=1)


def test_the_timeline_and_the_stops_show_a_vehicles_whole_day(open_page):
    page = open_page(report(whole_day()))
    expect(page.locator("#timeline .legend li")).to_have_text(
        ["Driving", "Reloading", "Service", "Break", "Collect"]
    )
    assert page.locator(".lane path.break").get_attribute("d") == f"M{26 * 60} 0h{30 * 60}"
    assert page.locator(".lane path.pickup").get_attribute("d").count("M") == 2
    lane(page, "van-1").click()
    rows = [" ".join(row) for row in cells(page, "#stops")]
    assert "COLLECT 6 kg" in rows[1] and rows[2] == "Break 08:26–08:56" and "Reload" in rows[3]


def test_changes_are_grouped_by_vehicle_and_kind(open_page):
    assert cells(open_page(report(replanned_day())), "#changes") == [
        ["van-1", "Added 1", "D 09:36"],
        ["", "Taken over 1", "C 08:53 (from van-2)"],
        ["", "Removed 1", "E (Cancelled)"],
        ["", "Retimed 1", "Up to 17 min later.B 08:23 → 08:40"],
        ["van-2", "Handed over 1", "C (now on van-1)"],
    ]


def test_a_closed_day_sets_planned_against_actual(open_page):
    page = open_page(report(closed_day()))
    assert cells(page, "#outcomes table") == [
        ["van-1", "08:52", "", "", "1", "1", "1", "0"],  # its last stop has no report
        ["van-2", "", "09:10", "", "1", "0", "0", "1"],
        ["B", "Late", "van-2", "08:26", "09:10", ""],
        ["C", "Failed", "van-1", "08:39", "08:50", "2"],
        ["D", "No report", "van-1", "08:52", "", ""],
    ]
    expect(page.locator("#delivered .legend li")).to_have_text(["Actual", "The morning's plan"])


def test_a_vehicle_s_finish_is_compared_once_its_last_stop_has_a_time(open_page):
    view = closed_day()
    page = open_page(report(replace(view, stops=view.stops.filter([True, True, False, True]))))
    assert cells(page, "#outcomes table")[0][:4] == ["van-1", "08:52", "08:50", "2 min earlier"]


def test_how_each_order_was_placed(open_page):
    view = view_of([parcel(order, address=f"{order} str. 1") for order in "ABC"])
    placed = {
        "placed_by": ["coordinates", "address_book", "geocoder"],
        "placed_at": [None, "B St 1", "C St 1"],
    }
    stops = pa.table({name: view.stops[name] for name in view.stops.column_names} | placed)
    unplaced = pa.table({"address": ["D str. 9"]})
    page = open_page(report(replace(view, stops=stops, unplaced=unplaced, places_credit="© A map")))
    for said in ("Their own coordinates: 1. Address book: 1.", "Addresses not found: 1.", "© A map"):
        expect(page.locator("#placing")).to_contain_text(said)
    expect(page.locator("#placing a")).to_have_attribute("href", "unplaced.csv")
    assert cells(page, "#placing") == [
        ["C", "C str. 1", "Geocoding service", "C St 1"],
        ["B", "B str. 1", "Address book", "B St 1"],
    ]
    expect(open_page(report(view)).locator("#placing")).to_have_count(0)


def test_several_depots_are_named_on_the_map(open_page):
    one = city_day(orders=4, vehicles=2)
    routes = one.routes.set_column(
        one.routes.column_names.index("depot_id"), "depot_id", [["North", "South"]]
    )
    two = replace(one, routes=routes, depots={"van-1": DEPOT, "van-2": (127.0, 37.5)})
    names = "new MapPainter(map).depots().map((depot) => depot.name).sort()"
    assert [open_page(report(view)).evaluate(names) for view in (one, two)] == [["Depot"], ["North", "South"]]


def test_picking_a_vehicle_shows_it_everywhere(open_page):
    page = open_page(report(city_day()))
    assert pixels_of(page, "van-1") > 100
    lane(page, "van-2").click()
    expect(page.locator('[aria-pressed="true"]')).to_contain_text("van-2")
    assert pixels_of(page, "van-1") == 0 < pixels_of(page, "van-2")
    assert page.locator("#delivered .rug").get_attribute("d").count("M") == 10
    expect(page.locator("#stops td:nth-child(5)")).to_have_text([f"ORD-{n:05}" for n in range(11, 21)])
    links = [link.get_attribute("href") for link in page.locator("#picked a").all()]
    assert links == ["sheets/van-2.pdf", "drivers/van-2.html"]

    page.keyboard.press("Escape")
    assert pixels_of(page, "van-1") > 100
    page.locator("#map .view").click(position=pixel_of_stop(page, "ORD-00030"))
    expect(page.locator('[aria-pressed="true"]')).to_contain_text("van-3")
    expect(page.locator("#stops tr.picked")).to_contain_text("ORD-00030")


def test_the_map_zooms_about_the_pointer_and_pans(open_page):
    page = open_page(report(city_day()))
    box, before = page.locator("#map .view").bounding_box(), pixel_of_stop(page, "ORD-00005")
    scale = page.evaluate("map.scale")
    page.mouse.move(box["x"] + before["x"], box["y"] + before["y"])
    page.keyboard.down("Control")
    until_the_map_rests(page, lambda: page.mouse.wheel(0, -100))
    page.keyboard.up("Control")
    assert page.evaluate("map.scale") > scale
    assert pixel_of_stop(page, "ORD-00005") == pytest.approx(before, abs=2)

    page.evaluate("map.leaflet.options.inertia = false")
    page.mouse.down()
    page.mouse.move(box["x"] + before["x"] + 50, box["y"] + before["y"] + 20, steps=3)
    until_the_map_rests(page, page.mouse.up)
    assert pixel_of_stop(page, "ORD-00005") == pytest.approx(
        {"x": before["x"] + 50, "y": before["y"] + 20}, abs=2
    )
    expect(page.locator('[aria-pressed="true"]')).to_have_count(0)
    page.locator("#zoom-fit").click()
    assert pixel_of_stop(page, "ORD-00005") == pytest.approx(before)


def test_a_drag_slides_the_picture_and_paints_only_at_rest(open_page):
    html = report(city_day())
    assert b"Copyright (c) 2010-2023, Volodymyr Agafonkin" in html and b"Redistribution and use" in html
    page = open_page(html)
    painted(page)
    page.evaluate("() => { window.paints = 0; MapPainter.prototype.paint = () => paints++ }")
    page.locator("#map .view").hover()
    page.mouse.down()
    page.mouse.move(100, 500, steps=10)
    assert page.evaluate("paints") == 0
    until_the_map_rests(page, page.mouse.up)
    assert page.evaluate("paints") == 1


def test_on_a_phone_nothing_scrolls_sideways_and_a_pinch_zooms(open_page):
    page = open_page(report(replanned_day(), language="ko"), width=360, has_touch=True, is_mobile=True)
    lane(page, "van-2").tap()
    expect(page.locator("#changes tr.picked td")).to_have_text(
        ["van-2", "넘겨줌 1", "C (van-1 차량으로 이동)"]
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.locator("#map .view").evaluate("view => view.scrollIntoView()")
    until_the_map_rests(page, page.locator("#zoom-out").tap)
    scale, y = page.evaluate("map.scale"), page.locator("#map .view").bounding_box()["y"] + 200
    screen = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80)):
        fingers = [{"x": 180 + side * apart, "y": y, "id": side + 1} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    painted(page)
    assert page.evaluate("map.scale") == pytest.approx(2 * scale, rel=0.05)


def test_hangul_and_accents_need_no_font_of_the_machine(open_page):
    page = open_page(report(view_of([parcel("A")], site="서울 Łódź"), language="ko"))
    page.evaluate("document.fonts.ready")
    tools = page.context.new_cdp_session(page)
    for domain in ("DOM", "CSS"):
        tools.send(f"{domain}.enable")
    root = tools.send("DOM.getDocument")["root"]["nodeId"]
    site = tools.send("DOM.querySelector", {"nodeId": root, "selector": "h1 small"})
    assert [font["isCustomFont"] for font in tools.send("CSS.getPlatformFontsForNode", site)["fonts"]] == [
        True
    ] * 2


def test_text_stays_text(open_page):
    text = '</script><img src=x onerror=alert(1)>"><!--<script>{{7*7}}'
    fields = dict.fromkeys(("recipient", "address", "note"), text)
    unplanned = [{"order_id": text, "row": 2, "reason": "invalid", "detail": text}]
    view = view_of([parcel(text, text, **fields)], unplanned=unplanned, driver=text, site=text)
    page = open_page(report(view), width=360)
    page.locator("button.lane").click()
    for where in ("h1", "#why", ".name", "#picked strong", "#stops tbody", "#unplanned td:last-child"):
        expect(page.locator(where)).to_contain_text(text)
    expect(page.locator("img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_ten_thousand_stops_can_be_searched_and_picked(open_page):
    page = open_page(report(city_day(10_000, 250)))
    page.locator("#search").fill("ord-0999")
    expect(page.locator("#found tbody tr")).to_have_count(10)
    page.locator("#found tbody tr").last.click()
    expect(page.locator('[aria-pressed="true"]')).to_contain_text("van-250")
    assert page.locator(".lanes").evaluate("list => list.scrollTop") > 0
    assert pixels_of(page, "van-250") > 100


def test_the_search_is_in_sight_and_finds_orders_however_they_are_typed(open_page):
    parcels = [
        parcel("A", recipient="Łukasz Sørensen", address="3 Rua São João", phone="+44 20 7946 0001"),
        parcel("B", minute=23, recipient="Đặng Strauß", phone="010-0000-0002"),
    ]
    unplanned = [{"order_id": "BIG", "row": 9, "reason": "too_large", "detail": "Split it."}]
    recipients = {"BIG": {"recipient": "Zoë Example", "phone": "010-0000-0003"}}
    view = view_of(parcels, unplanned=unplanned, recipients=recipients, warnings=["A warning."] * 30)
    page = open_page(report(view))
    expect(page.locator("#search")).to_be_in_viewport(ratio=1)
    typed = {
        "A": ("sorensen lukasz", "sao joao", "020 7946 0001"),
        "B": ("dang strauss", "01000000002", "0000-0002"),
        "BIG": ("big", "zoe", "010 0000 0003"),
    }
    for order, queries in typed.items():
        for query in queries:
            page.locator("#search").fill(query)
            expect(page.locator("#found td:nth-child(5)")).to_have_text([order])
    expect(page.locator("#found tbody tr")).to_contain_text(re.compile("Unplanned.*Too large · Split it."))
    expect(page.locator("#found tbody tr")).to_be_in_viewport(ratio=1)


def test_a_stop_is_found_and_picked_by_keyboard(open_page):
    page = open_page(report(city_day()))
    page.keyboard.type("/ord-0002")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator('[aria-pressed="true"]')).to_contain_text("van-3")
    expect(page.locator("#stops tr.picked")).to_contain_text("ORD-00021")
    expect(page.locator("#found tr.picked")).to_be_focused()


def test_a_reported_stop_shows_the_time_of_its_report(open_page, tmp_path):
    plan = begun(tmp_path).replan("08:20", progress="A,delivered,08:17")
    page = open_page(Path(plan.location, "report.html").read_bytes())
    lane(page, "a").click()
    assert [(row[2], row[4]) for row in cells(page, "#stops")[:2]] == [("08:17", "A"), ("08:27", "B")]


def test_days_without_coordinates_or_without_orders(open_page):
    page = open_page(report(view_of([parcel("A", lat=None, lon=None)])))
    expect(page.locator("#map .view")).to_have_count(0)
    page.locator("button.lane").click()
    expect(page.locator("#stops tbody tr")).to_have_count(1)
    expect(open_page(report(view_of([], idle=["van-1"]))).locator("#headline")).to_contain_text(
        "No deliveries"
    )


def test_tiles_are_fetched_when_a_setting_names_them(open_page):
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), "lime").save(tile, "PNG")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"http://127.0.0.1:{server.server_port}/"
        page = open_page(report(city_day(), tiles=host + "{z}/{x}/{y}", tiles_attribution="© Tiles"), [host])
        painted(page)
        for tile in page.locator(".leaflet-tile").all():
            expect(tile).to_have_attribute("style", re.compile("opacity: 1;"))
        red, green, _ = painted(page).getpixel((100, 20))
        server.shutdown()
    assert green > red + 100
    expect(page.locator(".credit")).to_contain_text("© Tiles")
    zoom = int(asked[0].split("/")[1])
    x = (DEPOT[0] + 180) / 360 * 2**zoom
    y = (1 - math.asinh(math.tan(math.radians(DEPOT[1]))) / math.pi) / 2 * 2**zoom
    assert f"/{zoom}/{int(x)}/{int(y)}" in asked


def test_collections_and_lateness_are_marked_and_a_deferred_order_is_no_failure(open_page):
    page = open_page(report(courier_day()))
    assert page.locator(".lane path.pickup").get_attribute("d") == f"M{70 * 60} -8h0"
    assert page.locator(".lane path.outcome_late").get_attribute("d").startswith(f"M{83 * 60} ")
    lane(page, "van-1").click()
    assert cells(page, "#stops")[2][2:5] == ["09:23 · 4 min LATE", "by 09:19", "BIG (part 1 of 2)"]
    assert (cells(page, "#unplanned"), cells(page, "#deferred")[0][0]) == ([], "LATER")
    expect(page.locator(".notice.warning")).to_have_count(0)
