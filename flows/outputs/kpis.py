"""A plan's key figures, over the whole day."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...schemas.outputs import CARRIED_FROM, Baseline, Kpis, ModelFacts
from ...schemas.settings import Settings
from ...solver.objectives import MEASURES
from ..common.words import chance, unplanned_count
from ..day.last_route import why_last
from ..day.model import DayModel, moment_of, window_at
from ..day.plan import Plan, Step, completion_of, driving_of, failed_attempts, stops_of
from ..day.solving import solver_options
from ..day.vehicle_days import VehicleDay


def make_kpis(
    model: DayModel,
    plan: Plan,
    days: Mapping[str, VehicleDay],
    tables: Mapping[str, pa.Table],
    settings: Settings,
    version: str,
    warnings: Sequence[str],
) -> Kpis:
    stops, proof = [call for _, call in stops_of(plan.itineraries)], plan.proof
    completion = completion_of(plan.itineraries, model.origin)
    waits, lengths = _waits(model, stops), tables["routes"]["distance_m"].to_pylist()
    target = settings.finish_by and model.day.at(settings.finish_by)
    returns = [day.back for key, day in days.items() if day.steps and key not in plan.unavailable]
    back = None if None in returns else max([completion, *(at - model.origin for at in returns if at)])
    return_bound = max(proof.lower_bound, proof.return_bound or 0)
    by_return = MEASURES[settings.objective].total == "back" and back is not None
    value, bound = (back or 0, return_bound) if by_return else (completion, proof.lower_bound)
    work = tables["routes"]["driving_s"].to_numpy() + tables["routes"]["service_s"].to_numpy()
    left = Counter(map(str, tables["unplanned"]["reason"].to_pylist()))
    no_rows = not stops and not left
    deferred = left.pop("deferred", 0)
    return Kpis(
        site=settings.site,
        delivery_date=model.day.date.isoformat(),
        version=version,
        status="empty" if no_rows else "optimal" if proof.optimal else "feasible",
        completion_time=model.local(model.origin + completion).isoformat() if stops else None,
        completion_s=completion,
        lower_bound_s=proof.lower_bound,
        bound_scope=proof.scope,
        gap=(value - bound) / value if value else 0,
        return_s=back,
        return_lower_bound_s=return_bound,
        most_work_s=int(work.max()),
        driving_s=driving_of(plan.itineraries),
        distance_m=None if None in lengths else round(sum(filter(None, lengths)), 1),
        orders_planned=len({model.rows[call.order_id]["order_id"] for call in stops}),
        orders_unplanned=left.total(),
        orders_deferred=deferred,
        vehicles_used=len({van for van, _ in stops_of(plan.itineraries)}),
        wait_mean_s=round(float(np.mean(waits)), 1) if waits else None,
        wait_p90_s=round(float(np.percentile(waits, 90)), 1) if waits else None,
        solver=proof.solver,
        solver_note=proof.solver_note,
        licence=proof.licence,
        model=ModelFacts(**proof.model) if proof.model else None,
        baseline=Baseline(completion_s=max(plan.baseline_ends, default=0), driving_s=plan.baseline_driving),
        objective=settings.objective,
        then=settings.then,
        day_start=model.local(model.origin).isoformat(),
        replanned_at=None if plan.now is None else model.local(plan.now).isoformat(),
        unplanned_by_reason=dict(sorted(left.items())),
        travel_source=model.travel.source,
        travel_fallback=model.travel.fallback,
        finish_by=target.isoformat() if target else None,
        finish_by_met=(not stops or model.origin + completion <= moment_of(target)) if target else None,
        last_route=why_last(model, plan, days, solver_options(settings)),
        warnings=list(warnings),
        orders_carried_in=sum(CARRIED_FROM in extra for extra in model.day.orders["extra"]),
        orders_default_service=0
        if model.fit and model.fit.service
        else sum(not (row["service_given"] or row["cancelled"]) for row in model.rows.values()),
        orders_fixed=len(plan.fixed_stops),
        failed_attempts=len(failed_attempts(plan.itineraries)),
        objective_gap=proof.gap,
        shipments=len(set(tables["collections"]["order_id"].to_pylist())),
        **_hours_and_service(model, days),
    )


def _hours_and_service(model: DayModel, days: Mapping[str, VehicleDay]) -> dict[str, Any]:
    stops = [(key, step) for key, day in days.items() for step in day.steps if step.is_stop]
    served = [
        (key, step, model.order(step.order_id))
        for key, step in stops
        if step.kind == "deliver" and step.order_id in model.index
    ]
    kept = [order.regular in model.vehicles[key].names for key, _, order in served if order.regular]
    return {
        "cost": round(sum(day.cost or 0 for day in days.values()), 2) if model.problem.priced else None,
        "paid_s": sum(day.paid_s for day in days.values()),
        "idle_s": sum(day.idle_s for day in days.values()),
        "late_s": sum(step.late_s for _, step in stops),
        "orders_late": len({model.rows[step.order_id]["order_id"] for _, step in stops if step.late_s}),
        "longest_wait_s": max([0, *(step.end - model.origin - order.released for _, step, order in served)]),
        "orders_regular": len(kept),
        "orders_regular_kept": sum(kept),
    }


def with_forecast(kpis: Kpis, forecast: Mapping[str, Any]) -> Kpis:
    """Until the close, a target counts as met only if the day is more likely than not to meet it."""
    kpis = kpis.model_copy(update=forecast)
    if kpis.close or kpis.finish_by_chance is None or kpis.finish_by_chance >= 0.5:
        return kpis
    warning = f"The finish_by target will probably be missed: its chance is {chance(kpis.finish_by_chance)}."
    return kpis.model_copy(update={"finish_by_met": False, "warnings": [warning, *kpis.warnings]})


def unplanned_warnings(by_reason: Mapping[str, int], *, published: bool) -> list[str]:
    where = " unplanned.csv says why, and what to do." if published else ""
    return [unplanned_count(by_reason) + where] if by_reason else []


def _waits(model: DayModel, stops: Sequence[Step]) -> list[int]:
    opens = (window_at(model.rows[call.order_id], call.start)[0] or model.origin for call in stops)
    return [max(0, call.start - max(model.origin, since)) for call, since in zip(stops, opens, strict=True)]
