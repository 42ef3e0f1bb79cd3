"""The table of travel times."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....schemas.columns import MATRIX
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ..columns import Columns, spelled_as
from ..grid.grid import TableRequest
from ..reading import read_required_table

_NO_ROAD = "Leave it blank if there is no road"


def read_matrix(path: str | Path, settings: Settings | None = None) -> pd.DataFrame:
    """from_id, to_id, seconds (whole), meters and any toll, each pair once. NaN is no road, or no length.

    If the file names profiles, `profile` has them in lower case, with "" for a blank, and each pair stands
    once for each. `attrs` has the file's `source`, `readings` and `warnings`.
    """
    columns = read_required_table(str(path), TableRequest(MATRIX, settings or Settings()))
    columns.require(
        *MATRIX.key, "seconds", advice=" A matrix has a row for each pair, not a square of cells."
    )
    columns.refuse_faults("from_id", "to_id")
    pairs = pd.DataFrame({name: columns.text(name) for name in ("from_id", "to_id")})
    pairs["seconds"] = np.floor(_amounts(columns, "seconds") + 0.5)
    pairs["meters"] = _amounts(columns, "meters")
    if "toll" in columns:
        pairs["toll"] = columns.checked("toll").fillna(0.0)
    if "profile" in columns and (profiles := columns.filled("profile")).notna().any():
        pairs["profile"] = profiles.fillna("").str.casefold()
    pairs.loc[pairs["from_id"] == pairs["to_id"], ["seconds", "meters"]] = 0.0
    pairs = _each_pair_once(pairs, columns.grid.name).reset_index(drop=True)
    _doubt_spellings(columns, pairs)
    columns.conclude()
    pairs.attrs = {"source": columns.source, "readings": columns.readings(), "warnings": columns.warnings()}
    return pairs


def _amounts(columns: Columns, name: str) -> pd.Series:
    values = columns.numbers(name)
    columns.refuse_where(name, columns.unreadable[name].notna(), f"is not a number. {_NO_ROAD}")
    if (negative := values < 0).any():
        pair = " to ".join(columns.text(end).loc[negative.idxmax()] for end in ("from_id", "to_id"))
        columns.refuse_where(name, negative, f"from {pair} is negative. {_NO_ROAD}")
    return values.where(np.isfinite(values))


def _doubt_spellings(columns: Columns, pairs: pd.DataFrame) -> None:
    """A and a are two places if each has its own drive to a third. Else one place would lose roads."""
    places = pd.Series([*pairs["from_id"].unique(), *pairs["to_id"].unique()], dtype="str")
    if len(odd := places.loc[places != spelled_as(places, places)]):
        legs = pairs[["from_id", "to_id"]].drop_duplicates()
        legs = legs.assign(from_id=legs.loc[:, "from_id"].str.casefold())
        for name in odd.loc[~odd.str.casefold().isin(legs.loc[legs.duplicated(), "from_id"])].head(1):
            cause = f"{columns.grid.name}: {name!r} is in another case too, and each lacks the other's pairs."
            columns.grid.doubt(cause, "Write it one way throughout.")


def _each_pair_once(pairs: pd.DataFrame, name: str) -> pd.DataFrame:
    key = [name for name in ("from_id", "to_id", "profile") if name in pairs]
    if not pairs.duplicated(key).any():
        return pairs
    pairs = pairs.drop_duplicates()
    if len(clashes := pairs.loc[pairs.duplicated(key, keep=False)].sort_values(key, kind="stable")):
        start, end, *_ = clashes.iloc[0][key]
        rows = " and ".join(map(str, clashes.index[:2]))
        raise InputError(
            f"{name}: rows {rows} give different values from {start} to {end}. "
            "Keep one, or give each its own profile."
        )
    return pairs
