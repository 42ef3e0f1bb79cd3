import datetime as dt

import pytest
from playwright.sync_api import expect
from support.views import START, at, closed_day

from vrpmd.flows.day.fleet_size import FleetCurve, FleetPoint
from vrpmd.flows.outputs.documents.web.trends import fleet_trend, history_trend
from vrpmd.flows.outputs.documents.wording import Wording
from vrpmd.flows.outputs.store.history import HISTORY_SCHEMA

pytestmark = pytest.mark.slow
SAY = Wording("en", START.date(), START.tzinfo)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_dot_lies_where_the_axes_say(open_page):
    points = [
        FleetPoint(n, at(360 / n), 21_600 // n, 600 * n, 6, 0, n, (), cost=100.0 * n, paid_s=21_600)
        for n in (1, 2, 3)
    ]
    page = open_page(fleet_trend(FleetCurve(2, at(150), 3, tuple(points)), "seoul", START, SAY).page(SAY))
    chart = page.locator(".chart").first
    x, _ = middle(chart.locator(".ticks").get_by_text("2"))
    _, y = middle(chart.get_by_text("3 h", exact=True))
    assert middle(chart.get_by_title("2: 3 h 00 min")) == pytest.approx((x, y), abs=1.5)
    expect(page.locator(".legend")).to_contain_text("Target 10:30")
    expect(page.locator("tr.picked td")).to_have_text(
        ["3 (+1)", "10:00", "2 h 00 min", "30 min", "6 h 00 min", "300.00", "0"]
    )
    costs = page.locator(".card", has_text="Cost, against the finish")
    x, _ = middle(costs.locator(".ticks").get_by_text("11:00"))
    _, y = middle(costs.get_by_text("200", exact=True))
    assert middle(costs.get_by_title("Vehicles 2, 11:00: 200.00")) == pytest.approx((x, y), abs=1.5)


def test_an_empty_day_is_a_gap_in_the_trend_and_not_a_record(open_page):
    blank = dict.fromkeys(HISTORY_SCHEMA.names, 0) | {
        "site": "<b>",
        "version": "v001",
        "completion_time": None,
    }
    busy = {"orders_planned": 5, "completion_s": 3600, "completion_time": at(60).isoformat()}
    days = [blank | {"delivery_date": dt.date(2026, 3, n)} | ({} if n == 3 else busy) for n in range(1, 6)]
    page = open_page(history_trend(days, SAY).page(SAY), width=360)
    assert page.locator("path.main").first.get_attribute("d").count("M") == 2
    expect(page.locator("h1")).to_contain_text("<b>")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_closed_days_show_planned_against_actual_and_how_often_intervals_held(open_page):
    blank = dict.fromkeys(HISTORY_SCHEMA.names) | {"site": "seoul", "version": "v001"}
    blank |= {"orders_planned": 0, "orders_unplanned": 0, "vehicles_used": 0}
    close = closed_day().kpis["close"] | {"morning_gap": 0.031, "morning_driving_s": 600}
    close |= {f"morning_{name}": 1 for name in ("orders_planned", "orders_unplanned", "vehicles_used")}
    close |= {"gap": 0.0, "morning_completion_p90_s": 3600}
    close |= {"wait_mean_s": 5400, "morning_wait_mean_s": 1200, "morning_paid_s": 7200, "morning_cost": 80.5}
    figures = [close, {}, close | {"intervals_checked": 8, "intervals_held": 8}]
    days = [blank | {"delivery_date": dt.date(2026, 3, 2 + n)} | day for n, day in enumerate(figures)]
    page = open_page(history_trend(days, SAY).page(SAY))
    expect(page.locator(".notice")).to_contain_text("Intervals held: 90%. 9 of 10 deliveries")
    expect(page.locator("footer")).to_contain_text("nine-in-ten time: 0 of 2.")
    expect(page.locator("tbody tr").first).to_contain_text("08:523.1%10 min2 h 00 min80.50")
    waits = page.locator(".card", has_text="Customers' waiting").locator(".dot.main")
    expect(waits.first).to_have_attribute("title", "2026-03-02: 20 min")
    closed = page.locator("table").last.locator("tbody tr")
    expect(closed).to_have_count(2)
    expect(closed.first.locator("td")).to_have_text(
        ["2026-03-02", "08:52", "09:10", "2", "1", "1", "1", "50%"]
    )
