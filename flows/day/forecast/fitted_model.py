"""A day's problem with a fit's drives, hours and service times. The day's own tables stay as they are."""

import logging
from bisect import bisect_right
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....schemas.fit import Basis, Fit, HourFactors, ServiceTimes
from ....schemas.settings import Settings
from ....solver.problem import Order
from ...geo.travel import Travel
from ...geo.travel.base import Source
from ...geo.travel.estimate import DETOUR
from ...geo.travel.traffic import Traffic, on_the_day
from ...geo.travel.travel import Legs, Retiming
from ...intake.day import Day
from ...intake.tables.traffic import Period
from ..model import DayModel
from ..problem import build_problem

log = logging.getLogger("vrpmd")

BASIS_OF: dict[Source, Basis] = {"estimated": "distance", "matrix": "matrix", "osrm": "osrm"}
WEEKEND = frozenset((5, 6))


def as_learned(settings: Settings, fit: Fit | None) -> Settings:
    """A fit leaves long drives to the estimate, so that has to be of the kind that it was learned beside."""
    if fit is None or fit.records.beside_the_curve or not settings.travel.on_the_curve:
        return settings
    return settings.model_copy(update={"travel": settings.travel.model_copy(update={"detour": DETOUR})})


def retiming_of(fit: Fit | None) -> Retiming | None:
    if fit is None:
        return None
    unfitted: set[str] = set()

    def retimed(legs: Legs) -> NDArray[np.float64]:
        seconds = legs.seconds
        if curve := fit.curve(legs.profile, BASIS_OF[legs.source]):
            size = legs.straight_m / 1000 if curve.against == "distance" else seconds / 60
            seconds = curve.seconds(size, seconds)
        elif legs.profile not in unfitted:
            unfitted.add(legs.profile)
            whose = f"the profile {legs.profile}" if legs.profile else "the site's own vehicles"
            log.warning(
                f"The learned times have no drives of {whose} against {BASIS_OF[legs.source]}, so those "
                "drives are as unlearned. Run `vrpmd learn` with the travel times that you plan with."
            )
        return seconds + 60 * fit.pauses.allowance_min

    return retimed


def fitted_model(day: Day, travel: Travel, settings: Settings, traffic: Traffic, fit: Fit | None) -> DayModel:
    """`travel` has been retimed by the same fit. `traffic` is the site's own table."""
    if fit is None:
        return build_problem(day, travel, settings, traffic)
    model = build_problem(day, travel, settings, _with_hours(traffic, day, fit))
    orders = _with_service(model, fit.service) if fit.service else model.problem.orders
    return replace(model, problem=replace(model.problem, orders=orders), traffic=traffic, fit=fit)


def _with_service(model: DayModel, times: ServiceTimes) -> list[Order]:
    at_place = Counter(order.place for order in model.problem.orders)
    service, visit = round(60 * times.order_min), round(60 * times.visit_min)

    def fitted(order_id: str, order: Order) -> Order:
        row = model.rows[order_id]
        if row["service_given"]:
            return order
        if row["stop_s"] is not None:
            return replace(order, service=service)
        if at_place[order.place] == 1:  # the same times, without a rule for the solver to keep
            return replace(order, service=service + visit, stop=0)
        return replace(order, service=service, stop=visit)

    return list(map(fitted, model.order_ids, model.problem.orders))


def _with_hours(table: Traffic, day: Day, fit: Fit) -> Traffic:
    if table and not fit.records.under_traffic_table:
        log.warning(
            "The times were learned without the traffic table, so they may hold its delays already. "
            "Run `vrpmd learn` again with the table in the settings."
        )
        return table
    hours = on_the_day(_periods(fit.hours), day) if fit.hours else ()
    moments = sorted({moment for moment, _ in (*table, *hours)})
    return tuple((moment, factor_at(table, moment) * factor_at(hours, moment)) for moment in moments)


def factor_at(traffic: Traffic, moment: int) -> float:
    begun = bisect_right(traffic, moment, key=lambda period: period[0])
    return traffic[begun - 1][1] if begun else 1.0


def _periods(hours: HourFactors) -> list[Period]:
    return [
        Period(3600 * hour, factor, days)
        for days, factors in ((frozenset(range(7)) - WEEKEND, hours.weekdays), (WEEKEND, hours.weekends))
        for hour, factor in enumerate(factors)
        if not hour or factor != factors[hour - 1]
    ]
