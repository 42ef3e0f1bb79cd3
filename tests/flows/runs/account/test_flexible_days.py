"""An order with a due_date goes on the day that suits it, and on exactly one."""

import datetime as dt

import pytest
from support.line_site import LineSite, details, reasons, warned

from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")

HEADER = "order_id,location_id,delivery_date,due_date"
PLACES = {"east": 20, "far-east": 25, "west": -20, "far-west": -25}
WEEK = "mon,east,2026-03-02, tue,east,2026-03-03, wed,west,2026-03-04,"


class Week(LineSite):
    """The van goes east on the 2nd and the 3rd, and west on the 4th."""

    def __init__(self, folder, rows, fleet="vehicle_id,capacity v,9", header=HEADER, **settings):
        super().__init__(folder, PLACES, fleet, **settings)
        self.settings["orders"] = self.file(f"{header} {WEEK} {rows}")

    def night(self, day, **given):
        self.date = dt.date(2026, 3, day)
        return pipeline.plan(load_settings(**self.settings), self.date, **given)

    def days_of(self, key, days=(2, 3, 4)):
        return [day for day in days if key in {*self.night(day).stops["order_id"]}]


@pytest.mark.parametrize(
    ("row", "day"),
    [
        ("x,far-west,2026-03-02,2026-03-04", 4),
        ("x,far-east,2026-03-02,2026-03-04", 2),  # of equal days the first
        ("x,far-west,2026-03-02,2026-03-03", 2),  # the day that would suit it is too late
        ("x,far-west,2026-03-01,2026-03-04", 4),  # its first day is a Sunday that nobody plans
    ],
)
def test_it_goes_once_on_the_day_that_it_delays_least(tmp_path, row, day):
    assert Week(tmp_path, row).days_of("x", (2, 4)) == [day]


def test_until_then_it_is_deferred_and_no_failure(tmp_path):
    plan = Week(tmp_path, "x,far-west,2026-03-02,2026-03-05").night(2)
    assert reasons(plan) == {"x": "deferred"}
    assert details(plan)["x"].startswith("It fits better on 2026-03-04, and is due by 2026-03-05.")
    assert (plan.kpis["orders_deferred"], plan.kpis["orders_unplanned"]) == (1, 0)
    assert not warned(plan, "unplanned")
    assert plan.kpis["completion_s"] == 20 * 60


def test_a_shipment_and_a_split_order_are_flexible_too(tmp_path):
    week = Week(tmp_path, "", "vehicle_id,capacity,max_trips v,3,3")
    rows = [f"{row},,1," for row in WEEK.split()]
    rows += ["s,far-west,2026-03-02,2026-03-04,west,1,", "p,west,2026-03-02,2026-03-04,,4,yes"]
    week.settings["orders"] = week.file(" ".join([f"{HEADER},from_id,demand,split", *rows]))
    assert reasons(week.night(2)) == {"s": "deferred", "p": "deferred"}
    assert sorted(week.night(4).stops["order_id"]) == ["p", "p", "s", "wed"]


def test_a_day_that_is_full_does_not_count(tmp_path):
    week = Week(tmp_path, "w,west,2026-03-04, x,far-west,2026-03-02,2026-03-04", "vehicle_id,capacity v,2")
    assert week.days_of("x", [2]) == [2]


def test_it_never_takes_the_room_of_an_order_that_is_due(tmp_path):
    plan = Week(tmp_path, "x,east,2026-03-02,2026-03-09", "vehicle_id,capacity v,1").night(2)
    assert (list(plan.stops["order_id"]), reasons(plan)) == (["mon"], {"x": "deferred"})


def test_nothing_is_deferred_that_would_not_be_carried(tmp_path):
    assert Week(tmp_path, "x,far-west,2026-03-02,2026-03-04", carry_over=False).days_of("x", [2]) == [2]


def test_days_may_be_planned_again_and_in_any_order(tmp_path):
    week = Week(tmp_path, "x,far-west,2026-03-02,2026-03-04 y,far-west,2026-03-01,2026-03-04")
    for day in (2, 3, 4):
        week.night(day)
    assert [sorted(week.night(day).stops["order_id"]) for day in (3, 2, 4)] == [
        ["tue"],
        ["mon"],
        ["wed", "x", "y"],
    ]
    week.settings["out"] += "-backwards"
    served = [key for day in (4, 3, 2) for key in week.night(day).stops["order_id"]]
    assert sorted(served) == ["mon", "tue", "wed", "x", "y"]


def test_each_day_may_have_its_own_file(tmp_path):
    week = Week(tmp_path, "")
    for day, rows in {2: "a,east,\nx,far-west,2026-03-04", 3: "b,west,"}.items():
        (tmp_path / f"2026-03-0{day}.csv").write_text(f"order_id,location_id,due_date\n{rows}\n")
    week.settings["orders"] = str(tmp_path / "{date}.csv")
    assert week.days_of("x", (2, 3)) == [3]


def test_a_replan_leaves_it_deferred_until_it_is_due_today(tmp_path):
    week = Week(tmp_path, row := "x,far-west,2026-03-02,2026-03-04")
    week.night(2)
    for given in (
        {"add": "order_id,location_id n,east"},
        {"orders": f"{HEADER} {WEEK} {row} n,east,2026-03-02,"},
    ):
        assert reasons(week.replan("06:00", **given)) == {"x": "deferred"}
    assert "x" in {*week.replan("06:00", add=f"{HEADER} x,far-west,2026-03-02,2026-03-02").stops["order_id"]}
    assert week.days_of("x", [4]) == []


def test_the_due_date_of_an_invoice_defers_nothing(tmp_path):
    header = "order_id,location_id,delivery_date,DueDate,Terms"
    week = Week(tmp_path, "", header=header)
    rows = [f"{row},net30" for row in f"{WEEK} x,far-west,2026-03-02,2026-04-01".split()]
    week.settings["orders"] = week.file(" ".join([header, *rows]))
    assert week.days_of("x", [2]) == [2]
