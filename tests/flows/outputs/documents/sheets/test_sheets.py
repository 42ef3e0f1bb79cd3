import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pypdfium2
import pytest
import zxingcpp
from support.line_site import PLACES, LineSite, begun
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


def pages(pdf):
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(pdf)]


def text(pdf):
    return " ".join(pages(pdf))


def scanned(pdf):
    """What a phone reads from the printed pages, top to bottom."""
    found = [zxingcpp.read_barcodes(page.render(scale=3).to_pil()) for page in pypdfium2.PdfDocument(pdf)]
    return [code.text for codes in found for code in sorted(codes, key=lambda code: code.position.top_left.y)]


def test_a_sheet_for_each_used_vehicle_and_one_file_with_all():
    files = documents(city_day(orders=9, vehicles=3, idle=["spare"]))
    sheets = sorted(name for name in files if name.startswith("sheets/"))
    assert sheets == ["sheets/van-1.pdf", "sheets/van-2.pdf", "sheets/van-3.pdf"]
    assert pages(files["sheets.pdf"]) == [page for name in sheets for page in pages(files[name])]
    bookmarks = pypdfium2.PdfDocument(files["sheets.pdf"]).get_toc()
    assert [bookmark.get_title() for bookmark in bookmarks] == ["van-1", "van-2", "van-3"]


def test_the_header_and_every_field_of_a_stop_are_printed():
    door = {"recipient": "Recipient 1", "address": "1 Sample Road", "phone": "+82 2 000 0001"}
    door |= {"lon": 127.0, "lat": 37.5, "window_start": at(0), "window_end": at(120)}
    parcels = [
        parcel("007", note="Ring twice", demand=[("kg", 0.1)], **door),
        parcel("008", minute=13, leg_s=0, demand=[("kg", 0.2)], **door),
        parcel("009", minute=1000, demand=[("kg", 2)], window_start=at(990)),
    ]
    printed = text(documents(view_of(parcels))["sheets/van-1.pdf"])
    for expected in ("Mon 2026-03-02", "v001", "van-1", "Driver 1", "Departure 08:00", "finish 00:43+1"):
        assert expected in printed
    assert "Stops 2 3 orders" in printed
    assert "2.3 / 400 kg" in printed
    assert (
        "1–2 08:10 08:00–10:00 Recipient 1 +82 2 000 0001 1 Sample Road » Ring twice 007 008 0.3 kg"
        in printed
    )
    assert "3 00:40+1 from 00:30+1" in printed


def test_headers_repeat_and_the_loading_list_is_the_route_reversed():
    printed = pages(documents(city_day(orders=60, vehicles=1))["sheets/van-1.pdf"])
    for number, page in enumerate(printed, 1):
        assert all(part in page for part in ("van-1", "2026-03-02", "v001", f"{number} / {len(printed)}"))
        assert ("Signature" in page) == ("수취인" in page)
    route, loading = (re.findall(r"ORD-\d+", part) for part in " ".join(printed).split("Loading list"))
    assert route == [f"ORD-{number:05}" for number in range(1, 61)]
    assert loading == route[::-1]


def test_hangul_and_accents_print_and_markup_stays_text():
    texts = [
        "수취인 햏",
        "São João Łódź Şişli Nguyễn Київ",
        '#panic("x") *bold* $x$ <a> @b \\ // = [',
        "/* `c`",
    ]
    view = view_of([parcel(f"o{n}", minute=10 + 13 * n, address=words) for n, words in enumerate(texts)])
    pdf = documents(view, language="ko")["sheets/van-1.pdf"]
    for expected in (*texts, "상차 목록", "2026-03-02 (월)"):
        assert expected in text(pdf)
    assert pdf.count(b"/FontFile") == pdf.count(b"/FontName") > 0, "every font is embedded"


@pytest.mark.parametrize(("paper", "size"), [("a4", (595, 842)), ("Letter", (612, 792))])
def test_long_text_wraps_and_stays_on_the_paper(paper, size):
    long = {"address": "W" * 300, "note": "word " * 1500 + "THE END", "recipient": "가" * 90 + "\x00\x1b"}
    view = view_of([parcel("9" * 120, "V" * 100, **long), parcel("next", "V" * 100, 30)], driver="D" * 100)
    pdf = documents(view, paper=paper)["sheets.pdf"]
    for page in pypdfium2.PdfDocument(pdf):
        assert tuple(map(round, page.get_size())) == size
        letters = page.get_textpage()
        boxes = [letters.get_charbox(index) for index in range(letters.count_chars())]
        assert max(right for _, _, right, _ in boxes) < size[0] - 30
        assert min(bottom for _, bottom, _, _ in boxes) > 15
    assert text(pdf).count("word") == 1500
    assert "THE END" in text(pdf)


