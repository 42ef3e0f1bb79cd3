"""The few lines that close `plan` and `replan`."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..words import counted
from .display import out
from .options import print_json

if TYPE_CHECKING:
    from ..publish.stored import StoredPlan


def report(plan: "StoredPlan", as_json: bool) -> None:
    if as_json:
        print_json(plan.kpis)
        return
    out.print(_headline(plan.kpis), style="bold")
    for line in _details(plan.kpis) if plan.kpis["orders_planned"] else ():
        out.print(f"  {line}")
    if plan.changes is not None:
        counts = plan.changes["change"].value_counts().items()
        out.print(f"  Changes: {', '.join(f'{count} {change}' for change, count in counts) or 'none'}.")
    out.print(f"Published {plan.version} in {plan.location}")
    out.print(f"Open {plan.location}/report.html; the drivers' sheets are in sheets.pdf beside it.")


def _headline(kpis: Mapping[str, Any]) -> str:
    if not kpis["orders_planned"]:
        what = "has no orders" if kpis["status"] == "empty" else "has no order that can be planned"
        return f"{kpis['delivery_date']} {what}."
    done = dt.datetime.fromisoformat(kpis["completion_time"])
    return f"The last delivery is done at {done:%H:%M} on {done.date()}."


def _details(kpis: Mapping[str, Any]) -> Iterator[str]:
    distance = f", {kpis['distance_m'] / 1000:,.0f} km" if kpis["distance_m"] else ""
    yield (
        f"{counted(kpis['orders_planned'], 'order')} on {counted(kpis['vehicles_used'], 'vehicle')}, "
        f"{kpis['orders_unplanned']} unplanned. Driving: {_span(kpis['driving_s'])}{distance} "
        f"(travel times: {kpis['travel_source']})."
    )
    if kpis["status"] == "optimal":
        yield f"Proved optimal for {kpis['objective']}."
    else:
        plans = "plan" if kpis["bound_scope"] == "all" else "plan for these orders"
        room = _span(-(-(kpis["completion_s"] - kpis["lower_bound_s"]) // 60) * 60)
        yield f"No {plans} can finish more than {room} earlier (gap {kpis['gap']:.1%})."
    baseline = kpis["baseline"]
    if (gain := 60 * (baseline["completion_s"] // 60 - kpis["completion_s"] // 60)) > 0:
        more = kpis["driving_s"] / max(1, baseline["driving_s"]) - 1
        yield f"That is {_span(gain)} earlier than the least-driving plan, for {more:.0%} more driving."
    if last := kpis["last_route"]:
        yield f"{last['vehicle_id']} finishes last. {last['detail']}"
    if kpis["finish_by_met"] is False:
        yield f"The target of {dt.datetime.fromisoformat(kpis['finish_by']):%H:%M} is missed."
    if kpis["solver"]:
        yield f"MIP solver: {kpis['solver']}" + (f" ({kpis['solver_note']})" if kpis["solver_note"] else "")


def _span(seconds: int) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
