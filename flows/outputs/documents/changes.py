"""What sets a version apart from the one before it, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .routes import Route
from .rows import Row, rows
from .view import PlanView
from .wording import Wording

_KINDS = ("added", "moved_in", "moved_out", "removed", "retimed")


class ChangeGroup(NamedTuple):
    """One kind of change on one vehicle. Retimed stops are many, so `summary` stands for their lines."""

    vehicle_id: str
    kind: str
    lines: list[str]
    summary: str


def version_notice(view: PlanView, say: Wording) -> str:
    """How this version came about. Blank for a first plan."""
    if view.parent is None:
        return ""
    if view.kpis.get("close"):
        return say("closed_notice")
    if restored := view.kpis.get("restores"):
        return say("restores", restored=restored, parent=view.parent)
    return say("replaces", time=say.clock(view.now.timestamp()), parent=view.parent) if view.now else ""


def route_notice(route: Route, view: PlanView, say: Wording) -> tuple[str, str]:
    """What a driver is told of this version, and the orders that have left the route."""
    if not (notice := version_notice(view, say)) or view.kpis.get("close"):
        return notice, ""
    if _changed(route.parcels, say):
        notice += " " + say("marked")
    elif not route.taken_off:
        notice += " " + say("unchanged")
    return notice, ", ".join(_taken_off(change, say) for change in route.taken_off)


def marks(parcels: Sequence[Row], say: Wording) -> dict[str, str]:
    """What a driver should notice about one stop's parcels, by kind."""
    ahead = (parcel for parcel in parcels if parcel["state"] == "planned")
    tried = max((parcel["failed_attempts"] + parcel["earlier_attempts"] for parcel in ahead), default=0)
    return _changed(parcels, say) | ({"retry": say("mark_retry", n=tried + 1)} if tried else {})


def _changed(parcels: Sequence[Row], say: Wording) -> dict[str, str]:
    """Only what is still to do counts, and a shift within the minute is no change."""
    found: dict[str, str] = {}
    for change in (
        parcel["change"] for parcel in parcels if parcel["change"] and parcel["state"] == "planned"
    ):
        kind, before = change["change"], say.clock(change["start_before"])
        if kind != "retimed" or before != say.clock(change["start_after"]):
            found.setdefault(kind, say(f"mark_{kind}", vehicle=change["vehicle_before"], time=before))
    return found


def change_counts(view: PlanView, say: Wording) -> str:
    counts = Counter(change["change"] for change in rows(view.changes))
    return ", ".join(f"{say.code('change', kind)} {count:,}" for kind, count in sorted(counts.items()))


def change_groups(view: PlanView, say: Wording) -> list[ChangeGroup]:
    """By vehicle, in the fleet's order, and then by kind. A moved order is listed under both vehicles."""
    reasons = {row["order_id"]: row["reason"] for row in rows(view.unplanned) if row["reason"] != "duplicate"}
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for change in sorted(rows(view.changes), key=lambda row: row["start_after"] or row["start_before"]):
        for key in _sides(change):
            found[key].append(change | {"reason": reasons.get(change["order_id"])})
    fleet = dict.fromkeys([*view.routes["vehicle_id"].to_pylist(), *(vehicle for vehicle, _ in found)])
    return [
        ChangeGroup(
            vehicle,
            kind,
            [_line(kind, change, say) for change in changes],
            _shifts(changes, say) if kind == "retimed" else "",
        )
        for vehicle in map(str, fleet)
        for kind in _KINDS
        if (changes := found.get((vehicle, kind)))
    ]


def _sides(change: Row) -> Iterator[tuple[str, str]]:
    if change["change"] == "moved":
        yield from ((change["vehicle_after"], "moved_in"), (change["vehicle_before"], "moved_out"))
    else:
        yield change["vehicle_after"] or change["vehicle_before"], change["change"]


def _line(kind: str, change: Row, say: Wording) -> str:
    order, after = change["order_id"], say.clock(change["start_after"])
    if kind == "retimed":
        return f"{order} {say.clock(change['start_before'])} → {after}"
    if kind == "moved_in":
        return say("came_from", order=f"{order} {after}", vehicle=change["vehicle_before"])
    return f"{order} {after}" if kind == "added" else _taken_off(change, say)


def _taken_off(change: Row, say: Wording) -> str:
    if change["change"] == "moved":
        return say("now_on", order=change["order_id"], vehicle=change["vehicle_after"])
    return change["order_id"] + (f" ({say.code('reason', change['reason'])})" if change["reason"] else "")


def _shifts(changes: Sequence[Row], say: Wording) -> str:
    shifts = [change["start_after"] - change["start_before"] for change in changes]
    most = {"up_to_later": max(shifts), "up_to_earlier": -min(shifts)}
    return " ".join(say(key, duration=say.duration(shift)) for key, shift in most.items() if shift > 0)
