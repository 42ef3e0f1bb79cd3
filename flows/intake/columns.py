"""A table's cells by column name, as text, numbers or times."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import pandas as pd

from ...schemas.columns import (
    DEGREES,
    LIST,
    LOAD,
    MONEY,
    ORDERS,
    RUINED_ID,
    SECONDS,
    TEXT,
    WHOLE,
    WORD,
    ratio,
)
from ...schemas.errors import InputError
from ...schemas.limits import MAX_CELL_CHARACTERS
from .cells.decimals import Numbers
from .cells.times import durations
from .cells.words import weekdays
from .findings import carrying, conclude, setting
from .grid.grid import Grid, TableRequest
from .grid.headers import Match, is_carried, unit_named

NO_ID = "is no id. Fill it in, or delete the row"
LOST_DIGITS = "has lost digits in Excel. Format the column as text"
_A_UNIT = r"([0-9])\s*([^\W\d]+3?|cubic met\w+)$"
_A_CURRENCY = r"^(?:[A-Z]{0,2}[$€£¥₩₹]|[A-Z]{3}) ?| ?(?:[$€£¥₩₹원円]|[A-Z]{3})$"
_NOTHING = ("na", "n/a", "nan", "nat", "<na>", "null", "none", "nil", "\\n", "-", "–", "—", "없음")


def spelled_as(names: pd.Series, known: Iterable[str]) -> pd.Series:
    """Each name as it is first spelled among `known`, whatever its case."""
    first = {name.casefold(): name for name in reversed([*known])}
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
    source: dict[str, Any] = field(default_factory=dict)  # path, format, checksum and notes
    unreadable: dict[str, pd.Series] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    derived: set[int] = field(default_factory=set)  # the positions of columns that the file does not have
    suspects: dict[int, str | None] = field(default_factory=dict)  # unread positions, and what each may be
    other_days: set[dt.date] = field(default_factory=set)  # for which the file has rows too
    location: str = ""  # as it was given, with any {date}, for reading those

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
        return column not in self and self.request.mapping.get(column) != ()

    def read_as(self, column: str, other: str) -> None:
        """The cells show that the header means another column."""
        self.matches[self.position(column)] = replace(self.matches[self.position(column)], column=other)

    def require(self, *columns: str, advice: str = "") -> None:
        table = self.request.table
        if missing := [column for column in columns if column not in self]:
            headers = ", ".join(repr(header[:40]) for header in self.grid.headers[:20] if header)
            raise InputError(
                f"{self.grid.name}: the {table.name} table has no column {' or '.join(missing)}. "
                f"Its headers are: {headers}. Add {table[missing[0]].meaning}, "
                f"or {self.request.line(missing[0], 'Your header')}.{advice}"
            )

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
                beside = list(self.each(column) if self.request.table[column].joins else ())
                line = self.request.line(column, [*beside, header] if beside else header)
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
        between = self.request.table[column].joins or ", "
        once = list if between in "- " else dict.fromkeys
        rows = zip(*(part.fillna("") for part in parts), strict=True)
        joined = (between.join(once(filter(None, row)))[:MAX_CELL_CHARACTERS] for row in rows)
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

    def lists(self, column: str, *, fold: bool = True) -> pd.Series:
        """Each cell's names, as a sorted tuple, in lower case if `fold`."""
        text = self.filled(column).fillna("")
        cells = (re.split(r"[;,|\n]", cell.casefold() if fold else cell) for cell in text)
        return pd.Series([tuple(sorted({*map(str.strip, cell)} - {""})) for cell in cells], self.rows, object)

    def weekdays(self, column: str) -> pd.Series:
        """Each cell's set of days, or NaN."""
        days = self.filled(column).astype(object).map(weekdays, na_action="ignore")
        self.unreadable[column] = self.filled(column).where(is_unknown := days.isin([frozenset()]))
        return days.mask(is_unknown)

    def has_weekday(self, column: str, date: dt.date | None) -> pd.Series:
        """True, False, or NaN for a cell that names no days."""
        return self.weekdays(column).map(lambda days: not date or date.weekday() in days, na_action="ignore")

    def numbers(self, column: str) -> pd.Series:
        """Floats, in the column's own unit."""
        if column not in self:
            self.unreadable[column] = self.text(column)
            return pd.Series(np.nan, self.rows)
        text, both_ways, declared = self.filled(column), self._both_ways(column), self.request.table[column]
        if declared.kind is DEGREES:
            values = both_ways.without_thousands()
        else:
            values = both_ways.values(mark := self._decimal_mark(column, both_ways))
            if mark == ",":
                self.remarks[column] = "decimal comma"
        scale = self.matches[self.position(column)].scale
        if declared.kind is LOAD and (worth := self.worth_in(column, column.partition("_")[2])).count():
            values = (values * worth.fillna(scale)).round(9)
        elif scale != 1:
            values = (values * scale).round(9)
        if (a_second := declared.kind.worth("s")) and (others := text.loc[values.isna()].dropna()).size:
            values = values.fillna(durations(others, hours_below=declared.hours_below) / round(1 / a_second))
        if declared.kind is WHOLE:
            values = values.where(values == values.round())
        self.unreadable[column] = text.where(values.isna())
        return values

    def worth_in(self, column: str, unit: str) -> pd.Series:
        """What the unit that a load's cell names, as in 60 lb, is worth in this one. Else NaN."""
        named = self.filled(column).str.lower().str.extract(_A_UNIT)[1]
        worths = {
            name: 1 if name == unit else ratio(unit_named(name.split()), unit) for name in {*named.dropna()}
        }
        return named.map(worths).astype(float)

    def declared(self) -> dict[str, pd.Series]:
        """The table's columns of text, lists and numbers, each read as its kind says."""
        found = {}
        for name, column in self.request.table.columns.items():
            if column.kind.is_numeric and column.kind is not LOAD:
                found[name] = self.numbers(name)
            elif column.stored and (
                read := {TEXT: self.text, WORD: self.filled, LIST: self.lists}.get(column.kind)
            ):
                found[name] = read(name)
        return found

    def out_of_range(self, name: str) -> pd.Series:
        """The rows whose number is not one of the column's valid values."""
        column = self.request.table[name]
        is_valid = self.numbers(name).between(*column.valid or (-np.inf, np.inf))
        return (self.filled(name).notna() | column.required) & ~is_valid

    def checked(self, name: str) -> pd.Series:
        """The numbers of a table in which no row can be set aside."""
        column = self.request.table[name]
        bounds = " from {:,} to {:,}".format(*column.valid) if column.valid else ""
        self.refuse_where(
            name, self.out_of_range(name), f"is not {column.kind.form}{bounds}. Write {column.meaning}"
        )
        return self.numbers(name)

    def evidence(self) -> dict[str, pd.Series]:
        """What the suites need to know of the cells that could not be read."""
        faults = pd.Series(self.grid.faults, dtype="str").reindex(self.rows)
        return {"fault": faults} | {
            f"{name}_unreadable": text.reindex(self.rows) for name, text in self.unreadable.items()
        }

    def refuse_faults(self, *ids: str) -> None:
        """For tables in which no row can be set aside. Each row needs these `ids`."""
        for row in self.rows.intersection(list(self.grid.faults)):
            raise InputError(f"{self.grid.name}, row {row}: {self.grid.faults[row]}")
        for name in ids:
            self.refuse_where(name, self.text(name).isna(), NO_ID)
            self.refuse_where(name, self.ruined_ids(name), LOST_DIGITS)

    def complaint(self, column: str, row: Any, cell: Any, remedy: str) -> str:
        return f"{self.where(column, row)}: {'a blank' if pd.isna(cell) else repr(cell[:60])} {remedy}."

    def refuse_where(self, column: str, bad: pd.Series, remedy: str) -> None:
        if bad.any():
            row, more = bad.idxmax(), f" {bad.sum() - 1:,} more row(s) are like it." * int(bad.sum() > 1)
            raise InputError(self.complaint(column, row, self.text(column).loc[row], remedy) + more)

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

    def is_a_guess(self, column: str) -> bool:
        """Whether it shapes the plan, and only vague headers give it."""
        is_safe = column in ("order_id", "vehicle_id", "status", "kind") or self.request.table[column].printed
        return self.how(column) == "guess" and not is_safe

    def warnings(self) -> list[str]:
        """What cannot make the plan wrong."""
        found = [
            f"{self.grid.name}: {self.header(column)!r} is taken to be {column}. To confirm, "
            f'{self.request.line(column, self.header(column))}; if it is not, give "" in its place.'
            for column in filter(self.is_a_guess, self.given)
        ]
        if others := [repr(name[:60]) for at, name in self.unread().items() if at not in self.suspects]:
            found.append(
                f"{self.grid.name}: {', '.join(others)} play{'s' * (len(others) == 1)} no part in planning. "
                "`vrpmd check --write` lists such headers as carry under [intake], which ends this warning."
            )
        return self.grid.warnings + found

    def conclude(self) -> None:
        """To be called once the table is read: logs its warnings, and refuses it if it has doubts."""
        conclude(self.warnings(), self.grid.doubts)

    def readings(self) -> list[dict[str, Any]]:
        """How each of the file's columns was read, with its first value."""
        found, otherwise = [], "extra" if self.request.table is ORDERS else "ignored"
        for position, header in enumerate(self.grid.headers):
            match, cells = self.matches.get(position), self.grid.text[position].dropna()
            if header or len(cells):
                how = match.how if match else "ignored" if self.counts_rows(position) else otherwise
                scaled = f"multiplied by {match.scale:g}" if match and match.scale != 1 else None
                remark = ", ".join(filter(None, (scaled, match and self.remarks.get(match.column)))) or None
                column, example = match and match.column, cells.iloc[0][:60] if len(cells) else None
                found.append(
                    {"header": header, "column": column, "how": how, "remark": remark, "example": example}
                )
        return found

    def typed(self, column: str) -> pd.Series:
        return self.grid.typed.loc[:, self.positions(column)[:1]].any(axis=1)

    def _both_ways(self, column: str) -> Numbers:
        """A cell may repeat its column's unit, as in 5 min. A load may name another."""
        text, kind = self.filled(column), self.request.table[column].kind
        scale, unit = self.matches[self.position(column)].scale, column.partition("_")[2]
        own = [names for names, worth in kind.units.items() if worth == scale] or [unit] * (scale == 1)
        suffix = "°" if kind is DEGREES else "|".join(own)
        if kind is LOAD and (is_named := self.worth_in(column, unit).notna()).any():
            text = text.mask(is_named, text.str.replace(_A_UNIT, r"\1", case=False, regex=True))
        if kind is MONEY:
            text = text.str.replace(_A_CURRENCY, "", regex=True)
        # Looking is far quicker than replacing, which pandas does a cell at a time.
        if suffix and text.str.contains(f"(?:{suffix})$", case=False).any():
            text = text.str.replace(rf"(?i)([0-9])\s*(?:{suffix})$", r"\1", regex=True)
        return Numbers.read(text, self.typed(column))

    def _decimal_mark(self, column: str, numbers: Numbers) -> str:
        """For doubtful cells: by the setting, the rest of the column, other columns, or the kind of file."""
        if numbers.doubtful.empty:
            return "," if numbers.marks == {","} else "."
        (row, cell), chosen = next(iter(numbers.doubtful.items())), self.request.settings.intake.decimal
        both = f"{numbers.by_point[row]:g} or {numbers.by_comma[row]:g}"
        doubt = f"{self.where(column)}, row {row}: {cell!r} could be {both}"
        if chosen and numbers.marks and chosen not in numbers.marks:
            raise InputError(f"{doubt}, and other cells contradict decimal = {chosen!r}. Write them one way.")
        marks = {chosen} if chosen else numbers.marks or self._usual_marks(column, numbers.separators)
        if len(marks) != 1:
            raise InputError(
                f'{doubt}. For the first, {setting("intake", "decimal", ".")}; for the second, ",".'
            )
        return next(iter(marks))

    def _usual_marks(self, column: str, separators: set[str]) -> set[str]:
        kinds, delimiter = {name: self.request.table[name].kind for name in self.given}, self.grid.delimiter
        others = [(kind is DEGREES, self._both_ways(name)) for name, kind in kinds.items() if kind.is_numeric]
        marks = {mark for are_degrees, each in others if are_degrees for mark in each.marks | each.separators}
        if marks == {"."} and delimiter == ";":
            marks.clear()  # coordinates are pasted with a point even where all else has a comma
        if marks := marks.union(*(each.marks for are_degrees, each in others if not are_degrees)):
            return marks
        if separators == {"."} and (delimiter == "," or self.grid.format.startswith("Parquet")):
            return {"."}
        is_whole = kinds[column] in (WHOLE, SECONDS) and self.matches[self.position(column)].scale == 1
        mark_thousands = is_whole and separators == {"." if delimiter == ";" else ","}
        return {".", ","} - separators if mark_thousands else set()
