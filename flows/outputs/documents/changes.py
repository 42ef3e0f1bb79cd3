"""What sets a version apart from the ones before it, in words."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .view import PlanView, Row, rows
from .wording import Wording, joined

DRIVERS_FILE = "inputs/drivers.json"
"""By vehicle: its `changes` since the day's first plan, and by file a digest of what it shows."""

_NEW, _GONE, _SHIFTED = ("added", "moved_in"), ("moved_out", "removed"), ("resequenced", "retimed")


class ChangeGroup(NamedTuple):
    """One kind of change on one vehicle. Where the stops are many, `summary` stands for their lines."""

    vehicle_id: str
    kind: str
    lines: list[str]
    summary: str


def shown_before(view: PlanView) -> dict[str, Any]:
    return json.loads(view.earlier(DRIVERS_FILE) or "{}")


def key_of(row: Row) -> tuple[str, int | None]:
    return row["order_id"], row.get("part")


def lasting(changes: Sequence[Row]) -> list[Row]:
    """A new time is news for one version only."""
    return [change for change in changes if change["kind"] != "retimed"]


def changes_so_far(view: PlanView) -> Mapping[str, list[Row]]:
    """By vehicle. They add up, since its driver may have missed a version."""
    found: dict[str, dict[Any, Row]] = defaultdict(dict)
    for van, shown in shown_before(view).items():
        found[van] = {key_of(change): change for change in lasting(shown["changes"])}
    for van, change in _sides(view):
        old = found[van].get(key_of(change), change)
        # An order that is new to a route stays new, wherever it comes in it.
        stands = change["kind"] == "retimed" or (change["kind"] == "resequenced" and old["kind"] in _NEW)
        found[van][key_of(change)] = old if stands else change
    fates = _fates(view)
    return defaultdict(
        list, {van: [c | fates(c) for c in changes.values()] for van, changes in found.items()}
    )


def version_notice(view: PlanView, say: Wording) -> str:
    """How this version came about. Blank for a first plan."""
    if view.parent is None:
        return ""
    if view.is_closed:
        return say("closed_notice")
    if restored := view.kpis.get("restores"):
        return say("restores", restored=restored, parent=view.parent)
    return say("replaces", time=say.clock(view.now.timestamp()), parent=view.parent) if view.now else ""


def marks(parcels: Sequence[Row], say: Wording) -> list[str]:
    """What a driver should notice about one stop. Only what is still to do counts."""
    ahead = [parcel for parcel in parcels if parcel["state"] == "planned"]
    changes = [p["change"] for p in ahead if p["change"] and p["change"]["kind"] in _NEW]
    found = [say(f"mark_{change['kind']}", vehicle=change["vehicle_before"]) for change in changes]
    tried = max((p.get("failed_attempts", 0) + p.get("earlier_attempts", 0) for p in ahead), default=0)
    return [*dict.fromkeys(found), *[say("mark_retry", n=tried + 1)] * bool(tried)]


def was(parcels: Sequence[Row], say: Wording) -> str:
    """The time that a delivery had before it was resequenced or retimed, unless that is the same minute."""
    first = parcels[0]
    if not (change := first["change"]) or (first["kind"], first["state"]) != ("deliver", "planned"):
        return ""
    before = say.clock(change["start_before"]) * (change["kind"] in _SHIFTED)
    return say("mark_retimed", time=before) if before and before != say.clock(first["start"]) else ""


def news(changes: Sequence[Row], steps: Sequence[Row], view: PlanView, say: Wording) -> list[str]:
    """What a driver must read before going on."""
    if view.is_closed:
        return []
    stops = [step for step in steps if "sequence" in step]
    ahead = [stop["change"] for stop in stops if stop["state"] == "planned" and stop["change"]]
    gone = [change for change in changes if change["kind"] in _GONE]
    new = [change for change in ahead if change["kind"] in _NEW]
    found = []
    if not stops:
        found.append(say("no_stops_left"))
    elif len(new) == len(stops) and not gone:
        found.append(say("called_in", time=say.clock(stops[0]["trip_departure"])))
    elif new:
        found.append(say("new_here", orders=", ".join(dict.fromkeys(map(say.order, new)))))
    if resequenced := [change for change in ahead if change["kind"] == "resequenced"]:
        found.append(joined(say("resequenced"), say.labels.get(f"why_{resequenced[-1]['reason']}"), by=" "))
    if gone:
        found.append(f"{say('taken_off')}: {', '.join(_line(change, say) for change in gone)}")
    return found


