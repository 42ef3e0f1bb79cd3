"""Saying what a replan took to have happened without being told."""

import logging
from collections.abc import Collection, Sequence

from ...planning.model import DayModel
from ...planning.plan import Plan, stops_of
from ...words import some_of
from .walk import Known, VehicleState

_WORTH_SAYING_S = 10 * 60  # reports trickle in

log = logging.getLogger("vrpmd")


def warn_of_assumptions(model: DayModel, vans: Collection[VehicleState], parent: Plan, known: Known) -> None:
    was_open = {call.order_id for _, call in stops_of(parent.itineraries) if call.state == "planned"}
    stops = [(van, call) for van in vans for call in van.fixed if call.kind == "deliver"]
    assumed = {c.order_id: van for van, c in stops if c.state == "assumed" and c.order_id in was_open}
    if was_open and was_open == assumed.keys():
        log.warning(
            f"Every open stop ({len(assumed):,}) is assumed done, because the plan ends before "
            f"{model.clock(known.now)}. Check --now. If it is wrong and published, run vrpmd undo."
        )
    if known.delivered and (silent := {van.vehicle_id for van in assumed.values() if not van.carried_on}):
        log.warning(
            f"No delivery is reported for {some_of(silent)}, so the plan is assumed to have been kept."
        )
    for van in (van for van in vans if van.unloaded):
        log.warning(
            f"{van.vehicle_id} has reloaded with no report for {some_of(van.unloaded)}. Each is taken to be "
            "back at the depot, and is planned again. Report any that was delivered, and replan."
        )
    standing = [van for van in vans if not van.carried_on and van.overdue >= _WORTH_SAYING_S]
    for alike in filter(None, (standing, [van for van in vans if van.carried_on])):
        log.warning(_silence(model, alike, known))
    if too_late := [key for key in assumed if key in known.cancelled]:
        log.warning(
            f"Done by the clock, so not cancelled: {some_of(too_late)}. --progress can say otherwise."
        )


def _silence(model: DayModel, vans: Sequence[VehicleState], known: Known) -> str:
    """One warning for the vans that are treated alike, as a stale file silences the whole fleet."""
    van = max(vans, key=lambda van: van.overdue)
    reported = (call.end for call in van.fixed if call.state in ("delivered", "failed"))
    last = max(reported, default=van.fixed[0].depart)
    silent = f"{van.vehicle_id} has been silent since {model.clock(last - last % 60)}, "
    silent += f"and its next report is {van.overdue // 60} min overdue."
    if others := [other.vehicle_id for other in vans if other is not van]:
        silent += f" Also overdue: {some_of(others)}."
    subject = "Each" if others else "It"
    if van.carried_on:
        return f"{silent} {subject} is assumed to have kept its plan. If not, give --delay or --unavailable."
    return (
        f"{silent} {subject} is taken to have stood still. From {known.silence // 60} min "
        "(replan.silence_min) it is assumed to have kept its plan instead."
    )
