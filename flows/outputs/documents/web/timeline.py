"""How each vehicle spends its day."""

from collections.abc import Iterator
from itertools import zip_longest

from ....day.plan import Step, calls_in, until_last_stop
from ..routes import Route

ACTIVITIES = ("driving", "waiting", "reload", "service", "break", "way_home", "pickup")


def activities(route: Route, way_home: bool = False) -> Iterator[tuple[str, int, int]]:
    """What the vehicle does from one instant to the next, without gap or overlap."""
    now = min(route["departure"], route.rest.start) if route.rest else route["departure"]
    for activity, end in _with_break(_turns(route, way_home), route.rest):
        # Reported times need not fit the planned legs, so a turn that would run backwards is dropped.
        if end > now:
            yield activity, now, end
            now = end


def bars(route: Route, start: int, way_home: bool) -> dict[str, str]:
    """For each activity, an SVG path of level strokes, in seconds from `start`."""
    strokes: dict[str, list[str]] = {activity: [] for activity in ACTIVITIES}
    for activity, begin, end in activities(route, way_home):
        strokes[activity].append(f"M{begin - start} 0h{end - begin}")
    # A mark above the service, which is drawn as well.
    strokes["pickup"] = [f"M{stop['start'] - start} -8h0" for stop in route.stops if stop.to_collect]
    return {activity: "".join(path) for activity, path in strokes.items() if path}


def _with_break(turns: Iterator[tuple[str, int]], rest: Step | None) -> Iterator[tuple[str, int]]:
    """The break takes its time out of the wait, or the stay at the depot, in which it falls."""
    for activity, end in turns:
        if rest and end > rest.start:
            yield from ((activity, rest.start), ("break", rest.end))
            rest = None
        yield activity, end


def _turns(route: Route, way_home: bool) -> Iterator[tuple[str, int]]:
    """Each activity with the instant at which it ends."""
    calls = calls_in(until_last_stop(route.steps))
    for call, following in zip_longest(calls, calls[1:]):
        yield from (("waiting", call.arrival - call.leg_s), ("driving", call.arrival))
        if call.kind == "reload" and following:
            yield "reload", following.depart
        elif call.kind == "deliver":
            yield from (("waiting", call.start), ("service", call.end))
    if way_home and route.row.get("back_at"):
        yield "way_home", route["back_at"]
