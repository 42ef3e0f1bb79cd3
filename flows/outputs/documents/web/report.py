"""`report.html`: the day on one page, for the dispatcher."""

from collections.abc import Sequence
from itertools import cycle, groupby
from typing import Any
from urllib.parse import urlsplit

from .....schemas.settings.sections import DocumentSettings
from .....solver.objectives import MEASURES
from ....common.words import solver_line
from ..changes import change_counts, change_groups, version_notice
from ..headline import fixed_routes, headline, totals
from ..placing import placing
from ..routes import Route
from ..rows import rows
from ..view import PlanView
from ..wording import Wording
from .charts import PER_CENT, Axis, Chart, Series, clock_axis
from .outcomes import ends_of, planned_against_actual
from .pages import render_page
from .route_data import route_data
from .timeline import ACTIVITIES, bars

# Okabe and Ito's colours for colour-blind readers, without the yellow and black, and three of Tol's.
# Colour never stands alone: routes are named on the map, and the dashes change when the colours repeat.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7566c9", "#999933", "#aa4466")
_CURVE_STEPS = 600
_MAP_SCRIPTS = ("leaflet/LICENSE", "leaflet/leaflet.js", "report/map.js", "report/painter.js")
_SCRIPT_LABELS = ("no_match", "matches", "pick_hint")

_MOST_UNRESOLVED = 500  # the newest; the CSV has them all


def render_report(view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings) -> bytes:
    start = int(view.start.timestamp())
    last = None if view.kpis.get("close") else view.kpis["last_route"]
    # By place in the fleet, so that a vehicle keeps its colour from one version to the next.
    colours = dict(zip(view.routes["vehicle_id"].to_pylist(), cycle(_COLOURS)))
    # The route that finishes last comes first, where it is seen however long the list is.
    routes = sorted(routes, key=lambda route: not last or route["vehicle_id"] != last["vehicle_id"])
    vehicles = [_lane(route, view, colours[route["vehicle_id"]], say) for route in routes]
    several_depots = len({route["depot_id"] for route in routes}) > 1
    has_map = any(route.path for route in routes)
    has_intervals = any(stop.interval for route in routes for stop in route.stops)
    tiles = urlsplit(settings.tiles or "")
    return render_page(
        "report/report.html.j2",
        say,
        scripts=[*(_MAP_SCRIPTS if has_map else ()), "report/report.js"] if routes else (),
        image_host=f"{tiles.scheme}://{tiles.netloc}" if settings.tiles else "",
        view=view,
        findings=headline(view, say),
        totals=totals(view, say),
        last=last,
        vehicles=vehicles,
        index_of={route["vehicle_id"]: index for index, route in enumerate(routes)},
        idle=[row["vehicle_id"] for row in rows(view.routes) if not row["orders"]],
        activities=[name for name in ACTIVITIES if any(name in vehicle["bars"] for vehicle in vehicles)],
        axis=clock_axis(start, max((vehicle["until"] for vehicle in vehicles), default=start), say),
        delivered=_delivered(view, routes, say) if routes else None,
        has_map=has_map,
        on_roads=all(route.roads for route in routes),
        attribution=settings.tiles_attribution if settings.tiles else "",
        unplanned=rows(view.unplanned),
        placing=placing(view, say),
        notice=version_notice(view, say),
        fixed_routes=fixed_routes(view, say),
        change_counts=change_counts(view, say),
        change_groups=change_groups(view, say),
        unresolved=[
            (row["order_id"], row["last_date"], row["attempts"] or "", row["detail"])
            for row in view.unresolved[-_MOST_UNRESOLVED:]
        ],
        solved_by=solver_line(*map(view.kpis.get, ("solver", "solver_note", "model"))),
        outcomes=planned_against_actual(view, say),
        intervals=say.intervals(view.kpis.get("forecast_source")) if has_intervals else "",
        data={
            "routes": [
                route_data(route, start, say)
                | {"colour": vehicle["colour"]}
                | {"depotName": route["depot_id"] if several_depots else say("depot")}
                for route, vehicle in zip(routes, vehicles, strict=True)
            ],
            "lastOrder": last and last["order_id"],
            "tiles": settings.tiles,
            "hasIntervals": has_intervals,
            "labels": {key: say.labels[key] for key in _SCRIPT_LABELS},
        },
    )


def _lane(route: Route, view: PlanView, colour: str, say: Wording) -> dict[str, Any]:
    """One row of the timeline. The way home is drawn where it counts, or leads somewhere else."""
    start, back = int(view.start.timestamp()), route.row.get("back_at")
    until_back = MEASURES[view.kpis["objective"]].total == "back"
    way_home = bool(back and (until_back or route.end))
    return {
        "id": route["vehicle_id"],
        "driver": route["driver"] or "",
        "colour": colour,
        "finish": say.clock(back if back and until_back else route["finish"]),
        "until": back if way_home else route["finish"],
        "bars": bars(route, start, way_home),
    }


def _delivered(view: PlanView, routes: Sequence[Route], say: Wording) -> Chart:
    """This plan against the baseline, or on a closed day what happened against the morning's plan."""
    start = int(view.start.timestamp())
    if view.outcomes is None:
        names = say("baseline"), say("this_plan")
        other = [start + int(end) for end in view.baseline_ends or ()]
        ends = [parcel["end"] for route in routes for parcel in route.parcels]
    else:
        names, (other, ends) = (say("morning_plan"), say("actual")), ends_of(view)
    axis = clock_axis(start, max([start, *ends, *other]), say)
    orders = max(len(ends), len(other))
    series = [Series(names[0], _staircase(other, orders, axis), "other")] if other else []
    series.append(Series(names[1], _staircase(ends, orders, axis)))
    return Chart(say("delivered"), axis, PER_CENT, series)


def _staircase(ends: Sequence[int], orders: int, axis: Axis) -> list[tuple[float, float]]:
    """The per cent of orders done by each instant, in no more steps than a screen can show."""
    width = (axis.high - axis.low) / _CURVE_STEPS
    points, done = [(axis.low, 0.0)], 0
    for _, step in groupby(sorted(ends), key=lambda end: end // width):
        instants = list(step)
        done += len(instants)
        points += [(instants[-1], points[-1][1]), (instants[-1], 100 * done / orders)]
    return points
