"""Replans with two depots, 100 minutes apart on one road. A stop takes 5 minutes and a reload 15."""

import pytest
from support.line_site import LineSite, changes, details, reasons, timetable

pytestmark = pytest.mark.usefixtures("tables_only")

PLACES = {"west": 0, "east": 100, "A": 10, "B": 20, "N": 5, "X": 90, "Y": 80}
FLEET = "vehicle_id,depot_id w,west e,east"
ORDERS = "order_id,depot_id A,west B,west X,east Y,east"


@pytest.fixture
def site(tmp_path):
    """Each van serves two orders, and is done at 08:30, 20 minutes from its depot."""
    site = LineSite(tmp_path, PLACES, FLEET, service_min=5)
    site.plan(ORDERS)
    return site


def test_a_new_parcel_is_fetched_from_its_own_depot_however_far(site):
    plan = site.replan("08:20", add="order_id,location_id,depot_id tied,N,east free,N,")
    assert timetable(plan)[2] == "e 2 tied 10:40 planned"  # back 08:50, off 09:05
    assert next(stop for stop in timetable(plan) if "free" in stop).startswith("w 2 free 09:10")


def test_a_depot_without_a_van_leaves_its_orders_out(site):
    plan = site.replan("07:00", unavailable=["e"], add="order_id,depot_id N,wets")
    assert reasons(plan) == dict.fromkeys("XYN", "no_skill")
    assert "at depot east, where no vehicle is available" in details(plan)["X"]
    assert "at depot wets, but the fleet is based at east, west" in details(plan)["N"]
    plan = site.replan("07:10", fleet=f"{FLEET} hired,east")
    assert timetable(plan)[:2] == ["hired 1 X 08:10 planned", "hired 1 Y 08:25 planned"]


@pytest.mark.parametrize("again", [{"add": "order_id N"}, {"orders": f"{ORDERS} N,"}], ids=["add", "orders"])
def test_a_returned_parcel_stays_at_its_van_s_depot_when_its_row_is_sent_again(site, again):
    site.replan("07:00", add="order_id N")
    progress = "N,failed,08:10 N,returned,09:00"
    returned = site.replan("09:05", progress=progress, unavailable=["w"])
    assert reasons(returned) == {"N": "no_skill"}
    plan = site.replan("09:10", progress=progress, **again)
    assert (list(plan.unplanned["reason"]), changes(plan)) == (["no_skill"], {})
