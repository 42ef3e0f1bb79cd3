"""The day as of now: the latest version with every report so far, and no solving."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...schemas.settings import Settings
from ..day.forecast import forecast_of
from ..day.model import moment_of
from ..day.plan import Step, break_of, stops_of, with_break
from ..day.replan import now as clock
from ..day.replan.state.day_state import take_stock
from ..day.replan.state.events import statuses_of
from ..day.replan.state.walk import VehicleState
from ..day.replan.updates import Updates
from ..outputs.store.versions import Store
from ..runs.lineage import Version
from ..runs.reports import read_reports

WORTH_SAYING_S = 10 * 60


@dataclass(frozen=True)
class Van:
    """Moments are in Unix seconds."""

    id: str
    driver: str | None
    stops: int
    reported: Counter[str]  # by status
    last_report: int | None
    planned_end: int | None
    likely_end: tuple[int, int] | None
    late_s: int  # of its last report, against the plan
    silent_s: int  # by how long its next report is overdue
    is_out: bool


@dataclass(frozen=True)
class Live:
    version: str
    now: int
    is_closed: bool
    unheard: int  # orders with a report that the version does not have
    vans: Sequence[Van] = ()
    likely_end: tuple[int, int] | None = None  # on half of such days, and on nine in ten
    unresolved: Sequence[
        tuple[str, str | None, str, str]
    ] = ()  # order, vehicle, and the kind and code of why


def live(settings: Settings, date: dt.date) -> Live:
    version = Version(Store(settings.out).read(date))
    plan, settings = version.plan, version.settings_as_published(settings)
    now = max(min(moment_of(clock.real_time()), clock.horizon(version.day)), plan.now or 0)
    events = read_reports((), [version.day], plan, now, settings)
    known, statuses = statuses_of(plan.events), statuses_of([*plan.events, *events])
    visits = {key: status.visit for key, status in statuses.items() if status.visit}
    unheard = sum(visits.get(key) != ((key in known and known[key].visit) or None) for key in statuses)
    if plan.closed:
        return Live(version.name, now, True, unheard)

    model = version.on_the_map(settings)
    state = take_stock(model, plan, Updates(now=now, events=events), settings)[1]
    steps = {van.vehicle_id: _as_it_goes(van, plan.itineraries[van.vehicle_id]) for van in state.vans}
    forecast = forecast_of(model, replace(plan, itineraries=steps, events=state.events, now=now), settings)
    planned = {step.order_id: step.end for _, step in stops_of(plan.itineraries)}
    vans, unresolved = [], []
    for van in state.vans:
        key, stops = van.vehicle_id, _stops(steps[van.vehicle_id])
        skipped = sorted(set(van.aboard).intersection(planned).difference(s.order_id for s in stops))
        skipped = [order for order in skipped if order not in state.cancellations]
        unresolved += [(s.order_id, key, "outcome", "failed") for s in stops if s.state == "failed"]
        unresolved += [(order, key, "live", "skipped") for order in skipped]
        reported = [stop for stop in stops if stop.state in ("delivered", "failed")]
        timed = [stop for stop in reported if stop.order_id in visits and visits[stop.order_id].time]
        since = stops[stops.index(reported[-1]) + 1 :] if reported else stops
        overdue = [now - stop.end for stop in since if stop.state == "assumed"]
        vans.append(
            Van(
                id=key,
                driver=model.fleet[key]["driver"],
                stops=len(stops) + len(skipped),
                reported=Counter(stop.state for stop in reported),
                last_report=timed[-1].end if timed else None,
                planned_end=max((stop.end for stop in _stops(plan.itineraries[key])), default=None),
                likely_end=forecast.intervals.get(stops[-1].order_id) if stops else None,
                late_s=_lateness(timed, planned) if since else 0,
                silent_s=0 if key in state.unavailable else max([van.overdue, *overdue]),
                is_out=key in state.unavailable,
            )
        )
    left_out = version.stored.unplanned
    unresolved += [
        (order, None, "reason", reason)
        for order, reason in zip(left_out["order_id"].fillna(""), left_out["reason"], strict=True)
        if reason not in ("cancelled", "not_due", "duplicate") and order not in visits
    ]
    half, most = (model.origin + forecast.completion(s) if forecast.intervals else 0 for s in (0.5, 0.9))
    vans.sort(key=lambda van: max(van.late_s, van.silent_s) < WORTH_SAYING_S)
    return Live(version.name, now, False, unheard, vans, (half, most) if half else None, unresolved)


def _stops(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if step.kind == "deliver"]


def _lateness(reported: Sequence[Step], planned: Mapping[str, int]) -> int:
    """Against the plan's time for as many stops, since a driver may take them in another order."""
    due = [planned[stop.order_id] for stop in reported if stop.order_id in planned]
    return reported[-1].end - max(due) if due else 0


def _as_it_goes(van: VehicleState, planned: Sequence[Step]) -> list[Step]:
    """The forecast would take the plan's times as a reason to wait, so a van that is early keeps its lead."""
    on_its_way = van.fixed and van.ahead and not van.at_depot
    lead = max(0, van.ahead[0].depart - van.fixed[-1].end) if on_its_way else 0
    times = ("depart", "arrival", "start", "end")
    ahead = [replace(step, **{name: getattr(step, name) - lead for name in times}) for step in van.ahead]
    return with_break([*van.fixed, *ahead], van.rest or break_of(planned))
