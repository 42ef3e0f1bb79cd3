"""A synthetic site whose vans really drive: late, with failures and breakdowns, and reporting out of order.

It knows where each parcel, or part of an order, truly is, and sees the product only through its files and
its published tables. Times are seconds from midnight.
"""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd
from support.line_site import LineSite
from support.published import MIDNIGHT, seconds
from support.timetable import NEVER, arrival, clock, time_in, windows

RELOAD_S = 600
SECONDS_A_KM = {None: 60, "bike": 90}
DEPOT, SENDER, DELIVERED = "depot", "sender", "delivered"


def hhmm(time):
    return f"{time // 3600:02}:{time // 60 % 60:02}"


def calls_of(plan):
    """Deliveries and collections in driving order. A `parcel` is an order's id and its part, or 0."""
    tables = {"deliver": plan.stops, "collect": plan.table("collections").to_pandas()}
    calls = pd.concat(
        [table.assign(kind=kind) for kind, table in tables.items() if len(table)] or [plan.stops]
    )
    calls["parcel"] = list(zip(calls["order_id"], calls["part"].fillna(0).astype(int), strict=True))
    return calls.sort_values(["vehicle_id", "sequence"])


@dataclass
class Van:
    row: dict
    free_at: int = 0
    place: str = DEPOT
    heading: object = None  # a call, or the depot, which it is done with at `free_at`
    tried: set = field(default_factory=set)  # since it was last at the depot
    broken: bool = False
    rescued: bool = False