def test_stops_that_share_a_code_may_fill_more_than_a_page():
    view = view_of([parcel(f"o{n}", minute=10 + 13 * n, note="예시 " * 130) for n in range(4)])
    printed = pages(documents(view)["sheets.pdf"])
    assert "o0" in printed[0]
    assert " ".join(printed).count("예시") == 4 * 130


def test_a_long_order_id_can_be_searched_for():
    order_id = "0123456789abcdef" * 2
    assert text(documents(view_of([parcel(order_id)]))["sheets.pdf"]).count(order_id) == 2


def test_the_codes_scan_and_lead_through_every_stop_in_order():
    view = city_day(orders=10, vehicles=1)
    visited = []
    for url in scanned(documents(view)["sheets/van-1.pdf"]):
        assert url.startswith("https://www.google.com/maps/dir/?api=1&")
        query = parse_qs(urlsplit(url).query)
        visited += [*query["waypoints"][0].split("|"), *query["destination"]]
    assert visited == [f"{row['lat']:.5f},{row['lon']:.5f}" for row in view.stops.to_pylist()]


@pytest.mark.parametrize(
    ("app", "links"),
    [
        ("kakao", ["https://map.kakao.com/link/by/car/Start,37.55000,126.98000/1,37.50000,127.00000"]),
        ("geo", ["geo:37.50000,127.00000?q=37.50000,127.00000"]),
        ("none", []),
    ],
)
def test_other_navigation_apps(app, links):
    assert (
        scanned(documents(view_of([parcel("A", lon=127.0, lat=37.5)]), navigation=app)["sheets.pdf"]) == links
    )


def test_a_replan_marks_what_changed():
    files = documents(replanned_day())
    first, second, third = (text(files[f"sheets/van-{number}.pdf"]) for number in (1, 2, 3))
    for expected in (
        "Replanned at 08:30. This replaces v001. New on this route: C, D",
        "No longer on this route: E (Cancelled)",
        "A 1.5 kg Delivered",
        "2 08:40 was 08:23",
        "3 08:53 FROM van-2",
        "Trip 2 · Reload at the depot: arrive 09:11, leave 09:26 Load 1 order, 1.5 kg.",
        "4 09:36 NEW",
        "Loading list · Trip 2",
    ):
        assert expected in first
    assert first.index("4 09:36 NEW") < first.index("Already done") < first.index("A 1.5 kg Delivered")
    assert "Stops to do 3" in first
    assert first.count("Loading list") == 1 and "Loading list" not in second, "first trips have left"
    assert "No longer on this route: C (now on van-1)" in second
    assert "Replanned at 08:30" in third and "this route" not in third
    assert "37.55300" not in "".join(scanned(files["sheets/van-1.pdf"])), "A is delivered already"


@pytest.mark.parametrize(
    ("language", "in_order"),
    [
        (
            "en",
            [
                "COLLECT 6 kg B",
                "Break 08:26–08:56",
                "Trip 2 · Reload at the depot: arrive 09:06, leave 09:21",
                "Unload what you collected: 6 kg. Load 2 orders, 5.5 kg. The loading list is on page 1.",
                "3 09:31 09:30–10:00 or 08:00–08:05",
                "COLLECT 2 kg C 1.5 kg",
                "Back at the depot at 10:07 Unload what you collected: 2 kg.",
                "Loading list · Trip 1 Leaves at 08:00.",
                "goes in first. 1 A 1.5 kg Loading list · Trip 2",
                "4 D 4 kg 3 C 1.5 kg",
            ],
        ),
        ("ko", ["회수 6 kg", "휴게 08:26–08:56", "재상차: 09:06 도착, 09:21 출발", "상차 목록 · 2회차"]),
    ],
)
def test_reloads_the_break_and_pickups_stand_where_they_happen(language, in_order):
    printed = text(documents(whole_day(), language=language)["sheets.pdf"])
    for expected in in_order:
        assert expected in printed
        printed = printed.partition(expected)[2]


def test_a_second_attempt_is_marked():
    assert "1 08:10 ATTEMPT 2" in text(documents(view_of([parcel("A", failed_attempts=1)]))["sheets.pdf"])


def test_kakao_leads_from_the_depot_again_after_a_reload():
    links = scanned(documents(whole_day(), navigation="kakao")["sheets.pdf"])
    assert [re.findall(r"/(\w+),", link) for link in links] == [["Start", "1", "2"], ["Start", "3", "4"]]
    assert all("/Start,37.55000,126.98000/" in link for link in links)


