"""The houses in a service's answer, and whether one is the house that was asked for."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..locality import locality_of, plain_postcode, state_code
from ..parsing import Reading, parse
from ..spelling import Words, folded, same_name, words_of

_PARTS_OF_A_TOWN = (
    *("city", "town", "village", "hamlet", "municipality", "locality", "localadmin"),
    *("borough", "city_district", "district", "suburb", "quarter", "neighbourhood"),
)
_REGIONS = ("county", "state", "state_district", "province", "region", "region_a", "country")
_BOX_OF_A_POINT = 0.0001  # degrees each way, which Nominatim gives to what has no outline


@dataclass(frozen=True)
class House:
    street: str
    number: str
    postcode: str
    towns: tuple[str, ...]
    regions: tuple[str, ...]

    def __str__(self) -> str:
        town = " ".join(filter(None, (self.postcode, *self.towns[:1])))
        return ", ".join(filter(None, (f"{self.street} {self.number}", town)))

    def is_at(self, address: str) -> bool:
        """Services forgive much: they answer with the next number, a like street or another town."""
        asked = parse(address)
        for own in map(parse, (f"{self.street} {self.number}", f"{self.number} {self.street}")):
            is_whole = not own.reading().locality.names
            if (
                is_whole
                and own.number == asked.number
                and any(
                    same_name(reading.street, own.reading().street) and self._lies_in(reading, asked.in_front)
                    for reading in asked.readings()
                )
            ):
                return True
        return False

    def _lies_in(self, reading: Reading, in_front: Sequence[Words]) -> bool:
        asked = reading.locality
        names = [tuple(words_of(folded(name))) for name in (*self.towns, *self.regions)]
        if asked.postcodes and self.postcode:  # which excuses a town's name in another language
            is_the_street = locality_of(reading.near_the_street).is_made_of([*names, *in_front])
            return is_the_street and plain_postcode(folded(self.postcode)) in asked.postcodes
        states = {code for name in self.regions if (code := state_code(name))}
        is_elsewhere = asked.provinces and states and asked.provinces.isdisjoint(states)
        return asked.is_made_of(names) and bool(asked.names or not asked.postcodes) and not is_elsewhere


def _house(parts: Mapping[str, Any], street: str, number: str, postcode: str) -> House | None:
    if not (parts.get(number) and (name := parts.get(street) or parts.get("place"))):
        return None
    towns, regions = (
        tuple(str(parts[key]) for key in keys if parts.get(key)) for keys in (_PARTS_OF_A_TOWN, _REGIONS)
    )
    return House(str(name), str(parts[number]), str(parts.get(postcode) or ""), towns, regions)


def _of_nominatim(result: Mapping[str, Any]) -> House | None:
    """An estimated number is a way of place=house. So may a building be, but that has an outline."""
    kind = result.get("osm_type"), result.get("class") or result.get("category"), result.get("type")
    if kind == ("way", "place", "house"):
        south, north, west, east = map(float, result.get("boundingbox") or [0] * 4)
        sides = north - south, east - west
        if not all(sides) or all(math.isclose(side, _BOX_OF_A_POINT, abs_tol=1e-6) for side in sides):
            return None
    return _house(result.get("address") or {}, "road", "house_number", "postcode")


def _of_photon(result: Mapping[str, Any]) -> House | None:
    parts = result["properties"]
    if (parts.get("osm_key"), parts.get("osm_value")) == ("place", "house_number"):  # an estimated number
        return None
    return _house(parts, "street", "housenumber", "postcode")


def _of_pelias(result: Mapping[str, Any]) -> House | None:
    parts = result["properties"]
    if parts.get("match_type") in ("interpolated", "fallback") or parts.get("accuracy") == "centroid":
        return None
    return _house(parts, "street", "housenumber", "postalcode")


HOUSE_IN: Mapping[str, Callable[[Mapping[str, Any]], House | None]] = {
    "nominatim": _of_nominatim,
    "photon": _of_photon,
    "pelias": _of_pelias,
}
