"""Taking stock at `--now`: the latest version and the updates give the revised day and each van's state."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from .....schemas.errors import InputError
from .....schemas.settings import Settings
from ....common.words import some_of
from ....intake.day import Day
from ...model import DayModel, moment_of
from ...plan import Event, Hold, Itineraries, Plan, stops_of, timing_of, with_break
from ..revision import (
    Row,
    carried_over,
    changed_orders,
    changed_vehicles,
    revise_fleet,
    warn_if_aboard,
    with_added,
    with_depots_of,
    with_fleet,
    with_history,
    with_whole_day,
    without_waiting,
)
from ..updates import Updates
from .attribution import Attribution
from .events import News, news_in, statuses_of, still_open, warn_if_called_open, when
from .stoppages import later_starts, stoppages
from .walk import Facts, VehicleState, locate

_WORTH_SAYING_S = 10 * 60  # reports trickle in

log = logging.getLogger("vrpmd")


@dataclass(frozen=True, kw_only=True)
class DayState:
    now: int
    parent: Plan
    vans: Sequence[VehicleState]  # in the revised fleet's order
    unavailable: frozenset[str]
    holds: Sequence[Hold]
    loaded: frozenset[str]  # parcels on vans that are about to leave the depot
    events: Sequence[Event]  # of the whole day
    cancellations: Mapping[str, str]  # a sentence for each order that is newly cancelled
    taken: Mapping[str, dt.date]  # left over, and on that later day's plan
    changed_orders: frozenset[str]  # new, cancelled, returned or altered
    on_plan: bool  # every van is where the parent foresaw, and none is held up or lost
    same_means: bool  # no vehicle has joined or changed, and travel times and aim are the parent's

    @property
    def history(self) -> Itineraries:
        """What each van has done, or is bound to do."""
        return {van.vehicle_id: with_break(van.fixed, van.rest) for van in self.vans}

    @property
    def quiet(self) -> bool:
        """There is nothing new."""
        return self.on_plan and self.same_means and not self.changed_orders


def take_stock(
    model: DayModel, parent: Plan, updates: Updates, settings: Settings, unmade: Collection[str] | None = None
) -> tuple[Day, DayState]:
    """`model` is the parent's day. That very Day comes back if no file changes it.

    At the close, every stop that is due and has no report is assumed done, but for those of `unmade`.
    """
    now, closing = updates.now, unmade is not None
    if parent.now is not None and now < parent.now:
        raise InputError(
            f"--now {model.clock(now)} is before the latest replan, at {model.clock(parent.now)}. "
            "Give a later time, or take that replan back with vrpmd undo."
        )
    withdrawn = [Event(key, "cancelled", None) for key in updates.withdrawn]
    news = news_in(model, parent, [*updates.events, *_called_off_after_failing(parent, updates), *withdrawn])
    visited = {key for key, status in news.statuses.items() if status.visit}
    amended = Attribution(model, parent, news, now, set(unmade or ()) - visited)
    by_report = {key for key, status in news.statuses.items() if status.cancelled}
    by_report |= {key for key in visited if not amended.has_stop(key)}
    vanished = _vanished(model.day, updates)
    heeded = () if closing else updates.events  # over the clock
    unavailable, holds, new_holds = stoppages(parent, updates)
    facts = Facts(
        now=now,
        since=min(model.origin, now) if parent.now is None else parent.now,
        reports=amended.reports,
        delivered=visited & {event.order_id for event in heeded if event.status == "delivered"},
        still_open=still_open(heeded) - visited,
        recalled=news.returned | (news.cancelled.keys() - visited),
        returned=news.returned,
        cancelled=by_report | vanished | updates.marked,
        unavailable=unavailable,
        holds=holds,
        new_holds=new_holds,
        restarts=later_starts(model, amended, updates),
        silence=round(60 * settings.replan.silence_min),
    )
    stray = {left.order_id: left.aboard for left in parent.unserved if not amended.has_stop(left.order_id)}
    vans = {
        van: locate(model, van, amended.calls[van], [key for key in stray if stray[key] == van], facts)
        for van in model.vehicle_ids
    }
    done = {call.order_id for van in vans.values() for call in van.fixed if call.kind == "deliver"}
    _refuse_if_many_vanished(model, vanished - by_report, done, updates, settings)
    if not closing:
        warn_if_called_open(updates.events, parent.events)
        warn_of_assumptions(model, vans.values(), parent, facts)
    overruled = _overruled(model, parent, amended.carrier, news, facts.cancelled, done)
    day = _revised(model.day, updates, vans.values(), done, facts.restarts, overruled)
    routed = {call.order_id for van in vans.values() for call in van.ahead} - news.returned
    gone = dict.fromkeys(vanished - by_report, "It is gone from --orders. Put it back to plan it.")
    return day, DayState(
        now=now,
        parent=parent,
        vans=[vans.get(van) or locate(model, van, (), (), facts) for van in day.fleet["vehicle_id"]],
        unavailable=unavailable,
        holds=holds,
        loaded=_loaded(model, parent, vans.values(), facts, 60 * settings.replan.loaded_min),
        events=news.events,
        cancellations=_reported_cancellations(model, news, amended) | gone | {**updates.withdrawn},
        taken={key: date for key, date in updates.taken.items() if key not in routed},
        changed_orders=frozenset(changed_orders(model.day, day).union(facts.recalled)),
        on_plan=not (new_holds or facts.restarts)
        and unavailable <= set(parent.unavailable)
        and all(timing_of([*v.fixed, *v.ahead]) == timing_of(parent.itineraries[k]) for k, v in vans.items()),
        same_means=unavailable >= set(parent.unavailable) and not changed_vehicles(model.day, day),
    )


def _called_off_after_failing(parent: Plan, updates: Updates) -> list[Event]:
    """A failed stop keeps its row as it is, so a mark in the orders is kept as a report."""
    statuses = statuses_of([*parent.events, *updates.events]) if updates.marked else {}
    return [
        Event(key, "cancelled", updates.now)
        for key, status in statuses.items()
        if key in updates.marked and status.visit and status.visit.status == "failed" and not status.cancelled
    ]


def _loaded(
    model: DayModel, parent: Plan, vans: Collection[VehicleState], facts: Facts, lead: float
) -> frozenset[str]:
    """A van that is loaded stays so when its departure is put off."""
    loaded, before = set(), set(parent.loaded)
    for van in vans:
        if van.at_depot and van.vehicle_id not in facts.unavailable and (trip := van.next_trip):
            soon = trip[0].depart - facts.now < lead
            loaded |= {call.order_id for call in trip if soon or call.order_id in before}
    ready = {key: model.rows[key]["ready_at"] for key in loaded.difference(facts.returned)}
    return frozenset(key for key, time in ready.items() if not time or moment_of(time) <= facts.now)


def _reported_cancellations(model: DayModel, news: News, amended: Attribution) -> dict[str, str]:
    """A sentence for each order that the new reports take out of the plan."""
    sentences = {
        key: f"Reported as cancelled{when(model, event)}. To deliver it after all, add it under a new id."
        for key, event in news.cancelled.items()
    }
    for key, visit in news.visits.items():
        if not amended.has_stop(key):
            sentence = f"Reported as {visit.status}{when(model, visit)}, though no vehicle had it, "
            sentence += "so it is not planned."
            sentences[key] = f"{sentence} Give its vehicle_id, or report it as returned to plan it."
            log.warning(f"Order {key}: {sentences[key]}")
    return sentences


def _vanished(day: Day, updates: Updates) -> set[str]:
    if not updates.whole:
        return set()
    files = [file for file in (updates.whole, updates.added) if file]
    listed = {key for file in files for table in (file.orders, file.rejected) for key in table["order_id"]}
    return set(day.orders["order_id"][~day.orders["cancelled"]]) - listed - updates.marked - carried_over(day)


def _refuse_if_many_vanished(
    model: DayModel, vanished: set[str], done: set[str], updates: Updates, settings: Settings
) -> None:
    limits, gone = settings.replan, vanished - done
    still_open = len({*model.order_ids, *model.closed} - done - carried_over(model.day))
    allowed = min(max(limits.max_vanished_orders, limits.max_vanished_share * still_open), still_open / 2)
    if len(gone) > allowed and not updates.force:
        raise InputError(
            f"{len(gone)} of the {still_open} open orders are missing from --orders "
            f"({some_of(map(repr, gone))}), which must hold the whole day. Give new orders with "
            "--add, or use --force to cancel these."
        )


def _revised(
    day: Day,
    updates: Updates,
    vans: Collection[VehicleState],
    done: set[str],
    restarted: Collection[str],
    overruled: Mapping[str, Row],
) -> Day:
    if not any(
        (updates.fleet, updates.whole, updates.added, updates.events, updates.withdrawn, updates.waiting)
    ):
        return day
    visited = {call.order_id for van in vans for call in van.fixed if call.kind != "reload"}
    # A van that passed a door is placed by that order's row until it has gone on.
    here = {van.fixed[-1].order_id for van in vans if van.fixed and van.fixed[-1].kind == "pass"}
    revised, under_way = day, visited.union(*(van.aboard for van in vans))
    if updates.fleet:
        departed = [van.vehicle_id for van in vans if van.fixed or not van.at_depot]
        revised = with_fleet(day, revise_fleet(day, updates.fleet, departed, restarted))
        revised = day = replace(revised, sources={**day.sources, "fleet": updates.fleet.sources["fleet"]})
    if updates.whole:
        whole = with_depots_of(day, updates.whole)
        revised = with_whole_day(revised, whole, under_way)
    if updates.added:
        revised = with_added(revised, with_depots_of(day, updates.added))
    if updates.waiting:
        revised = without_waiting(revised, updates.waiting, under_way)
    warn_if_aboard(revised, day, {key: van.vehicle_id for van in vans for key in van.aboard})
    return with_history(revised, day, done | here, overruled)


def _overruled(
    model: DayModel,
    parent: Plan,
    carrier: Mapping[str, str],
    news: News,
    cancelled: Collection[str],
    done: set[str],
) -> dict[str, Row]:
    """The columns of orders that the day's events decide, whatever the files say."""
    depots = dict(zip(model.vehicle_ids, model.day.fleet["depot_id"], strict=True))
    columns: dict[str, Row] = defaultdict(dict)
    for key, before in statuses_of(parent.events).items():
        if before.visit and not news.statuses[key].visit:  # which may have taken it out of the plan
            columns[key]["cancelled"] = False
    for key in news.returned:
        if key in carrier and len(set(depots.values())) > 1:
            columns[key]["depot_id"] = depots[carrier[key]]
    for key in {*cancelled, *done}:
        columns[key]["cancelled"] = key not in done
    return columns


