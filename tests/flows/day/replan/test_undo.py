"""Taking a replan back."""

import pytest
from support.line_site import TWO_VANS, begun, changes, timetable, warned

from vrpmd.schemas.errors import InputError

pytestmark = pytest.mark.usefixtures("tables_only")


def test_an_undo_restores_the_plan_and_the_state(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    right = site.replan("08:20", progress="A,delivered,08:18")
    site.replan("18:20", progress="B,failed,08:33", unavailable=["b"], add="order_id N")
    plan = site.undo()
    assert (plan.version, plan.kpis["restores"], plan.manifest["parent_version"]) == ("v004", "v002", "v003")
    assert plan.stops.drop(columns="version").equals(right.stops.drop(columns="version"))
    assert warned(plan, "does not know of 1 report") and warned(plan, "v002 does not have N")
    assert timetable(site.replan("08:21", add="order_id M"))[-1] == "b 1 M 09:06 planned"


@pytest.mark.parametrize("name", ["v001", "1"])
def test_an_undo_keeps_the_times_of_its_version_whatever_the_files_say_now(tmp_path, name):
    site = begun(tmp_path)
    first = timetable(site.plan("order_id A B C", force=True))
    site.settings |= {"traffic": site.file("from,factor 08:00,2"), "stop_min": 3}
    assert changes(site.replan("07:00"))
    plan = site.undo(to=name)
    assert (timetable(plan), plan.kpis["replanned_at"]) == (first, None)
    assert f"{plan.routes['back_at'][0]:%H:%M}" == "09:15"


@pytest.mark.parametrize(
    ("to", "message"),
    [
        (None, "no replan to take back"),
        ("v001", "is the latest version"),
        ("v007", "has no version v007"),
        ("../x", "is not a version"),
    ],
)
def test_refusals(tmp_path, to, message):
    with pytest.raises(InputError, match=message):
        begun(tmp_path).undo(to=to)