class SimulatedDay:
    def __init__(self, folder, seed, **settings):
        self.rng = rng = random.Random(seed)
        points = {f"p{n}": complex(rng.randint(-15, 15), rng.randint(-15, 15)) for n in range(10)}
        self.places, points[DEPOT] = list(points), 0j
        self.km = {(a, b): (int(abs(points[a] - points[b])) + 1) * (a != b) for a in points for b in points}
        self.traffic = [{"from": "09:00", "factor": 1.5}, {"from": "10:00", "factor": 1}] * (seed % 2)
        self.vans = {f"v{n}": Van(self._vehicle(f"v{n}")) for n in range(3)}
        self.orders, self.where, self.cancelled = {}, {}, set()
        self.failures, self.has_left, self.called_in = Counter(), set(), set()
        self.reports = []  # each with the time at which it reaches the dispatcher
        self.site = site = LineSite(folder, {}, self.fleet, reload_min=RELOAD_S / 60, **settings)
        legs = [
            {"from_id": a, "to_id": b, "seconds": pace * km, "meters": 1000 * km, "profile": profile}
            for (a, b), km in self.km.items()
            for profile, pace in SECONDS_A_KM.items()
        ]
        site.settings |= {"matrix": site.file(legs), "traffic": site.file(self.traffic) if seed % 2 else None}

    @property
    def fleet(self):
        return [van.row for van in self.vans.values()]

    def _arrival(self, van, leaves, here, there):
        return arrival(leaves, SECONDS_A_KM[van.get("profile")] * self.km[here, there], self.traffic)

    def _some(self, *options):
        """Each pair is a chance, and the columns that a row gets with that chance."""
        chosen = (columns for chance, columns in options if self.rng.random() < chance)
        return {name: value for columns in chosen for name, value in columns.items()}

    def _vehicle(self, name):
        rng = self.rng
        return {"vehicle_id": name, "capacity": rng.randint(4, 7), "shift_start": "08:00"} | self._some(
            (0.3, {"shift_start": "08:45"}),
            (0.3, {"shift_end": "12:00"}),
            (0.2, {"return_by": "12:30"}),
            (0.5, {"skills": "cold"}),
            (0.5, {"max_trips": rng.randint(1, 3)}),
            (0.2, {"max_orders": rng.randint(4, 8)}),
            (0.2, {"max_km": rng.randint(60, 120)}),
            (0.3, {"profile": "bike"}),
            (0.2, {"zones": "east"}),
            (0.2, {"end_id": "p0"}),
            (0.5, {"break_min": 20, "break_start": "09:15", "break_end": "10:00"}),
            (0.3, {"latest_start": "09:30", "max_hours": 4}),
            (0.6, {"cost_fixed": 50, "cost_per_hour": 20, "cost_per_km": 0.5}),
        )

    def new_orders(self, count):
        rng, rows = self.rng, []
        for _ in range(count):
            key, opens = f"o{len(self.orders):02}", clock("08:00") + 600 * rng.randint(0, 15)
            window = {"window_start": hhmm(opens), "window_end": hhmm(opens + 3600)}
            row = {"order_id": key, "location_id": rng.choice(self.places), "demand": rng.randint(0, 2)}
            row["service_min"] = rng.choice([1, 3, 10])
            row |= self._some(
                (0.2, window),
                (0.1, window | {"window2_start": "13:00", "window2_end": "14:00"}),
                (0.1, {"requires": "cold"}),
                (0.2, {"pickup": rng.randint(1, 3)}),
                (0.1, {"ready_at": hhmm(opens)}),
                (0.2, {"zone": rng.choice(["east", "west"])}),
                (0.05, {"assigned_to": "v1"}),
                (0.15, {"late_min": rng.choice([0, 20])}),
                (0.25, {"from_id": rng.choice(self.places), "from_service_min": 2}),
                (0.08, {"demand": 8, "split": "yes"}),
            )
            row |= self._some((0.5 * ("from_id" in row), {"max_ride_min": 45}))
            self.orders[key] = row
            rows.append(row)
        return rows

    def whereabouts(self, parcel):
        return self.where.get(parcel) or (SENDER if "from_id" in self.orders[parcel[0]] else DEPOT)

    def aboard(self, name):
        return [parcel for parcel, where in self.where.items() if where == name]

    def report(self, parcel, status, time, van=None, lag=0):
        row = {"order_id": parcel[0], "status": status, "time": f"{hhmm(time)}:{time % 60:02}"}
        self.reports.append([time + lag, row | {"vehicle_id": van, "part": parcel[1] or None}])

    def progress(self, now, still_open=()):
        rows = [row for heard_at, row in self.reports if heard_at <= now]
        rows += [
            {"order_id": key, "status": "not delivered", "part": part or None} for key, part in still_open
        ]
        self.rng.shuffle(rows)
        return rows

    def catch_up(self, name, now):
        """All of a van's reports are heard when it is at the depot, or calls in."""
        for report in self.reports:
            if report[1]["vehicle_id"] == name:
                report[0] = min(report[0], now)

    def unload(self, name, now, keeping=()):
        van = self.vans[name]
        for parcel in self.aboard(name):
            if parcel not in keeping:
                self.where[parcel] = DEPOT
                self.report(parcel, "returned", now)
        van.place, van.tried = DEPOT, set()
        self.catch_up(name, now)

    def drive(self, plan, since, until):
        """The drivers follow this plan, never faster than it allows."""
        calls = calls_of(plan)
        self.called_in |= set(calls["vehicle_id"])
        self.has_left |= {
            call.parcel
            for call in calls.itertuples()
            if seconds(call.trip_departure) < until + 900 * (call.trip > 1)
        }
        for name, van in self.vans.items():
            route = [c for c in calls.itertuples() if c.vehicle_id == name and c.state != "failed"]
            while not van.broken and van.free_at < until:
                if van.heading:
                    self._arrive(name, van, route)
                van.free_at = max(van.free_at, since)
                if not self._set_out(name, van, route, until):
                    break

    def _can_make(self, name, call):
        where = self.whereabouts(call.parcel)
        is_there = where == SENDER or (where in self.vans and self.vans[where].rescued)
        is_new = (call.kind, call.parcel) not in self.vans[name].tried
        return is_new and (is_there if call.kind == "collect" else where == name)

    def _arrive(self, name, van, route):
        call, van.heading = van.heading, None
        if call == DEPOT:
            self.unload(name, van.free_at, {call.parcel for call in route if self._can_make(name, call)})
            van.free_at += RELOAD_S
            return
        van.place, failed = call.location_id, self.rng.random() < 0.15
        if call.kind == "collect" and not (
            self._can_make(name, call) and call.parcel in {c.parcel for c in route}
        ):
            return  # another van has been sent for it meanwhile
        van.tried.add((call.kind, call.parcel))
        self.failures[call.parcel] += failed
        if not failed:
            self.where[call.parcel] = name if call.kind == "collect" else DELIVERED
        words = ("collected", "not_collected") if call.kind == "collect" else ("delivered", "failed")
        lag = 60 * self.rng.choice([0, 0, 0, 10, 45])
        for status in (words[not failed], "undone") if self.rng.random() < 0.1 else ():  # the wrong button
            self.report(call.parcel, status, van.free_at - 1, name, lag + 1)
        self.report(call.parcel, words[failed], van.free_at, name, lag)
        if call.kind == "collect":
            self.catch_up(name, van.free_at)

    def _set_out(self, name, van, route, until):
        to_load = [c for c in route if c.kind == "deliver" and self.whereabouts(c.parcel) == DEPOT]
        trip = to_load[0].trip if to_load else NEVER
        calls = [call for call in route if call.trip < trip and self._can_make(name, call)]
        if not calls and van.place == DEPOT and to_load:
            calls = [call for call in route if call.trip == trip]
        if calls and van.place == DEPOT:
            van.free_at = max(van.free_at, min(until, seconds(calls[0].trip_departure)))
        if van.free_at >= until or (not calls and van.place == DEPOT and not self.aboard(name)):
            return False
        self.where |= {call.parcel: name for call in calls if call in to_load}
        call = next((call for call in calls if self._can_make(name, call)), None)
        delay = 60 * self.rng.choice([0, 0, 0, 2, 8, 25])
        there = self._arrival(van.row, van.free_at, van.place, call.location_id if call else DEPOT) + delay
        van.heading = call or DEPOT
        van.free_at = max(there + (call.end - call.start).seconds, seconds(call.end)) if call else there
        return True

    def check(self, plan, now):
        """Every order stands once, or each of its parts, and all that lies ahead keeps the rules."""
        calls, listed = calls_of(plan), Counter([*plan.stops["order_id"], *plan.unplanned["order_id"]])
        assert listed.keys() == self.orders.keys() and not plan.stops.duplicated(["order_id", "part"]).any()
        assert all(times == 1 or "split" in self.orders[key] for key, times in listed.items())
        assert plan.kpis["lower_bound_s"] <= plan.kpis["completion_s"]
        for summary in plan.routes[plan.routes["begins_at"].notna()].itertuples():
            van, route = self.vans[summary.vehicle_id], calls[calls["vehicle_id"] == summary.vehicle_id]
            for before, call in pairwise([None, *route.itertuples()]):
                assert before is None or before.end <= call.arrival <= call.start <= call.end
                assert seconds(call.end) >= now if call.state == "planned" else seconds(call.end) <= now + 59
                if call.state == "planned":
                    assert not van.broken and call.order_id not in self.cancelled
                    self._check_call(van.row, before, call, summary)
            assert clock(van.row["shift_start"]) <= seconds(summary.begins_at) <= seconds(summary.departure)
            if summary.vehicle_id not in self.called_in and set(route["state"]) == {"planned"}:
                assert seconds(summary.begins_at) >= now + 1800
            if len(ahead := route[route["trip_departure"] >= MIDNIGHT + pd.Timedelta(seconds=now)]):
                self._check_trips_ahead(van.row, route, ahead, summary)

    def _was_rescued(self, parcel):
        return any(van.rescued for van in self.vans.values()) and parcel in self.has_left

    def _check_call(self, van, before, call, summary):
        order, start, end = self.orders[call.order_id], seconds(call.start), seconds(call.end)
        here, free = (
            (before.location_id, seconds(before.end)) if before else (DEPOT, seconds(summary.begins_at))
        )
        if before and before.trip != call.trip:
            here, free = DEPOT, self._arrival(van, free, here, DEPOT) + RELOAD_S
        assert seconds(call.arrival) >= self._arrival(van, free, here, call.location_id)
        if pd.notna(summary.break_start):
            assert summary.break_end <= call.start or call.end <= summary.break_start
        if call.kind == "collect":
            assert call.location_id == order.get("from_id") or self._was_rescued(call.parcel)
            return
        assert start + 60 * order["service_min"] == end <= time_in(van, "shift_end", NEVER)
        assert call.late_s == max(0, start - windows(order)[-1][1])
        assert call.late_s or any(opens <= start <= closes for opens, closes in windows(order))
        may_be_late = call.parcel in self.has_left and order.get("late_min") != 0
        assert may_be_late or call.late_s <= 60 * order.get("late_min", 0)

    def _check_trips_ahead(self, van, route, ahead, summary):
        for _, trip in ahead.groupby("trip"):
            self._check_trip(van, list(trip.itertuples()))
        assert route["trip"].max() <= van.get("max_trips", NEVER)
        assert sum(route["kind"] == "deliver") <= van.get("max_orders", NEVER)
        doors = [place for _, trip in route.groupby("trip")["location_id"] for place in (DEPOT, *trip)]
        home = van.get("end_id", DEPOT)
        km = sum(self.km[leg] for leg in pairwise([*doors, home]))
        assert km <= van.get("max_km", NEVER)
        back = self._arrival(van, seconds(summary.finish), doors[-1], home)
        assert back == seconds(summary.back_at) <= time_in(van, "return_by", NEVER)
        assert back - seconds(summary.begins_at) == summary.paid_s <= 3600 * van.get("max_hours", NEVER)
        if "cost_fixed" in van:  # a drive to a door in vain is in no table
            least = 50 + 20 * summary.paid_s / 3600 + 0.5 * km
            is_direct = route["leg_m"].sum() == 1000 * (km - self.km[doors[-1], home])
            assert summary.cost > least - 0.01 and (
                summary.cost < least + 0.01 or not is_direct or len(ahead) < len(route)
            )
        if pd.notna(summary.break_start):
            is_late = seconds(summary.break_start) > clock(van["break_end"])
            assert clock(van["break_start"]) <= seconds(summary.break_start)
            assert not is_late or seconds(summary.departure) < seconds(summary.break_start)
        elif "break_min" in van:
            assert not seconds(summary.begins_at) <= clock(van["break_end"]) < seconds(summary.finish)

    def _check_trip(self, van, trip):
        collected = {call.parcel: call for call in trip if call.kind == "collect"}
        load = sum(dict(call.demand)[""] for call in trip if call.parcel not in collected)
        for call in trip:
            assert load <= van["capacity"]
            order, demand = self.orders[call.order_id], dict(call.demand)[""]
            load += demand if call.kind == "collect" else dict(call.pickup)[""] - demand
            assert order.get("requires") in (None, van.get("skills"))
            assert "zones" not in van or order.get("zone") in (None, van["zones"])
            if call.parcel not in self.has_left:
                assert seconds(call.trip_departure) >= time_in(order, "ready_at", 0)
                assert order.get("assigned_to") in (None, van["vehicle_id"])
                assert ("from_id" in order) == (call.parcel in collected)
            if call.kind == "deliver" and call.parcel in collected:
                ride = (call.start - collected[call.parcel].end).total_seconds()
                assert ride >= 0 and (
                    ride <= 60 * order.get("max_ride_min", NEVER) or self._was_rescued(call.parcel)
                )
        assert load <= van["capacity"]
