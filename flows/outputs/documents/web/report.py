"""`report.html`: the day on one page, for the dispatcher."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle, groupby
from urllib.parse import quote, urlsplit

from .....schemas.settings.sections import DocumentSettings
from .....solver.objectives import MEASURES
from ....common.words import solver_line
from ..agenda import intervals
from ..changes import called_in, change_counts, change_groups, version_notice
from ..headline import fixed_routes, headline, totals
from ..routes import Route
from ..view import LonLat, PlanView, Row, rows
from ..wording import Wording, against_capacity, joined, kilometres, money
from .charts import PER_CENT, Axis, Chart, Series, clock_axis
from .outcomes import ends_of, planned_against_actual
from .pages import render_page

# Okabe and Ito's colours for colour-blind readers, without the yellow and black, and three of Tol's.
# Colour never stands alone: routes are named on the map, and the dashes change when the colours repeat.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7566c9", "#999933", "#aa4466")
_CURVE_STEPS = 600
_MAP_SCRIPTS = ("leaflet/LICENSE", "leaflet/leaflet.js", "report/map.js", "report/painter.js")
_SCRIPT_LABELS = ("no_match", "matches", "pick_hint")
_STAYS = {"wait": "waiting", "reload": "reload", "deliver": "service", "collect": "service", "break": "break"}
_ACTIVITIES = ("driving", "waiting", "reload", "service", "break", "way_home", "pickup", "outcome_late")
_LOOKED_UP = ("geocoder", "address_book", "location_id")  # what is most worth a second look comes first
_MOST_UNRESOLVED = 500  # the newest; the CSV has them all


def render_report(view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings) -> bytes:
    start = int(view.start.timestamp())
    last = None if view.is_closed else view.kpis["last_route"]
    # By place in the fleet, so that a vehicle keeps its colour from one version to the next.
    colours = dict(zip(view.routes["vehicle_id"].to_pylist(), cycle(_COLOURS)))
    # The route that finishes last comes first, where it is seen however long the list is.
    routes = sorted(routes, key=lambda route: not last or route["vehicle_id"] != last["vehicle_id"])
    vehicles = [_lane(route, view, colours[route["vehicle_id"]], say) for route in routes]
    several_depots = len({route["depot_id"] for route in routes}) > 1
    has_map = any(route.path for route in routes)
    meaning = intervals((stop for route in routes for stop in route.stops), view, say)
    tiles, fleet = urlsplit(settings.tiles or ""), rows(view.routes)
    return render_page(
        "report/report.html.j2",
        say,
        styles=["leaflet/leaflet.css"] * has_map + ["figures.css", "report/report.css"],
        scripts=[*_MAP_SCRIPTS * has_map, "report/report.js"],
        image_host=f"{tiles.scheme}://{tiles.netloc}" if settings.tiles else "",
        view=view,
        findings=headline(view, say),
        totals=totals(view, say),
        last=last,
        vehicles=vehicles,
        index_of={route["vehicle_id"]: index for index, route in enumerate(routes)},
        idle=[row["vehicle_id"] for row in fleet if not row["trips"]],
        activities=[name for name in _ACTIVITIES if any(name in vehicle["bars"] for vehicle in vehicles)],
        axis=clock_axis(start, max((vehicle["until"] for vehicle in vehicles), default=start), say),
        delivered=_delivered(view, routes, say) if routes else None,
        has_map=has_map,
        on_roads=all(route.roads for route in routes),
        attribution=settings.tiles_attribution if settings.tiles else "",
        unplanned=view.left_out,
        deferred=view.deferred,
        placing=_placing(view, routes, say),
        notice=version_notice(view, say),
        fixed_routes=fixed_routes(view, say),
        change_counts=change_counts(view, say),
        change_groups=change_groups(view, say),
        called_in=[] if view.is_closed else called_in(rows(view.changes), fleet),
        unresolved=[
            (row["order_id"], row["last_date"], row["attempts"] or "", row["detail"])
            for row in view.unresolved[-_MOST_UNRESOLVED:]
        ],
        solved_by=solver_line(*map(view.kpis.get, ("solver", "solver_note", "model"))),
        outcomes=planned_against_actual(view, say),
        intervals=meaning,
        data={
            "routes": [
                _route(route, start, say)
                | {"colour": vehicle["colour"], "end": view.ends.get(vehicle["id"], (None, None))[1]}
                | {"depotName": route["depot_id"] if several_depots else say("depot")}
                for route, vehicle in zip(routes, vehicles, strict=True)
            ],
            "unplanned": [_unplanned(row, view, say) for row in rows(view.unplanned)],
            "lastOrder": last and last["order_id"],
            "tiles": settings.tiles,
            "hasIntervals": bool(meaning),
            "labels": {key: say.labels[key] for key in _SCRIPT_LABELS},
        },
    )


def _lane(route: Route, view: PlanView, colour: str, say: Wording) -> Row:
    """One row of the timeline: for each activity an SVG path of level strokes, in seconds from the start.

    The way home is drawn where it counts, or leads somewhere else.
    """
    start, back, measure = int(view.start.timestamp()), route["back_at"], MEASURES[view.kpis["objective"]]
    until = (
        back if back and (measure.total == "back" or route["vehicle_id"] in view.ends) else route["finish"]
    )
    bars: dict[str, str] = defaultdict(str)
    for step in route.steps:
        drive = "way_home" if step["kind"] == "end" else "driving"
        spans = (
            (drive, step["depart"], step["arrival"]),
            (_STAYS.get(step["kind"]), step["start"], step["end"]),
        )
        for activity, begin, end in spans:
            if activity and begin < end <= until:
                bars[activity] += f"M{begin - start} 0h{end - begin}"
        # Marks above and below the service.
        if step["kind"] == "collect" or any(step.get("pickup", {}).values()):
            bars["pickup"] += f"M{step['start'] - start} -8h0"
        if step.get("late_s"):
            bars["outcome_late"] += f"M{step['start'] - start} 6v4"
    return {
        "id": route["vehicle_id"],
        "driver": route["driver"] or "",
        "colour": colour,
        "finish": say.clock(until if measure.total == "back" else route["finish"]),
        "until": until,
        "bars": bars,
    }


def _route(route: Route, start: int, say: Wording) -> Row:
    """What the script needs, for the map and the list of stops."""
    stops, pauses = [], []
    for line in route.lines:
        span = [instant - start for instant in line["span"]]
        if "heading" in line:
            pauses.append({"before": len(stops), "text": joined(line["heading"], line["text"]), "span": span})
        else:
            stops.append(_stop(line) | {"end": span[1]})
    return {
        "id": route["vehicle_id"],
        "driver": route["driver"] or "",
        "facts": joined(
            route["driver"],
            say.window(route["departure"], route["finish"]),
            say.orders(route["orders"]),
            f"{say('driving')} {say.duration(route['driving_s'])}",
            kilometres(route["distance_m"]),
            route["paid_s"] and f"{say('paid')} {say.duration(route['paid_s'])}",
            route["cost"] and f"{say('cost')} {money(route['cost'])}",
            *(
                f"{say('load')} {load}"
                for load in against_capacity(route["load"], route["capacity"]).values()
            ),
        ),
        "sheet": quote(route.sheet),
        "phone": quote(route.phone_page),
        "depot": route.depot,
        "path": list(map(_rounded, route.path)),
        "stops": stops,
        "pauses": pauses,
    }


def _stop(stop: Row) -> Row:
    return {
        "at": stop["point"] and _rounded(stop["point"]),
        "collects": stop["kind"] == "collect",
        "number": stop["number"],
        "time": joined(stop["time"], stop["late"]),
        "window": " ".join(stop["windows"]),
        "orders": [parcel["name"] for parcel in stop["parcels"]],
        "who": joined(stop["recipient"], stop["where"]),
        "phone": stop["phone"],
        "load": ", ".join(stop["load"]),
        "note": joined(
            stop["progress"], *stop["marks"], stop["was"], stop["arrival"], stop["task"], *stop["notes"]
        ),
        "likely": stop["interval"],
    }


def _unplanned(row: Row, view: PlanView, say: Wording) -> Row:
    """As a stop that has no route, so that the search finds it."""
    order = view.recipients.get(row["order_id"], {})
    return {
        "orders": [row["order_id"] or ""],
        "who": joined(order.get("recipient"), order.get("address")),
        "phone": order.get("phone") or "",
        "status": say("deferred" if row["reason"] == "deferred" else "unplanned"),
        "note": joined(say.code("reason", row["reason"]), row["detail"]),
    }


def _rounded(point: LonLat) -> LonLat:
    return round(point[0], 5), round(point[1], 5)


def _placing(view: PlanView, routes: Sequence[Route], say: Wording) -> Row | None:
    """How the orders got their points, on a day that has an address book or a geocoder."""
    placed = [step for route in routes for step in route.steps if step.get("placed_by")]
    counts = {say.code("placed", how): n for how, n in Counter(o["placed_by"] for o in placed).most_common()}
    if view.unplaced:
        counts[say("unplaced")] = view.unplaced.num_rows
    looked_up = [
        (
            order["order_id"],
            order["address"] or order["location_id"],
            say.code("placed", how),
            order["placed_at"],
        )
        for how in _LOOKED_UP
        for order in placed
        if order["placed_by"] == how
    ]
    return {"counts": counts, "looked_up": looked_up} if counts else None


def _delivered(view: PlanView, routes: Sequence[Route], say: Wording) -> Chart:
    """This plan against the baseline, or on a closed day what happened against the morning's plan."""
    start = int(view.start.timestamp())
    if view.outcomes is None:
        names = say("baseline"), say("this_plan")
        other = [start + int(end) for end in view.baseline_ends or ()]
        ends = [step["end"] for route in routes for step in route.steps if step["kind"] == "deliver"]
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
