"""Seeded random days of events, checked from the published tables alone."""

import os
import random
from itertools import pairwise, permutations, product

import pytest
from support.line_site import LineSite, changes, reasons
from support.published import clock, seconds

pytestmark = pytest.mark.usefixtures("tables_only")

RELOAD, START = 900, clock("08:00")
# Raise this for a longer hunt.
SEEDS = range(int(os.environ.get("REPLAN_SEEDS", 4)))


def hhmm(time):
    return f"{time // 3600:02}:{time // 60 % 60:02}"


class RandomDay:
    def __init__(self, folder, seed, *, vans, places, rules, **settings):
        self.rng = rng = random.Random(seed)
        self.rules, self.orders, self.has_left = rules, {}, set()
        self.places = [f"p{number}" for number in range(places)]
        points = {name: complex(rng.randint(-20, 20), rng.randint(-20, 20)) for name in self.places}
        points["depot"] = 0j
        uphill = {name: rng.randint(0, 3) for name in points}  # asymmetric, yet no detour is a short cut
        self.leg = {
            (a, b): 60 * (int(abs(points[a] - points[b])) + 1 + uphill[b]) * (a != b)
            for a in points
            for b in points
        }
        self.fleet = {
            f"v{number}": {
                "vehicle_id": f"v{number}",
                "capacity": rng.randint(3, 8),
                "shift_start": rng.choice(["08:00", "08:00", "09:00"]) if number else "08:00",
                "shift_end": rng.choice(["11:30", "18:00"]) if rules else "23:00",
                "skills": rng.choice(["cold", ""]),
            }
            for number in range(vans)
        }
        matrix = folder / "legs.csv"
        matrix.write_text(
            "from_id,to_id,seconds\n" + "".join(f"{a},{b},{t}\n" for (a, b), t in self.leg.items())
        )
        self.site = LineSite(folder, {}, list(self.fleet.values()), matrix=str(matrix), **settings)

    def new_orders(self, count):
        rng, rows = self.rng, []
        for _ in range(count):
            opens = START + 600 * rng.randint(0, 15) if self.rules and rng.random() < 0.3 else None
            row = {
                "order_id": f"o{len(self.orders):02}",
                "location_id": rng.choice(self.places) if self.rules else self.places[len(self.orders)],
                "demand": rng.randint(0, 2),
                "service_min": rng.choice([0, 3, 10]),
                "window_start": opens and hhmm(opens),
                "window_end": opens and hhmm(opens + 3600),
                "requires": "cold" if self.rules and rng.random() < 0.1 else None,
            }
            rows.append(self.orders.setdefault(row["order_id"], row))
        return rows

    def place(self, stop):
        return self.orders[stop.order_id]["location_id"]

    def check(self, plan, now):
        assert sorted([*plan.stops["order_id"], *plan.unplanned["order_id"]]) == sorted(self.orders)
        ends = [seconds(end) - START for end in plan.stops["end"]]
        assert plan.kpis["lower_bound_s"] <= plan.kpis["completion_s"] == max([0, *ends])
        assert plan.kpis["baseline"]["driving_s"] <= plan.kpis["driving_s"] == plan.stops["leg_s"].sum()
        for vehicle_id, route in plan.stops.groupby("vehicle_id"):
            stops = list(route.itertuples())
            assert [stop.sequence for stop in stops] == list(range(1, len(stops) + 1))
            for before, stop in pairwise([None, *stops]):
                assert before is None or before.end <= stop.arrival <= stop.start <= stop.end
                assert (seconds(stop.end) >= now) if stop.state == "planned" else (seconds(stop.end) <= now)
                if stop.state == "planned":
                    self.check_stop(self.fleet[vehicle_id], before, stop, now)
            for _, trip in route.groupby("trip"):
                if seconds(trip["trip_departure"].iloc[0]) >= now:
                    load = sum(self.orders[key]["demand"] for key in trip["order_id"])
                    assert load <= self.fleet[vehicle_id]["capacity"]

    def set_off(self, plan, now):
        self.has_left |= {
            stop.order_id
            for stop in plan.stops.itertuples()
            if seconds(stop.trip_departure) < now + RELOAD * (stop.trip > 1)
        }

    def check_stop(self, van, before, stop, now):
        order, here = self.orders[stop.order_id], self.place(stop)
        if before is None:
            earliest = clock(van["shift_start"]) + self.leg["depot", here]
        elif before.trip == stop.trip:
            earliest = seconds(before.end) + self.leg[self.place(before), here]
        else:
            earliest = seconds(before.end) + self.leg[self.place(before), "depot"] + self.leg["depot", here]
            earliest += RELOAD
        assert seconds(stop.arrival) >= earliest
        assert seconds(stop.start) == max(seconds(stop.arrival), clock(order["window_start"] or "0:00"))
        assert stop.late_s == max(0, seconds(stop.start) - clock(order["window_end"] or "99:00"))
        assert not stop.late_s or seconds(stop.trip_departure) < now or stop.order_id in self.has_left
        assert seconds(stop.end) == seconds(stop.start) + 60 * order["service_min"] <= clock(van["shift_end"])
        assert order["requires"] in (None, van["skills"])


