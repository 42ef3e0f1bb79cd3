"""Why each order of a replanned day has no stop, and where its parcel is."""

from collections.abc import Mapping
from dataclasses import replace

from ....solver import LeftOut, Problem, timetable
from ....solver.prepare.screening import screen
from ....solver.problem import trips_of
from ..model import DayModel
from ..plan import Itineraries, Unserved, stops_of
from ..reasons import explain, never_offered
from .rest_of_day import RestOfDay
from .stability import Settled
from .state.day_state import DayState

_NO_VEHICLE = "No vehicle is available. Add one with --fleet, or bring one back with --available."
_NO_WAY_BACK = (
    " A van goes back for it sooner only within its limits, and makes others late only for more priority."
)


def reasons_of(rest: RestOfDay, settled: Settled) -> dict[str, Unserved]:
    """For the orders that were offered and left out."""
    model, late = rest.model, _out_of_time(rest.problem, settled)
    left_out = [late.get(left.order, left) for left in settled.left_out]
    reasons = explain(model, model.problem, model.order_ids, settled.routes, left_out)
    return {
        left.order_id: replace(left, detail=left.detail + _NO_WAY_BACK * (model.index[left.order_id] in late))
        for left in reasons
    }


def _out_of_time(problem: Problem, settled: Settled) -> dict[int, LeftOut]:
    """The parcels at the depot that lack no room, but a van that is rid of its load in time."""
    waiting = [left.order for left in settled.left_out if left.reason == "no_room"]
    if not (
        waiting := [
            order for order in waiting if not (problem.orders[order].trip or problem.orders[order].collection)
        ]
    ):
        return {}
    fleet = list(problem.vehicles)
    for index, (van, route) in enumerate(zip(problem.vehicles, settled.routes, strict=True)):
        if van.under_way and trips_of(route)[0]:
            last = [visit for visit in timetable(problem, index, route).visits if visit.task.trip == 1][-1]
            fleet[index] = replace(van, start=last.task.place, shift_start=last.end, break_length=0)
    doubts = screen(replace(problem.only(waiting), vehicles=fleet), "completion").values()
    late = (left for left in doubts if left.reason == "time_window")
    return {waiting[left.order]: replace(left, order=waiting[left.order], proved=False) for left in late}


def unserved_of(
    model: DayModel,
    state: DayState,
    itineraries: Itineraries,
    reasons: Mapping[str, Unserved],
    *,
    closed: bool = False,
) -> list[Unserved]:
    planned = {call.order_id for _, call in stops_of(itineraries)}
    aboard = {key: van.vehicle_id for van in state.vans for key in van.aboard}
    earlier = {left.order_id: left for left in state.parent.unserved}
    never = {left.order_id: left for left in never_offered(model)}
    in_vain = {
        c.order_id: c for van in state.vans for c in van.fixed if (c.kind, c.state) == ("collect", "failed")
    }
    unserved = []
    for key in sorted(model.rows.keys() - planned):
        van, was = aboard.get(key), earlier.get(key)
        left = never.get(key) or reasons.get(key) or Unserved(key, "no_room", _NO_VEHICLE)
        if left.reason == "cancelled":
            detail = was.detail if was and was.reason == "cancelled" else left.detail
            left = replace(left, detail=state.cancellations.get(key, detail))
        elif date := state.taken.get(model.rows[key]["order_id"]):
            detail = f"The plan of {date} has it. To plan it today instead, replan with --force."
            left = Unserved(key, "not_due", detail)
        elif call := in_vain.get(key):
            again = "" if closed else " To send a van again, report it as returned in --progress."
            left = Unserved(
                key, "not_collected", f"Its collection failed at {model.clock(call.end)}.{again}", True
            )
        elif van in state.rescued and key in reasons and not closed:
            why = left.detail.removeprefix(cannot := f"It is on {van}, and cannot be rescued. ")
            left = replace(left, reason="stranded", detail=cannot + why)
        elif van and van in state.unavailable:
            left = Unserved(key, "stranded", _stranded(van, closed), proved=True)
        elif van and not left.detail.endswith(where := f" The parcel is on {van}."):
            left = replace(left, detail=left.detail + where)
        elif not van and left.aboard:  # the van has reloaded since
            left = replace(left, detail=left.detail.removesuffix(f" The parcel is on {left.aboard}."))
        unserved.append(replace(left, aboard=van))
    return unserved


def _stranded(van: str, closed: bool) -> str:
    if closed:
        return f"It was on {van}, which was unavailable, when the day was closed. Bring it back to the depot."
    return (
        f"It is on {van}, which is unavailable. To have it fetched, give --rescue {van}. Once it is back at "
        f"the depot, report it as returned in --progress. If the vehicle can go on, give --available {van}."
    )
