"""replan --routes and --dry-run."""

from pathlib import Path

import pytest
from support.line_site import TWO_VANS, begun, changes, timetable, warned

from vrpmd.schemas.errors import InputError

pytestmark = pytest.mark.usefixtures("tables_only")


SEQUENCED = "vehicle_id,order_id,trip,sequence"


def test_an_edited_stops_csv_is_fed_back_whole(tmp_path):
    site = begun(tmp_path, orders="order_id A B C D")
    rows = site.replan("08:20").stops
    assert not changes(site.replan("08:20", routes=rows[SEQUENCED.split(",")].to_dict("records")))
    plan = site.replan("08:20", routes=f"{SEQUENCED} a,A,1,1 a,B,1,2 a,C,1,4 a,D,1,3")
    assert timetable(plan)[2:] == ["a 1 D 08:50 planned", "a 1 C 09:05 planned"]
    gain = plan.kpis["fixed_routes"]
    assert (gain["orders"], plan.kpis["completion_s"] - gain["free_completion_s"]) == (2, 600)


def test_fixed_routes_hold_in_later_replans_until_an_empty_file_frees_them(tmp_path):
    site = begun(tmp_path)
    site.replan("07:00", routes=f"{SEQUENCED} a,C,,1 a,B,,2 a,A,,3")
    assert "".join(site.replan("07:10", add="order_id N").stops["order_id"]) == "CBAN"
    assert "".join(site.replan("07:20", routes=SEQUENCED).stops["order_id"]) == "NABC"


def test_the_routes_of_the_first_plan_hold_too(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    site.plan("order_id A B C", routes="vehicle_id,order_id b,C")
    assert "b 1 C 09:30 planned" in timetable(site.replan("07:00", add="order_id N"))


def test_a_fixed_stop_that_cannot_be_kept_is_set_free_by_name(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    site.replan("07:00", routes="vehicle_id,order_id b,C")
    plan = site.replan("07:10", unavailable=["b"])
    assert changes(plan) == {"C": "moved"} and warned(plan, "cannot be kept for C")


def test_the_dispatcher_may_move_a_loaded_parcel(tmp_path):
    assert changes(begun(tmp_path, TWO_VANS).replan("07:55", routes="vehicle_id,order_id b,C")) == {
        "C": "moved"
    }


def test_trips_are_counted_from_the_morning(tmp_path):
    site = begun(tmp_path)
    site.replan("08:20", add="order_id N")
    plan = site.replan("09:32", add="order_id M W", routes=f"{SEQUENCED} a,W,3, a,M,4,")
    assert [stop[:5] for stop in timetable(plan)[3:]] == ["a 2 N", "a 3 W", "a 4 M"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,A,,", "order A on b, but a has left with that parcel"),
        ("b,C,,", "order C on b, but a has left with that parcel"),
        ("a,C,2,", "the parcel is aboard for trip 1"),
        ("a,N,1,", "trip 1 has left without that parcel. Give it trip 2"),
        ("a,N,,1", "as its first stop, and it has yet to deliver what it left with"),
        ("a,C,,3 a,N,,4", "route of a breaks a rule at order N: .* after its window closes at 09:10"),
        ("z,N,,", "'z' is not among the day's vehicles"),
    ],
)
def test_a_route_that_cannot_be_driven_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        begun(tmp_path, TWO_VANS).replan(
            "08:20", add="order_id,window_end N,09:10", routes=f"{SEQUENCED} {row}"
        )


def test_a_dry_run_shows_the_replan_and_writes_nothing(tmp_path):
    site = begun(tmp_path)
    out = Path(site.settings["out"])
    before = sorted(out.rglob("*"))
    shown = site.replan("08:20", add="order_id N", dry_run=True)
    assert sorted(out.rglob("*")) == before
    plan = site.replan("08:20", add="order_id N")
    assert (plan.version, timetable(plan), changes(plan)) == ("v002", timetable(shown), changes(shown))
