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
from ...plan import Event, Hold, Itineraries, Plan, from_the_depot, stops_of, timing_of, with_break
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
from .stoppages import later_starts, stoppages, with_notice
from .walk import Facts, VehicleState, locate

_WORTH_SAYING_S = 10 * 60  # reports trickle in

log = logging.getLogger("vrpmd")


@dataclass(frozen=True, kw_only=True)
class DayState:
    now: int
    parent: Plan
    vans: Sequence[VehicleState]  # in the revised fleet's order
    unavailable: frozenset[str]
    rescued: frozenset[str]  # those of them whose parcels others may collect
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

    def plan(self, itineraries: Itineraries) -> Plan:
        """The parent with these itineraries, and with what the next replan has to know."""
        return replace(
            self.parent,
            itineraries=itineraries,
            now=self.now,
            unavailable=sorted(self.unavailable),
            rescued=tuple(sorted(self.rescued)),
            events=self.events,
            holds=self.holds,
            called={
                van.vehicle_id: van.called for van in self.vans if van.called and itineraries[van.vehicle_id]
            },
        )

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
    marked, withdrawn = model.keys_in(updates.marked), _by_key(model, updates.withdrawn)
    called_off = _called_off_after_failing(parent, updates, marked)
    news = news_in(
        model, parent, [*updates.events, *called_off, *(Event(k, "cancelled", None) for k in withdrawn)]
    )
    visits = {key: status.visit for key, status in news.statuses.items() if status.visit}
    amended = Attribution(model, parent, news, now, set(unmade or ()) - visits.keys())
    by_report = {key for key, status in news.statuses.items() if status.cancelled}
    by_report |= {key for key, visit in visits.items() if not amended.has_stop(visit)}
    vanished = model.keys_in(_vanished(model.day, updates))
    heeded = () if closing else updates.events  # over the clock
    made = {key for key, status in news.statuses.items() if status.visit or status.collected}
    unavailable, holds, new_holds = stoppages(parent, updates)
    fleet = sorted({*model.vehicle_ids, *(updates.fleet.fleet["vehicle_id"] if updates.fleet else ())})
    facts = Facts(
        now=now,
        since=min(model.origin, now) if parent.now is None else parent.now,
        reports=amended.reports,
        made=made & {event.order_id for event in heeded if event.state != "failed"},
        still_open=still_open(heeded, news.statuses),
        recalled=news.returned | (news.cancelled.keys() - visits.keys()),
        returned=news.returned,
        cancelled=by_report | vanished | marked,
        unavailable=unavailable,
        holds=holds,
        new_holds=new_holds,
        restarts=later_starts(model, amended, updates),
        silence=round(60 * settings.replan.silence_min),
        loaded=set(parent.loaded),
        called={van: with_notice(model, parent, van, now, settings) for van in fleet},
    )
    strays = amended.strays()
    vans = _handed_over([locate(model, k, amended.calls.get(k, ()), strays.get(k, ()), facts) for k in fleet])
    done = {call.order_id for van in vans for call in van.fixed if call.kind == "deliver"}
    _refuse_if_many_vanished(model, vanished - by_report, done, updates, settings)
    if not closing:
        warn_if_called_open(updates.events, parent.events)
        warn_of_assumptions(model, vans, parent, facts)
    overruled = _overruled(model, parent, amended.carrier, news, facts.cancelled, done)
    day = _revised(model, updates, vans, facts.restarts, overruled)
    routed = model.ids_of({call.order_id for van in vans for call in van.ahead} - news.returned)
    gone = dict.fromkeys(vanished - by_report, "It is gone from --orders. Put it back to plan it.")
    rescued, in_order = unavailable & {*parent.rescued, *updates.rescue}, [*day.fleet["vehicle_id"]].index
    changed = changed_orders(model.day, day)
    changed.update(model.keys_in(changed), facts.recalled)
    changed.update(key for van in vans if van.vehicle_id in rescued - {*parent.rescued} for key in van.aboard)
    return day, DayState(
        now=now,
        parent=parent,
        vans=sorted(vans, key=lambda van: in_order(van.vehicle_id)),
        unavailable=unavailable,
        rescued=rescued,
        holds=holds,
        loaded=_loaded(model, vans, facts, 60 * settings.replan.loaded_min),
        events=news.events,
        cancellations=_reported_cancellations(model, news, amended) | gone | withdrawn,
        taken={key: date for key, date in updates.taken.items() if key not in routed},
        changed_orders=frozenset(changed),
        on_plan=not (new_holds or facts.restarts)
        and unavailable <= set(parent.unavailable)
        and all(
            timing_of([*v.fixed, *v.ahead]) == timing_of(parent.itineraries.get(v.vehicle_id, ()))
            for v in vans
        ),
        same_means=unavailable >= set(parent.unavailable) and not changed_vehicles(model.day, day),
    )


def _by_key(model: DayModel, by_id: Mapping[str, str]) -> dict[str, str]:
    return {key: text for order_id, text in by_id.items() for key in model.keys_of(order_id)}


