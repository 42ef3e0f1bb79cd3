"""A day's plan by name and by the clock. It is stored with each version, and a replan starts from it.

Its steps are the solver's, in Unix seconds. An itinerary has the calls and the break; vehicle_days.py adds
the waits and the way home. A `pass` is a drive to an order's address that no longer counts as its delivery,
because it was cancelled or came back. One whose state is `failed` was an attempt, whose parcel was returned.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import TypeAdapter

from ...schemas.outputs import Reason
from ...schemas.settings.sections import Status
from ...solver.timing import Spot, State, Step

PLAN_FILE = "plan.json"

Scope = Literal["all", "served"]


@dataclass(frozen=True)
class Unserved:
    order_id: str
    reason: Reason
    detail: str
    proved: bool = False  # no plan can serve it
    aboard: str | None = None  # the vehicle that carries the parcel all the same


@dataclass(frozen=True)
class Event:
    """A row of a progress file. A plan keeps all but `pending`, which holds only while it is said."""

    order_id: str
    status: Status
    time: int | None
    vehicle_id: str | None = None

    @property
    def kind(self) -> Literal["deliver", "collect"]:
        """Of the stop that it is about."""
        return "collect" if self.status in ("collected", "not_collected") else "deliver"

    @property
    def state(self) -> State:
        """In which a report from the door leaves its stop."""
        return self.status if self.status in ("delivered", "collected") else "failed"


@dataclass(frozen=True)
class Hold:
    """A time for which a vehicle stands still. It has no end while the vehicle is unavailable."""

    vehicle_id: str
    start: int
    end: int | None


@dataclass(frozen=True)
class FixedStop:
    """A row of `--routes`. It holds in later replans too."""

    order_id: str
    vehicle_id: str
    trip: int | None = None
    sequence: int | None = None
    from_sequence: int | None = None  # of a shipment's collection, unless that comes just before


@dataclass(frozen=True)
class Proof:
    """What is known about the best possible plan. The bound is on the completion time, in seconds."""

    optimal: bool
    lower_bound: int
    scope: Scope
    solver: str | None = None
    solver_note: str | None = None
    licence: str | None = None
    return_bound: int | None = None  # on the time of return, under that objective
    gap: float | None = None  # of the objective itself, if that is no time by the clock
    model: dict[str, Any] | None = None  # the MIP that was solved


Itineraries = Mapping[str, Sequence[Step]]


@dataclass(frozen=True, kw_only=True)
class Plan:
    itineraries: Itineraries  # by vehicle, idle ones too
    unserved: Sequence[Unserved]
    proof: Proof
    baseline_ends: Sequence[int]  # when the least-driving plan ends each service, from the day's start
    baseline_driving: int
    warnings: Sequence[str] = ()
    fixed_stops: Sequence[FixedStop] = ()
    now: int | None = None  # the rest is set by replans
    unavailable: Sequence[str] = ()
    events: Sequence[Event] = ()
    holds: Sequence[Hold] = ()
    loaded: Sequence[str] = ()  # orders that are on their vehicles before their trip has left the depot
    called: Mapping[str, int] = field(default_factory=dict)  # the time from which a driver was asked to work
    rescued: tuple[str, ...] = ()  # the unavailable vehicles whose parcels others may collect
    resequenced: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # why, since the parent
    closed: bool = False

    def to_bytes(self) -> bytes:
        return _STORED.dump_json(
            self, exclude={"itineraries": {"__all__": {"__all__": _DERIVED}}, "resequenced": True}
        )

    @staticmethod
    def from_bytes(stored: bytes) -> "Plan":
        plan = json.loads(stored)
        plan["itineraries"] = {van: [*_upgraded(steps)] for van, steps in plan["itineraries"].items()}
        return _STORED.validate_python(plan)


_STORED = TypeAdapter(Plan)
_DERIVED = {"task", "load", "late_s", "trip", "sequence"}


def _upgraded(steps: Iterable[dict[str, Any]]) -> Iterator[Step | dict[str, Any]]:
    """Formats 1 and 2 call a delivery a stop, and keep the break in the step after it."""
    for step in steps:
        if step.get("break_start") is not None:
            yield break_at(step["break_start"], step["break_end"], step["state"])
        yield step | {"kind": "deliver"} if step["kind"] == "stop" else step


def stops_of(itineraries: Itineraries) -> Iterator[tuple[str, Step]]:
    return ((van, call) for van, calls in itineraries.items() for call in calls if call.kind == "deliver")


def failed_attempts(itineraries: Itineraries) -> list[tuple[str, Step]]:
    """Every attempt that failed, with its vehicle, whether or not the order has been planned again."""
    return [(van, call) for van, calls in itineraries.items() for call in calls if call.state == "failed"]


def as_pass(call: Step) -> Step:
    spot = Spot("collect", call.order_id) if call.kind == "collect" else None
    return replace(call, kind="pass", spot=call.spot or spot)


def from_the_depot(trip: Sequence[Step]) -> list[str]:
    """The orders of these calls that are not collected on the way."""
    collected = {call.order_id for call in trip if call.kind == "collect"}
    return [call.order_id for call in trip if call.kind == "deliver" and call.order_id not in collected]


def break_at(start: int, end: int, next_state: State = "planned") -> Step:
    """Nobody reports a break, so it is assumed once the call after it is over."""
    state = "planned" if next_state == "planned" else "assumed"
    return Step(start, start, start, end, kind="break", state=state)


def break_of(steps: Iterable[Step]) -> Step | None:
    return next((step for step in steps if step.kind == "break"), None)


def calls_in(steps: Iterable[Step]) -> list[Step]:
    return [step for step in steps if step.kind not in ("break", "wait")]


def with_break(calls: Sequence[Step], rest: Step | None) -> list[Step]:
    """The break in its place among the calls. One that no call follows is no part of the working day."""
    for index, call in enumerate(calls):
        if rest and rest.end <= call.start:
            return [*calls[:index], break_at(rest.start, rest.end, call.state), *calls[index:]]
    return list(calls)


def until_last_stop(steps: Sequence[Step]) -> Sequence[Step]:
    """What follows the last stop is part of the way home, which no total counts."""
    return steps[: max((index + 1 for index, call in enumerate(steps) if call.is_stop), default=0)]


def timing_of(steps: Sequence[Step]) -> list[tuple[str, str, int, int]]:
    """What two itineraries share if they are the same to the driver."""
    return [(call.kind, call.order_id, call.start, call.end) for call in calls_in(steps)]


def driving_of(itineraries: Itineraries) -> int:
    return sum(call.leg_s for calls in itineraries.values() for call in until_last_stop(calls))


def service_ends(itineraries: Itineraries, origin: int) -> list[int]:
    return sorted(max(0, call.end - origin) for _, call in stops_of(itineraries))


def completion_of(itineraries: Itineraries, origin: int) -> int:
    return max(service_ends(itineraries, origin), default=0)


def trips_of(steps: Sequence[Step]) -> list[list[Step]]:
    """The calls between reloads. Every trip but the first begins with its reload."""
    trips: list[list[Step]] = [[]]
    for call in calls_in(steps):
        if call.kind == "reload":
            trips.append([])
        trips[-1].append(call)
    return trips


def published_trips(steps: Sequence[Step]) -> list[list[Step]]:
    """The trips that serve an order. One that serves none is part of the way to the next."""
    trips: list[list[Step]] = [[]]
    for trip in trips_of(until_last_stop(steps)):
        if any(call.is_stop for call in trips[-1]):
            trips.append([])
        trips[-1] += trip
    return [trip for trip in trips if trip]


def departure_of(trip: Sequence[Step]) -> int:
    """When a published trip leaves the depot: after any reload, break and wait for its parcels."""
    reloads = [index for index, call in enumerate(trip[:-1]) if call.kind == "reload"]
    return trip[reloads[-1] + 1 if reloads else 0].depart
