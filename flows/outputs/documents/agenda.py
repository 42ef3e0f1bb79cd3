"""A driver's day in order: the stops, with the reloads and the break between them, and the way home."""

from dataclasses import dataclass
from typing import Literal

from .routes import Route, Stop, collected, is_only_collected, to_load, total
from .view import LonLat, PlanView
from .wording import Wording, amounts


@dataclass(frozen=True)
class Pause:
    """What a driver does that is no stop. `trip` is the one that a reload begins, else the one under way."""

    kind: Literal["reload", "break", "end"]
    start: int
    end: int
    trip: int
    point: LonLat | None = None
    at_stop: Stop | None = None  # a break that is taken at this door, before the service


Entry = Stop | Pause


def agenda(route: Route) -> list[Entry]:
    entries: list[Entry] = []
    for trip, stops in route.trips.items():
        if entries:
            entries.append(Pause("reload", *route.reloads[trip], trip, route.depot))
        entries += stops
    if route.rest:
        _insert_break(entries, route.rest.start, route.rest.end, route.depot)
    if back := route.row.get("back_at"):
        entries.append(Pause("end", back, back, route.stops[-1]["trip"], route.end_point))
    return entries


def ahead_and_done(route: Route, view: PlanView) -> tuple[list[Entry], list[Stop]]:
    """What is still to do, and the stops that are behind the driver."""
    now = view.now.timestamp() if view.now else None

    def is_ahead(entry: Entry) -> bool:
        if isinstance(entry, Stop):
            return entry.is_open
        return now is None or entry.end > now

    return list(filter(is_ahead, agenda(route))), [stop for stop in route.stops if not stop.is_open]


def describe(pause: Pause, route: Route, say: Wording) -> tuple[str, str]:
    """A pause's heading, and what there is to do in it."""
    start, end = say.clock(pause.start), say.clock(pause.end)
    if pause.kind == "break":
        where = say("break_at_stop", stop=pause.at_stop.number) if pause.at_stop else ""
        return f"{say('break')} {start}–{end}", where
    if pause.kind == "end":
        heading = say("end_at", place=route.end_name, time=end) if route.end else say("back_at", time=end)
        return heading, _hand_in(route, pause.trip, say)
    heading = f"{say('trip_n', n=pause.trip)} · {say('back_to_depot')}"
    parcels = to_load(route.trips[pause.trip])
    what = ", ".join([say.orders(len(parcels)), *amounts(total(parcels))])
    before = max(trip for trip in route.trips if trip < pause.trip)
    tasks = (_hand_in(route, before, say), say("load_up", what=what) if parcels else "")
    return f"{heading}: {say('reload_times', back=start, leave=end)}", " ".join(filter(None, tasks))


def _hand_in(route: Route, trip: int, say: Wording) -> str:
    parcels = [parcel for stop in route.trips[trip] for parcel in stop.parcels]
    load = collected(parcel for parcel in parcels if parcel["state"] != "failed")
    failed = [
        each["order_id"] for each in parcels if each["state"] == "failed" and not is_only_collected(each)
    ]
    tasks = (
        say("hand_in", load=", ".join(amounts(load))) if load else "",
        say("hand_back", orders=", ".join(failed)) if failed else "",
    )
    return " ".join(filter(None, tasks))


def _insert_break(entries: list[Entry], start: int, end: int, depot: LonLat | None) -> None:
    begins = [entry["start"] if isinstance(entry, Stop) else entry.start for entry in entries]
    index = next((index for index, begin in enumerate(begins) if begin >= end), len(entries))
    after = entries[index] if index < len(entries) else None
    at_stop = after if isinstance(after, Stop) and after["arrival"] <= start else None
    under_way = at_stop or entries[max(index - 1, 0)]
    trip = under_way["trip"] if isinstance(under_way, Stop) else under_way.trip
    # Before a drive, the break is taken where the vehicle stands.
    point = under_way.point if at_stop or index else depot
    entries.insert(index, Pause("break", start, end, trip, point, at_stop))
