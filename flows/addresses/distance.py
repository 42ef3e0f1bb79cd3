"""Whether the points given for one address agree, and the addresses given for one point."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

from .locality import Locality
from .parsing import parse
from .spelling import Words, same_name

ONE_PLACE_M = 30  # about as far as a building's entrance lies from its middle
_METERS_A_DEGREE = 111_200
_MOST_STREETS = 4  # around one block


def is_one_place(points: Sequence[tuple[float, float]]) -> bool:
    """Whether all lie near the first. Each is a latitude and a longitude."""
    (lat, lon), *others = points
    across = math.cos(math.radians(lat))
    return all(math.hypot(y - lat, (x - lon) * across) * _METERS_A_DEGREE <= ONE_PLACE_M for y, x in others)


def may_share_a_point(addresses: Iterable[str]) -> bool:
    """Flats, a corner house and a mall may. Streets in different towns may not, nor more than a block has."""
    houses: list[tuple[Words, Locality]] = []
    for address in map(parse, addresses):
        reading = address.reading()
        is_new = not any(same_name(reading.street, street) for street, _ in houses)
        if (address.number or address.plot) and is_new:
            houses.append((reading.street, reading.locality.without(address.in_front + address.bracketed)))
    return len(houses) <= _MOST_STREETS and not any(
        one.is_another_town_than(other) for (_, one), (_, other) in combinations(houses, 2)
    )
