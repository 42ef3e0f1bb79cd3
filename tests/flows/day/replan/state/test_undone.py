"""Reports that are taken back, corrected, repeated or followed by another try."""

import datetime as dt

import pytest
from support.line_site import begun, timetable, warned

pytestmark = pytest.mark.usefixtures("tables_only")

F, D = "A,failed,08:15:10", "A,delivered,08:15:20"
NOT_F, NOT_D = "A,undone,08:15:10", "A,undone,08:15:20"


@pytest.mark.parametrize("a_replan_for_each", [False, True])
@pytest.mark.parametrize(
    ("rows", "outcome", "failures"),
    [
        ([D, NOT_D], "unreported", 0),
        ([F, NOT_F, D], "delivered", 0),
        ([D, NOT_D, F, D, F], "failed", 1),
        ([NOT_F, F], "unreported", 0),  # the undo arrives first
        ([F, "A,failed,08:15"], "failed", 1),  # saved again by a spreadsheet
        ([F, "A,undone,08:16", "A,undone,08:17"], "unreported", 0),
        ([F, "A,delivered,08:19"], "delivered", 1),
        ([F, "A,failed,08:19"], "failed", 2),
        ([F, "A,delivered,08:19", "A,undone,08:19"], "failed", 1),
    ],
)
def test_only_the_reports_that_stand_count(tmp_path, rows, outcome, failures, a_replan_for_each):
    site = begun(tmp_path)
    for count in range(1, len(rows) * a_replan_for_each + 1):
        site.replan("08:20", progress=" ".join(rows[:count]))
    plan = site.close(progress=" ".join(rows))
    row = plan.table("outcomes").to_pylist()[0]
    assert (row["outcome"], row["failed_attempts"]) == (outcome, failures)
    assert len(plan.table("attempts")) == failures and not warned(plan, "ignored")
    assert list(plan.stops["order_id"]) == ["A", "B", "C"]


def test_a_stop_whose_report_is_taken_back_is_open_again(tmp_path):
    site = begun(tmp_path)
    site.replan("08:20", progress=D)
    plan = site.replan("08:30", progress="A,undone,")
    assert timetable(plan) == ["a 1 A 08:30 planned", "a 1 B 08:45 planned", "a 1 C 09:00 planned"]


def test_a_failure_that_is_taken_back_after_the_close_is_no_attempt_on_the_next_day(tmp_path):
    site = begun(tmp_path, max_attempts=2)
    others = "B,delivered,08:30 C,delivered,08:45"
    assert not len(site.close(progress=f"{F} A,failed,09:30 {others}").table("carry_over"))
    site.close(progress=NOT_F)
    site.date += dt.timedelta(days=1)
    stops = site.plan("order_id N").stops
    assert dict(zip(stops["order_id"], stops["earlier_attempts"], strict=True)) == {"N": 0, "A": 1}
