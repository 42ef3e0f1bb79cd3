"""Numbers written with a decimal point or a decimal comma, and with or without thousands separators."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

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


def _read(text: pd.Series, mark: str, other: str) -> pd.Series:
    fits = text.str.fullmatch(_pattern(mark, other)) | text.str.fullmatch("[+-]?inf(?:inity)?", case=False)
    plain = text.loc[fits].str.replace(f"[{other}{_GAPS}]", "", regex=True).str.replace(mark, ".")
    values = np.full(len(text), np.nan)
    values[fits.to_numpy()] = np.asarray(pa.array(plain, pa.string()).cast(pa.float64()))
    return pd.Series(values, index=text.index)