def _handed_over(vans: Sequence[VehicleState]) -> list[VehicleState]:
    """A van no longer has what another has taken over from it, or has delivered."""
    calls = [call for van in vans for call in van.fixed]
    made = (call for call in calls if call.kind == "collect" and call.state != "failed")
    gone = {(call.spot.vehicle_id, call.order_id) for call in made if call.spot}
    done = {call.order_id for call in calls if call.kind == "deliver"}
    return [
        replace(
            van, aboard=[key for key in van.aboard if key not in done and (van.vehicle_id, key) not in gone]
        )
        for van in vans
    ]


def _called_off_after_failing(parent: Plan, updates: Updates, marked: Collection[str]) -> list[Event]:
    """A failed stop keeps its row as it is, so a mark in the orders is kept as a report."""
    statuses = statuses_of([*parent.events, *updates.events]) if marked else {}
    return [
        Event(key, "cancelled", updates.now)
        for key, status in statuses.items()
        if key in marked and status.visit and status.visit.state == "failed" and not status.cancelled
    ]


def _loaded(model: DayModel, vans: Collection[VehicleState], facts: Facts, lead: float) -> frozenset[str]:
    """A van that is loaded stays so when its departure is put off."""
    loaded = set()
    for van in vans:
        if van.at_depot and van.vehicle_id not in facts.unavailable and (trip := van.next_trip):
            soon = trip[0].depart - facts.now < lead
            loaded |= {key for key in from_the_depot(trip) if soon or key in facts.loaded}
    ready = {key: model.rows[key]["ready_at"] for key in loaded.difference(facts.returned)}
    return frozenset(key for key, time in ready.items() if not time or moment_of(time) <= facts.now)


def _reported_cancellations(model: DayModel, news: News, amended: Attribution) -> dict[str, str]:
    """A sentence for each order that the new reports take out of the plan."""
    sentences = {
        key: f"Reported as cancelled{when(model, event)}. To deliver it after all, add it under a new id."
        for key, event in news.cancelled.items()
    }
    for visit in news.visits:
        if visit.status != "collected" and not amended.has_stop(visit):
            key = visit.order_id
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
    still_open = len({*model.order_ids, *model.closed} - done - model.keys_in(carried_over(model.day)))
    allowed = min(max(limits.max_vanished_orders, limits.max_vanished_share * still_open), still_open / 2)
    if len(gone) > allowed and not updates.force:
        raise InputError(
            f"{len(gone)} of the {still_open} open orders are missing from --orders "
            f"({some_of(map(repr, gone))}), which must hold the whole day. Give new orders with "
            "--add, or use --force to cancel these."
        )


def _revised(
    model: DayModel,
    updates: Updates,
    vans: Collection[VehicleState],
    restarted: Collection[str],
    overruled: Mapping[str, Row],
) -> Day:
    revised = day = model.day
    if not any(
        (updates.fleet, updates.whole, updates.added, updates.events, updates.withdrawn, updates.waiting)
    ):
        return day
    carriers = {key: van.vehicle_id for van in vans for key in van.aboard}
    calls = [call for van in vans for call in van.fixed if call.order_id]
    under_way = {*carriers, *(call.order_id for call in calls)}
    # A van that passed a door is placed by that order's row until it has gone on. Parts are not cut anew.
    reached = {van.fixed[-1].order_id for van in vans if van.fixed and van.fixed[-1].kind == "pass"} - {""}
    reached |= {call.order_id for call in calls if call.kind == "deliver"}
    reached |= {key for key in under_way if key in model.rows and model.rows[key]["split"]}
    collected = model.ids_of(call.order_id for call in calls if call.kind == "collect" or call.spot)
    under_way = model.ids_of(under_way)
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
    warn_if_aboard(revised, day, carriers)
    return with_history(revised, day, model.ids_of(reached), collected, overruled)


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
    by_id: dict[str, Row] = defaultdict(dict)
    for key, own in sorted(columns.items(), key=lambda pair: bool(pair[1].get("cancelled"))):
        by_id[model.rows[key]["order_id"] if key in model.rows else key] |= own
    return by_id


def warn_of_assumptions(model: DayModel, vans: Collection[VehicleState], parent: Plan, facts: Facts) -> None:
    was_open = {call.order_id for _, call in stops_of(parent.itineraries) if call.state == "planned"}
    stops = [(van, call) for van in vans for call in van.fixed if call.kind == "deliver"]
    assumed = {c.order_id: van for van, c in stops if c.state == "assumed" and c.order_id in was_open}
    if was_open and was_open == assumed.keys():
        log.warning(
            f"Every open stop ({len(assumed):,}) is assumed done, because the plan ends before "
            f"{model.clock(facts.now)}. Check --now. If it is wrong and published, run vrpmd undo."
        )
    if facts.made and (silent := {van.vehicle_id for van in assumed.values() if not van.carried_on}):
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
    reported = (call.end for call in van.fixed if call.is_reported)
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
