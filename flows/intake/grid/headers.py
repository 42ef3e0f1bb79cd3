"""Which header holds which column."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

from ....schemas.columns import END, LOAD, SECONDS, START, UNITS, Table, load_column, ratio
from ....schemas.errors import InputError
from ..cells.words import squeezed, words
from ..cells.zones import split_zone
from .grid import Grid, TableRequest

WINDOW_ENDS = ("window_start", "window_end")
_LONGEST_HEADER = 100
_MAY_HOLD_TIMES = ("time", "range", "date", "flag")


@dataclass(frozen=True)
class Match:
    column: str
    how: Literal["name", "synonym", "guess", "setting"]
    scale: float = 1  # what one of the header's units is worth in the column's
    foreign_unit: str = ""  # one that the header names and that cannot be converted
    unit_below: bool = False  # a load whose unit comes from the row under the header
    rank: int = 0  # its place among the synonyms, or in the list that [columns] gives


def recognise(header: str, request: TableRequest) -> Match | None:
    """What a header would be read as, if it had no rival."""
    if len(header) > _LONGEST_HEADER:
        return None
    table, unit = request.table, "".join(words(header)[-1:])
    mapping = {spelled_column(column, request): to for column, to in request.mapping.items()}
    found = by_name(header, table)
    named = [
        Match(column, "setting", _scale(unit, column, table), rank=rank)
        for column, wanted in mapping.items()
        for rank, name in enumerate(wanted)
        if is_same(name, header)
    ]
    # The date's header stays the date, though [columns] may name it for an end of the window as well.
    if any(
        each and each.column == "delivery_date" for each in (named if "delivery_date" in mapping else [found])
    ):
        named = [each for each in named if each.column not in WINDOW_ENDS or mapping[each.column][1:]]
    return next(iter(named), None if found and mapping.get(found.column) == () else found)


def _scale(unit: str, column: str, table: Table) -> float:
    """For a header that [columns] names, such as Gross (lbs) for demand_kg."""
    return table[column].kind.worth(unit) or ratio(unit_named([unit]), column.partition("_")[2]) or 1


def is_same(name: str, header: str) -> bool:
    return (squeezed(name) or name) == (squeezed(header) or header)


def is_carried(header: str, request: TableRequest) -> bool:
    """Whether the settings say that the header plays no part: in `carry`, or by switching its column off."""
    if by_name(header, request.table) and not recognise(header, request):
        return True
    patterns = (".*".join(map(squeezed, name.split("*"))) for name in request.settings.intake.carry)
    return header in request.settings.intake.carry or any(
        pattern and re.fullmatch(pattern, squeezed(header)) for pattern in patterns
    )


def match_headers(grid: Grid, request: TableRequest, units: Mapping[int, str]) -> dict[int, Match]:
    """The match of each header that has one, by position."""
    rivals: dict[str, dict[int, Match]] = defaultdict(dict)
    for position, header in enumerate(grid.headers):
        found = recognise(header, request)
        if found and position in units:
            found = _in_unit(found, words(units[position]), request)
        if found:
            rivals[found.column][position] = found
    matches = {
        p: rivals[column][p] for column in rivals for p in _choose(grid, column, rivals[column], request)
    }
    for position, match in matches.items():
        if match.foreign_unit:
            raise InputError(
                f"{grid.name}: {grid.headers[position]!r} is in {match.foreign_unit!r}, "
                f"which is not how {match.column} is read. Convert the column and rename it."
            )
    return matches


def unit_named(spelling: Sequence[str]) -> str:
    joined = "".join(spelling)
    known = (unit for unit, others in UNITS.items() if joined in (unit, *others.replace(" ", "").split("|")))
    return next(known, "_".join(spelling))


def _in_unit(match: Match, unit: list[str], request: TableRequest) -> Match | None:
    """A match under which the row of units has something to say."""
    load, spelled = request.table.load_of(match.column), "".join(unit)
    clash = replace(match, foreign_unit=" ".join(unit))
    if load:
        column = load_column(load, unit_named(unit))
        if match.how == "setting" or unit_named(unit) not in UNITS:
            return match
        if match.column != load:
            return match if match.column == column else clash
        return None if request.mapping.get(column) == () else replace(match, column=column, unit_below=True)
    if (kind := request.table[match.column].kind).units and spelled != "hhmmss":
        scale = kind.worth(spelled)
        if not scale or match.scale not in (1, scale):
            return clash
        return replace(match, scale=scale, how="synonym" if match.how == "guess" else match.how)
    return clash if {"utc", "gmt"} & {*unit} else match


def _choose(grid: Grid, column: str, candidates: Mapping[int, Match], request: TableRequest) -> list[int]:
    """The positions to read, in the order in which they are joined."""
    best, headers = _best(candidates), grid.headers
    if column in request.table.key:  # tracking numbers yet to be given out are no rival to the order numbers
        best = [position for position in best if grid.text.loc[:, position].count()] or best
    ranked = sorted(best, key=lambda position: candidates[position].rank)
    if candidates[best[0]].how == "setting":
        if len({candidates[position].rank for position in best}) == len(best):
            return ranked
    elif request.table[column].gathers:
        # `carry` is shared by the tables, so it may take back only what is read unasked, like Payment status.
        carried = {squeezed(header) for header in request.settings.intake.carry} - {squeezed(column)}
        return [position for position in best if squeezed(headers[position]) not in carried]
    elif len(best) == 1 or request.table[column].printed:
        return ranked[:1]
    alike = len({squeezed(headers[position]) for position in best}) == 1
    remedy = "Rename or delete one" if alike else f"To choose, {request.line(column, headers[best[0]])}"
    raise InputError(
        f"{grid.name}: {' and '.join(repr(headers[p]) for p in best)} could each be {column}. {remedy}."
    )


def spelled_column(column: str, request: TableRequest) -> str:
    """A key of [columns], with its unit spelled as headers' units are."""
    load = request.table.load_of(column)
    return load_column(load, unit_named(words(column)[1:])) if load else column


