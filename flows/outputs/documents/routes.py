"""Each vehicle's steps, joined to their published rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...day.plan import Event
from .agenda import agenda, is_to_load
from .changes import changes_so_far, key_of
from .names import safe_names
from .view import LonLat, PlanView, Row, rows
from .wording import Wording

_FILE_NAME_LENGTH = 60
_OF_A_STEP = ("kind", "state", "trip", "depart", "arrival", "start", "end", "spot")
_REPORTS = {"deliver": ("delivered", "failed"), "collect": ("collected", "not_collected")}


@dataclass(frozen=True)
class Route:
    row: Row
    steps: Sequence[Row]  # each has a `point`, and a stop also its row of `stops` or `collections`
    lines: Sequence[Row]  # the same day in words
    changes: Sequence[Row]  # since the day's first plan
    file_name: str
    depot: LonLat | None
    roads: Sequence[LonLat] | None

    def __getitem__(self, column: str) -> Any:
        return self.row.get(column)

    @property
    def sheet(self) -> str:
        return f"sheets/{self.file_name}.pdf"

    @property
    def phone_page(self) -> str:
        return f"drivers/{self.file_name}.html"

    @cached_property
    def stops(self) -> list[Row]:
        return [line for line in self.lines if "parcels" in line]

    @cached_property
    def path(self) -> Sequence[LonLat]:
        """The roads driven if they are known, else straight lines from stop to stop."""
        if not any(stop["point"] for stop in self.stops):
            return []
        calls = (line["point"] for line in self.lines if line["kind"] in ("deliver", "collect", "reload"))
        return self.roads or [point for point in (self.depot, *calls) if point]

    def loading_lists(self, view: PlanView) -> dict[int, list[Row]]:
        """For each trip that has yet to leave, its parcels from the depot as they go in: the last first."""
        now, lists = view.now.timestamp() if view.now else 0, defaultdict(list)
        for step in reversed(self.steps):
            if is_to_load(step) and step["trip_departure"] >= now:
                lists[step["trip"]].append(step)
        return dict(sorted(lists.items()))


def file_names(fleet: Iterable[str]) -> dict[str, str]:
    """What each vehicle's sheet and phone page are called."""
    return safe_names(fleet, length=_FILE_NAME_LENGTH)


def routes_of(view: PlanView, say: Wording) -> list[Route]:
    """Every vehicle, in the order of the `routes` table."""
    published = {
        (row["vehicle_id"], row["sequence"]): row for row in rows(view.stops) + rows(view.collections)
    }
    events, changes, routes = defaultdict(list), changes_so_far(view), []
    for event in view.events:
        events[event.order_id].append(event)
    fleet = {row["vehicle_id"]: row for row in rows(view.routes)}
    names = file_names(fleet)
    for van, row in fleet.items():
        steps = list(_steps(view, van, published, events, {key_of(each): each for each in changes[van]}))
        roads, lines = (view.geometry or {}).get(van), list(agenda(steps, van, view, say))
        routes.append(Route(row, steps, lines, changes[van], names[van], view.depots.get(van), roads))
    return routes


def _steps(
    view: PlanView,
    van: str,
    published: Mapping[Any, Row],
    events: Mapping[str, Sequence[Event]],
    changes: Mapping[Any, Row],
) -> Iterator[Row]:
    """A wait or a break is `at` the stop that it holds up, or else `after` the last call."""
    depot, steps = view.depots.get(van), view.steps[van]
    last: Row = {"kind": "reload", "point": depot}
    now = view.now.timestamp() if view.now else 0
    unbegun = {step.trip for step in steps if step.kind == "reload" and step.arrival >= now}
    for index, step in enumerate(steps):
        row = {name: getattr(step, name) for name in _OF_A_STEP}
        if step.kind in ("wait", "break"):
            call = next((each for each in steps[index:] if each.kind not in ("wait", "break")), step)
            door = published.get((van, call.sequence)) if step.order_id else None
            yield row | {"at": door, "after": last, "point": _point(door) if door else last["point"]}
            continue
        if stop := published.get((van, step.sequence)):
            row |= stop | _reported(step.kind, events.get(step.order_id, ()))
            row |= {"point": _point(stop), "change": changes.get(key_of(stop))}
            row["stays_aboard"] = step.trip in unbegun and step.order_id in view.loaded
        else:
            end = view.ends.get(van, (None, depot))[1]
            row["point"] = {"reload": depot, "end": end}.get(step.kind)
        yield (last := row)


def _reported(kind: str, events: Sequence[Event]) -> Row:
    """The time of the report that stands, and of the last one of any kind, up to which the plan knows all."""
    undone = {event.time for event in events if event.status == "undone"}
    times = {event.time for event in events if event.time and event.status in _REPORTS[kind]}
    known = max((event.time or 0 for event in events), default=0)
    return {"reported_at": max(times - undone, default=None), "known_until": known}


def _point(row: Row) -> LonLat | None:
    return None if row["lon"] is None or row["lat"] is None else (row["lon"], row["lat"])
