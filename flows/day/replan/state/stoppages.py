"""When vehicles stand still: out of service, held up, or starting later than was planned."""

import logging

from .....schemas.settings import Settings
from ....common.words import some_of
from ...model import DayModel, moment_of, records
from ...plan import Hold, Plan, calls_in
from ...steps import Driver
from ..updates import Updates
from .attribution import Attribution

log = logging.getLogger("vrpmd")


def stoppages(parent: Plan, updates: Updates) -> tuple[frozenset[str], list[Hold], dict[str, Hold]]:
    """The vehicles out of service, the whole day's holds, earliest first, and the new ones by vehicle."""
    now, was_out = updates.now, frozenset(parent.unavailable)
    unavailable = (was_out | updates.unavailable) - updates.available
    if needless := updates.available - was_out:
        log.warning(f"--available changes nothing for {some_of(needless)}, which was in service.")
    if updates.fleet and (still_out := unavailable.intersection(updates.fleet.fleet["vehicle_id"]) & was_out):
        log.warning(
            f"{some_of(still_out)} is in --fleet, but stays out of service until --available names it."
        )
    holds = [hold for hold in parent.holds if hold.end is not None]
    out_since = dict.fromkeys(was_out, parent.now or now)
    out_since |= {hold.vehicle_id: hold.start for hold in parent.holds if hold.end is None}
    holds += [Hold(van, out_since.get(van, now), None) for van in sorted(unavailable)]
    holds += [Hold(van, out_since[van], now) for van in sorted(was_out - unavailable)]
    new_holds = {}
    for van, seconds in sorted(updates.delays.items()):
        held_until = max([now, *(hold.end or 0 for hold in holds if hold.vehicle_id == van)])
        if van in unavailable:
            log.warning(f"--delay changes nothing for {van}, which is unavailable. Add --available {van}.")
        elif held_until < now + seconds:  # the same delay given twice counts once
            new_holds[van] = Hold(van, held_until, now + seconds)
    return unavailable, sorted([*holds, *new_holds.values()], key=lambda hold: hold.start), new_holds


def with_notice(model: DayModel, parent: Plan, vehicle_id: str, now: int, settings: Settings) -> int:
    """The time from which its driver can be asked to work, if that is not just the shift's start."""
    soonest, called = now + round(60 * settings.replan.call_out_min), parent.called.get(vehicle_id, 0)
    if not (steps := parent.itineraries.get(vehicle_id)):
        return soonest
    begins = Driver(model, vehicle_id, called=called).begins(steps)
    is_told_to_come_later = begins > max(now, model.origin + model.vehicles[vehicle_id].shift_start)
    return min(begins, soonest) if is_told_to_come_later else called


def later_starts(model: DayModel, amended: Attribution, updates: Updates) -> dict[str, int]:
    """The new shift_start of each van that the clock has sent off before it, unless a report agrees."""
    starts = {}
    for van in records(updates.fleet.fleet) if updates.fleet else ():
        calls, start = calls_in(amended.calls.get(van["vehicle_id"], ())), moment_of(van["shift_start"])
        if calls and calls[0].depart < min(start, updates.now):
            seen = [call.end for call in calls if call.is_reported]
            seen += [amended.reports[call].time or call.end for call in calls if call in amended.reports]
            is_later = start > model.origin + model.vehicles[van["vehicle_id"]].shift_start
            if is_later and all(time > start for time in seen):
                starts[van["vehicle_id"]] = start
    return starts