def change_counts(view: PlanView, say: Wording) -> str:
    counts = Counter(change["change"] for change in rows(view.changes))
    return ", ".join(f"{say.code('change', kind)} {count:,}" for kind, count in sorted(counts.items()))


def change_groups(view: PlanView, say: Wording) -> list[ChangeGroup]:
    """By vehicle, in the fleet's order, and then by kind. A moved order is listed under both vehicles."""
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    fates = _fates(view)
    for van, change in _sides(view):
        found[van, change["kind"]].append(change | fates(change))
    fleet = dict.fromkeys([*view.routes["vehicle_id"].to_pylist(), *(van for van, _ in found)])
    return [
        ChangeGroup(van, kind, [_line(change, say) for change in changes], _summary(changes, say))
        for van in map(str, fleet)
        for kind in (*_NEW, *_GONE, *_SHIFTED)
        if (changes := found.get((van, kind)))
    ]


def called_in(changes: Sequence[Row], routes: Sequence[Row]) -> list[Row]:
    """The rows of `routes` that have work now, and had none in the parent version."""
    had_work = {change["vehicle_before"] for change in changes}
    given = Counter(change["vehicle_after"] for change in changes if change["vehicle_after"] not in had_work)
    return [row for row in routes if 0 < row["orders"] <= given[row["vehicle_id"]]]


def _sides(view: PlanView) -> Iterator[tuple[str, Row]]:
    """Each change with its vehicle and its `kind` there, by the clock."""
    for row in sorted(rows(view.changes), key=lambda row: row["start_after"] or row["start_before"]):
        change = {name: row[name] for name in row if name not in ("site", "delivery_date", "version")}
        if row["change"] == "moved":
            yield row["vehicle_after"], change | {"kind": "moved_in"}
            yield row["vehicle_before"], change | {"kind": "moved_out"}
        else:
            yield row["vehicle_after"] or row["vehicle_before"], change | {"kind": row["change"]}


def _fates(view: PlanView) -> Callable[[Row], Row]:
    """Gives for a change where its order is by now: on a vehicle, or unplanned for a reason."""
    # A duplicate is a second row with the order's id, and does not say what became of the order.
    reasons = {row["order_id"]: row["reason"] for row in rows(view.unplanned) if row["reason"] != "duplicate"}
    columns = [name for name in view.stops.column_names if name in ("order_id", "part", "vehicle_id")]
    vans = {key_of(row): row["vehicle_id"] for row in view.stops.select(columns).to_pylist()}
    return lambda change: {"now_on": vans.get(key_of(change)), "unplanned": reasons.get(change["order_id"])}


def _line(change: Row, say: Wording) -> str:
    order, after, kind = say.order(change), say.clock(change["start_after"]), change["kind"]
    if kind in _GONE and change["now_on"]:
        return say("now_on", order=order, vehicle=change["now_on"])
    if kind in _GONE:
        return order + (f" ({say.code('reason', change['unplanned'])})" if change["unplanned"] else "")
    if kind == "moved_in":
        return say("came_from", order=f"{order} {after}", vehicle=change["vehicle_before"])
    return f"{order} {after}" if kind == "added" else f"{order} {say.clock(change['start_before'])} → {after}"


def _summary(changes: Sequence[Row], say: Wording) -> str:
    if changes[0]["kind"] != "retimed":
        return changes[0].get("detail") or ""
    shifts = [change["start_after"] - change["start_before"] for change in changes]
    most = {"up_to_later": max(shifts), "up_to_earlier": -min(shifts)}
    return " ".join(say(key, duration=say.duration(shift)) for key, shift in most.items() if shift > 0)
