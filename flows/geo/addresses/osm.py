"""An address book from the address tags of an OpenStreetMap file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....schemas.errors import InputError
from .same_place import is_one_place

MAP_CREDIT = "© OpenStreetMap contributors (ODbL)"

Ring = NDArray[np.float64]  # a row of latitude and longitude for each corner, the first again at the end

_TOWN_LEVELS = ("8", "7", "6")  # the smallest first
_HANGUL = re.compile("[가-힣]")
_STREET_KEY = re.compile(r"addr:street(:[a-z]{2,3}(?:-\w+)?)?")  # with its language
_NUMBER_KEYS = ("addr:housenumber", "addr:streetnumber")  # in Prague, 1355/4 is also written 4


@dataclass(slots=True)
class _Door:
    street: str
    number: str
    postcode: str
    town: str
    province: str
    point: tuple[float, float]
    rank: int  # an entrance is a better point than a building, and a building than a shop in it

    @property
    def address(self) -> str:
        if _HANGUL.search(self.street):
            parts = self.province, self.town, self.street, self.number, self.postcode and f"({self.postcode})"
            return " ".join(filter(None, parts))
        # After a street such as Route 9 or South 600 East, a number would be read as part of it.
        is_first = re.search(r"\d(?: \w+)?$", self.street) and not self.street[0].isdigit()
        street = f"{self.number} {self.street}" if is_first else f"{self.street} {self.number}"
        return ", ".join(filter(None, (street, f"{self.postcode} {self.town}".strip(), self.province)))


@dataclass
class MapBook:
    table: pa.Table
    left_out: Counter[str] = field(default_factory=Counter)  # by what is lacking
    without_a_town: int = 0


def addresses_on(path: Path) -> MapBook:
    """A door whose tags name no town gets that of the boundary in which it lies."""
    doors: list[_Door] = []
    towns: list[tuple[str, str, list[Ring]]] = []
    left_out: Counter[str] = Counter()
    for thing, tags in _tagged(path):
        if thing.is_area() and tags.get("boundary") == "administrative":
            if tags.get("admin_level") in _TOWN_LEVELS and (name := tags.get("name")):
                towns.append((tags["admin_level"], name, list(_rings(thing, inner=True))))
        elif tags.keys() & _NUMBER_KEYS and not (thing.is_relation() or _comes_as_an_area(thing)):
            if not (streets := _streets(tags)):
                left_out["street"] += 1
            elif not (point := _point_of(thing)):
                left_out["position"] += 1
            else:
                doors += (door for street in streets for door in _doors(tags, *street, point))
    _name_towns([door for door in doors if not door.town], towns)
    doors = sorted(_each_once(doors), key=lambda door: (door.town, door.street, door.number.zfill(8)))
    columns = {
        "address": pa.array([door.address for door in doors], pa.string()),
        "lat": pa.array([round(door.point[0], 7) for door in doors], pa.float64()),
        "lon": pa.array([round(door.point[1], 7) for door in doors], pa.float64()),
        "credit": pa.repeat(MAP_CREDIT, len(doors)),
    }
    return MapBook(pa.table(columns), left_out, sum(not door.town for door in doors))


def _tagged(path: Path) -> Iterator[tuple[Any, dict[str, str]]]:
    """Each thing with its tags, and those that it has from an associatedStreet relation."""
    try:
        import osmium
        from osmium.filter import KeyFilter, TagFilter
        from osmium.osm import RELATION
    except ImportError:
        raise InputError("Reading a map needs the extra: pip install 'vrpmd[addresses]'") from None
    if not path.is_file():
        raise InputError(f"There is no map file {path}.")
    keys, inherited = (*_NUMBER_KEYS, "admin_level"), {}
    try:
        relations = osmium.FileProcessor(path, RELATION)
        for street in relations.with_filter(TagFilter(("type", "associatedStreet"))):
            inherited |= _given_to_houses(street)
        for thing in osmium.FileProcessor(path).with_areas(KeyFilter(*keys)).with_filter(KeyFilter(*keys)):
            tags, given = dict(thing.tags), inherited.get(_member_key(thing), {})
            is_its_street = tags.get("addr:street") in (None, given.get("addr:street"))
            yield thing, given | tags if is_its_street else tags
    except RuntimeError as error:
        raise InputError(f"{path} is not a whole OpenStreetMap file ({error}). Fetch it again.") from None


def _given_to_houses(street: Any) -> dict[tuple[str, int], dict[str, str]]:
    tags = {re.sub("^name", "addr:street", key): value for key, value in street.tags}
    address = {key: value for key, value in tags.items() if key.startswith("addr:")}
    return {(member.type, member.ref): address for member in street.members if member.role != "street"}


def _member_key(thing: Any) -> tuple[str, int]:
    if thing.is_area():
        return "w" if thing.from_way() else "r", thing.orig_id()
    return thing.type_str(), thing.id


def _streets(tags: Mapping[str, str]) -> list[tuple[str, str]]:
    """The street and the town, in each language in which the map names the street."""
    town = tags.get("addr:city", "")
    named = [
        (name.strip(), tags.get(f"addr:city{found[1] or ''}", town))
        for key, name in tags.items()
        if (found := _STREET_KEY.fullmatch(key)) and name.strip()
    ]
    place = tags.get("addr:place", "").strip()
    return named or [(place, town)] * bool(place)


def _comes_as_an_area(thing: Any) -> bool:
    return thing.is_way() and len(thing.nodes) > 3 and thing.is_closed() and len(_line(thing.nodes)) > 0


def _line(nodes: Any) -> Ring:
    """Empty if the extract has cut off any of the nodes."""
    is_whole = all(node.location.valid() for node in nodes)
    return np.array([(node.lat, node.lon) for node in nodes] if is_whole else [])


def _rings(area: Any, *, inner: bool) -> Iterator[Ring]:
    for outer in area.outer_rings():
        yield _line(outer)
        yield from map(_line, area.inner_rings(outer) if inner else ())


def _point_of(thing: Any) -> tuple[float, float] | None:
    if thing.is_node():
        return (thing.lat, thing.lon) if thing.location.valid() else None
    if thing.is_way():
        corners = _line(thing.nodes)
    else:
        corners = max(_rings(thing, inner=False), key=len, default=np.empty(0))[1:]
    return tuple(corners.mean(axis=0).tolist()) if len(corners) else None


def _doors(tags: Mapping[str, str], street: str, town: str, point: tuple[float, float]) -> Iterator[_Door]:
    """One for each number of a list. A range stays whole, since it does not say which numbers exist."""
    if _HANGUL.search(street):
        town = f"{town} {tags.get('addr:district', '')}".strip()
    province = tags.get("addr:state") or tags.get("addr:province", "")
    rank = 0 if "entrance" in tags else 1 if "building" in tags else 2
    # Without a street, a street number would be taken for the village's own number.
    keys = _NUMBER_KEYS[:1] if street == tags.get("addr:place") else _NUMBER_KEYS
    for number in filter(None, map(str.strip, re.split("[;,]", ";".join(tags.get(key, "") for key in keys)))):
        yield _Door(street, number, tags.get("addr:postcode", ""), town, province, point, rank)


def _name_towns(doors: Sequence[_Door], towns: Sequence[tuple[str, str, list[Ring]]]) -> None:
    doors = sorted(doors, key=lambda door: door.point)
    lat, lon = np.array([door.point for door in doors]).reshape(-1, 2).T.copy()
    for _, name, rings in sorted(towns, key=lambda town: _TOWN_LEVELS.index(town[0])):
        inside = np.zeros(len(doors), bool)
        for ring in rings:  # a ray to the west crosses the boundary an odd number of times
            rows = np.searchsorted(lat, ring[:, 0]).tolist()
            for ((y1, x1), (y2, x2)), ends in zip(pairwise(ring.tolist()), pairwise(rows), strict=True):
                if ends[0] != ends[1]:
                    band = slice(min(ends), max(ends))
                    inside[band] ^= lon[band] > x1 + (lat[band] - y1) * (x2 - x1) / (y2 - y1)
        for at in np.flatnonzero(inside):
            doors[at].town = doors[at].town or name


def _each_once(doors: Sequence[_Door]) -> Iterator[_Door]:
    """A building and the shops in it repeat one address. Repeats that lie apart stay, as a doubt."""
    alike: dict[tuple[str, str], list[_Door]] = defaultdict(list)
    for door in sorted(doors, key=lambda door: door.rank):
        kept = alike[door.street, door.number]
        for other in kept:
            if door.town in ("", other.town) and is_one_place([other.point, door.point]):
                other.postcode = other.postcode or door.postcode
                break
        else:
            kept.append(door)
    return (door for kept in alike.values() for door in kept)
