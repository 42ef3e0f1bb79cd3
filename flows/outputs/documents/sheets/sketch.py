"""The small map on a driver's sheet, laid out in points."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby

from ..view import LonLat, Row

WIDTH, HEIGHT, MARGIN = 240.0, 150.0, 14.0
_LABEL_SPACING = 11.5
_METRES_PER_DEGREE = 111_195
_SMALLEST_SPAN = 0.003  # degrees: a single door is not blown up without end
_FAR_DEPOT = 2.5  # a depot that would shrink the stops more than this is left outside the frame

Point = tuple[float, float]


def sketch(lines: Sequence[Row], path: Sequence[LonLat], home: LonLat | None) -> Row | None:
    """The line, the stops, the depot and a scale bar. None without coordinates."""
    if not (stops := [stop for stop in lines if stop["point"]]):
        return None
    named = [stop for stop in stops if stop["state"] == "planned"] or stops
    doors = [stop["point"] for stop in stops]
    project, scale = _frame([*doors, *path])
    close_up, close_scale = _frame(doors)
    if len(set(doors)) > 2 and close_scale > _FAR_DEPOT * scale:
        project, scale = close_up, close_scale
    line = [point for point, _ in groupby(map(project, path))]
    depot = project(home) if home else None
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "drawing": _drawing(line, [project(door) for door in doors]),
        "labels": _spaced([(stop["sequences"][0], project(stop["point"])) for stop in named]),
        "depot": depot if depot and 0 < depot[0] < WIDTH and 0 < depot[1] < HEIGHT else None,
        "scale": _scale_bar(scale),
    }


def _frame(points: Sequence[LonLat]) -> tuple[Callable[[LonLat], Point], float]:
    """A projection that fits the points, and its scale in points to a degree of latitude."""
    lon, lat = points[0]
    squeeze = math.cos(math.radians(lat))

    def flat(point: LonLat) -> Point:
        return ((point[0] - lon + 180) % 360 - 180) * squeeze, lat - point[1]

    xs, ys = zip(*map(flat, points), strict=True)
    scale = min(
        (side - 2 * MARGIN) / max(max(values) - min(values), _SMALLEST_SPAN)
        for side, values in ((WIDTH, xs), (HEIGHT, ys))
    )
    left = WIDTH / 2 - scale * (min(xs) + max(xs)) / 2
    top = HEIGHT / 2 - scale * (min(ys) + max(ys)) / 2

    def project(point: LonLat) -> Point:
        x, y = flat(point)
        return round(left + scale * x, 1), round(top + scale * y, 1)

    return project, scale


def _drawing(line: Sequence[Point], dots: Sequence[Point]) -> str:
    points = " ".join(f"{x},{y}" for x, y in line)
    spots = "".join(f"M{x} {y}h0.01" for x, y in dots)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}">'
        f'<polyline points="{points}" fill="none" stroke="#5b6675" stroke-linejoin="round"/>'
        f'<path d="{spots}" stroke="#16202c" stroke-width="3.4" stroke-linecap="round"/></svg>'
    )


def _spaced(stops: Sequence[tuple[int, Point]]) -> list[tuple[int, Point]]:
    """The stops whose numbers fit without overlap, the first and the last before the others."""
    shown: list[tuple[int, Point]] = []
    for number, point in (stops[0], stops[-1], *stops[1:-1]):
        if all(math.dist(point, other) >= _LABEL_SPACING for _, other in shown):
            shown.append((number, point))
    return shown


def _scale_bar(scale: float) -> tuple[float, str]:
    longest = WIDTH / 5 / scale * _METRES_PER_DEGREE
    power = 10 ** math.floor(math.log10(longest))
    meters = max(step * power for step in (1, 2, 5) if step * power <= longest)
    return meters * scale / _METRES_PER_DEGREE, f"{meters / 1000:g} km" if meters >= 1000 else f"{meters} m"
