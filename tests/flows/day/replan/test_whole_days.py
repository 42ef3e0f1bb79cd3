"""Seeded whole days, from the plan to the close and the nights after, against what really happened."""

import datetime as dt
import os
from collections import Counter

import pytest
from support.line_site import changes, reasons
from support.simulated_day import DELIVERED, DEPOT, SimulatedDay, calls_of, hhmm
from support.timetable import clock

pytestmark = pytest.mark.usefixtures("tables_only")

QUICK, MORE = range(2), range(2, int(os.environ.get("REPLAN_SEEDS", 8)))  # raise it for a longer hunt
AIMS = [
    {},
    {"objective": "cost"},
    {"objective": "return"},
    {"objective": "longest-wait"},
    {"then": "balance"},
]
SAME_PLAN = ["vehicle_id", "trip", "order_id", "arrival", "start", "end", "state"]


def mishaps(day, plan, now):
    """Change the world, and give the flags by which the dispatcher says so."""
    rng, flags, still_open = day.rng, {}, []
    name = rng.choice(list(day.vans))
    van, luck = day.vans[name], rng.random()
    if van.rescued:
        pass
    elif van.broken and luck < 0.6:
        van.broken, van.free_at, flags["available"] = False, now, [name]
    elif van.broken:  # it is towed in
        day.unload(name, now)
        for key in (key for key, why in reasons(plan).items() if why == "stranded"):
            if "split" not in day.orders[key] and day.whereabouts((key, 0)) == DEPOT:
                day.report((key, 0), "returned", now)
    elif luck < 0.3:
        van.broken, van.heading, van.rescued = True, None, luck < 0.15
        flags["rescue" if van.rescued else "unavailable"] = [name]
        day.catch_up(name, now)
        still_open = day.aboard(name)
    elif luck < 0.5:
        van.free_at, flags["delay"] = max(van.free_at, now) + 1200, [f"{name}=20"]
    key = rng.choice(list(day.orders))
    if rng.random() < 0.3 and "split" not in day.orders[key] and day.whereabouts((key, 0)) != DELIVERED:
        day.cancelled.add(key)
        day.report((key, 0), "cancelled", now - 1)
    tables = {"add": day.new_orders(rng.choice([0, 0, 1, 3])), "progress": day.progress(now, still_open)}
    return flags | {flag: rows for flag, rows in tables.items() if rows}


def take_back_a_mistake(day, plan, now):
    day.site.replan(hhmm(now + 7200), unavailable=[day.rng.choice(list(day.vans))])
    restored = day.site.undo()
    assert restored.stops[SAME_PLAN].equals(plan.stops[SAME_PLAN]) and reasons(restored) == reasons(plan)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in MORE)])
def test_no_parcel_is_lost_doubled_or_moved_on_the_road(tmp_path, seed):
    settings = {"replan": {"min_gain_min": seed % 3 * 5}, "max_attempts": 9, **AIMS[seed % len(AIMS)]}
    day = SimulatedDay(tmp_path, seed, **settings)
    plan, now = day.site.plan(day.new_orders(14)), clock("07:30")
    for _ in range(6):
        since, now = now, now + 60 * day.rng.randint(5, 50)
        day.drive(plan, since, now)
        if day.rng.random() < 0.2:
            take_back_a_mistake(day, plan, now)
        flags = mishaps(day, plan, now)
        plan = day.site.replan(hhmm(now), **flags)
        day.check(plan, now)
        for stop in calls_of(plan).query("kind == 'deliver'").itertuples():
            if (carrier := day.whereabouts(stop.parcel)) in day.vans and not day.vans[carrier].rescued:
                assert stop.vehicle_id == carrier
        if day.rng.random() < 0.2:
            plan = day.site.replan(hhmm(now), **flags)
            assert not changes(plan)

    day.drive(plan, now, evening := clock("22:00"))
    parts = plan.stops.groupby("order_id")["parts"].max().fillna(1)
    made = Counter(key for (key, _), where in day.where.items() if where == DELIVERED)
    delivered = {key for key, count in made.items() if count == parts.get(key, 1)}
    pending = [(key, 0) for key in sorted(day.orders.keys() - delivered)]
    closed = day.site.close(progress=day.progress(evening + 3600, pending))
    outcomes = {row["order_id"]: row for row in closed.table("outcomes").to_pylist()}
    assert {*closed.stops["order_id"], *closed.unplanned["order_id"]} == outcomes.keys() == day.orders.keys()
    assert {key for key, row in outcomes.items() if row["outcome"] == "delivered"} == delivered
    for key, row in outcomes.items():
        assert row["failed_attempts"] == max(
            [0, *(n for parcel, n in day.failures.items() if parcel[0] == key)]
        )

    left_over = day.orders.keys() - delivered - day.cancelled
    for _ in range(2):
        day.site.date += dt.timedelta(days=1)
        night = day.site.plan(f"order_id,location_id new-{day.site.date},p0")
        ids = sorted(
            [*night.stops["order_id"][night.stops["part"].fillna(1) == 1], *night.unplanned["order_id"]]
        )
        assert ids == sorted([f"new-{day.site.date}", *left_over])
        left_over = night.unplanned["order_id"]
