"""What a dispatcher wants to know first. The report and the workbook both open with it."""

import datetime as dt
import math
from typing import NamedTuple

from ....solver.objectives import MEASURES
from ...common.words import chance
from .view import PlanView
from .wording import Wording, kilometres


class Finding(NamedTuple):
    title: str
    value: str
    sentences: list[str]


def headline(view: PlanView, say: Wording) -> list[Finding]:
    """When the day is done, how far that can be from optimal, and what it gains over least driving."""
    if view.kpis.get("close"):
        parts = (_actual_finish, _deliveries, _intervals_held)
    elif view.stops.num_rows:
        parts = (_last_back, _completion, _likely_finish, _optimality, _against_baseline)
    else:
        parts = ()
    return [finding for part in parts if (finding := part(view, say))]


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
            (say("wait_mean"), say.duration(kpis["wait_mean_s"])),
            (say("wait_p90"), say.duration(kpis["wait_p90_s"])),
        ]
    if attempts := kpis.get("failed_attempts"):
        found.append((say("failed_attempts"), f"{attempts:,}"))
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


def _last_back(view: PlanView, say: Wording) -> Finding | None:
    if MEASURES[view.kpis["objective"]].total != "back" or (took := view.kpis.get("return_s")) is None:
        return None
    return Finding(say("last_back"), say.clock(view.start.timestamp() + took), [say("last_back_text")])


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
    kpis = view.kpis
    measure = MEASURES[kpis["objective"]]
    of_return = measure.total == "back"
    no_sooner = say("optimal_return" if of_return else "optimal_text")
    fixed = [say("bound_replan")] if view.parent else []
    if kpis["status"] == "optimal":
        proof = no_sooner if measure.is_moment else say("optimal_driving")
        served = [say("bound_served")] if kpis["orders_unplanned"] else []
        return Finding(say("from_optimal"), say("optimal"), [proof, *served, *fixed])
    keys = ("return_lower_bound_s", "return_s") if of_return else ("lower_bound_s", "completion_s")
    bound, took = (kpis[key] for key in keys)
    if not took or bound is None:
        return None
    served = [say("bound_served")] if kpis["bound_scope"] == "served" else []
    if bound >= took:  # not `optimal`, which also claims that no plan serves more
        return Finding(say("from_optimal"), say("no_earlier"), [no_sooner, *served, *fixed])
    # A claim of "at most" is rounded up, and the clock time of the bound down.
    room = took - bound if took - bound < 60 else math.ceil((took - bound) / 60) * 60
    gap = f"{(took - bound) / took:.1%}"
    earliest = say.clock(view.start.timestamp() + bound)
    proof = say("bound_return" if of_return else "bound_text", time=earliest, gap=gap)
    return Finding(say("from_optimal"), say("at_most", duration=say.duration(room)), [proof, *served, *fixed])


def _against_baseline(view: PlanView, say: Wording) -> Finding | None:
    baseline = view.kpis["baseline"]
    if not baseline:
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
