"""The kernel's routes: one for each trip that a vehicle may need."""

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem, Routes, route_of, trips_of

_LEAST_SLOTS = 8  # where max_trips allows so many
_MARGIN = 3  # over the trips that a vehicle's share of the load would fill


class TripSlots:
    def __init__(self, problem: Problem, start: Routes = ()) -> None:
        self._problem = problem
        self._fixed = np.array([order.trip or 0 for order in problem.orders])
        self._ships = np.array([[order.collection is not None] for order in problem.orders])
        self._under_way = problem.fleet_column("under_way")
        self.full_trips = _full_trips(problem, self._ships)
        wanted = np.maximum(_LEAST_SLOTS, 2 + np.ceil(_MARGIN * self.full_trips))
        wanted = np.minimum(wanted, problem.allowed.sum(axis=0)) + np.maximum(
            self._under_way, self._fixed.max()
        )
        for vehicle, route in enumerate(start):
            wanted[vehicle] = max(wanted[vehicle], len(self._packed(vehicle, trips_of(route))))
        self.counts = np.clip(wanted, 1, problem.fleet_column("max_trips")).astype(np.int64)
        self.leads = self.counts.cumsum() - self.counts
        self.vehicle_of = np.repeat(np.arange(len(self.counts)), self.counts)

    def __len__(self) -> int:
        return len(self.vehicle_of)

    def allowed(self) -> NDArray[np.bool_]:
        """Orders by routes."""
        problem, vehicle_of, fixed = self._problem, self.vehicle_of, self._fixed[:, None]
        number = np.arange(1, len(self) + 1) - self.leads[vehicle_of]
        may_load = np.where(fixed, fixed == number, self._ships | (number > self._under_way[vehicle_of]))
        return np.ascontiguousarray(
            problem.allowed[:, vehicle_of] & may_load & (self.room() >= 0).all(axis=1)
        )

    def room(self) -> NDArray[np.int64]:
        """Routes by units."""
        room = self._problem.capacity[self.vehicle_of]
        for lead, vehicle in zip(self.leads, self._problem.vehicles, strict=True):
            room[lead] -= vehicle.collected or 0
        return room

    def fit(self, routes: Routes) -> bool:
        return all(len(self._packed(k, trips_of(route))) <= self.counts[k] for k, route in enumerate(routes))

    def spread(self, routes: Routes) -> list[list[int]]:
        """Each vehicle's route as the kernel's routes."""
        spread: list[list[int]] = [[] for _ in self.vehicle_of]
        for vehicle, route in enumerate(routes):
            for slot, trip in enumerate(self._packed(vehicle, trips_of(route)), self.leads[vehicle]):
                spread[slot] = trip
        return spread

    def joined(self, vehicle: int, trips: list[list[int]]) -> list[int]:
        return trips[0] if len(trips) == 1 else route_of(self._packed(vehicle, trips))

    def _packed(self, vehicle: int, trips: list[list[int]]) -> list[list[int]]:
        """Without the empty trips, but for those that keep another one's number."""
        numbered = [
            number for number, trip in enumerate(trips, 1) if len(trips) > 1 and self._fixed[trip].any()
        ]
        kept = max([self._under_way[vehicle], *numbered])
        return trips[:kept] + [trip for trip in trips[kept:] if trip]


def _full_trips(problem: Problem, ships: NDArray[np.bool_]) -> NDArray[np.float64]:
    """For each vehicle, if each order were shared by those that may take it, by their capacities."""
    trips = np.zeros(len(problem.vehicles))
    if any(vehicle.max_trips > 1 for vehicle in problem.vehicles):
        allowed = problem.allowed.astype(np.float32)
        shares = np.maximum(problem.demand * ~ships, problem.pickup) / (allowed @ problem.capacity).clip(
            min=1
        )
        trips = (allowed.T @ shares).max(axis=1, initial=0)
    return trips
