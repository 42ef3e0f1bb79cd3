import csv
import io
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support.line_site import ONE_VAN, PLACES, TWO_VANS, LineSite, begun
from support.views import (
    at,
    city_day,
    courier_day,
    documents,
    forecast_day,
    parcel,
    replanned_day,
    view_of,
    whole_day,
)

from vrpmd.flows.outputs.documents.web.phone import dialable

# A phone that was left on another zone's time.
PHONE = {"width": 360, "is_mobile": True, "has_touch": True, "timezone_id": "America/Lima"}


def phone_page(view, vehicle="van-1", **settings):
    return documents(view, **settings)[f"drivers/{vehicle}.html"]


def page_of(plan, vehicle="a"):
    return Path(plan.location, f"drivers/{vehicle}.html").read_bytes()


def morning(folder, orders, fleet=ONE_VAN):
    site = LineSite(folder, PLACES, fleet, service_min=5)
    return site, page_of(site.plan(orders))


def receive(page, html):
    """The driver opens the page of a later version."""
    Path(page.url.removeprefix("file://")).write_bytes(html)
    page.reload()


def card(page, order):
    return page.locator(".stop").filter(has=page.locator(".parcel").get_by_text(order, exact=True))


def tap(page, order, button, moment):
    page.clock.set_fixed_time(moment)
    card(page, order).get_by_role("button", name=button).last.tap()


