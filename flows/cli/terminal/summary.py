"""The few lines that close a command that publishes a version."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from ....solver.objectives import MEASURES
from ...common.words import chance, counted, some_of, unlikely_target
from ...outputs.store.stored import StoredPlan
from ..options import print_json
from .display import out

_PAST = {"delivered": "delivered", "failed": "failed", "assumed": "assumed done by the clock"}
_TIMES = {"estimated": "on estimated times", "matrix": "on your matrix's times", "osrm": "on road times"}
_MOST_LISTED = 30


def report(plan: StoredPlan, as_json: bool) -> None:
    if as_json:
        print_json(plan.kpis)
        return
    kpis = plan.kpis
    headline, *details = _closing(kpis["close"]) if kpis.get("close") else _planning(plan)
    out.print(headline, style="bold")
    for line in details:
        out.print(f"  {line}")
    if not plan.location:
        for line in _listed(plan):
            out.print(f"    {line}")
        out.print("This was a dry run. Nothing was published.")
        return
    out.print(f"Published {plan.version} in {plan.location}")
    sheets = "" if kpis.get("close") else "; the drivers' sheets are in sheets.pdf beside it"
    out.print(f"Open {plan.location}/report.html{sheets}.")


def _planning(plan: StoredPlan) -> Iterator[str]:
    kpis, zone = plan.kpis, ZoneInfo(plan.manifest["settings"]["timezone"])
    yield _headline(kpis, zone)
    if kpis.get("restores"):
        yield f"This is the plan of {kpis['restores']} again."
    if kpis["orders_planned"]:
        if kpis.get("completion_p50_s") is not None:
            yield _forecast(kpis, zone)
        yield from _details(kpis)
        if blank := kpis.get("orders_default_service"):
            minutes = plan.manifest["settings"]["service_min"]
            yield f"Service time: the default of {minutes:g} min (service_min) for {counted(blank, 'order')}."
    if plan.changes is not None:
        if kpis["replanned_at"]:
            yield _progress(plan)
        yield _changes(plan.changes)


def _closing(close: Mapping[str, Any]) -> Iterator[str]:
    planned, actual = (close[f"{kind}_completion_time"] for kind in ("planned", "actual"))
    if actual:
        yield f"The day is closed. The last delivery was done at {_clock(actual)}."
    elif not close["delivered"] + close["unreported"]:
        yield "The day is closed. Nothing was delivered."
    else:
        yield "The day is closed. When it ended is not known: its last delivery has no reported time."
    if planned:
        late = close["actual_completion_s"] - close["planned_completion_s"] if actual else 0
        off = f", so the day ended {_span(abs(late))} {'late' if late > 0 else 'early'}" * (abs(late) >= 60)
        yield f"The morning's plan, {close['morning_version']}, said {_clock(planned)}{off}."
    rest = {"unreported": "with no report", "not_planned": "not planned", "cancelled": "cancelled"}
    counts = "".join(f", {close[key]} {words}" for key, words in rest.items() if close[key])
    yield f"{close['delivered']} delivered ({close['late']} late), {close['failed']} failed{counts}."
    if close["carried_over"]:
        yield f"carry_over.csv holds {counted(close['carried_over'], 'order')} for another day."
    if close.get("unresolved"):
        yield f"Unresolved, and listed each day until settled: {counted(close['unresolved'], 'order')}."


def _headline(kpis: Mapping[str, Any], zone: dt.tzinfo) -> str:
    if not kpis["orders_planned"]:
        what = "has no orders" if kpis["status"] == "empty" else "has no order that can be planned"
        return f"{kpis['delivery_date']} {what}."
    done = dt.datetime.fromisoformat(kpis["completion_time"])
    text = f"The last delivery is done at {done:%H:%M} on {done.date()}"
    if _by_return(kpis) and kpis["return_s"] is not None:
        return f"{text}, and the last vehicle is back at {_after(kpis, kpis['return_s'], zone)}."
    return f"{text}."


def _details(kpis: Mapping[str, Any]) -> Iterator[str]:
    distance = f", {kpis['distance_m'] / 1000:,.0f} km" if kpis["distance_m"] else ""
    yield (
        f"{counted(kpis['orders_planned'], 'order')} on {counted(kpis['vehicles_used'], 'vehicle')}, "
        f"{kpis['orders_unplanned']} unplanned. Driving: {_span(kpis['driving_s'])}{distance}, "
        f"{_TIMES[kpis['travel_source']]}."
    )
    if kpis.get("orders_carried_in"):
        yield f"Carried over from earlier days: {counted(kpis['orders_carried_in'], 'order')}."
    if kpis.get("orders_unresolved"):
        yield f"Unresolved from earlier days: {counted(kpis['orders_unresolved'], 'order')}."
    yield _proof(kpis)
    if kpis.get("fixed_routes"):
        yield _without_fixed_routes(kpis, kpis["fixed_routes"])
    baseline = kpis["baseline"]
    if (gain := 60 * (baseline["completion_s"] // 60 - kpis["completion_s"] // 60)) > 0:
        more = kpis["driving_s"] / max(1, baseline["driving_s"]) - 1
        yield f"That is {_span(gain)} earlier than the least-driving plan, for {more:.0%} more driving."
    if last := kpis["last_route"]:
        vehicle = f"Vehicle {last['vehicle_id']}" if last["vehicle_id"].isdigit() else last["vehicle_id"]
        yield f"{vehicle} {'is back' if _by_return(kpis) else 'finishes'} last. {last['detail']}"
    if kpis["finish_by_met"] is False:
        target, odds = f"The target of {_clock(kpis['finish_by'])}", kpis.get("finish_by_chance")
        if unlikely_target(kpis):
            yield f"{target} will probably be missed."
        else:
            yield f"{target} is missed{' by the timetable, but may yet be met' * ((odds or 0) >= 0.5)}."


def _forecast(kpis: Mapping[str, Any], zone: dt.tzinfo) -> str:
    median = _after(kpis, kpis["completion_p50_s"], zone)
    nine_in_ten = _after(kpis, kpis["completion_p90_s"] + 59, zone)  # rounded up, as in the report
    text = f"Likely finish: {median}, and nine days in ten by {nine_in_ten}"
    if kpis["finish_by_chance"] is not None:
        text += f"; {chance(kpis['finish_by_chance'])} chance of meeting {_clock(kpis['finish_by'])}"
    if late := round(kpis["late_orders_expected"] or 0):
        text += f"; about {counted(late, 'order')} late"
    return f"{text} ({'by past days' if kpis['forecast_source'] == 'learned' else 'before any learning'})."


def _by_return(kpis: Mapping[str, Any]) -> bool:
    return MEASURES[kpis["objective"]].total == "back"


def _proof(kpis: Mapping[str, Any]) -> str:
    fixed = " with the fixed routes" * bool(kpis.get("orders_fixed"))
    for_driving = not MEASURES[kpis["objective"]].is_moment
    if _by_return(kpis) and kpis["return_s"] is not None:
        aim, room = "have every vehicle back", kpis["return_s"] - kpis["return_lower_bound_s"]
    else:
        aim, room = "finish", kpis["completion_s"] - kpis["lower_bound_s"]
    if kpis["status"] == "optimal":
        return f"Proved optimal: no plan{fixed} can {'drive less' if for_driving else f'{aim} earlier'}."
    plans = "plan" if kpis["bound_scope"] == "all" else "plan for these orders"
    by = f" more than {_span(math.ceil(room / 60) * 60)}" if room else ""
    text = f"No {plans}{fixed} can {aim}{by} earlier."
    return f"The aim was least driving, not an early finish. {text}" if for_driving else text


def _without_fixed_routes(kpis: Mapping[str, Any], free: Mapping[str, Any]) -> str:
    text = f"--routes fixes {counted(free['orders'], 'order')}."
    goal = "return_s" if _by_return(kpis) else "completion_s"
    earlier = 60 * (kpis[goal] // 60 - free[f"free_{goal}"] // 60)
    less = kpis["driving_s"] - free["free_driving_s"]
    more_orders = free["free_orders_planned"] - kpis["orders_planned"]
    if earlier <= 0 and less < 60 and more_orders <= 0:
        return f"{text} Planning without it found nothing better."
    ends = f"{_span(abs(earlier))} {'earlier' if earlier > 0 else 'later'}" if earlier else "at the same time"
    serves = f", and serves {more_orders:,} more" * (more_orders > 0)
    driving = f"{_span(abs(less))} {'less' if less >= 0 else 'more'} driving"
    return f"{text} Planned without it, the day ends {ends}, with {driving}{serves}."


def _listed(plan: StoredPlan) -> list[str]:
    """What a dry run has no files to show: the changes but for new times, and the unplanned orders."""
    changes = [] if plan.changes is None else plan.table("changes").to_pylist()
    lines = [
        f"{row['order_id']}: {row['change']}"
        + f" from {row['vehicle_before']}" * bool(row["vehicle_before"])
        + (f" to {row['vehicle_after']}, at {row['start_after']:%H:%M}" if row["vehicle_after"] else "")
        for row in changes
        if row["change"] != "retimed"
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


def _changes(changes: pd.DataFrame) -> str:
    if changes.empty:
        return "Changes: none."
    counts = ", ".join(f"{count} {change}" for change, count in changes["change"].value_counts().items())
    vehicles = {*changes["vehicle_before"].dropna(), *changes["vehicle_after"].dropna()}
    return f"Changes: {counts}. Vehicles affected: {some_of(vehicles)}."


def _clock(moment: str) -> str:
    return f"{dt.datetime.fromisoformat(moment):%H:%M}"


def _after(kpis: Mapping[str, Any], seconds: int, zone: dt.tzinfo) -> str:
    """The clock so long after the day's start."""
    moment = dt.datetime.fromisoformat(kpis["day_start"]) + dt.timedelta(seconds=seconds)
    return f"{moment.astimezone(zone):%H:%M}"


def _span(seconds: int) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