def warn_of_assumptions(model: DayModel, vans: Collection[VehicleState], parent: Plan, facts: Facts) -> None:
    was_open = {call.order_id for _, call in stops_of(parent.itineraries) if call.state == "planned"}
    stops = [(van, call) for van in vans for call in van.fixed if call.kind == "deliver"]
    assumed = {c.order_id: van for van, c in stops if c.state == "assumed" and c.order_id in was_open}
    if was_open and was_open == assumed.keys():
        log.warning(
            f"Every open stop ({len(assumed):,}) is assumed done, because the plan ends before "
            f"{model.clock(facts.now)}. Check --now. If it is wrong and published, run vrpmd undo."
        )
    if facts.delivered and (silent := {van.vehicle_id for van in assumed.values() if not van.carried_on}):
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
        log.warning(_silence(model, alike, facts))
    if too_late := [key for key in assumed if key in facts.cancelled]:
        log.warning(
            f"Done by the clock, so not cancelled: {some_of(too_late)}. --progress can say otherwise."
        )


def _silence(model: DayModel, vans: Sequence[VehicleState], facts: Facts) -> str:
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
        f"{silent} {subject} is taken to have stood still. From {facts.silence // 60} min "
        "(replan.silence_min) it is assumed to have kept its plan instead."
    )