def random_reports(day, plan, since, now):
    """Some drivers report stops of the trip they are on, early or late. Some orders are called off."""
    rng, reports = day.rng, {}
    for _, route in plan.stops.groupby("vehicle_id"):
        left = [stop for stop in route.itertuples() if seconds(stop.trip_departure) < since]
        due = [stop for stop in left if stop.state == "planned" and seconds(stop.end) <= now]
        delay = 60 * rng.randint(-3, 25)
        for stop in due if rng.random() < 0.5 else ():
            if since < (time := seconds(stop.end) + delay) <= now and rng.random() < 0.85:
                reports[stop.order_id] = (rng.choice(["delivered"] * 4 + ["failed"]), time)
    for stop in plan.stops.itertuples():
        if stop.state == "planned" and stop.order_id not in reports and rng.random() < 0.07:
            reports[stop.order_id] = ("cancelled", now)
        elif stop.state == "failed" and rng.random() < 0.5:
            reports[stop.order_id] = ("returned", now)
    stranded = [key for key, reason in reasons(plan).items() if reason == "stranded" and rng.random() < 0.5]
    return reports | dict.fromkeys(stranded, ("returned", now))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_of_random_events(tmp_path, seed):
    day = RandomDay(tmp_path, seed, vans=3, places=12, rules=True, replan={"min_gain_min": seed % 2 * 5})
    rng, log, broken = day.rng, {}, set()
    plan, now = day.site.plan(day.new_orders(12)), START - 600
    for _ in range(5):
        since, now, news = now, now + 60 * rng.randint(1, 50), {}
        reports = random_reports(day, plan, since, now)
        day.set_off(plan, now)
        if (log := log | reports) and (reports or rng.random() < 0.5):
            news["progress"] = " ".join(f"{key},{status},{hhmm(time)}" for key, (status, time) in log.items())
        if rng.random() < 0.15:
            broken.add(rng.choice(list(day.fleet)))
        added = day.new_orders(rng.choice([0, 0, 1, 3]))
        parent, plan = (
            plan,
            day.site.replan(
                hhmm(now), unavailable=sorted(broken), **news, **({"add": added} if added else {})
            ),
        )
        day.check(plan, now)

        before, after = ({stop.order_id: stop for stop in each.stops.itertuples()} for each in (parent, plan))
        reporters = {before[key].vehicle_id for key in log if key in before}
        for key, old in before.items():
            new = after.get(key)
            if key in reports:
                status, time = reports[key]
                assert status != "cancelled" or reasons(plan)[key] == "cancelled"
                assert status in ("cancelled", "returned") or (new.state, seconds(new.end)) == (status, time)
            elif old.state != "planned":
                assert (new.vehicle_id, new.state) == (old.vehicle_id, old.state)
                assert new.end == old.end or old.vehicle_id in reporters
            elif seconds(old.trip_departure) < (since if old.vehicle_id in reporters else now):
                assert new is None or new.vehicle_id == old.vehicle_id
        assert all(stop.state != "planned" for stop in after.values() if stop.vehicle_id in broken)
        assert all(
            seconds(after[row["order_id"]].trip_departure) >= now for row in added if row["order_id"] in after
        )
        differing = {key for key in before.keys() | after.keys() if _differs(before.get(key), after.get(key))}
        assert differing <= changes(plan).keys()
        assert all(change == "resequenced" for key, change in changes(plan).items() if key not in differing)

        if rng.random() < 0.3:
            plan, parent = day.site.replan(hhmm(now), **news), plan
            assert not changes(plan) and reasons(plan) == reasons(parent)
    assert not changes(day.site.replan("20:00"))