def save(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save").tap()
    return Path(download.value.path()).read_text(encoding="utf-8-sig")


def rows(text):
    header, *found = csv.reader(io.StringIO(text))
    assert header == ["order_id", "status", "time", "vehicle_id"]
    return [(order, status, time[11:]) for order, status, time, _ in found]


def saved_rows(page):
    return rows(save(page))


@pytest.mark.parametrize(
    ("cell", "links"),
    [
        ("010-0000-0001", ["tel:01000000001"]),
        ("+44 (0)20 7946 0000 ext. 12", ["tel:+442079460000"]),
        ("02-000-0001 / 010.0000.0002", ["tel:020000001", "tel:01000000002"]),
        ("ask at the gate", [None]),
        (None, []),
    ],
)
def test_what_is_dialled(cell, links):
    assert [link for _, link in dialable(cell)] == links


def test_a_page_holds_only_its_own_vans_stops():
    html = phone_page(city_day(orders=4, vehicles=2), "van-2").decode()
    assert [f"ORD-0000{n}" in html for n in (1, 2, 3, 4)] == [False, False, True, True]
    assert [f"수취인 00{n}" in html for n in (1, 2, 3, 4)] == [False, False, True, True]


def test_an_interval_is_said_to_be_assumed():
    html = phone_page(forecast_day()).decode()
    assert "Likely done 09:35–10:02" in html and "are assumed" in html


@pytest.mark.slow
def test_the_day_in_order_with_links_that_fit_a_thumb(open_page):
    page = open_page(phone_page(whole_day(), navigation="kakao"), **PHONE)
    expect(page.locator("main > .card h2")).to_have_text(
        [
            *("1 08:10", "2 08:23", "Break 08:26–08:56"),
            "Trip 2 · Reload at the depot: arrive 09:06, leave 09:21",
            *("3 09:31", "4 09:44", "Back at the depot at 10:07"),
        ]
    )
    assert [link.get_attribute("href") for link in page.locator(".stop").first.locator("a").all()] == [
        "https://map.kakao.com/link/to/1,37.55300,126.99000",
        "https://maps.apple.com/?dirflg=d&daddr=37.55300,126.99000",
        "tel:01000000001",
    ]
    expect(page.locator(".stop").nth(1).get_by_role("button")).to_have_text(["Collected", "Failed"])
    expect(page.locator(".reload label span")).to_have_text(["D", "C"])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (
        min(target.bounding_box()["height"] for target in page.locator(":is(a, button):visible").all()) >= 44
    )


@pytest.mark.slow
def test_taps_are_kept_on_the_sites_clock_and_can_be_taken_back(open_page):
    page = open_page(phone_page(whole_day()), **PHONE)
    tap(page, "A", "Delivered", at(12))
    tap(page, "B", "Collected", at(20))
    tap(page, "B", "Undo", at(21))
    tap(page, "B", "Failed", at(25))
    page.reload()
    expect(page.locator("#left")).to_have_text("2")
    expect(page.locator("#bar")).to_contain_text("Not saved or shared: 4")
    assert saved_rows(page) == [
        ("A", "delivered", "08:12:00+09:00"),
        ("B", "delivered", "08:20:00+09:00"),
        ("B", "undone", "08:20:00+09:00"),
        ("B", "failed", "08:25:00+09:00"),
    ]
    expect(page.locator("#bar")).to_contain_text("All saved or shared")
    expect(page.locator("#other-day")).to_be_hidden()


@pytest.mark.slow
def test_a_replanned_page_starts_with_what_is_to_do_and_keeps_the_taps(open_page):
    page = open_page(phone_page(view_of([parcel("A"), parcel("B", minute=23)])), **PHONE)
    tap(page, "B", "Delivered", at(31))
    receive(page, phone_page(replanned_day()))
    expect(page.locator(".parcel b")).to_have_text(["B", "C", "D", "A"])
    expect(page.locator(".stop.next")).to_contain_text("FROM van-2")
    expect(page.locator("output").first).to_have_text("Delivered 08:31")


@pytest.mark.slow
def test_sharing_and_a_browser_that_keeps_nothing(open_page):
    page = open_page(phone_page(whole_day()), **PHONE)
    page.add_init_script(
        """Object.defineProperty(window, "localStorage", { get() { throw new Error("denied") } });
        navigator.canShare = () => true;
        navigator.share = async ({ files }) => { window.shared = files[0] };"""
    )
    page.reload()
    expect(page.locator("#not-kept")).to_be_visible()
    tap(page, "A", "Delivered", at(12))
    page.get_by_role("button", name="Share").tap()
    assert page.evaluate("shared.name") == "progress-2026-03-02-van-1.csv"
    assert rows(page.evaluate("shared.text()")) == [("A", "delivered", "08:12:00+09:00")]


@pytest.mark.slow
def test_text_stays_text(open_page):
    text = '=1+1,"</script><img src=x onerror=alert(1)>{{7*7}}'
    fields = dict.fromkeys(("recipient", "address", "note", "phone"), text)
    page = open_page(phone_page(view_of([parcel(text, **fields)], driver=text, site=text)), **PHONE)
    for where in ("h1", ".who", ".address", ".note", ".parcel"):
        expect(page.locator(where)).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Failed").tap()
    assert saved_rows(page)[0][:2] == (f"'{text}", "failed")


@pytest.mark.slow
def test_an_undo_after_a_save_is_a_report(open_page, tmp_path):
    site, html = morning(tmp_path, "order_id,location_id 007,A =B,B 다,C")
    page = open_page(html, **PHONE)
    tap(page, "007", "Delivered", at(15))
    tap(page, "=B", "Failed", at(30))
    first = save(page)
    for order, button in (("007", "Undo"), ("=B", "Undo"), ("=B", "Delivered"), ("다", "Delivered")):
        tap(page, order, button, at(30 if order != "다" else 44))
    expect(page.locator("#bar")).to_contain_text("Not saved or shared: 4")
    site.replan("08:31", progress=first)
    close = site.close(progress=save(page)).kpis["close"]
    assert [close[name] for name in ("delivered", "unreported", "failed_attempts")] == [2, 1, 0]
    assert close["actual_completion_s"] == 44 * 60


@pytest.mark.slow
def test_after_a_replan_a_reported_stop_can_be_corrected_or_tried_again(open_page, tmp_path):
    site = begun(tmp_path)
    replanned = site.replan("08:32", progress="A,delivered,08:16 B,failed,08:31")
    page = open_page(page_of(replanned), **PHONE)
    page.locator("#done summary").tap()
    expect(card(page, "A").locator("h2")).to_have_text("1 08:16")
    expect(page.locator("#done output")).to_have_text(["Delivered 08:16", "Failed 08:31"])
    for order, button in (("A", "Undo"), ("A", "Failed"), ("B", "Try again"), ("B", "Delivered")):
        tap(page, order, button, at(40 if order == "A" else 55))
    closed = site.close(progress=save(page))
    receive(page, page_of(closed))
    assert {order: card(page, order).locator("output").text_content() for order in "AB"} == {
        "A": "Failed 08:40",
        "B": "Delivered 08:55",
    }
    assert [closed.kpis["close"][name] for name in ("delivered", "failed", "failed_attempts")] == [1, 1, 2]


@pytest.mark.slow
def test_a_failed_mark_and_the_ticks_outlast_new_trip_numbers(open_page):
    page = open_page(phone_page(whole_day()), **PHONE)
    page.locator(".reload summary").tap()
    page.locator("label", has_text="D").tap()
    tap(page, "C", "Failed", at(95))
    receive(page, phone_page(view_of([parcel("C"), parcel("D", minute=23)])))
    expect(card(page, "C").locator("output")).to_have_text("Failed 09:35")
    assert [box.is_checked() for box in page.locator(".loading input").all()] == [True, False]


@pytest.mark.slow
def test_a_failed_parcel_that_goes_out_again_is_open_again(open_page, tmp_path):
    site, html = morning(tmp_path, "order_id A", "vehicle_id,capacity,max_trips a,4,2")
    page = open_page(html, **PHONE)
    tap(page, "A", "Failed", at(15))
    receive(page, page_of(site.replan("08:30", progress=save(page) + "A,returned,08:28,a")))
    expect(page.locator(".stop.next")).to_contain_text("ATTEMPT 2")


@pytest.mark.slow
def test_a_double_tap_lands_on_no_other_button(open_page):
    door = {"lon": 127.0, "lat": 37.5, "leg_s": 0}
    page = open_page(phone_page(view_of([parcel(order, **door) for order in "AB"])), **PHONE)
    for button in ("Delivered", "Undo", "Failed", "Try again", "Delivered"):
        target = page.locator(".parcel").first.get_by_role("button", name=button)
        target.scroll_into_view_if_needed()
        box = target.bounding_box()
        for _ in range(2):
            page.touchscreen.tap(box["x"] + box["width"] - 5, box["y"] + box["height"] / 2)
    assert [row[:2] for row in saved_rows(page)] == [
        ("A", status) for status in ("delivered", "undone", "failed", "delivered")
    ]


@pytest.mark.slow
def test_what_has_left_the_route_is_seen_also_by_a_driver_who_skipped_a_version(open_page, tmp_path):
    site, html = morning(tmp_path, "order_id A B C D")
    page = open_page(html, **PHONE)
    page.set_viewport_size({"width": 360, "height": 500})
    tap(page, "A", "Delivered", at(15))
    tap(page, "B", "Delivered", at(30))
    site.replan("08:16", progress="C,cancelled,08:12")
    receive(page, page_of(site.replan("08:31", progress="A,delivered,08:15")))
    for words in ("No longer on this route: C (Cancelled)", "Hand back at the depot: C."):
        expect(page.locator("#news").get_by_text(words)).to_be_in_viewport(ratio=1)
    expect(page.locator(".pause.end")).to_contain_text("Hand back at the depot: C.")
    page.get_by_role("button", name="Got it").tap()
    page.reload()
    expect(card(page, "D")).to_be_in_viewport()
    expect(page.locator("#news")).not_to_be_in_viewport()
    receive(page, page_of(site.replan("08:32", progress="D,cancelled,08:32")))
    expect(page.get_by_role("button", name="Got it")).to_be_in_viewport()


@pytest.mark.slow
def test_stops_that_were_only_assumed_stay_on_the_list(open_page, tmp_path):
    page = open_page(page_of(begun(tmp_path).replan("08:32")), **PHONE)
    expect(page.locator("#assumed")).to_contain_text("No. 1–2: no report has come")
    expect(page.locator("#left")).to_have_text("3")
    tap(page, "A", "Delivered", at(33))
    tap(page, "B", "Failed", at(34))
    expect(page.locator("#assumed")).to_be_hidden()


@pytest.mark.slow
def test_one_van_loses_all_its_orders_and_another_is_called_in(open_page, tmp_path):
    plan = begun(tmp_path, fleet=TWO_VANS, orders="order_id A").replan("07:00", unavailable=["a"])
    page = open_page(page_of(plan), **PHONE)
    expect(page.locator("#news strong")).to_have_text(
        ["You have no stops any more.", "No longer on this route: A (now on b)"]
    )
    expect(open_page(page_of(plan, "b"), **PHONE).locator("#news")).to_contain_text(
        "called in for these stops. Leave at 09:00"
    )
    assert "b is called in, and leaves at 09:00" in Path(plan.location, "report.html").read_text()


@pytest.mark.slow
def test_a_collection_and_a_part_are_reported_as_such(open_page):
    page = open_page(phone_page(courier_day()), **PHONE)
    expect(page.locator("main > .card h2")).to_have_text(
        ["Wait 08:00–09:00", "1 09:10", "2 09:23 4 min LATE", "Wait 09:36–10:10", "3 10:10 arrive 09:36"]
    )
    expect(page.locator(".loading label span")).to_have_text(["BIG (part 1 of 2)"])
    tap(page, "S", "Collected", at(73))
    tap(page, "BIG (part 1 of 2)", "Failed", at(86))
    expect(page.locator("output")).to_have_text(["Collected 09:13", "Failed 09:26", ""])
    assert save(page).split() == [
        "order_id,status,time,vehicle_id,part",
        '"S",collected,2026-03-02T09:13:00+09:00,"van-1",',
        '"BIG",failed,2026-03-02T09:26:00+09:00,"van-1",1',
    ]


def test_a_cancelled_parcel_is_handed_back_also_when_the_van_has_passed_its_door(tmp_path):
    orders = "order_id,demand,pickup A,1,0 B,1,0 C,0,1 D,1,0"
    site, _ = morning(tmp_path, orders)
    plan = site.replan(
        "08:44", progress="B,cancelled,08:05 C,cancelled,08:05", settings={"replan": {"silence_min": 1}}
    )
    assert "Hand back at the depot: B." in page_of(plan).decode()


@pytest.mark.slow
def test_a_rescued_parcel_is_collected_from_the_other_van(open_page, tmp_path):
    site, _ = morning(tmp_path, "order_id A B", TWO_VANS)
    page = open_page(page_of(site.replan("08:15", progress="A,delivered,08:15", rescue=["a"]), "b"), **PHONE)
    expect(page.locator(".collect .task")).to_have_text("COLLECT for No. 2 · from a, which stands here")
    expect(page.locator(".loading")).to_have_count(0)
    page.clock.set_fixed_time(at(72))
    page.get_by_role("button", name="Collected").tap()
    replanned = site.replan("09:13", progress=save(page))
    assert replanned.table("collections")["state"].to_pylist() == ["collected"]
    receive(page, page_of(replanned, "b"))
    expect(page.locator("#done output")).to_have_text("Collected 09:12")
