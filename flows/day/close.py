"""The day as it went: every stop as reported or assumed, and nothing ahead."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.words import counted, some_of
from ..intake.day import Day
from .model import DayModel, moment_of
from .plan import Event, Plan, Proof, Unserved, completion_of
from .replan import now as clock
from .replan.state.day_state import DayState, take_stock
from .replan.state.events import news_in, warn_if_called_open
from .replan.unserved import unserved_of
from .replan.updates import Updates

_NOT_REACHED = "The day was closed before it was delivered."


def final_plan(
    model: DayModel,
    before: Plan,
    latest: Plan,
    events: Sequence[Event],
    now: int | None,
    withdrawn: Mapping[str, str],
    settings: Settings,
    force: bool,
    model_of: Callable[[Day], DayModel],
) -> tuple[DayModel, Plan]:
    """`before` is the day before it was closed. What an earlier close, `latest`, was told still holds."""
    unmade = {event.order_id for event in events if event.status == "pending"}
    warn_if_called_open(events, latest.events)
    if latest.closed:
        events = news_in(model, latest, events).events
        unmade |= {left.order_id for left in latest.unserved}
    updates = Updates(now=now or _ended_by(model, latest, events), events=events, withdrawn=withdrawn)
    day, state = take_stock(model, before, updates, settings, unmade)
    model = model if day is model.day else model_of(day)
    itineraries = {van: [s for s in steps if s.state != "planned"] for van, steps in state.history.items()}
    ahead = {c.order_id for van in state.vans for c in (*van.fixed, *van.ahead) if c.state == "planned"}
    due = ahead.intersection(model.order_ids) - unmade - state.changed_orders
    if due and not (force or now):
        raise InputError(
            f"{model.day.date} is not over: at {model.clock(state.now)} it has {counted(len(due), 'stop')} "
            f"ahead ({some_of(due)}). Check the date. To give them up and carry them over, use --force."
        )
    moments = [call.end for calls in itineraries.values() for call in calls] + [
        e.time or 0 for e in state.events
    ]
    return model, replace(
        state.plan(itineraries),
        unserved=unserved_of(model, state, itineraries, _reasons(model, state), closed=True),
        proof=Proof(False, completion_of(itineraries, model.origin), "served", solver_note="the day is over"),
        warnings=(),
        fixed_stops=(),
        now=max([before.now or min(model.origin, state.now), *moments]),
        loaded=(),
        closed=True,
    )


def _ended_by(model: DayModel, plan: Plan, events: Sequence[Event]) -> int:
    """The real time, within the day, unless a report or a replan was later."""
    real = min(moment_of(clock.real_time()), clock.horizon(model.day))
    return max([real, plan.now or 0, *(event.time or 0 for event in events)])


def _reasons(model: DayModel, state: DayState) -> dict[str, Unserved]:
    unchanged = (left for left in state.parent.unserved if left.order_id not in state.changed_orders)
    not_reached = {key: Unserved(key, "not_reached", _NOT_REACHED) for key in model.rows}
    return not_reached | {left.order_id: left for left in unchanged}