def _differs(old, new):
    if not (old and new) or old.vehicle_id != new.vehicle_id:
        return True
    return new.state == "planned" and abs(seconds(new.start) - seconds(old.start)) > 300


def earliest_completion(day, plan, now, added):
    """By trying everything that the locks allow. None if not every order can be served."""
    vans, waiting = [], [row["order_id"] for row in added] + list(plan.unplanned["order_id"])
    for vehicle_id, van in day.fleet.items():
        stops = list(plan.stops[plan.stops["vehicle_id"] == vehicle_id].itertuples())
        fixed = [stop for stop in stops if seconds(stop.arrival) - stop.leg_s < now]
        rest = [stop.order_id for stop in stops[len(fixed) :]]
        waiting += [] if fixed else rest
        vans.append((van, fixed[-1] if fixed else None, rest if fixed else []))

    def finish(van, last, trips):
        here, time = (
            (day.place(last), seconds(last.end)) if last else ("depot", max(now, clock(van["shift_start"])))
        )
        end = seconds(last.end) if last else START
        for number, trip in enumerate(trips):
            if number and trip:
                here, time = "depot", max(now, time + day.leg[here, "depot"]) + RELOAD
            for order in map(day.orders.get, trip):
                end = time = time + day.leg[here, order["location_id"]] + 60 * order["service_min"]
                here = order["location_id"]
        fits = all(sum(day.orders[key]["demand"] for key in trip) <= van["capacity"] for trip in trips)
        return end if fits else float("inf")

    def best(van, last, aboard, share):
        if last:
            return min(
                finish(van, last, trips) for trips in product(permutations(aboard), permutations(share))
            )
        cuts = range(len(share) + 1)
        return min(
            finish(van, None, (route[:cut], route[cut:])) for route in permutations(share) for cut in cuts
        )

    def completion(owners):
        shares = [
            [key for key, owner in zip(waiting, owners, strict=True) if owner == n] for n in range(len(vans))
        ]
        return max(best(*van, share) for van, share in zip(vans, shares, strict=True))

    return min(map(completion, product(range(len(vans)), repeat=len(waiting)))) - START


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_and_the_status_hold_for_the_whole_replan(tmp_path, seed):
    method = "auto" if seed % 2 else "search"
    day = RandomDay(
        tmp_path,
        seed,
        vans=2,
        places=7,
        rules=False,
        replan={"min_gain_min": seed % 3 * 5, "call_out_min": 0},
    )
    parent, now = day.site.plan(day.new_orders(5)), START + 60 * day.rng.randint(1, 45)
    added = day.new_orders(day.rng.randint(1, 2))
    plan = day.site.replan(hhmm(now), add=added, settings={"method": method})
    day.check(plan, now)
    optimum, kpis = earliest_completion(day, parent, now, added), plan.kpis
    if not kpis["orders_unplanned"]:
        assert kpis["lower_bound_s"] <= optimum <= kpis["completion_s"]
    assert kpis["status"] != "optimal" or kpis["completion_s"] == optimum
