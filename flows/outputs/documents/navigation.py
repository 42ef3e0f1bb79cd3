"""Links that open the next stops on a phone."""

from collections.abc import Sequence
from urllib.parse import quote

from .view import LonLat

# In a phone's browser Google Maps takes three waypoints and a destination. A geo: URI holds one place.
STOPS_PER_CODE = {"google": 4, "kakao": 4, "geo": 1, "none": 1}
_APPLE = "https://maps.apple.com/?dirflg=d&daddr="
_SEARCHES = {
    "google": "https://www.google.com/maps/search/?api=1&query=",
    "kakao": "https://map.kakao.com/link/search/",
    "geo": "geo:0,0?q=",
    "apple": _APPLE,
}


def link(app: str, origin: LonLat | None, stops: Sequence[tuple[str, LonLat | None]]) -> str | None:
    """Directions through the named `stops`, or None if one of them has no coordinates."""
    places = [_place(point) for _, point in stops if point]
    if app == "none" or len(places) < len(stops):
        return None
    if app == "geo":
        return f"geo:{places[0]}?q={places[0]}"
    if app == "apple":
        return _APPLE + places[0]
    if app == "kakao":
        return _kakao(origin, [f"{name},{place}" for (name, _), place in zip(stops, places, strict=True)])
    # With no origin, directions start from where the phone is.
    url = f"https://www.google.com/maps/dir/?api=1&travelmode=driving&destination={places[-1]}"
    return f"{url}&waypoints={'%7C'.join(places[:-1])}" if len(places) > 1 else url


def search(app: str, address: str) -> str:
    """For a stop without coordinates: the app looks the address up."""
    return _SEARCHES[app] + quote(" ".join(address.split()), safe="")


def _kakao(origin: LonLat | None, named: list[str]) -> str:
    # Kakao takes the first place of a route as its start.
    route = [f"Start,{_place(origin)}", *named] if origin else named
    return f"https://map.kakao.com/link/{'by/car' if len(route) > 1 else 'to'}/{'/'.join(route)}"


def _place(point: LonLat) -> str:
    return f"{point[1]:.5f},{point[0]:.5f}"
