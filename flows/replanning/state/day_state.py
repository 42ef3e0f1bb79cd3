"""Taking stock at `--now`: the latest version and the updates give the revised day and each van's state."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ...intake.day import Day
from ...planning.model import DayModel, moment_of
from ...planning.plan import Event, Hold, Itineraries, Plan, timing_of, with_break
from ...words import some_of
from ..updates.reports import Reports, warn_if_taken_back
from ..updates.request import Updates
from ..updates.revision import (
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
)
from .assumptions import warn_of_assumptions
from .attribution import Attribution
from .events import Sifted, sift, standings_of, when
from .stoppages import later_starts, stoppages
from .walk import Known, VehicleState, locate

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
    sifted = sift(model, parent, [*updates.events, *_called_off_after_failing(parent, updates), *withdrawn])
    visited = {key for key, standing in sifted.standings.items() if standing.visit}
    amended = Attribution(model, parent, sifted, now, set(unmade or ()) - visited)
    by_report = {key for key, standing in sifted.standings.items() if standing.cancelled}
    by_report |= {key for key in visited if not amended.has_stop(key)}
    vanished = _vanished(model.day, updates)
    stopped = stoppages(parent, updates)
    known = Known(
        now=now,
        since=min(model.origin, now) if parent.now is None else parent.now,
        reports=amended.reports,
        delivered=() if closing else {e.order_id for e in updates.events if e.status == "delivered"},
        still_open=updates.still_open - visited,
        recalled=sifted.returned | (sifted.cancelled.keys() - visited),
        returned=sifted.returned,
        cancelled=by_report | vanished | updates.marked,
        unavailable=stopped.unavailable,
        holds=stopped.holds,
        new_holds=stopped.new_holds,
        restarts=later_starts(model, amended, updates),
        silence=round(60 * settings.replan.silence_min),
    )
    vans = {van: _locate(model, parent, van, amended, known) for van in model.vehicle_ids}
    done = {call.order_id for van in vans.values() for call in van.fixed if call.kind == "deliver"}
    _refuse_if_many_vanished(model, vanished - by_report, done, updates, settings)
    if not closing:
        warn_if_taken_back(Reports(updates.events, frozenset(updates.still_open)), parent.events)
        warn_of_assumptions(model, vans.values(), parent, known)
    overruled = _overruled(model, parent, amended.carrier, known, done)
    day = _revised(model.day, updates, vans.values(), done, known.restarts, overruled)
    routed = {call.order_id for van in vans.values() for call in van.ahead} - sifted.returned
    gone = dict.fromkeys(vanished - by_report, "It is gone from --orders. Put it back to plan it.")
    return day, DayState(
        now=now,
        parent=parent,
        vans=[vans.get(van) or _joining(van, stopped.holds) for van in day.fleet["vehicle_id"]],
        unavailable=stopped.unavailable,
        holds=stopped.holds,
        loaded=_loaded(model, parent, vans.values(), known, 60 * settings.replan.loaded_min),
        events=sifted.events,
        cancellations=_reported_cancellations(model, sifted, amended) | gone | {**updates.withdrawn},
        taken={key: date for key, date in updates.taken.items() if key not in routed},
        changed_orders=frozenset(changed_orders(model.day, day).union(known.recalled)),
        on_plan=not (stopped.new_holds or known.restarts)
        and stopped.unavailable <= set(parent.unavailable)
        and all(timing_of([*v.fixed, *v.ahead]) == timing_of(parent.itineraries[k]) for k, v in vans.items()),
        same_means=stopped.unavailable >= set(parent.unavailable) and not changed_vehicles(model.day, day),
    )


def _called_off_after_failing(parent: Plan, updates: Updates) -> list[Event]:
    """A failed stop keeps its row as it is, so a mark in the orders is kept as a report."""
    standings = standings_of([*parent.events, *updates.events]) if updates.marked else {}
    return [
        Event(key, "cancelled", updates.now)
        for key, standing in standings.items()
        if key in updates.marked
        and standing.visit
        and standing.visit.status == "failed"
        and not standing.cancelled
    ]


def _locate(
    model: DayModel, parent: Plan, vehicle_id: str, amended: Attribution, known: Known
) -> VehicleState:
    stray = [left.order_id for left in parent.unserved if left.aboard == vehicle_id]
    stray = [key for key in stray if not amended.has_stop(key)]
    return locate(model, vehicle_id, amended.calls[vehicle_id], stray, known)


def _joining(vehicle_id: str, holds: Sequence[Hold]) -> VehicleState:
    return VehicleState(vehicle_id, holds=[hold for hold in holds if hold.vehicle_id == vehicle_id])


def _loaded(
    model: DayModel, parent: Plan, vans: Collection[VehicleState], known: Known, lead: float
) -> frozenset[str]:
    """A van that is loaded stays so when its departure is put off."""
    loaded, before = set(), set(parent.loaded)
    for van in vans:
        if van.at_depot and van.vehicle_id not in known.unavailable and (trip := van.next_trip):
            soon = trip[0].depart - known.now < lead
            loaded |= {call.order_id for call in trip if soon or call.order_id in before}
    ready = {key: model.rows[key]["ready_at"] for key in loaded.difference(known.returned)}
    return frozenset(key for key, time in ready.items() if not time or moment_of(time) <= known.now)


def _reported_cancellations(model: DayModel, sifted: Sifted, amended: Attribution) -> dict[str, str]:
    """A sentence for each order that the new reports take out of the plan."""
    sentences = {
        key: f"Reported as cancelled{when(model, event)}. To deliver it after all, add it under a new id."
        for key, event in sifted.cancelled.items()
    }
    for key, visit in sifted.visits.items():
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
    if not (updates.fleet or updates.whole or updates.added or updates.events or updates.withdrawn):
        return day
    visited = {call.order_id for van in vans for call in van.fixed if call.kind != "reload"}
    # A van that passed a door is placed by that order's row until it has gone on.
    here = {van.fixed[-1].order_id for van in vans if van.fixed and van.fixed[-1].kind == "pass"}
    revised = day
    if updates.fleet:
        departed = [van.vehicle_id for van in vans if van.fixed or not van.at_depot]
        revised = with_fleet(day, revise_fleet(day, updates.fleet, departed, restarted))
        revised = day = replace(revised, sources={**day.sources, "fleet": updates.fleet.sources["fleet"]})
    if updates.whole:
        whole = with_depots_of(day, updates.whole)
        revised = with_whole_day(revised, whole, visited.union(*(van.aboard for van in vans)))
    if updates.added:
        revised = with_added(revised, with_depots_of(day, updates.added))
    warn_if_aboard(revised, day, {key: van.vehicle_id for van in vans for key in van.aboard})
    return with_history(revised, day, done | here, overruled)


def _overruled(
    model: DayModel, parent: Plan, carrier: Mapping[str, str], known: Known, done: set[str]
) -> dict[str, Row]:
    """The columns of orders that the day's events decide, whatever the files say."""
    depots = dict(zip(model.vehicle_ids, model.day.fleet["depot_id"], strict=True))
    by_report = {key for key, standing in standings_of(parent.events).items() if standing.visit}
    columns: dict[str, Row] = defaultdict(dict)
    for key in known.returned:
        if key in by_report:
            columns[key]["cancelled"] = False
        if key in carrier and len(set(depots.values())) > 1:
            columns[key]["depot_id"] = depots[carrier[key]]
    for key in {*known.cancelled, *done}:
        columns[key]["cancelled"] = key not in done
    return columns
