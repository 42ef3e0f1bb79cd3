"""The setting max_hours shapes a plan. It does not send a late van home with parcels still aboard."""

import logging
from dataclasses import replace

from ...solver import OPEN
from ...solver.prepare.repair import without_misfits
from ...solver.problem import trips_of
from ...solver.timing import timetable
from ..planning.model import DayModel
from .rest_of_day import rest_of_day
from .state.day_state import DayState

log = logging.getLogger("vrpmd")


def with_overtime(model: DayModel, state: DayState) -> DayModel:
    """Each van under way has time to finish its trip, and no more. A vehicle's own limit does not yield."""
    under_way = {van.vehicle_id for van in state.vans if van.aboard}.difference(state.unavailable)
    limits = {key: hours for key, hours in model.hours.items() if key in under_way and not hours.is_own}
    if not limits:
        return model
    rest = rest_of_day(_ending_at(model, dict.fromkeys(limits, OPEN)), state, "completion")
    trips = without_misfits(rest.problem, [trips_of(route)[0] for route in rest.start], "completion")
    later = {}
    for vehicle, (key, trip) in enumerate(zip(rest.model.vehicle_ids, trips, strict=True)):
        if key in limits and trip:
            day, hours = timetable(rest.problem, vehicle, trip), limits[key]
            if (ends := (hours.rule == "return_by" and day.back) or day.visits[-1].end) > hours.limit:
                later[key] = ends
                log.warning(
                    f"To deliver what is aboard, {key!r} works until {model.clock(model.origin + ends)}, "
                    f"past the max_hours of {hours.most:g}. To forbid that, give it a max_hours in the fleet."
                )
    return _ending_at(model, later)


def _ending_at(model: DayModel, ends: dict[str, int]) -> DayModel:
    vehicles = [
        replace(van, **{model.hours[key].rule: ends[key]}) if key in ends else van
        for key, van in model.vehicles.items()
    ]
    return replace(model, problem=replace(model.problem, vehicles=vehicles))