@cache
def _vocabulary(table: Table) -> dict[str, Match]:
    synonyms: dict[str, Match] = {}
    for column in table.columns:
        for rank, synonym in enumerate(filter(None, table[column].headers.split("|"))):
            how = "guess" if synonym.endswith("?") else "synonym"
            synonyms.setdefault(squeezed(synonym), Match(column, how, rank=rank))
    for column in table.columns:
        rank = synonyms[squeezed(column)].rank if squeezed(column) in synonyms else -1
        synonyms[squeezed(column)] = Match(column, "name", rank=rank)
    return synonyms


@lru_cache(maxsize=4096)
def by_name(header: str, table: Table) -> Match | None:
    """What a header means whatever the settings say."""
    if found := _vocabulary(table).get(squeezed(header)):
        return found
    unzoned, zone = split_zone(header)
    if zone and (found := by_name(unzoned, table)) and table[found.column].kind.value in _MAY_HOLD_TIMES:
        return found
    for stem, rest, in_brackets in _stems(header):
        if not (found := _vocabulary(table).get(stem)):
            continue
        kind, is_of_time = table[found.column].kind, SECONDS.worth("".join(rest))
        renamed = replace(found, how="synonym" if found.how == "name" else found.how)
        if kind is LOAD:
            unit = unit_named(rest[1:] if len(rest) > 1 and rest[0] == "in" else rest)
            if unit in UNITS or in_brackets or found.how == "name":
                return replace(found, column=load_column(found.column, unit))
        elif scale := kind.worth("".join(rest)):
            return Match(found.column, "synonym", scale)
        elif kind in (START, END) and is_of_time:
            return renamed
        elif in_brackets:
            return replace(renamed, foreign_unit=" ".join(rest) if kind.units or is_of_time else "")
    return None


def _stems(header: str) -> Iterator[tuple[str, list[str], bool]]:
    """Ways to split a header into a name and what follows it, the longest name first."""
    if parts := re.fullmatch(r"(.+?)[(\[](.+)[)\]]\W*", unicodedata.normalize("NFKC", header), re.DOTALL):
        yield squeezed(parts[1]), words(parts[2]), True
    spelled = words(re.sub(r"(?<=[가-힣])(?=[a-zA-Z])", " ", header))
    for cut in range(len(spelled) - 1, 0, -1):
        yield "".join(spelled[:cut]), spelled[cut:], False


def date_position(headers: Sequence[str], request: TableRequest) -> int | None:
    """Where the delivery date is, for readers that drop other days' rows as they go."""
    found = enumerate(recognise(header, request) for header in headers)
    dates = {position: match for position, match in found if match and match.column == "delivery_date"}
    best = _best(dates) if dates and request.date else []
    return best[0] if len(best) == 1 else None


def _best(candidates: Mapping[int, Match]) -> list[int]:
    tiers = (("setting",), ("name", "synonym"), ("guess",))
    return next(found for tier in tiers if (found := [p for p, m in candidates.items() if m.how in tier]))
