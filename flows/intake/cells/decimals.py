"""Numbers written with a decimal point or a decimal comma, and with or without thousands separators."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from ....schemas.errors import InputError
from ..findings import setting
from ..grid.grid import Grid

DEGREES = ("lat", "lon", "depot_lat", "depot_lon")

_GAPS = " '’\xa0\u2009\u202f"
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _pattern(mark: str, other: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}{_GAPS}][0-9]{{3}})+"
    grouped += rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"  # 1,00,000, as in India
    return rf"[+-]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"


@dataclass(frozen=True)
class Numbers:
    """A column read both ways. NaN where a cell is no number that way."""

    by_point: pd.Series
    by_comma: pd.Series
    marks: frozenset[str]  # the decimal marks that cells prove to be in use
    doubtful: pd.Series  # the cells, such as 1,234, that are a different number each way

    @classmethod
    def read(cls, text: pd.Series, typed: pd.Series) -> "Numbers":
        text = text.str.replace("−", "-")
        by_point = _read(text, ".", ",")
        marked = ~typed & text.str.contains("[.,]")
        by_comma = by_point.mask(marked, _read(text.loc[marked], ",", "."))
        proofs = {".": by_point.notna() & by_comma.isna(), ",": by_comma.notna() & by_point.isna()}
        marks = frozenset(mark for mark, proof in proofs.items() if proof.any())
        return cls(
            by_point, by_comma, marks, text.loc[marked].loc[text.loc[marked].str.fullmatch(_EITHER_WAY)]
        )

    @property
    def separators(self) -> set[str]:
        """Those of the doubtful cells."""
        return set(self.doubtful.str[-4].unique())

    def values(self, mark: str) -> pd.Series:
        """With doubtful cells read by this decimal mark."""
        first, second = (self.by_point, self.by_comma) if mark == "." else (self.by_comma, self.by_point)
        return first.fillna(second)

    def without_thousands(self) -> pd.Series:
        """For values that are never in the thousands, such as degrees."""
        return self.values(".").mask(self.by_comma.abs() < self.by_point.abs(), self.by_comma)


def decimal_mark(
    where: str,
    numbers: Numbers,
    table: Mapping[str, Numbers],
    grid: Grid,
    chosen: str | None,
    *,
    is_whole: bool,
) -> str:
    """For doubtful cells: by the setting, the rest of the column, other columns, or the kind of file."""
    row, cell = next(iter(numbers.doubtful.items()))
    doubt = f"{where}, row {row}: {cell!r} could be {numbers.by_point[row]:g} or {numbers.by_comma[row]:g}"
    if chosen:
        if numbers.marks and chosen not in numbers.marks:
            raise InputError(f"{doubt}, and other cells contradict decimal = {chosen!r}. Write them one way.")
        return chosen
    elsewhere = {mark for name, other in table.items() if name not in DEGREES for mark in other.marks}
    in_degrees = {
        mark for name in DEGREES if name in table for mark in table[name].marks | table[name].separators
    }
    if in_degrees == {"."} and grid.delimiter == ";":
        in_degrees = set[str]()  # coordinates are pasted with a point even where all else has a comma
    marks = numbers.marks or elsewhere | in_degrees or _customary(numbers.separators, grid, is_whole=is_whole)
    if len(marks) != 1:
        raise InputError(f'{doubt}. For the first, {setting("intake", "decimal", ".")}; for the second, ",".')
    return next(iter(marks))


def _customary(separators: set[str], grid: Grid, *, is_whole: bool) -> set[str]:
    if separators == {"."} and (grid.delimiter == "," or grid.format.startswith("Parquet")):
        return {"."}
    if is_whole and separators == {"." if grid.delimiter == ";" else ","}:  # so they mark thousands
        return {".", ","} - separators
    return set()


def _read(text: pd.Series, mark: str, other: str) -> pd.Series:
    fits = text.str.fullmatch(_pattern(mark, other)) | text.str.fullmatch("[+-]?inf(?:inity)?", case=False)
    plain = text.loc[fits].str.replace(f"[{other}{_GAPS}]", "", regex=True).str.replace(mark, ".")
    values = np.full(len(text), np.nan)
    values[fits.to_numpy()] = np.asarray(pa.array(plain, pa.string()).cast(pa.float64()))
    return pd.Series(values, index=text.index)
