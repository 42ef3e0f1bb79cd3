"""The few lines that close a command that publishes a version."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from ...common.words import chance, counted, some_of, unlikely_target
from ...outputs.documents.changes import called_in
from ...outputs.documents.headline import aim_of, bounded, figure_of, proof_of_aim
from ...outputs.documents.view import Row, rows
from ...outputs.documents.wording import Wording, money
from ...outputs.store.stored import StoredPlan
from ..options import print_json
from .display import out

_PAST = {"delivered": "delivered", "failed": "failed", "assumed": "assumed done by the clock"}
_TIMES = {"estimated": "on estimated times", "matrix": "on your matrix's times", "osrm": "on road times"}
_AIMS = {
    "back": "the last vehicle is back at {}",
    "cost": "the day costs {}",
    "paid": "the day takes {} of paid time",
    "waiting": "customers wait {} on average",
    "longest_wait": "no customer waits over {}",
}
_COUNTED = {
    "shipments": "Collected on the way",
    "orders_carried_in": "Carried over from earlier days",
    "orders_unresolved": "Unresolved from earlier days",
}
_MOST_LISTED = 30
_MOST_EXPLAINED = 5


def report(plan: StoredPlan, as_json: bool) -> None:
    if as_json:
        print_json(plan.kpis)
        return
    kpis, say = plan.kpis, Wording("en", plan.date, ZoneInfo(plan.manifest["settings"]["timezone"]))
    headline, *details = _closing(kpis["close"], say) if kpis.get("close") else _planning(plan, say)
    out.print(headline, style="bold")
    for line in details:
        out.print(f"  {line}")
    if not plan.location:
        for line in _listed(plan, say):
            out.print(f"    {line}")
        out.print("This was a dry run. Nothing was published.")
        return
    out.print(f"Published {plan.version} in {plan.location}")
    sheets = "" if kpis.get("close") else "; the drivers' sheets are in sheets.pdf beside it"
    out.print(f"Open {plan.location}/report.html{sheets}.")


def _planning(plan: StoredPlan, say: Wording) -> Iterator[str]:
    kpis = plan.kpis
    yield _headline(kpis, say)
    if kpis.get("restores"):
        yield f"This is the plan of {kpis['restores']} again."
    if kpis["orders_planned"]:
        if kpis.get("completion_p50_s") is not None:
            yield _forecast(kpis, say)
        yield from _details(kpis, say)
        if blank := kpis.get("orders_default_service"):
            minutes = plan.manifest["settings"]["service_min"]
            yield f"Service time: the default of {minutes:g} min (service_min) for {counted(blank, 'order')}."
    if deferred := kpis.get("orders_deferred"):
        yield f"Deferred to a later day: {counted(deferred, 'order')}."
    if plan.changes is not None:
        if kpis["replanned_at"]:
            yield _progress(plan)
        yield from _changes(rows(plan.table("changes")), rows(plan.table("routes")), say)


def _closing(close: Mapping[str, Any], say: Wording) -> Iterator[str]:
    planned, actual = (close[f"{kind}_completion_time"] for kind in ("planned", "actual"))
    if actual:
        yield f"The day is closed. The last delivery was done at {_clock(actual)}."
    elif not close["delivered"] + close["unreported"]:
        yield "The day is closed. Nothing was delivered."
    else:
        yield "The day is closed. When it ended is not known: its last delivery has no reported time."
    if planned:
        late = close["actual_completion_s"] - close["planned_completion_s"] if actual else 0
        off = f", so the day ended {say.duration(abs(late))} {'late' if late > 0 else 'early'}"
        off *= abs(late) >= 60
        yield f"The morning's plan, {close['morning_version']}, said {_clock(planned)}{off}."
    rest = {"unreported": "with no report", "not_planned": "not planned", "cancelled": "cancelled"}
    counts = "".join(f", {close[key]} {words}" for key, words in rest.items() if close[key])
    yield f"{close['delivered']} delivered ({close['late']} late), {close['failed']} failed{counts}."
    if close["carried_over"]:
        yield f"carry_over.csv holds {counted(close['carried_over'], 'order')} for another day."
    if close.get("unresolved"):
        yield f"Unresolved, and listed each day until settled: {counted(close['unresolved'], 'order')}."


def _headline(kpis: Mapping[str, Any], say: Wording) -> str:
    if not kpis["orders_planned"]:
        what = "has no orders" if kpis["status"] == "empty" else "has no order that can be planned"
        return f"{kpis['delivery_date']} {what}."
    done = dt.datetime.fromisoformat(kpis["completion_time"])
    text = f"The last delivery is done at {done:%H:%M} on {done.date()}"
    figure = figure_of(kpis, say)
    return f"{text}, and {_AIMS[aim_of(kpis)].format(figure)}." if figure else f"{text}."


def _details(kpis: Mapping[str, Any], say: Wording) -> Iterator[str]:
    distance = f", {kpis['distance_m'] / 1000:,.0f} km" if kpis["distance_m"] else ""
    yield (
        f"{counted(kpis['orders_planned'], 'order')} on {counted(kpis['vehicles_used'], 'vehicle')}, "
        f"{kpis['orders_unplanned']} unplanned. Driving: {say.duration(kpis['driving_s'])}{distance}, "
        f"{_TIMES[kpis['travel_source']]}."
    )
    if paid := kpis.get("paid_s"):
        cost = f" Cost: {money(kpis['cost'])}." * (kpis["cost"] is not None)
        yield f"Paid: {say.duration(paid)}, of which {say.duration(kpis['idle_s'])} idle.{cost}"
    if late := kpis.get("orders_late"):
        yield f"Late: {counted(late, 'order')}, by {say.duration(kpis['late_s'])} in all."
    if regular := kpis.get("orders_regular"):
        yield f"With their regular driver: {kpis['orders_regular_kept']:,} of {counted(regular, 'order')}."
    for name, words in _COUNTED.items():
        if kpis.get(name):
            yield f"{words}: {counted(kpis[name], 'order')}."
    yield _proof(kpis, say) + f" {say('bound_late')}" * bool(late)
    if kpis.get("fixed_routes"):
        yield _without_fixed_routes(kpis, kpis["fixed_routes"], say)
    baseline = kpis["baseline"]
    gain = 60 * (baseline["completion_s"] // 60 - kpis["completion_s"] // 60)
    if gain > 0 and aim_of(kpis) in ("end", "back"):
        more = kpis["driving_s"] / max(1, baseline["driving_s"]) - 1
        span = say.duration(gain)
        yield f"That is {span} earlier than the least-driving plan, for {more:.0%} more driving."
    if last := kpis["last_route"]:
        vehicle = f"Vehicle {last['vehicle_id']}" if last["vehicle_id"].isdigit() else last["vehicle_id"]
        yield f"{vehicle} {'is back' if aim_of(kpis) == 'back' else 'finishes'} last. {last['detail']}"
    if kpis["finish_by_met"] is False:
        target, odds = f"The target of {_clock(kpis['finish_by'])}", kpis.get("finish_by_chance")
        if unlikely_target(kpis):
            yield f"{target} will probably be missed."
        else:
            yield f"{target} is missed{' by the timetable, but may yet be met' * ((odds or 0) >= 0.5)}."


def _forecast(kpis: Mapping[str, Any], say: Wording) -> str:
    start = dt.datetime.fromisoformat(kpis["day_start"]).timestamp()
    median = say.clock(start + kpis["completion_p50_s"])
    nine_in_ten = say.clock(start + kpis["completion_p90_s"] + 59)  # rounded up, as in the report
    text = f"Likely finish: {median}, and nine days in ten by {nine_in_ten}"
    if kpis["finish_by_chance"] is not None:
        text += f"; {chance(kpis['finish_by_chance'])} chance of meeting {_clock(kpis['finish_by'])}"
    if late := round(kpis["late_orders_expected"] or 0):
        text += f"; about {counted(late, 'order')} late"
    return f"{text} ({'by past days' if kpis['forecast_source'] == 'learned' else 'before any learning'})."


def _proof(kpis: Mapping[str, Any], say: Wording) -> str:
    plans = "plan" if kpis["status"] == "optimal" or kpis["bound_scope"] == "all" else "plan for these orders"
    plans += " with the fixed routes" * bool(kpis.get("orders_fixed"))
    if of_aim := proof_of_aim(kpis, say):
        proof = of_aim[1].replace("no plan", f"no {plans}")
        return proof.replace("Proved", "Proved optimal") if kpis["status"] == "optimal" else proof
    aim, (took, bound) = "have every vehicle back" if aim_of(kpis) == "back" else "finish", bounded(kpis)
    if kpis["status"] == "optimal":
        return f"Proved optimal: no {plans} can {aim} earlier."
    by = f" more than {say.duration(math.ceil((took - bound) / 60) * 60)}" * (took > bound)
    other = {"end": "", "back": "", "driving": "The aim was least driving, not an early finish. "}
    return other.get(aim_of(kpis), "The aim was not an early finish. ") + f"No {plans} can {aim}{by} earlier."


def _without_fixed_routes(kpis: Mapping[str, Any], free: Mapping[str, Any], say: Wording) -> str:
    text = f"--routes fixes {counted(free['orders'], 'order')}."
    goal = "return_s" if aim_of(kpis) == "back" else "completion_s"
    earlier = 60 * (kpis[goal] // 60 - free[f"free_{goal}"] // 60)
    less = kpis["driving_s"] - free["free_driving_s"]
    more_orders = free["free_orders_planned"] - kpis["orders_planned"]
    saved = (kpis.get("cost") or 0) - (free.get("free_cost") or 0)
    if earlier <= 0 and less < 60 and more_orders <= 0 and saved <= 0:
        return f"{text} Planning without it found nothing better."
    ends = say.difference(earlier, 0) if earlier else "at the same time"
    serves = f", and serves {more_orders:,} more" * (more_orders > 0)
    serves += f", and costs {money(saved)} less" * (saved > 0)
    driving = f"{say.duration(abs(less))} {'less' if less >= 0 else 'more'} driving"
    return f"{text} Planned without it, the day ends {ends}, with {driving}{serves}."


def _listed(plan: StoredPlan, say: Wording) -> list[str]:
    """What a dry run has no files to show: the changes but for new times, and the unplanned orders."""
    changes = [] if plan.changes is None else rows(plan.table("changes"))
    lines = [
        f"{say.order(row)}: {row['change']}"
        + f" from {row['vehicle_before']}" * bool(row["vehicle_before"])
        + (f" to {row['vehicle_after']}, at {say.clock(row['start_after'])}" if row["vehicle_after"] else "")
        for row in changes
        if row["change"] not in ("retimed", "resequenced")
    ]
    lines += [
        f"{row['order_id']}: {row['reason']}. {row['detail']}" for row in plan.table("unplanned").to_pylist()
    ]
    return lines[:_MOST_LISTED] + [f"and {len(lines) - _MOST_LISTED:,} more"] * (len(lines) > _MOST_LISTED)


def _progress(plan: StoredPlan) -> str:
    """What the replan took to have happened, so that a mistyped --now shows."""
    now, states = dt.datetime.fromisoformat(plan.kpis["replanned_at"]), Counter(plan.stops["state"])
    past = [f"{states[state]} {words}" for state, words in _PAST.items() if states[state]]
    return f"At {now:%H:%M}: {', '.join([*past, str(states['planned'])])} still to deliver."


def _changes(changes: Sequence[Row], routes: Sequence[Row], say: Wording) -> Iterator[str]:
    counts = ", ".join(f"{n} {kind}" for kind, n in Counter(row["change"] for row in changes).most_common())
    vehicles = {row[side] for row in changes for side in ("vehicle_before", "vehicle_after") if row[side]}
    yield f"Changes: {counts}. Vehicles affected: {some_of(vehicles)}." if changes else "Changes: none."
    why = {row["vehicle_after"]: row["detail"] for row in changes if row["change"] == "resequenced"}
    for van in sorted(why)[:_MOST_EXPLAINED]:
        yield f"{van} is resequenced. {why.pop(van)}"
    if why:
        yield f"Resequenced too: {some_of(why)}."
    for route in called_in(changes, routes):
        yield say("is_called_in", vehicle=route["vehicle_id"], time=say.clock(route["departure"]))


def _clock(moment: str) -> str:
    return f"{dt.datetime.fromisoformat(moment):%H:%M}"
