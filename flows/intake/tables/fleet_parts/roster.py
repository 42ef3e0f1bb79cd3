"""The fleet as a roster: which rows are on the road today, and how many vehicles each stands for."""

import datetime as dt
import re
from collections.abc import Collection

import pandas as pd

from .....schemas.errors import InputError
from .....schemas.limits import MAX_VEHICLES
from ....words import some_of
from ...cells.weekdays import weekdays
from ...columns import Columns
from ...findings import setting
from ...grid.headers import squeezed, words

_ON = re.compile(
    r"1|1 0|true|t|yes|y|o|ok|on|active|available|ready|enabled|working|operational|in service|in use|"
    r"on duty|in operation|operating|running|idle|parked|on (the )?(road|route)|ja|aktiv|verfügbar|"
    r"(back from|no|not in|not on|out of) (the )?(repairs?|maintenance|workshop|garage|leave|holiday)|"
    r"(repairs?|maintenance) (done|completed?|finished)|(수리|정비|점검|고장) ?(완료|없음)|"
    r"예|네|정상|가능|가용|사용|사용중|운행|운행중|운행 ?가능|대기|근무"
)
_OFF = re.compile(
    r"^(0|0 0|false|f|no|n|nein|inaktiv|off|out|아니오|아니요)$|"
    r"\b(not (available|active|in (service|use)|working)|"
    r"unavailable|inactive|disabled|out of (service|order|use)|off (duty|road|the road)|day off|repairs?|"
    r"maintenance|workshop|in (the )?shop|garage|broken|breakdown|sold|retired|scrapped|sick|leave|holiday|"
    r"vacation|vor)\b|"
    r"불가|정비|수리|고장|점검|휴무|휴차|휴가|폐차|매각|미사용|미운행|비가용|중지|중단"
)
_OTHER_SENSE = re.compile(r"(leave at|garage) [\d ]+")


def says_off_duty(cell: str) -> bool:
    said = " ".join(words(cell))
    return bool(_OFF.search(said)) and not (_ON.fullmatch(said) or _OTHER_SENSE.fullmatch(said))


def drop_vehicles_off_duty(columns: Columns, date: dt.date) -> set[str]:
    """Gives their ids. Their other cells no longer matter."""
    _prefer_the_days_rows(columns)
    grid = columns.grid
    marks = [
        (header, cells, _are_on_duty(columns, cells))
        for name in ("available", "status")
        for header, cells in columns.each(name).items()
    ]
    off = _has_the_day_off(columns, date)
    for _, _, is_on in marks:
        off |= is_on.eq(False)
    off |= columns.filled("count").str.fullmatch(r"0+([.,]0+)?")
    for hours in ("shift", "shift_start"):  # where a rota writes OFF
        off |= (
            columns.filled(hours).str.extract(r"^(\D+)$")[0].map(says_off_duty, na_action="ignore").eq(True)
        )
    is_sound = ~columns.rows.isin(list(grid.faults))
    off &= is_sound
    for header, cells, is_on in marks:
        for row, cell in (
            cells.loc[is_on.isna() & ~off & is_sound].dropna().drop_duplicates().head(10).items()
        ):
            grid.doubt(
                f"{grid.name}, row {row}, column {header!r}: {cell[:60]!r} is no known status.",
                f"Write yes or no, or {setting('intake.available', cell, False)} (true if it may drive).",
            )
    if off.all():
        raise _none_available(columns)
    ids = columns.text("vehicle_id").fillna("?")
    if names := set(ids.loc[off]) - set(ids.loc[~off]):
        grid.notes.append(f"Not available: {some_of(map(repr, names))}.")
    grid.keep(~off)
    columns.reread()
    return names


def _are_on_duty(columns: Columns, cells: pd.Series) -> pd.Series:
    """True, False, or NaN for a blank and for a word that says neither."""
    said = {cell: " ".join(words(cell)) for cell in set(cells.dropna())}
    known = {
        squeezed(word) or word: is_on for word, is_on in columns.request.settings.intake.available.items()
    }
    if "o" in said.values():  # X is a no beside O, but by itself may be a tick
        known.setdefault("x", False)
    usual = {
        cell: not says_off_duty(cell) for cell in said if says_off_duty(cell) or _ON.fullmatch(said[cell])
    }
    return cells.map({cell: known.get(squeezed(cell) or cell, usual.get(cell)) for cell in said})


def _has_the_day_off(columns: Columns, date: dt.date) -> pd.Series:
    off = pd.Series(False, columns.rows)
    for name, if_listed in (("days", False), ("days_off", True)):
        cells = columns.filled(name)
        days = {cell: weekdays(cell) for cell in set(cells.dropna())}
        if name in columns and columns.how(name) == "guess" and not any(days.values()):
            columns.forget(name)
            continue
        remedy = f"names no weekdays. Write them like mon-fri, or {setting('columns.fleet', name, '')}"
        columns.refuse_where(name, cells.isin([cell for cell in days if not days[cell]]), remedy)
        off |= cells.isin([cell for cell in days if (date.weekday() in days[cell]) == if_listed])
    return off


def one_row_a_vehicle(columns: Columns, vans: pd.DataFrame, off_duty: Collection[str]) -> pd.DataFrame:
    """A row with a count of 3 becomes van-1, van-2 and van-3, less any that another row keeps at home."""
    counts = vans.loc[:, "count"].fillna(1).astype(int)
    if (total := sum(counts)) > MAX_VEHICLES:
        raise InputError(
            f"{columns.where('count')}: {total:,} vehicles are over the limit of {MAX_VEHICLES:,}. "
            "Lower the counts, or split the site."
        )
    vans = vans.assign(counted_from=vans["vehicle_id"].where(counts > 1))
    vans = vans.loc[vans.index.repeat(counts)].reset_index(names="row")
    numbers = (vans.groupby("row").cumcount() + 1).astype("str")
    vans["vehicle_id"] = (vans["counted_from"] + "-" + numbers).fillna(vans["vehicle_id"])
    vans = vans.loc[vans["counted_from"].isna() | ~vans["vehicle_id"].isin(list(off_duty))]
    if vans.empty:
        raise _none_available(columns)
    if len(clashes := vans.loc[vans["vehicle_id"].duplicated(keep=False)].sort_values("vehicle_id")):
        rows, name = sorted(clashes["row"].iloc[:2]), clashes["vehicle_id"].iloc[0]
        raise InputError(
            f"{columns.grid.name}, rows {rows[0]} and {rows[1]}: with its count, one gives a vehicle "
            f"{name!r}, which is also the other's name. Rename one."
        )
    return vans


def _prefer_the_days_rows(columns: Columns) -> None:
    """A vehicle's row for the day replaces its row for every day."""
    names, is_dated = columns.text("vehicle_id"), columns.filled("delivery_date").notna()
    replaced = ~is_dated & names.isin(names.loc[is_dated].dropna())
    if replaced.any():
        columns.grid.notes.append(f"The day's own row counts for {some_of(map(repr, names.loc[replaced]))}.")
        columns.grid.keep(~replaced)
        columns.reread()


def _none_available(columns: Columns) -> InputError:
    return InputError(f"{columns.grid.name}: no vehicle is available. Mark at least one as available.")
