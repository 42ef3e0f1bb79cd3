"""What the report's script needs of each route, for the map and the list of stops."""

from typing import Any
from urllib.parse import quote

from ..agenda import Pause, agenda, describe
from ..changes import marks
from ..routes import Route, Stop, progress
from ..wording import Wording, against_capacity, amounts, kilometres


def route_data(route: Route, start: int, say: Wording) -> dict[str, Any]:
    facts = (
        route["driver"],
        f"{say.clock(route['departure'])}–{say.clock(route['finish'])}",
        say.orders(len(route.parcels)),
        f"{say('driving')} {say.duration(route['driving_s'])}",
        kilometres(route["distance_m"]),
        *(f"{say('load')} {load}" for load in against_capacity(route["load"], route["capacity"]).values()),
    )
    stops, pauses = [], []
    for entry in agenda(route):
        if isinstance(entry, Pause):
            text = " · ".join(filter(None, describe(entry, route, say)))
            span = [entry.start - start, entry.end - start]
            pauses.append({"before": len(stops), "text": text, "span": span})
        else:
            stops.append(_stop(entry, start, say))
    return {
        "id": route["vehicle_id"],
        "driver": route["driver"] or "",
        "facts": " · ".join(filter(None, facts)),
        "sheet": quote(route.sheet),
        "phone": quote(route.phone_page),
        "depot": route.depot,
        "end": route.end and route.end_point,
        "path": [(round(lon, 5), round(lat, 5)) for lon, lat in route.path],
        "stops": stops,
        "pauses": pauses,
    }


def _stop(stop: Stop, start: int, say: Wording) -> dict[str, Any]:
    notes = (
        progress(stop.parcels[0], say),
        *marks(stop.parcels, say).values(),
        say.collect(stop.to_collect),
        *stop.notes,
    )
    return {
        "at": stop.point and (round(stop.point[0], 5), round(stop.point[1], 5)),
        "end": stop.parcels[-1]["end"] - start,
        "number": stop.number,
        "arrival": say.clock(stop["arrival"]),
        "window": " ".join(say.windows(stop.windows)),
        "orders": stop.order_ids,
        "who": " · ".join(filter(None, (stop["recipient"], stop.where))),
        "load": ", ".join(amounts(stop.to_deliver)),
        "note": " · ".join(filter(None, notes)),
        "likely": say.interval(stop.interval),
    }
