"""A site's own Great Expectations suite, run on the day's orders under the export's own headers."""

import datetime as dt
import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from great_expectations.exceptions.exceptions import GreatExpectationsError
from great_expectations.expectations.expectation import Expectation, MulticolumnMapExpectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from ...schemas.errors import InputError
from ...schemas.text import decode_naming_encoding
from ..common.words import counted, some_of
from .cells.dates import DayFilter
from .cells.decimals import Numbers
from .columns import Columns, blanked
from .validation import Outcome, run

_OF_TEXT = re.compile("regex|like|length|strftime|json|dateutil")
_HOW_TO_SAVE = "Write it as Great Expectations 1 does, with json.dumps(suite.to_json_dict())."


def check_expectations(columns: Columns, table: str) -> list[dict[str, Any]]:
    """A critical failure is a doubt, and another a warning. Gives the records, under the name `table`.

    Orders that are added to a day are not the export: they are held to what concerns a row, in the columns
    that they have. Whether a day may be empty is for `allow_empty` to say.
    """
    file, grid = columns.request.settings.intake.expectations, columns.grid
    if not file or not len(suite := _load(file)) or grid.text.empty:
        return []
    positions = {
        grid.headers[at]: at for at in reversed(range(len(grid.headers))) if at not in columns.derived
    }
    if columns.request.is_addition:
        suite = [each for each in suite if hasattr(each, "map_metric") and _named(each) <= positions.keys()]
    headers = sorted(positions, key=positions.__getitem__)
    frame = pd.DataFrame({header: _values(columns, positions[header]) for header in headers})
    groups = defaultdict(list)
    for each in suite:
        groups[_form(each, columns, positions)].append(each)
    outcomes = []
    for (header, kind), group in groups.items():
        own = {header: _in_form(columns, positions[header], frame.loc[:, header], kind)} if kind else {}
        outcomes += run(pd.DataFrame(dict(frame.items()) | own), group)
    for outcome in (each for each in outcomes if not each.passed):
        cause = f"{grid.name} {_failure(outcome, columns, positions, file)}"
        if outcome.expectation.severity == "critical":
            grid.doubt(
                cause, "Correct the export or the suite, or set that expectation's severity to warning."
            )
        else:
            grid.warnings.append(cause)
    return [outcome.record(table) for outcome in outcomes]


def _load(file: Path) -> list[Expectation]:
    try:
        text, _ = decode_naming_encoding(file.read_bytes(), str(file), remedy="save it as UTF-8")
        listed, suite = [*json.loads(text)["expectations"]], []
    except OSError as error:
        raise InputError(f"Cannot read {file}, the setting intake.expectations: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is no suite of expectations ({error}). {_HOW_TO_SAVE}") from None
    for number, each in enumerate(listed, 1):
        try:
            suite.append(ExpectationConfiguration(**each).to_domain_obj())
        except (GreatExpectationsError, ValueError, TypeError) as error:
            cause = " ".join(str(error.__cause__ or error).split())
            raise InputError(f"{file}, expectation {number}: {cause}. {_HOW_TO_SAVE}") from None
    return suite


def _named(expectation: Expectation) -> set[str]:
    names = [getattr(expectation, name, None) for name in ("column", "column_A", "column_B")]
    listed = expectation.column_list if isinstance(expectation, MulticolumnMapExpectation) else ()
    return {*filter(None, names), *listed}


def _values(columns: Columns, position: int) -> pd.Series:
    """As numbers, flags or times if every cell is one. A zero in front marks a code."""
    text = columns.grid.text.loc[:, position]
    cells = blanked(text)
    values, filled = _numbers(columns, position, cells), cells.dropna()
    if values.count() == len(filled) and not (filled.str.match(r"0\d|\+\d{7}|\d{16}").any()):
        return values.astype("int64") if (values % 1 == 0).all() and values.abs().max() < 2**53 else values
    if filled.str.fullmatch("true|false", case=False).all():
        return cells.str.lower().map({"true": True, "false": False})
    if filled.str.match(r"\d{4}-\d\d-\d\d").all():
        with suppress(ValueError):
            is_zoned = filled.str.contains(r":\d\d(?:Z|[+-])").all()
            times = pd.to_datetime(cells, format="ISO8601", utc=is_zoned)
            return times.dt.tz_convert(columns.request.settings.zone) if is_zoned else times
    return text


def _numbers(columns: Columns, position: int, cells: pd.Series) -> pd.Series:
    """As the plan reads them, if it does, but in the export's own unit."""
    request, match = columns.request, columns.matches.get(position)
    if (
        match
        and request.table[match.column].kind.is_numeric
        and columns.positions(match.column) == [position]
    ):
        return (columns.numbers(match.column) / match.scale).round(9)
    numbers = Numbers.read(cells, columns.grid.typed.loc[:, position])
    mark = min(numbers.marks) if len(numbers.marks) == 1 else request.settings.intake.decimal
    return (
        numbers.values(mark or ".") if mark or columns.grid.delimiter != ";" else numbers.without_thousands()
    )


def _in_form(columns: Columns, position: int, values: pd.Series, kind: type) -> pd.Series:
    """A cell that is no such thing stays as it is, and so fails."""
    text = columns.grid.text.loc[:, position].astype(object)
    if kind is dt.date:
        where = f"{columns.grid.name}, column {columns.grid.headers[position]!r}"
        days = DayFilter(columns.request).days(where, blanked(text).dropna().unique())
        return blanked(text).map(lambda cell: days[cell] or cell, na_action="ignore")
    return text if kind is str else values.astype(float) if values.dtype == "int64" else values


def _form(expectation: Expectation, columns: Columns, positions: dict[str, int]) -> tuple[str, type | None]:
    """A cell does not say whether 12 is text, whole or a float. It is what the expectation speaks of."""
    given = vars(expectation)
    if (header := given.get("column", "")) not in positions:
        return "", None
    types = str(given.get("type_") or given.get("type_list")).lower()
    may_be_text = not any(columns.grid.typed[positions[header]])
    kinds = {*map(type, given.get("value_set") or ())}
    if str in kinds or _OF_TEXT.search(expectation.expectation_type):
        return header, str
    if may_be_text and re.search("str|obj", types):
        return header, str
    if dt.date in kinds | {type(given.get("min_value")), type(given.get("max_value"))}:
        return header, dt.date
    return (header, float) if "float" in types else ("", None)


def _failure(outcome: Outcome, columns: Columns, positions: dict[str, int], file: Path) -> str:
    named = sorted(_named(outcome.expectation))
    what = f"fails {outcome.expectation.expectation_type} of {file}"
    what += f" on {' and '.join(map(repr, named))}" * bool(named)
    if missing := [header for header in named if header not in positions]:
        return f"{what}: it has no header {missing[0]!r}, but {some_of(map(repr, positions))}."
    if outcome.crash:
        return f"{what}, which could not be run: {outcome.crash[:200]!r}."
    if rows := outcome.rows:
        cells = columns.grid.text.loc[rows[0], [positions[header] for header in named]].fillna("")
        return f"{what} in {counted(len(rows), 'row')}: row {rows[0]} has {' and '.join(map(repr, cells))}."
    seen = outcome.found.get("observed_value")
    return f"{what}." if seen is None else f"{what}: it has {str(seen)[:200]!r}."
