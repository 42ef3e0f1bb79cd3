"""A site on one straight road, where every time can be worked out by hand."""

import datetime as dt
from pathlib import Path

import pandas as pd
from support.published import DAY, ZONE

from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

PLACES = {"A": 10, "B": 20, "C": 30, "D": 40, "N": 5, "M": 6, "W": -15}
ONE_VAN = "vehicle_id,capacity a,4"
TWO_VANS = "vehicle_id,capacity,shift_start a,4,08:00 b,4,09:00"

_FIRST_PLANS = {}  # most tests begin with the same one


class LineSite:
    """`places` gives each name's minutes east of the depot (west if negative), at 60 km/h."""

    def __init__(self, folder: Path, places, fleet, *, date=DAY, **settings):
        self.folder, self.date, self.files = folder, dt.date.fromisoformat(date), 0
        places = {"depot": 0, **places}
        legs = [
            {
                "from_id": a,
                "to_id": b,
                "seconds": 60 * (far := abs(places[a] - places[b])),
                "meters": 1000 * far,
            }
            for a in places
            for b in places
        ]
        defaults = {"timezone": ZONE, "method": "search", "iterations": 500, "out": str(folder / "out")}
        defaults["service_min"] = 0
        self.settings = defaults | {"matrix": self.file(legs), "fleet": self.file(fleet)} | settings

    def file(self, rows) -> str:
        """Write CSV from its lines, separated by spaces, or from dicts."""
        self.files += 1
        path = self.folder / f"{self.files}.csv"
        if isinstance(rows, str):
            path.write_text("\n".join(rows.split()) + "\n")
        else:
            pd.DataFrame(rows, dtype=object).to_csv(path, index=False)
        return str(path)

    def plan(self, orders, force=False, routes=None, **settings):
        settings = load_settings(**self.settings | {"orders": self.file(orders)} | settings)
        return pipeline.plan(settings, self.date, force=force, routes=routes and self.file(routes))

    def replan(self, now, **given):
        return self._later(pipeline.replan, now=now, **given)

    def undo(self, **given):
        return self._later(pipeline.undo, **given)

    def close(self, **given):
        return self._later(pipeline.close, **given)

    def _later(self, command, settings=None, **given):
        """Tables are given as their rows. The progress needs no header."""
        if isinstance(progress := given.get("progress"), str) and not progress.startswith("order_id,"):
            given["progress"] = f"order_id,status,time {progress}"
        tables = given.keys() & {"add", "orders", "fleet", "progress", "routes"}
        given |= {name: self.file(given[name]) for name in sorted(tables)}
        return command(load_settings(**self.settings | (settings or {})), self.date, **given)


def begun(folder, fleet=ONE_VAN, orders="order_id A B C", **settings):
    """Van a serves A at 08:10, B at 08:25 and C at 08:40. A stop takes 5 minutes and a reload 15."""
    site = LineSite(folder, PLACES, fleet, service_min=5, **settings)
    out, key = folder / "out", repr((fleet, orders, settings))
    if key not in _FIRST_PLANS:
        site.plan(orders)
        _FIRST_PLANS[key] = {
            path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()
        }
    for path, content in _FIRST_PLANS[key].items():
        (out / path).parent.mkdir(parents=True, exist_ok=True)
        (out / path).write_bytes(content)
    return site


def timetable(plan):
    """Each stop as "vehicle trip order start state"."""
    rows = plan.stops.itertuples()
    return [f"{s.vehicle_id} {s.trip} {s.order_id} {s.start:%H:%M} {s.state}" for s in rows]


def reasons(plan):
    return dict(zip(plan.unplanned["order_id"], plan.unplanned["reason"], strict=True))


def details(plan):
    return dict(zip(plan.unplanned["order_id"], plan.unplanned["detail"], strict=True))


def changes(plan):
    return dict(zip(plan.changes["order_id"], plan.changes["change"], strict=True))


def warned(plan, words):
    return any(words in text for text in plan.kpis["warnings"])
