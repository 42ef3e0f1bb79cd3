"""What a dispatcher wants to know first. The report and the workbook both open with it."""

import math
from typing import NamedTuple

from .view import PlanView
from .wording import Wording, kilometres


class Finding(NamedTuple):
    title: str
    value: str
    sentences: list[str]


def headline(view: PlanView, say: Wording) -> list[Finding]:
    """When the day is done, how far that can be from optimal, and what it gains over least driving."""
    if not view.stops.num_rows:
        return []
    findings = (_completion(view, say), _optimality(view, say), _against_baseline(view, say))
    return [finding for finding in findings if finding]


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
    return [(label, value) for label, value in found if value]


def _completion(view: PlanView, say: Wording) -> Finding:
    start, took = view.start.timestamp(), view.kpis["completion_s"]
    sentences = [say("after_start", duration=say.elapsed(took), start=say.clock(start))]
    if view.finish_by:
        target = view.finish_by.timestamp()
        late = start + took - target
        key = "target_missed" if late > 0 else "target_met"
        sentences.append(say(key, time=say.clock(target), duration=say.duration(abs(late))))
    return Finding(say("done_at"), say.clock(start + took), sentences)


def _optimality(view: PlanView, say: Wording) -> Finding | None:
    kpis = view.kpis
    fixed = [say("bound_replan")] if view.parent else []
    if kpis["status"] == "optimal":
        proof = say("optimal_text" if kpis["objective"] == "completion" else "optimal_driving")
        served = [say("bound_served")] if kpis["orders_unplanned"] else []
        return Finding(say("from_optimal"), say("optimal"), [proof, *served, *fixed])
    bound, took = kpis["lower_bound_s"], kpis["completion_s"]
    if not took:
        return None
    served = [say("bound_served")] if kpis["bound_scope"] == "served" else []
    if bound >= took:  # not `optimal`, which also claims that no plan serves more
        return Finding(say("from_optimal"), say("no_earlier"), [say("optimal_text"), *served, *fixed])
    # A claim of "at most" is rounded up, and the clock time of the bound down.
    room = took - bound if took - bound < 60 else math.ceil((took - bound) / 60) * 60
    gap = f"{(took - bound) / took:.1%}"
    proof = say("bound_text", time=say.clock(view.start.timestamp() + bound), gap=gap)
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
