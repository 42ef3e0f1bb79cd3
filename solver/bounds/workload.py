"""When the last vehicle can be done: the farthest order, and the work shared out over the fleet's hours.

Each sum is of times by the vehicles' working clocks, which leave the breaks out.
"""

import math

import numpy as np

from ..problem import NO_ROAD, OPEN, Problem
from .clock import Breaks
from .forest import Ends, Forest, ShortestLegs, forests, round_up, rounds_for
from .knapsack import trips_needed
from .paths import Ints, drives_to, first_drives, on_first_trip

_SHARES = (1.0, 0.6, 0.3, 0.1)  # of the orders, the latest or the farthest first
_MOST_CREWS = 200


class Workload:
    """Of a relaxed day with orders. If `closed`, a vehicle is done once it is home."""

    def __init__(self, problem: Problem, *, closed: bool) -> None:
        self._problem, self._closed = problem, closed
        self.legs, self._service, self._breaks = (
            ShortestLegs(problem),
            problem.column("service"),
            Breaks.of(problem),
        )
        self._under_way = problem.fleet_column("under_way") > 0
        self._aboard = on_first_trip(problem) & problem.allowed[:, self._under_way].any(axis=1)
        self._trips = problem.fleet_column("max_trips") - self._under_way
        self._begins = problem.fleet_column("shift_start")  # when a first trip from the depot can leave
        self._loaded, self._out = first_drives(problem)
        self.home = drives_to(problem, "base") if closed else np.zeros_like(self._out)
        reloads = (problem.fleet_column("max_trips") > 1).any()
        self._back = drives_to(problem, "loads_at") if reloads else self.home
        self._ends_by = problem.fleet_column("return_by")
        if closed:  # a way home that ends after break_end calls for no break
            ways = (problem.travel_of(van)[self.legs.places, van.base] for van in problem.vehicles)
            self._longest_way_home = np.array([way[way < NO_ROAD].max(initial=0) for way in ways])
        else:
            self._longest_way_home = np.zeros_like(self._ends_by)
            self._ends_by = np.minimum(self._ends_by, problem.fleet_column("shift_end"))
        self.release = self._starts(self._breaks)
        self._empty_the_vehicles_under_way()

    def bound(self) -> int:
        """0 if no plan serves every order, as there is then nothing to bound."""
        allowed, fleet = self._problem.allowed, np.arange(len(self._problem.vehicles))
        if (farthest := self._farthest_order()) >= OPEN:
            return 0
        release, routes = self.release.min(axis=1), min(len(fleet), len(allowed))
        work = sum(self._service.tolist()) + self.legs.least_entries(release, routes)
        bounds = [farthest, self.done_by(Forest(work, 0), routes)]
        bounds += self._shared_out(fleet, _SHARES, 1)
        crews = self._crews()
        for crew in crews:
            bounds += self._shared_out(crew, _SHARES[:1], 1 / len(crews))
        return max(bound for bound in bounds if bound < OPEN)

    def _starts(self, breaks: Breaks) -> Ints:
        """Orders by vehicles: the earliest start of service, by the clock that these breaks stop."""
        ready, opens = (
            breaks.least(self._problem.column(name)[:, None]) for name in ("ready_at", "window_start")
        )
        starts = np.clip(np.maximum(self._loaded, ready) + self._out, opens, OPEN)
        return np.where(self._problem.allowed, starts, OPEN)

    def _empty_the_vehicles_under_way(self) -> None:
        """Such a vehicle loads again only after it has delivered what is aboard."""
        allowed, vehicles = self._problem.allowed, np.flatnonzero(self._under_way & (self._trips > 0))
        if not len(vehicles) or self._aboard.all():
            return
        loaded = np.array([order.trip == 1 for order in self._problem.orders])
        self._loaded, its_own = self._loaded.copy(), self._aboard & loaded & (allowed.sum(axis=1) == 1)
        fetched = ~on_first_trip(self._problem)
        for vehicle in vehicles.tolist():
            among = np.flatnonzero(self._aboard & allowed[:, vehicle])
            orders = among[its_own[among]]
            if (
                len(orders)
                and max(self.release[orders, vehicle].max(), self._back[orders, vehicle].max()) < OPEN
            ):
                back = self._back[orders, vehicle].astype(np.float64)
                release = self.release[orders, vehicle].astype(np.float64)
                gaps = self.legs.gaps(orders, among, with_stays=True)
                rounds = rounds_for(len(orders), 1 / len(vehicles))
                found = forests(gaps, release, 1, rounds, Ends(back, back))
                there = (
                    max((weight - toll for weight, toll in found), default=0) + self._service[orders].sum()
                )
                reloaded = round_up(there) + self._problem.vehicles[vehicle].reload
                self._loaded[fetched, vehicle] = self._loaded[fetched, vehicle].clip(min=reloaded)
            if fetched.any():
                self._begins[vehicle] = self._loaded[fetched, vehicle][0]
        self.release = self._starts(self._breaks)

    def _farthest_order(self) -> int:
        service = self._service[:, None]
        unbroken = self._starts(self._breaks._replace(length=0 * self._breaks.length)) + service
        ends = np.maximum(unbroken, self._breaks.time_at(self.release + service))
        return int((ends + self.home).min(axis=1).max())

    def _crews(self) -> list[Ints]:
        """The smallest parts of the fleet to which some orders are confined."""
        rows = {row.tobytes(): row for row in self._problem.allowed}
        return sorted((np.flatnonzero(row) for row in rows.values() if not row.all()), key=len)[:_MOST_CREWS]

    def _shared_out(self, crew: Ints, shares: tuple[float, ...], effort: float) -> list[int]:
        """Bounds from the orders that no other vehicle may take."""
        allowed = self._problem.allowed
        among = np.flatnonzero(allowed[:, crew].any(axis=1))
        orders = np.flatnonzero(~np.delete(allowed, crew, axis=1).any(axis=1))
        bounds = self._late_orders(crew, orders, among, shares, effort)
        crew, orders = crew[self._trips[crew] > 0], orders[~self._aboard[orders]]
        if len(orders) and len(crew) and (self._trips[crew].max() > 1 or np.ptp(self._begins[crew])):
            bounds += self._far_orders(crew, orders, among, shares, effort)
        return bounds

    def _late_orders(
        self, crew: Ints, orders: Ints, among: Ints, shares: tuple[float, ...], effort: float
    ) -> list[int]:
        """The orders that no vehicle reaches early must all be served in what is left of the day."""
        if not rounds_for(len(orders), effort):
            return []
        release, home = (table[:, crew].min(axis=1) * 1.0 for table in (self.release, self.home))
        latest_first, bounds = orders[np.argsort(-release[orders], kind="stable")], []
        for size in {math.ceil(share * len(orders)) for share in shares}:
            late, routes = latest_first[:size], min(len(crew), size)
            ends = Ends(home[late], home[late]) if self._closed else None
            gaps = self.legs.gaps(late, among, with_stays=True)
            found = forests(gaps, release[late], routes, rounds_for(size, effort), ends)
            weight, toll = max(found, key=lambda forest: forest.weight - forest.toll * routes)
            bounds.append(self.done_by(Forest(weight + self._service[late].sum(), toll), routes, crew))
        return bounds

    def _far_orders(
        self, crew: Ints, orders: Ints, among: Ints, shares: tuple[float, ...], effort: float
    ) -> list[int]:
        """All service and reloading, and the drives of the trips that it takes to carry the far orders."""
        out, back, home = (table[:, crew].min(axis=1) * 1.0 for table in (self._out, self._back, self.home))
        reach = np.minimum(out, back) if self._trips[crew].max() > 1 else out
        reach, last = np.minimum(reach, home) if self._closed else reach, np.minimum(home, back)
        orders = orders[np.argsort(-reach[orders], kind="stable")]
        left = np.zeros_like(self._trips)
        left[crew] = self._trips[crew]
        trips, fleet, begins = trips_needed(self._problem, orders, left), len(crew), self._begins[crew]
        stays = self._service[orders].sum() + max(trips[-1] - fleet, 0) * float(self.legs.reload)
        # Each trip goes as far as its farthest order. Only a vehicle's last trip need not come back.
        turns = reach[orders][np.searchsorted(trips, np.arange(1, trips[-1] + 1))]
        radial = turns.sum() + turns[0 if self._closed else fleet :].sum()
        bounds = [self.done_by(Forest(stays + radial, 0), fleet, crew, begins)]
        for size in {math.ceil(share * len(orders)) for share in shares if rounds_for(len(orders), effort)}:
            far, routes, reloads = orders[:size], min(fleet, size), max(int(trips[size - 1]) - fleet, 0)
            ends = Ends(last[far], back[far], reloads) if self._closed or reloads else None
            gaps = self.legs.gaps(far, among, with_stays=False)
            found = forests(gaps, out[far], routes, rounds_for(size, effort), ends)
            weight, toll = max(found, key=lambda forest: forest.weight - forest.toll * routes)
            # Vehicles that pass none of the far orders still share the service, and pay no toll.
            driving = weight - max(toll * routes, toll * (routes if reloads else 1))
            bounds.append(self.done_by(Forest(driving + stays, 0), fleet, crew, begins))
            if size == len(orders):
                bounds.append(self.done_by(Forest(weight + stays, toll), routes, crew, begins))
        return bounds

    def hours(self, time: int) -> Ints:
        """What each vehicle's working clock can show by then."""
        breaks = self._breaks._replace(end=self._breaks.end + self._longest_way_home)
        return breaks.most(np.minimum(self._ends_by, time))

    def done_by(
        self, work: Forest, routes: int, crew: Ints | slice = slice(None), begins: Ints | int = 0
    ) -> int:
        """The first time by which so many of these vehicles have the hours for this work, or OPEN."""
        needed = work.weight - 1e-6 - 1e-9 * abs(work.weight)

        def suffices(time: int) -> bool:
            hours = (self.hours(time)[crew] - begins).clip(min=0)
            return bool(np.sort((hours + work.toll).clip(min=0))[-routes:].sum() >= needed)

        early, late = -1, 1024
        while not suffices(late):
            if late >= OPEN:
                return OPEN
            early, late = late, 8 * late
        while late - early > 1:
            middle = (early + late) // 2
            early, late = (early, middle) if suffices(middle) else (middle, late)
        return late
