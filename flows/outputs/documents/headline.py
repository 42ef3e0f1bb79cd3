"""What a dispatcher wants to know first. The report and the workbook both open with it."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ....solver.objectives import MEASURES
from ...common.words import chance
from .view import PlanView
from .wording import Wording, kilometres, money


class Finding(NamedTuple):
    title: str
    value: str
    sentences: list[str]


def headline(view: PlanView, say: Wording) -> list[Finding]:
    """When the day is done, how far that can be from optimal, and what it gains over least driving."""
    if view.is_closed:
        parts = (_actual_finish, _deliveries, _intervals_held)
    elif view.stops.num_rows:
        parts = (_aim, _completion, _likely_finish, _optimality, _against_baseline)
    else:
        parts = ()
    return [finding for part in parts if (finding := part(view, say))]


def aim_of(kpis: Mapping[str, Any]) -> str:
    """What the plan minimises, as the labels `aim_…`, `best_…` and `bound_…` name it."""
    total = MEASURES[kpis["objective"]].total
    if total == "cost":
        return "paid" if kpis["cost"] is None else "cost"
    return (
        "driving"
        if total == "round_trip"
        else "end"
        if total == "back" and kpis["return_s"] is None
        else total
    )


def figure_of(kpis: Mapping[str, Any], say: Wording) -> str:
    """The value of an aim that is not the finish or the driving, which are always shown."""
    aim = aim_of(kpis)
    if aim == "back":
        return say.clock(dt.datetime.fromisoformat(kpis["day_start"]).timestamp() + kpis["return_s"])
    name = {"paid": "paid_s", "waiting": "wait_mean_s", "longest_wait": "longest_wait_s"}.get(aim)
    return say.duration(kpis[name]) if name else money(kpis["cost"]) if aim == "cost" else ""


def bounded(kpis: Mapping[str, Any]) -> tuple[int, int]:
    """The seconds to the finish, or to the return if that is the aim, and their lower bound."""
    if aim_of(kpis) == "back":
        return kpis["return_s"], kpis["return_lower_bound_s"]
    return kpis["completion_s"], kpis["lower_bound_s"]


def proof_of_aim(kpis: Mapping[str, Any], say: Wording) -> tuple[str, str] | None:
    """The most by which the aim could be bettered, and the proof, unless it is a time by the clock."""
    aim, gap = aim_of(kpis), kpis.get("objective_gap")
    if aim in ("end", "back") or (gap is None and kpis["status"] != "optimal"):
        return None
    target = [say("bound_target")] * bool(aim in ("cost", "paid") and kpis["finish_by"])
    share = f"{math.ceil(1000 * (gap or 0)) / 1000:.1%}"  # a claim of "at most" is rounded up
    return share, " ".join([say(f"bound_{aim}" if gap else f"best_{aim}", gap=share), *target])


def fixed_routes(view: PlanView, say: Wording) -> str:
    """What the dispatcher's own routes cost, or blank if there are none."""
    if not (fixed := view.kpis.get("fixed_routes")):
        return ""
    sentence = say("fixed_routes", orders=say.orders(fixed["orders"]))
    if fixed["free_completion_s"] is None:
        return sentence
    time = say.clock(view.start.timestamp() + fixed["free_completion_s"])
    return f"{sentence} {say('planned_freely', time=time, driving=say.duration(fixed['free_driving_s']))}"


def totals(view: PlanView, say: Wording) -> list[tuple[str, str]]:
    kpis = view.kpis
    found = [
        (say("orders_planned"), f"{kpis['orders_planned']:,}"),
        (say("unplanned"), f"{kpis['orders_unplanned']:,}"),
        (say("vehicles_used"), f"{kpis['vehicles_used']} / {view.routes.num_rows}"),
    ]
    if view.stops.num_rows:
        found += [
            (say("driving"), say.duration(kpis["driving_s"])),
            (say("distance"), kilometres(kpis["distance_m"])),
            (say("paid"), say.duration(kpis["paid_s"])),
            (say("idle_hours"), say.duration(kpis["idle_s"])),
            (say("cost"), money(kpis["cost"])),
            (say("wait_mean"), say.duration(kpis["wait_mean_s"])),
            (say("wait_p90"), say.duration(kpis["wait_p90_s"])),
        ]
    if late := kpis["orders_late"]:
        found.append((say("outcome_late"), f"{say.orders(late)} · {say.duration(kpis['late_s'])}"))
    if regular := kpis["orders_regular"]:
        found.append((say("regulars_kept"), f"{kpis['orders_regular_kept']:,} / {regular:,}"))
    counts = {"deferred": "orders_deferred", "shipments": "shipments", "failed_attempts": "failed_attempts"}
    found += [(say(label), f"{kpis[name]:,}") for label, name in counts.items() if kpis[name]]
    return [(label, value) for label, value in found if value]


def _completion(view: PlanView, say: Wording) -> Finding:
    start, took = view.start.timestamp(), view.kpis["completion_s"]
    sentences = [say("after_start", duration=say.elapsed(took), start=say.clock(start))]
    if view.finish_by:
        target = view.finish_by.timestamp()
        late = start + took - target
        unlikely = view.kpis.get("finish_by_met") is False
        key = "target_missed" if late > 0 else "target_unlikely" if unlikely else "target_in_time"
        sentences.append(say(key, time=say.clock(target), duration=say.elapsed(abs(late))))
    return Finding(say("done_at"), say.clock(start + took), sentences)


