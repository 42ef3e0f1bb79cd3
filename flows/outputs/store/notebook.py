"""A plan as a notebook shows it."""

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

_ROWS = 20
_FIGURES = ("status", "completion_time", "orders_planned", "orders_unplanned", "vehicles_used")


def plan_html(kpis: Mapping[str, Any], stops: pd.DataFrame, routes: pd.DataFrame, left: pd.DataFrame) -> str:
    used = routes.loc[routes["orders"] > 0, ["vehicle_id", "orders", "departure", "finish", "distance_m"]]
    clocks = {name: used[name].dt.strftime("%H:%M") for name in ("departure", "finish")}
    figures = pd.DataFrame([{name: kpis[name] for name in _FIGURES} | {"gap": f"{kpis['gap']:.1%}"}])
    tables = (figures, used.assign(**clocks), left[["order_id", "row", "reason", "detail"]])
    parts = [
        f"<h4>{escape(', '.join(kpis[name] for name in ('site', 'delivery_date', 'version')))}</h4>",
        _map(stops.dropna(subset=["lat", "lon"])),
        *(table.to_html(index=False, max_rows=_ROWS, na_rep="") for table in tables if len(table)),
        *(f"<p>Warning: {escape(warning)}</p>" for warning in kpis["warnings"]),
    ]
    # Without these classes, text between two dollar signs would be typeset as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _map(stops: pd.DataFrame) -> str:
    """A dot for each stop, and a line for each trip from its first stop to its last."""
    if stops.empty:
        return ""
    x, y = stops["lon"] * math.cos(math.radians(stops["lat"].to_numpy().mean())), -stops["lat"]
    scale = 300 / max(x.max() - x.min(), y.max() - y.min(), 1e-9)
    points = pd.DataFrame({"x": 5 + (x - x.min()) * scale, "y": 5 + (y - y.min()) * scale}).round(1)
    lines = []
    for van, (_, day) in enumerate(points.groupby(stops["vehicle_id"])):
        for _, trip in day.groupby(stops["trip"]):
            at = [f"{x},{y}" for x, y in trip.to_numpy()]
            lines.append(
                f'<g stroke="hsl({van * 137 % 360},70%,45%)"><polyline points="{" ".join(at)}"/>'
                f'<path stroke-width="7" d="{"".join(f"M{each}h0" for each in at)}"/></g>'
            )
    size = f'width="{points["x"].max() + 5}" height="{points["y"].max() + 5}"'
    return f'<svg {size} fill="none" stroke-width="2" stroke-linecap="round">{"".join(lines)}</svg>'
