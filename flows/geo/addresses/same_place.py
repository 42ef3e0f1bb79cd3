"""Whether the points given for one address agree, and the addresses given for one point."""

import math
from collections.abc import Iterable, Sequence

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
    """Flats, a corner house and a mall may. Houses in different towns may not, nor more than a block has."""
    houses: list[tuple[Words, str, Locality]] = []
    streets: list[Words] = []
    for address in (each for each in map(parse, addresses) if each.number or each.plot):
        reading = address.reading()
        street, town = reading.street, reading.locality.without(address.in_front + address.bracketed)
        if any(number == address.number and same_name(street, other) for other, number, _ in houses):
            continue  # another flat, or another name for its town
        streets += [street] * (not any(same_name(street, other) for other in streets))
        if len(streets) > _MOST_STREETS or any(town.is_another_town_than(other) for *_, other in houses):
            return False
        houses.append((street, address.number, town))
    # A border may run by a corner, but three areas seldom meet there. A CEP's last digits are a street's.
    postcodes = {code[:5] for *_, town in houses for code in town.postcodes}
    towns = {town.names[-2] for *_, town in houses if town.names[1:] and town.may_end_in_a_state}
    return len(streets) <= 2 or max(len(postcodes), len(towns)) <= 2
