"""A table's cells by column name, as text, numbers or times."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import pandas as pd

from ...schemas.columns import FOR_THE_DRIVER, JOINS, MEASURES, MINUTES, RUINED_ID, UNITS, mapping_for
from ...schemas.errors import InputError
from ...schemas.limits import MAX_CELL_CHARACTERS
from .cells.decimals import DEGREES, Numbers, decimal_mark
from .cells.times import durations
from .findings import carrying, conclude, setting
from .grid.grid import Grid, TableRequest
from .grid.headers import Match, is_carried

_NOTHING = ("na", "n/a", "nan", "nat", "<na>", "null", "none", "nil", "\\n", "-", "–", "—", "없음")
_WHOLE = ("seconds", "priority")
_NUMERIC = re.compile(
    r"(depot_)?(lat|lon)|(demand|pickup|capacity)(_.+)?|\w+_min|max_km|max_hours|priority|seconds|meters"
)
# The seconds in each one's unit, and up to which hour 1:30 is no minute and a half.
_LENGTHS = dict.fromkeys(MINUTES, (60, 1)) | {"break_min": (60, 9), "reload_min": (60, 4)}
_LENGTHS |= {"seconds": (1, 0), "max_hours": (3600, 99)}
SAFE_GUESSES = ("order_id", "vehicle_id", "status", "kind", *FOR_THE_DRIVER)


def spelled_as(names: pd.Series, known: pd.Series) -> pd.Series:
    """Each name as it is first spelled among `known`, whatever its case."""
    first = {name.casefold(): name for name in reversed(known.tolist())}
    return names.str.casefold().map(first).astype("str").fillna(names)


def any_of(marks: Iterable[pd.Series]) -> pd.Series:
    return reduce(or_, marks)


def blanked(text: pd.Series) -> pd.Series:
    return text.mask(text.str.lower().isin(_NOTHING))


@dataclass
class Columns:
    """A column that the file lacks reads as all blank. What cannot be read is noted in `unreadable`."""

    grid: Grid
    matches: dict[int, Match]
    request: TableRequest
    source: dict[str, Any] = field(default_factory=dict)
    unreadable: dict[str, pd.Series] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    derived: set[int] = field(default_factory=set)  # the positions of columns that the file does not have
    suspects: dict[int, str | None] = field(default_factory=dict)  # unread positions, and what each may be
    other_days: set[dt.date] = field(default_factory=set)  # for which the file has rows too
    _numbers: dict[str, Numbers] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column in self.given

    @property
    def given(self) -> list[str]:
        return list(dict.fromkeys(match.column for match in self.matches.values()))

    @property
    def rows(self) -> pd.Index:
        return self.grid.text.index

    def positions(self, column: str) -> list[int]:
        return [position for position, match in self.matches.items() if match.column == column]

    def position(self, column: str) -> int:
        return self.positions(column)[0]

    def header(self, column: str) -> str:
        return " + ".join(self.grid.headers[position] for position in self.positions(column))

    def how(self, column: str) -> str:
        return self.matches[self.position(column)].how

    def where(self, column: str, row: Any = None) -> str:
        header = self.header(column) if column in self else column
        return f"{self.grid.name}, {'' if row is None else f'row {row}, '}column {header!r}"

    def is_free(self, column: str) -> bool:
        """Whether no header gives the column, and the settings do not switch it off."""
        return (
            column not in self
            and mapping_for(self.request.table, self.request.settings.columns).get(column) != ()
        )

    def line(self, column: str, headers: str | list[str]) -> str:
        """The advice to read these headers as the column, or with "" none."""
        return setting(f"columns.{self.request.table.name}", column, headers)

    def require(self, *columns: str, advice: str = "") -> None:
        if missing := [column for column in columns if column not in self]:
            headers = ", ".join(repr(header[:40]) for header in self.grid.headers[:20] if header)
            absent = " or ".join(missing)
            raise InputError(
                f"{self.grid.name}: the {self.request.table.name} table has no column {absent}. "
                f"Its headers are: {headers}. Add it, or {self.line(missing[0], 'Your header')}.{advice}"
            )

    def reread(self) -> None:
        """To be called when the grid's cells or rows have changed."""
        self._numbers.clear()

    def forget(self, column: str, doubt: str | None = None) -> None:
        """Treat the column's header as unknown after all. `doubt` tells the user why."""
        del self.matches[position := self.position(column)]
        if doubt:
            self.suspect(position, doubt)

    def suspect(self, position: int, doubt: str, column: str | None = None) -> None:
        """An unread header refuses the day until it is carried, or named as the `column` it may be."""
        if not is_carried(header := self.shown(position), self.request):
            self.suspects[position] = column
            remedy = f"it plays no part, {carrying(header)}."
            if column and self.grid.headers[position]:
                beside = [self.grid.headers[each] for each in self.positions(column) if column in JOINS]
                line = self.line(column, [*beside, header] if beside else header)
                remedy = f"it is {column}, {line}. If {remedy}"
            self.grid.doubt(f"{self.grid.name}: {doubt}", f"If {remedy}")

    def derive(self, column: str, text: pd.Series) -> None:
        """Add a column that was cut out of another."""
        position = len(self.grid.text.columns)
        self.grid.text[position], self.grid.typed[position] = text.astype("str"), False
        self.grid.headers.append(f"({column})")
        self.derived.add(position)
        self.matches[position] = Match(column, "name")

    def text(self, column: str) -> pd.Series:
        parts = [self.grid.text.loc[:, position] for position in self.positions(column)]
        if len(parts) > 1:
            return self.join(column, parts if column.endswith("_id") else list(map(blanked, parts)))
        return parts[0] if parts else pd.Series(np.nan, self.rows, "str")

    def join(self, column: str, parts: Sequence[pd.Series]) -> pd.Series:
        """Blank parts are left out, and so is a phone or a note that is given twice."""
        once = list if column.endswith("_id") or JOINS[column] == " " else dict.fromkeys
        rows = zip(*(part.fillna("") for part in parts), strict=True)
        joined = (JOINS[column].join(once(filter(None, row)))[:MAX_CELL_CHARACTERS] for row in rows)
        return pd.Series([cell or None for cell in joined], self.rows, "str")

    def each(self, column: str) -> dict[str, pd.Series]:
        """The cells under each of the headers that the column joins, with NA, null and dashes as blanks."""
        return {self.grid.headers[p]: blanked(self.grid.text.loc[:, p]) for p in self.positions(column)}

    def filled(self, column: str) -> pd.Series:
        """The text, with NA, null and dashes as blanks. Not for ids, where NA is a name."""
        text = self.text(column)
        if column not in self:
            return text
        if text.str.contains("[！-～]").any():  # full-width, from an East Asian keyboard
            text = text.str.normalize("NFKC")
        return blanked(text)

    def ruined_ids(self, column: str) -> pd.Series:
        return self.text(column).str.fullmatch(RUINED_ID)

    def names(self, column: str, *, fold: bool = True) -> pd.Series:
        """Each cell's list of skills or zones, as a sorted tuple, in lower case if `fold`."""
        text = self.filled(column).fillna("")
        cells = (re.split(r"[;,|\n]", cell.casefold() if fold else cell) for cell in text)
        return pd.Series([tuple(sorted({*map(str.strip, cell)} - {""})) for cell in cells], self.rows, object)

    def numbers(self, column: str, *, whole: bool = False) -> pd.Series:
        """Floats, in the column's own unit."""
        if column not in self:
            self.unreadable[column] = self.text(column)
            return pd.Series(np.nan, self.rows)
        text, both_ways = self.filled(column), self._both_ways(column)
        if column in DEGREES:
            values = both_ways.without_thousands()
        else:
            values = both_ways.values(mark := self._decimal_mark(column))
            if mark == ",":
                self.remarks[column] = "decimal comma"
        values *= self.matches[self.position(column)].scale
        if column in _LENGTHS and (others := text.loc[values.isna()].dropna()).size:
            unit_s, hours_below = _LENGTHS[column]
            values = values.fillna(durations(others, hours_below=hours_below) / unit_s)
        if whole:
            values = values.where(values == values.round())
        self.unreadable[column] = text.where(values.isna())
        return values

    def evidence(self) -> dict[str, pd.Series]:
        """What the suites need to know of the cells that could not be read."""
        faults = pd.Series(self.grid.faults, dtype="str").reindex(self.rows)
        return {"fault": faults} | {
            f"{name}_unreadable": text.reindex(self.rows) for name, text in self.unreadable.items()
        }

    def refuse_faults(self) -> None:
        """For tables in which no row can be set aside."""
        for row in self.rows.intersection(list(self.grid.faults)):
            raise InputError(f"{self.grid.name}, row {row}: {self.grid.faults[row]}")

    def refuse_where(self, column: str, bad: pd.Series, remedy: str) -> None:
        if bad.any():
            cell = self.text(column).loc[row := bad.idxmax()]
            more = f" {bad.sum() - 1:,} more row(s) are like it." if bad.sum() > 1 else ""
            shown = "a blank" if pd.isna(cell) else f"{cell[:60]!r}"
            raise InputError(f"{self.where(column, row)}: {shown} {remedy}.{more}")

    def refuse_bad_ids(self, column: str, what: str) -> None:
        self.refuse_where(column, self.text(column).isna(), f"names no {what}. Fill it in, or delete the row")
        self.refuse_where(
            column, self.ruined_ids(column), "has lost digits in Excel. Format the column as text"
        )

    def shown(self, position: int) -> str:
        return self.grid.headers[position] or f"column {position + 1}"

    def counts_rows(self, position: int) -> bool:
        """Whether it is an unnamed column that only numbers the rows, as pandas and R write one."""
        header = self.grid.headers[position]
        is_first = position == 0 and not header and bool(self.grid.text[0].str.isdigit().all())
        return position not in self.matches and (is_first or header.startswith("__index_level_"))

    def unread(self, also: str | None = None) -> dict[int, str]:
        """The headers, by position, that are not carried, nor read as another column than `also`."""
        return {
            position: self.shown(position)
            for position, header in enumerate(self.grid.headers)
            if (position not in self.matches or self.matches[position].column == also)
            and (header or self.grid.text.loc[:, position].count())
            and not (self.counts_rows(position) or is_carried(self.shown(position), self.request))
        }

    def warnings(self, *, unread: bool = True) -> list[str]:
        """What cannot make the plan wrong. Without `unread`, other columns are expected in the table."""
        found = [
            f"{self.grid.name}: {self.grid.headers[position]!r} is taken to be {match.column}. To confirm, "
            f'{self.line(match.column, self.grid.headers[position])}; if it is not, give "" in its place.'
            for position, match in self.matches.items()
            if match.how == "guess" and match.column not in SAFE_GUESSES
        ]
        others = [
            repr(name[:60]) for position, name in self.unread().items() if position not in self.suspects
        ]
        if others and unread:
            found.append(
                f"{self.grid.name}: {', '.join(others)} play{'s' * (len(others) == 1)} no part in planning. "
                "`vrpmd check --write` lists such headers as carry under [intake], which ends this warning."
            )
        return self.grid.warnings + found

    def conclude(self) -> None:
        """To be called once the table is read: logs its warnings, and refuses it if it has doubts."""
        conclude(self.warnings(), self.grid.doubts)

    def readings(self, otherwise: str) -> list[dict[str, Any]]:
        """How each of the file's columns was read, with its first value."""
        found = []
        for position, header in enumerate(self.grid.headers):
            match, cells = self.matches.get(position), self.grid.text[position].dropna()
            if header or len(cells):
                how = match.how if match else "ignored" if self.counts_rows(position) else otherwise
                scaled = f"multiplied by {match.scale:g}" if match and match.scale != 1 else None
                remark = ", ".join(filter(None, (scaled, match and self.remarks.get(match.column)))) or None
                example = cells.iloc[0][:60] if len(cells) else None
                found.append(
                    {
                        "header": header,
                        "column": match and match.column,
                        "how": how,
                        "remark": remark,
                        "example": example,
                    }
                )
        return found

    def typed(self, column: str) -> pd.Series:
        return (
            self.grid.typed.loc[:, self.position(column)] if column in self else pd.Series(False, self.rows)
        )

    def _both_ways(self, column: str) -> Numbers:
        if column not in self._numbers:
            text = self.filled(column)
            # Looking is far quicker than replacing, which pandas does a cell at a time.
            if (suffix := self._own_unit(column)) and text.str.contains(f"(?:{suffix})$", case=False).any():
                text = text.str.replace(rf"(?i)([0-9])\s*(?:{suffix})$", r"\1", regex=True)
            self._numbers[column] = Numbers.read(text, self.typed(column))
        return self._numbers[column]

    def _own_unit(self, column: str) -> str:
        """How a cell may repeat its column's unit, as in 2.5 kg."""
        if column in DEGREES:
            return "°"
        if column in (*MINUTES, "max_km", "max_hours") and column in self:
            scale = self.matches[self.position(column)].scale
            return next(names for names, worth in MEASURES[column].items() if worth == scale)
        unit = column.partition("_")[2]
        return "|".join(filter(None, (unit, UNITS.get(unit))))

    def _decimal_mark(self, column: str) -> str:
        numbers, chosen = self._both_ways(column), self.request.settings.intake.decimal
        if numbers.doubtful.empty:
            return "," if numbers.marks == {","} else "."
        others = {name: self._both_ways(name) for name in filter(_NUMERIC.fullmatch, self.given)}
        is_whole = column in _WHOLE and column in self and self.matches[self.position(column)].scale == 1
        return decimal_mark(self.where(column), numbers, others, self.grid, chosen, is_whole=is_whole)
