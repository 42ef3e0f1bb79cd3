"""Which header holds which column."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

from ....schemas.columns import (
    FOR_THE_DRIVER,
    GATHERED,
    MEASURES,
    TABLES,
    UNITS,
    expected_headers,
    load_column,
    mapping_for,
    time_unit,
)
from ....schemas.errors import InputError
from ..cells.zones import without_zone
from ..findings import setting
from .grid import Grid, TableRequest

_LONGEST_HEADER = 100
_HOLDS_TIMES = re.compile(
    r"(window\d?|shift|break)(_start|_end)?|ready_at|return_by|time|delivery_date|cancelled"
)


@dataclass(frozen=True)
class Match:
    column: str
    how: Literal["name", "synonym", "guess", "setting"]
    scale: float = 1  # what one of the header's units is worth in the column's
    foreign_unit: str = ""  # one that the header names and that cannot be converted
    unit_below: bool = False  # a load whose unit comes from the row under the header
    rank: int = 0  # its place among the synonyms, or in the list that [columns] gives


def words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", text.casefold())


def squeezed(text: str) -> str:
    return "".join(words(text))


def recognise(header: str, request: TableRequest) -> Match | None:
    """What a header would be read as, if it had no rival."""
    if len(header) > _LONGEST_HEADER:
        return None
    found = by_name(header, request.table.name)
    mapping = {
        _spelled(column, request): to
        for column, to in mapping_for(request.table, request.settings.columns).items()
    }
    for column, wanted in mapping.items():
        for rank, name in enumerate(wanted):
            if _same(name, header):
                return Match(column, "setting", _scale(column, "".join(words(header)[-1:])) or 1, rank=rank)
    return None if found and mapping.get(found.column) == () else found


def is_carried(header: str, request: TableRequest) -> bool:
    """Whether the settings say that the header plays no part: in `carry`, or by switching its column off."""
    if by_name(header, request.table.name) and not recognise(header, request):
        return True
    patterns = (".*".join(map(squeezed, name.split("*"))) for name in request.settings.intake.carry)
    return header in request.settings.intake.carry or any(
        pattern and re.fullmatch(pattern, squeezed(header)) for pattern in patterns
    )


def match_headers(
    grid: Grid, request: TableRequest, units: Mapping[int, str]
) -> tuple[dict[int, Match], list[str]]:
    """The match of each header that has one, by position, and warnings of headers that are missing."""
    name, headers = grid.name, grid.headers
    rivals: dict[str, dict[int, Match]] = defaultdict(dict)
    for position, header in enumerate(headers):
        found = recognise(header, request)
        if found and position in units:
            found = _in_unit(found, words(units[position]), request)
        if found:
            rivals[found.column][position] = found
    matches = {}
    for column, candidates in rivals.items():
        filled = {
            position: each for position, each in candidates.items() if grid.text.loc[:, position].count()
        }
        # Tracking numbers that are yet to be given out are no rival to the order numbers.
        in_play = filled if column in request.table.key and {*filled} & {*_best(candidates)} else candidates
        for position in _choose(name, column, in_play, headers, request):
            match = matches[position] = candidates[position]
            if match.foreign_unit:
                raise InputError(
                    f"{name}: {headers[position]!r} is in {match.foreign_unit!r}, "
                    f"which is not how {column} is read. Convert the column and rename it."
                )
    warnings = [
        f"{name} has no header {wanted!r}, which [columns] names for {column}."
        for column, listed in expected_headers(request.table, request.settings.columns).items()
        for wanted in listed
        if not any(_same(wanted, header) or _same(column, header) for header in headers)
    ]
    return matches, warnings


def how_to_map(column: str, header: str = "Your header") -> str:
    return setting("columns", column, header)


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
        is_off = mapping_for(request.table, request.settings.columns).get(column) == ()
        return None if is_off else replace(match, column=column, unit_below=True)
    if match.column in MEASURES and spelled != "hhmmss":
        scale = _scale(match.column, spelled)
        if not scale or match.scale not in (1, scale):
            return clash
        return replace(match, scale=scale, how="synonym" if match.how == "guess" else match.how)
    return clash if {"utc", "gmt"} & {*unit} else match


def _same(name: str, header: str) -> bool:
    return (squeezed(name) or name) == (squeezed(header) or header)


def _choose(
    name: str, column: str, candidates: Mapping[int, Match], headers: Sequence[str], request: TableRequest
) -> list[int]:
    """The positions to read, in the order in which they are joined."""
    best = _best(candidates)
    ranked = sorted(best, key=lambda position: candidates[position].rank)
    if candidates[best[0]].how == "setting":
        if len({candidates[position].rank for position in best}) == len(best):
            return ranked
    elif column in GATHERED.get(request.table.name, ()):
        # `carry` is shared by the tables, so it may take back only what is read unasked, like Payment status.
        carried = {squeezed(header) for header in request.settings.intake.carry} - {squeezed(column)}
        return [position for position in best if squeezed(headers[position]) not in carried]
    elif len(best) == 1 or column in FOR_THE_DRIVER:
        return ranked[:1]
    alike = len({squeezed(headers[position]) for position in best}) == 1
    remedy = (
        "Rename or delete one"
        if alike
        else f"To choose, {setting(f'columns.{request.table.name}', column, headers[best[0]])}"
    )
    raise InputError(
        f"{name}: {' and '.join(repr(headers[p]) for p in best)} could each be {column}. {remedy}."
    )


def _spelled(column: str, request: TableRequest) -> str:
    """A key of [columns], with its unit spelled as headers' units are."""
    load = request.table.load_of(column)
    return load_column(load, unit_named(words(column)[1:])) if load else column


