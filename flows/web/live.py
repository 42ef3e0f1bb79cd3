"""The day as of now: the latest version with every report so far, and no solving."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...schemas.settings import Settings
from ..day.forecast import Forecast, forecast_of
from ..day.model import DayModel, moment_of
from ..day.plan import Step, break_of, with_break
from ..day.replan import now as clock
from ..day.replan.state.day_state import DayState, take_stock
from ..day.replan.state.events import OrderStatus, statuses_of
from ..day.replan.state.walk import VehicleState
from ..day.replan.updates import Updates
from ..outputs.documents.view import rows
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
    skipped: Sequence[str]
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
    likely_end: Sequence[int] = ()  # on half of such days, and on nine in ten
    unresolved: Sequence[
        tuple[str, str | None, str, str]
    ] = ()  # order, vehicle, and the kind and code of why


def live(settings: Settings, date: dt.date) -> Live:
    version = Version(Store(settings.out).read(date))
    plan, settings = version.plan, version.settings_as_published(settings)
    now = max(min(moment_of(clock.real_time()), clock.horizon(version.day)), plan.now or 0)
    events = read_reports((), [version.day], plan, now, settings)
    known, statuses = statuses_of(plan.events), statuses_of([*plan.events, *events])
    unheard = sum(status != known.get(key, OrderStatus()) for key, status in statuses.items())
    if plan.closed:
        return Live(version.name, now, True, unheard)

    model = version.on_the_map(settings)
    state = take_stock(model, plan, Updates(now=now, events=events), settings)[1]
    steps = {van.vehicle_id: _as_it_goes(van, plan.itineraries[van.vehicle_id]) for van in state.vans}
    forecast = forecast_of(model, replace(plan, itineraries=steps, events=state.events, now=now), settings)
    vans = [_van(van, model, state, forecast) for van in state.vans]
    vans.sort(key=lambda van: max(van.late_s, van.silent_s) < WORTH_SAYING_S)
    visits = {key: status.visit for key, status in statuses.items() if status.visit and not status.cancelled}
    left_out = rows(version.stored.table("unplanned"))
    unresolved = [
        *((key, v.vehicle_id, "outcome", "failed") for key, v in visits.items() if v.state == "failed"),
        *((key, van.id, "live", "skipped") for van in vans for key in van.skipped),
        *(
            (row["order_id"], None, "reason", row["reason"])
            for row in left_out
            if row["reason"] not in ("cancelled", "not_due", "duplicate") and row["order_id"] not in visits
        ),
    ]
    ends = [model.origin + forecast.completion(share) for share in (0.5, 0.9) if forecast.intervals]
    return Live(version.name, now, False, unheard, vans, ends, unresolved)


def _van(van: VehicleState, model: DayModel, state: DayState, forecast: Forecast) -> Van:
    key, is_out = van.vehicle_id, van.vehicle_id in state.unavailable
    planned = {(step.kind, step.order_id): step.end for step in _at_doors(state.parent.itineraries[key])}
    calls = _at_doors([*van.fixed, *van.ahead])
    stops = {call.order_id: call for call in calls if call.kind == "deliver"}
    skipped = [order for order in van.aboard if ("deliver", order) in planned and order not in stops]
    skipped = [order for order in skipped if order not in state.cancellations]
    reported = [call for call in calls if call.state not in ("planned", "assumed")]
    since = calls[calls.index(reported[-1]) + 1 :] if reported else calls
    overdue = [state.now - call.end for call in since if call.state == "assumed" and call.kind == "deliver"]
    # The last that was due of those reported, since a driver may take them in another order.
    due = max((planned.get((call.kind, call.order_id), 0) for call in reported), default=0)
    return Van(
        id=key,
        driver=model.fleet[key]["driver"],
        stops=len(stops) + len(skipped),
        reported=Counter(call.state for call in reported if call.kind == "deliver"),
        skipped=skipped,
        last_report=reported[-1].end if reported else None,
        planned_end=max(planned.values(), default=None),
        likely_end=forecast.intervals.get([*stops][-1]) if stops else None,
        late_s=reported[-1].end - due if due and (since or skipped) else 0,
        silent_s=0 if is_out else max([van.overdue, *overdue]),
        is_out=is_out,
    )


def _at_doors(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if step.kind in ("deliver", "collect")]


def _as_it_goes(van: VehicleState, planned: Sequence[Step]) -> list[Step]:
    """The forecast would take the plan's times as a reason to wait, so a van that is early keeps its lead."""
    on_its_way = van.fixed and van.ahead and not van.at_depot
    lead = max(0, van.ahead[0].depart - van.fixed[-1].end) if on_its_way else 0
    times = ("depart", "arrival", "start", "end")
    ahead = [replace(step, **{name: getattr(step, name) - lead for name in times}) for step in van.ahead]
    return with_break([*van.fixed, *ahead], van.rest or break_of(planned))