def _aim(view: PlanView, say: Wording) -> Finding | None:
    if not (figure := figure_of(view.kpis, say)):
        return None
    aim = aim_of(view.kpis)
    return Finding(say(f"aim_{aim}"), figure, [say("aim_early" if aim == "back" else "aim_low")])


def _likely_finish(view: PlanView, say: Wording) -> Finding | None:
    kpis, start = view.kpis, view.start.timestamp()
    if kpis.get("completion_p50_s") is None:
        return None
    sentences = [say("nine_in_ten", time=say.clock(start + kpis["completion_p90_s"] + 59))]
    if view.finish_by and kpis["finish_by_chance"] is not None:
        target = say.clock(view.finish_by.timestamp())
        sentences.append(say("target_chance", time=target, chance=chance(kpis["finish_by_chance"])))
    if late := round(kpis["late_orders_expected"] or 0):
        sentences.append(say("late_expected", orders=say.orders(late)))
    sentences.append(say.spreads(kpis["forecast_source"]))
    return Finding(say("likely_finish"), say.clock(start + kpis["completion_p50_s"]), sentences)


def _optimality(view: PlanView, say: Wording) -> Finding | None:
    kpis, (took, bound) = view.kpis, bounded(view.kpis)
    is_optimal, moment = kpis["status"] == "optimal", "back" if aim_of(kpis) == "back" else "end"
    if of_aim := proof_of_aim(kpis, say):
        value, proof = say("at_most", duration=of_aim[0]), of_aim[1]
    elif is_optimal or bound >= took:  # the latter does not claim that no plan serves more
        value, proof = say("no_earlier"), say(f"best_{moment}")
    else:
        # A claim of "at most" is rounded up, and the clock time of the bound down.
        room = took - bound if took - bound < 60 else math.ceil((took - bound) / 60) * 60
        value, earliest = (
            say("at_most", duration=say.duration(room)),
            say.clock(view.start.timestamp() + bound),
        )
        proof = say(f"bound_{moment}", time=earliest, gap=f"{(took - bound) / took:.1%}")
    limits = {
        "bound_served": kpis["orders_unplanned"] if is_optimal else kpis["bound_scope"] == "served",
        "bound_late": kpis["late_s"],
        "bound_replan": view.parent,
    }
    sentences = [proof, *(say(key) for key, applies in limits.items() if applies)]
    return Finding(say("from_optimal"), say("optimal") if is_optimal else value, sentences)


def _against_baseline(view: PlanView, say: Wording) -> Finding | None:
    baseline = view.kpis["baseline"]
    if not baseline or aim_of(view.kpis) not in ("end", "back", "driving"):
        return None
    gain = baseline["completion_s"] - view.kpis["completion_s"]
    if abs(gain) >= 60:  # as the reader would work it out from the two clock times
        gain = (baseline["completion_s"] // 60 - view.kpis["completion_s"] // 60) * 60
    extra = view.kpis["driving_s"] - baseline["driving_s"]
    share = f" ({extra / baseline['driving_s']:+.0%})" if baseline["driving_s"] else ""
    cost = "more_driving" if extra > 0 else "less_driving" if extra else "same_driving"
    sentences = [
        say("baseline_ends", time=say.clock(view.start.timestamp() + baseline["completion_s"])),
        say(cost, duration=say.duration(abs(extra)), share=share),
    ]
    if view.baseline_ends is not None and len(view.baseline_ends) != view.stops.num_rows:
        sentences.append(say("baseline_serves", theirs=len(view.baseline_ends), ours=view.stops.num_rows))
    verdict = "earlier" if gain > 0 else "later" if gain else "same_finish"
    return Finding(say("against"), say(verdict, duration=say.duration(abs(gain))), sentences)


def _actual_finish(view: PlanView, say: Wording) -> Finding:
    close = view.kpis["close"]
    planned, actual = (
        time and dt.datetime.fromisoformat(time).timestamp()
        for time in (close["planned_completion_time"], close["actual_completion_time"])
    )
    sentences = []
    if planned:
        sentences.append(say("morning_said", version=close["morning_version"], time=say.clock(planned)))
    if planned and actual:
        sentences.append(say("day_ended", difference=say.difference(planned, actual)))
    if close["unreported"]:
        sentences.append(say("only_reported"))
    return Finding(say("actual_finish"), say.clock(actual) or say("not_known"), sentences)


def _deliveries(view: PlanView, say: Wording) -> Finding:
    close = view.kpis["close"]
    due = sum(close[key] for key in ("delivered", "failed", "unreported", "not_planned"))
    keys = ("failed", "late", "unreported", "not_planned", "cancelled", "carried_over", "unresolved")
    counts = [f"{say(f'outcome_{key}')}: {close[key]:,}." for key in keys if close[key] or key in keys[:2]]
    return Finding(say("outcome_delivered"), f"{close['delivered']:,} / {due:,}", counts)


def _intervals_held(view: PlanView, say: Wording) -> Finding | None:
    held, checked = (view.kpis["close"][key] for key in ("intervals_held", "intervals_checked"))
    if not checked:
        return None
    return Finding(
        say("intervals_held"), f"{held / checked:.0%}", [say("held_of", held=held, checked=checked)]
    )
