"""A plan's forecast: an interval for each stop, and how the day is likely to end."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....schemas.fit import Pauses, Spreads
from ....schemas.settings import Settings
from ....solver.problem import Routes
from ..model import DayModel, moment_of, window_at
from ..plan import Plan, Step, break_of, calls_in, until_last_stop
from ..steps import Driver, steps_of
from .fitted_model import BASIS_OF
from .routes_ahead import RouteAhead, day_arrays
from .simulation import Floats, simulate


@dataclass(frozen=True)
class Forecast:
    intervals: Mapping[str, tuple[int, int]]  # by order, in Unix seconds; a reported stop has no width
    completions: Floats  # of each run, from the day's start; empty if no order is served
    late_orders: float

    def completion(self, share: float) -> int:
        """The time by which this share of the runs is done."""
        return round(float(np.quantile(self.completions, share)))

    def kpis(self, model: DayModel, settings: Settings) -> dict[str, Any]:
        source = {"forecast_source": "learned" if _is_learned(model) else "assumed"}
        if not len(self.completions):
            return source
        target = settings.finish_by and moment_of(model.day.at(settings.finish_by)) - model.origin
        return source | {
            "completion_p50_s": self.completion(0.5),
            "completion_p90_s": self.completion(0.9),
            "finish_by_chance": None
            if target is None
            else round(float(np.mean(self.completions < target + 0.5)), 3),
            "late_orders_expected": round(self.late_orders, 2),
        }


def forecast_of(model: DayModel, plan: Plan, settings: Settings) -> Forecast:
    itineraries = [plan.itineraries[vehicle_id] for vehicle_id in model.vehicle_ids]
    return _forecast(model, itineraries, settings, plan)


def likely_completion(model: DayModel, routes: Routes, settings: Settings, share: float) -> int:
    """The seconds from the day's start by which these routes are done on this share of days."""
    itineraries = [steps_of(model, vehicle, route) for vehicle, route in enumerate(routes)]
    return _forecast(model, itineraries, settings).completion(share) if any(itineraries) else 0


def assumed_spreads(settings: Settings) -> Spreads:
    return Spreads(**settings.forecast.model_dump(include=set(Spreads.model_fields)))


def _forecast(
    model: DayModel,
    itineraries: Sequence[Sequence[Step]],
    settings: Settings,
    plan: Plan | None = None,
) -> Forecast:
    spreads, pauses = assumed_spreads(settings), model.fit.pauses if model.fit else Pauses()
    if model.fit and _is_learned(model):
        spreads = model.fit.spreads
    reported: dict[str, set[int]] = defaultdict(set)
    events, now, called = (plan.events, plan.now, plan.called) if plan else ((), None, {})
    for event in events:
        if event.time is not None:
            reported[event.order_id].add(event.time)
    vehicles = [
        RouteAhead(
            Driver(model, key, called=called.get(key, 0)),
            calls_in(served),
            break_of(served),
            reported,
            pauses,
        )
        for key, steps in zip(model.vehicle_ids, itineraries, strict=False)
        if (served := until_last_stop(steps))
    ]
    if not vehicles:
        return Forecast({}, np.empty(0), 0)
    runs = simulate(
        day_arrays(vehicles, spreads, now), spreads, pauses, settings.forecast.runs, settings.seed
    )
    ahead = [call for vehicle in vehicles for call in vehicle.ahead]
    is_open = np.array([call.kind == "deliver" and not call.is_reported for call in ahead], bool)
    bounds = (model.origin + runs.intervals().round()).astype(int).tolist()
    intervals = {ahead[row].order_id: (bounds[row][0], bounds[row][1]) for row in np.flatnonzero(is_open)}
    stops = (call for vehicle in vehicles for call in vehicle.calls if call.kind == "deliver")
    done = [call for call in stops if call.order_id not in intervals]
    done_by = max([0, *(call.end - model.origin for call in done)])
    return Forecast(
        intervals | {call.order_id: (call.end, call.end) for call in done},
        runs.ends.max(axis=0, where=is_open[:, None], initial=done_by).astype(np.float64),
        float(runs.late[is_open].sum()) + sum(_was_late(model, call) for call in done),
    )


def _is_learned(model: DayModel) -> bool:
    """A fit of other travel times says nothing about the level of these."""
    fit, travel = model.fit, model.travel
    bases = {BASIS_OF[each.source] for each in (travel, *travel.profiles.values())}
    return fit is not None and (not fit.travel or any(curve.against in bases for curve in fit.travel))


def _was_late(model: DayModel, call: Step) -> bool:
    closes = window_at(model.rows[call.order_id], call.start)[1]
    return call.state == "delivered" and closes is not None and call.start > closes
