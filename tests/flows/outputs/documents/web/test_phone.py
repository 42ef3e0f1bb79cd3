import csv
import io
import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect
from support.command import vrpmd
from support.views import at, city_day, forecast_day, parcel, replanned_day, view_of, whole_day

from vrpmd.flows.outputs.documents.routes import routes_of
from vrpmd.flows.outputs.documents.web.phone import dialable, render_phone_pages
from vrpmd.flows.outputs.documents.wording import Wording
from vrpmd.schemas.settings.sections import DocumentSettings

# A phone that was left on another zone's time.
PHONE = {"width": 360, "is_mobile": True, "has_touch": True, "timezone_id": "America/Lima"}


def phone_page(view, vehicle="van-1", **settings):
    settings = DocumentSettings(**settings)
    say = Wording(settings.language, view.date, view.zone)
    return render_phone_pages(view, routes_of(view), say, settings)[f"drivers/{vehicle}.html"]


def tap(page, order, button, moment):
    page.clock.set_fixed_time(moment)
    card = page.locator(".stop").filter(has=page.get_by_text(order, exact=True))
    card.get_by_role("button", name=button).last.tap()


def save(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save").tap()
    return download.value


def rows(text):
    header, *found = csv.reader(io.StringIO(text))
    assert header == ["order_id", "status", "time", "vehicle_id"]
    return [(order, status, time[11:]) for order, status, time, _ in found]


def saved_rows(page):
    return rows(Path(save(page).path()).read_text(encoding="utf-8-sig"))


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
    expect(page.locator("#bar")).to_contain_text("Not saved or shared: 2")
    assert saved_rows(page) == [("A", "delivered", "08:12:00+09:00"), ("B", "failed", "08:25:00+09:00")]
    expect(page.locator("#bar")).to_contain_text("All saved or shared")
    expect(page.locator("#other-day")).to_be_hidden()
    tap(page, "A", "Undo", at(30))
    expect(page.locator("output").first).to_have_text("Already sent: tell the dispatcher.")


@pytest.mark.slow
def test_a_replanned_page_starts_with_what_is_to_do_and_keeps_the_taps(open_page):
    page = open_page(phone_page(view_of([parcel("A"), parcel("B", minute=23)])), **PHONE)
    tap(page, "B", "Delivered", at(31))
    Path(page.url.removeprefix("file://")).write_bytes(phone_page(replanned_day()))
    page.reload()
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
def test_what_a_driver_saves_is_read_by_a_replan_and_the_close(open_page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orders = [f"{order},37.5{n},127,5,010-0000-000{n}" for n, order in enumerate(("007", "=B", "다", "D"), 1)]
    Path("orders.csv").write_text("\n".join(["order_id,lat,lon,service_min,phone", *orders]), "utf-8")
    Path("fleet.csv").write_text(
        "vehicle_id,capacity,depot_lat,depot_lon,shift_start\nvan-1,9,37.5,127,08:00"
    )
    Path("vrpmd.toml").write_text(
        'timezone = "Asia/Seoul"\norders = "orders.csv"\nfleet = "fleet.csv"\n'
        'method = "search"\niterations = 50'
    )

    def run(command, *flags):
        ran = vrpmd(command, "--date", "2026-03-02", "--direct", *flags)
        assert ran.status == 0, ran.stderr
        return max(Path("out/2026-03-02").glob("v*"))

    page = open_page((run("plan") / "drivers/van-1.html").read_bytes(), **PHONE)
    tap(page, "007", "Delivered", at(9))
    tap(page, "=B", "Failed", at(21))
    download = save(page)
    download.save_as(progress := Path("progress", download.suggested_filename))

    replanned = run("replan", "--now", "08:22", "--progress", progress)
    stops = {row["order_id"]: row for row in pq.read_table(replanned / "stops.parquet").to_pylist()}
    assert [(stops[order]["state"], stops[order]["end"]) for order in ("007", "=B")] == [
        ("delivered", at(9)),
        ("failed", at(21)),
    ]
    page = open_page((replanned / "drivers/van-1.html").read_bytes(), **PHONE)
    expect(page.locator(".parcel b")).to_have_text(["다", "D", "007", "=B"])
    tap(page, "다", "Delivered", at(30))
    tap(page, "D", "Delivered", at(44))
    save(page).save_as("progress/later.csv")

    figures = json.loads((run("close", "--progress", "progress") / "kpis.json").read_text())["close"]
    assert [figures[name] for name in ("delivered", "failed", "actual_completion_s")] == [3, 1, 44 * 60]
    (day,) = vrpmd("history", "--json").json["days"]
    morning = json.loads(Path("out/2026-03-02/v001/kpis.json").read_text())
    assert (day["actual_completion_s"], day["morning_completion_p90_s"]) == (
        44 * 60,
        morning["completion_p90_s"],
    )