@cache
def _vocabulary(table: str) -> dict[str, Match]:
    columns = TABLES[table].columns
    synonyms: dict[str, Match] = {}
    for column, listed in columns.items():
        for rank, synonym in enumerate(listed.split("|")):
            how = "guess" if synonym.endswith("?") else "synonym"
            synonyms.setdefault(squeezed(synonym), Match(column, how, rank=rank))
    for column in columns:
        rank = synonyms[squeezed(column)].rank if squeezed(column) in synonyms else -1
        synonyms[squeezed(column)] = Match(column, "name", rank=rank)
    return synonyms


@lru_cache(maxsize=4096)
def by_name(header: str, table: str) -> Match | None:
    """What a header means whatever the settings say."""
    vocabulary = _vocabulary(table)
    if found := vocabulary.get(squeezed(header)):
        return found
    unzoned = without_zone(header)
    if unzoned != header and (found := by_name(unzoned, table)) and _HOLDS_TIMES.fullmatch(found.column):
        return found
    for stem, rest, in_brackets in _stems(header):
        if not (found := vocabulary.get(stem)):
            continue
        if found.column in TABLES[table].loads:
            unit = unit_named(rest[1:] if len(rest) > 1 and rest[0] == "in" else rest)
            if unit in UNITS or in_brackets or found.how == "name":
                return replace(found, column=load_column(found.column, unit))
        elif scale := _scale(found.column, "".join(rest)):
            return Match(found.column, "synonym", scale)
        elif found.column.endswith(("_start", "_end", "ready_at", "return_by")) and time_unit("".join(rest)):
            return found if found.how == "guess" else Match(found.column, "synonym")
        elif in_brackets:
            is_unit = found.column in MEASURES or _scale("seconds", "".join(rest))
            return replace(
                found,
                how="synonym" if found.how == "name" else found.how,
                foreign_unit=" ".join(rest) if is_unit else "",
            )
    return None


def _stems(header: str) -> Iterator[tuple[str, list[str], bool]]:
    """Ways to split a header into a name and what follows it, the longest name first."""
    if parts := re.fullmatch(r"(.+?)[(\[](.+)[)\]]\W*", unicodedata.normalize("NFKC", header), re.DOTALL):
        yield squeezed(parts[1]), words(parts[2]), True
    spelled = words(re.sub(r"(?<=[가-힣])(?=[a-zA-Z])", " ", header))
    for cut in range(len(spelled) - 1, 0, -1):
        yield "".join(spelled[:cut]), spelled[cut:], False


def _scale(column: str, unit: str) -> float | None:
    return next(
        (worth for names, worth in MEASURES.get(column, {}).items() if unit in names.split("|")), None
    )


def date_position(headers: Sequence[str], request: TableRequest) -> int | None:
    """Where the delivery date is, for readers that drop other days' rows as they go."""
    found = {position: recognise(header, request) for position, header in enumerate(headers)}
    dates = {
        position: match for position, match in found.items() if match and match.column == "delivery_date"
    }
    best = _best(dates) if dates and request.date else []
    return best[0] if len(best) == 1 else None


def _best(candidates: Mapping[int, Match]) -> list[int]:
    tiers = (("setting",), ("name", "synonym"), ("guess",))
    return next(found for tier in tiers if (found := [p for p, m in candidates.items() if m.how in tier]))