def test_no_line_breaks_inside_a_korean_flat_number():
    parcels = [
        parcel(str(n), address=f"{'i' * n} 예시시 예시구 예시대로 110, 101동 1204호", minute=n)
        for n in range(16)
    ]
    assert text(documents(view_of(parcels), navigation="none")["sheets.pdf"]).count("101동 1204호") == 16


def test_flats_at_one_door_get_their_own_rows():
    door = {"lon": 127.0, "lat": 37.5, "leg_s": 0}
    flats = ("예시로 1, 101동 202호", "예시로 1, 101동 202호", "예시로 1, 101동 903호")
    parcels = [parcel(order, address=flat, **door) for order, flat in zip("ABC", flats, strict=True)]
    printed = text(documents(view_of(parcels), navigation="none")["sheets.pdf"])
    assert f"1–2 08:10 {flats[0]} A B 3 kg 3 08:10 {flats[2]} C" in printed


@pytest.mark.parametrize(("source", "claim"), [("assumed", "are assumed"), ("learned", "are learned")])
def test_an_interval_is_rounded_outwards_and_says_where_it_comes_from(source, claim):
    printed = text(documents(forecast_day(source))["sheets.pdf"])
    assert re.search("09:37 09:35– ?10:02", printed)
    assert claim in printed


def test_without_coordinates_orders_are_one_stop_only_at_one_location():
    nowhere = {"lat": None, "lon": None, "leg_s": 0}
    parcels = [parcel(order, location_id=place, **nowhere) for order, place in ("AX", "BX", "CY")]
    printed = text(documents(view_of(parcels))["sheets.pdf"])
    assert "1–2 08:10 X A B 3 kg 3 08:10 Y C" in printed
    assert "Navigate" not in printed


def test_an_empty_day_has_every_document():
    files = documents(view_of([], idle=["van-1"]))
    assert {name for name in files if "/" not in name} == {
        "report.html",
        "routes.geojson",
        "routes.xlsx",
        "sheets.pdf",
    }
    assert "No deliveries are planned" in text(files["sheets.pdf"])


def test_the_same_plan_gives_the_same_bytes():
    assert documents(replanned_day()) == documents(replanned_day())


def test_waits_lateness_collections_and_parts_are_on_the_sheet():
    stops, loading = text(documents(courier_day())["sheets.pdf"]).split("Loading list")
    for expected in (
        "Departure 09:00 Begin at 08:00",
        "Wait 08:00–09:00 At the depot.",
        "1 09:10 2 Shop Street COLLECT for No. 3 S 1.5 kg",
        "2 09:23 4 min LATE by 09:19",
        "BIG (part 1 of 2)",
        "Wait 09:36–10:10 At stop 3",
        "3 10:10 arrive 09:36 from 10:10",
        "Collected at No. 1",
    ):
        assert expected in stops
        stops = stops.partition(expected)[2]
    assert re.findall(r"\d (\w+)[^.]*?1.5 kg", loading.partition("first.")[2]) == ["BIG"]


def test_a_drivers_link_is_the_code_on_that_sheet_and_nowhere_else():
    links = {f"van-{n}": f"https://vans.example/{'secret' * 15}{n}/" for n in (1, 2)}
    files = documents(city_day(orders=4, vehicles=2, links=links))
    assert [scanned(files[f"sheets/{van}.pdf"]) for van in links] == [[link] for link in links.values()]
    assert all(name.startswith("sheets") for name, content in files.items() if b"secret" in content)
    assert links["van-1"].encode() not in files["sheets/van-2.pdf"]


def test_a_sheet_is_set_again_only_when_it_is_outdated(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id,capacity east,2 west,2", service_min=5)
    plans = [
        site.plan("order_id,assigned_to A,east B,east W,west"),
        site.replan("07:00", progress="B,cancelled,06:50"),
        site.replan("08:21", progress="A,delivered,08:15"),
    ]

    def versions(name):
        files = [Path(plan.location, name).read_bytes() for plan in plans]
        return [files.index(content) + 1 for content in files]

    assert versions("sheets/west.pdf") == [1, 1, 1]
    assert versions("sheets/east.pdf")[:2] == versions("drivers/east.html")[:2] == [1, 2]
    assert versions("drivers/west.html") == [1, 1, 3], "it says that W is assumed done"
    assert plans[2].version not in text(Path(plans[2].location, "sheets/west.pdf").read_bytes())


def test_a_new_order_of_stops_is_explained_also_in_the_next_version(tmp_path):
    site = begun(tmp_path, orders="order_id,window_end,late_min A,, B,, C,08:42,0 D,,")
    site.replan("08:20", progress="A,delivered,08:20")
    later = site.replan("08:21", progress="D,cancelled,08:21")
    printed = text(Path(later.location, "sheets/a.pdf").read_bytes())
    assert "The order of your stops has changed. That is for a time window." in printed
