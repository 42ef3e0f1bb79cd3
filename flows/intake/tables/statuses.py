"""Which rows are to be planned today, and as what."""

import re

import pandas as pd

from ..cells.dates import parse_stamp
from ..cells.words import COLLECTED, FETCHED, by_a_carrier, meaning, means_cancelled, squeezed, yes_and_no
from ..columns import Columns, any_of
from ..findings import setting

_NO_TIME = r"0000-00-00|0001-01-01|1899-12-3|1900-01-01|1970-01-01|9999-12-3|-?infinity"  # a database's null
_NO_AMOUNT = r"\D{0,4}0+([.,]0+)?\D{0,4}$"
_AN_AMOUNT = r"\d+([.,]\d+)?"
_A_NUMBERED_TIME = r"([45]\d{4}|\d{8,})(\.\d+)?"  # a spreadsheet's day, 20260301 or Unix time
_A_TIME = r"\d{1,2}[-/.:]\d\d?\b"
_OF_PAYMENT = re.compile(r"(?i)pay|financ|refund|billing|결제|클레임")
_A_METHOD = re.compile(r"(?i)method|방법")
_KEEPS_BACK = ("delivered", "held", "failed")


def row_meanings(columns: Columns) -> pd.Series:
    """What all its marks and statuses say of each row: cancelled, delivered, held, failed or due."""
    said = pd.Series("due", columns.rows, "str").mask(_held(columns).notna(), "held")
    for means in _meanings(columns).values():
        said = said.mask(means.isin([*_KEEPS_BACK, "cancelled"]) & (said != "cancelled"), means)
    return said.mask(_marked_cancelled(columns), "cancelled")


def order_statuses(columns: Columns) -> dict[str, pd.Series]:
    """`cancelled`, and in `not_due` the detail for each row that is held back."""
    listed, statuses = columns.request.settings.intake.due_statuses, columns.each("status")
    cancelled, meanings = row_meanings(columns) == "cancelled", _meanings(columns)
    not_due = _held(columns).fillna(_not_for_a_van_today(columns))
    for header, means in meanings.items():
        has_left = (means == "shipped") & (means == "due").any()  # while others have not
        said = _said(header, statuses[header].where(means.isin(_KEEPS_BACK) | has_left))
        not_due = not_due.fillna(said + " To plan it, list that in due_statuses.")
    if listed and statuses:
        unlisted = ~any_of(_is_listed(columns, cells) for cells in statuses.values())
        said = _said(columns.header("status"), columns.text("status").fillna("").where(unlisted))
        not_due = not_due.fillna(said + " due_statuses does not list that.")
    elif listed and len(columns.rows) and not columns.request.is_addition:
        cause = f"{columns.grid.name} has no status, so due_statuses cannot hold any order back."
        remedy = f"Add it, or {columns.request.line('status', 'Your header')}, or delete due_statuses."
        columns.grid.doubt(cause, remedy)
    else:
        for header, cells in statuses.items():
            _set_aside_the_unknown(columns, header, cells.loc[not_due.isna() & ~cancelled], meanings[header])
    return {"cancelled": cancelled, "not_due": not_due.mask(cancelled)}


def collections(columns: Columns) -> pd.Series:
    """The rows whose load is to be collected."""
    kinds = columns.each("kind").values()
    return any_of([pd.Series(False, columns.rows), *(cells.str.fullmatch(COLLECTED) for cells in kinds)])


def _meanings(columns: Columns) -> dict[str, pd.Series]:
    """By header. A payment that is complete or yet to be made says nothing of the parcel."""
    found = {}
    for header, cells in columns.each("status").items():
        means = cells.map(meaning, na_action="ignore").astype("str")
        if _OF_PAYMENT.search(header):
            means = means.where(means.isin(["cancelled", "failed"]), "due").replace("failed", "held")
        found[header] = means.mask(_is_listed(columns, cells), "due")
    return found


def _is_listed(columns: Columns, cells: pd.Series) -> pd.Series:
    due = {squeezed(status) for status in columns.request.settings.intake.due_statuses}
    return cells.isin([cell for cell in cells.dropna().unique() if squeezed(cell) in due])


def _set_aside_the_unknown(columns: Columns, header: str, cells: pd.Series, means: pd.Series) -> None:
    """One status throughout tells no order from another, whatever it means."""
    unknown = cells.notna() & means.loc[cells.index].isna()
    if unknown.any() and cells.str.casefold().nunique() > 1:
        line = setting("intake", "due_statuses", cells.dropna().unique()[:20].tolist())
        for row, said in _said(header, cells.loc[unknown]).items():
            columns.grid.set_aside([row], f"{said} Is that due? List the statuses that are: for all, {line}.")


def _held(columns: Columns) -> pd.Series:
    """Under `hold`, a date or a reason counts as a yes."""
    found = pd.Series(None, columns.rows, "str")
    for header, cells in columns.each("hold").items():
        found = found.fillna(_said(header, cells.mask(yes_and_no(cells)[1] | cells.str.match(_NO_TIME))))
    for header, cells in columns.each("released").items():
        found = found.fillna(_said(header, cells.where(yes_and_no(cells)[1])))
    return found


def _not_for_a_van_today(columns: Columns) -> pd.Series:
    elsewhen = columns.has_weekday("weekdays", columns.request.date).eq(False)
    found = _said(columns.header("weekdays"), columns.filled("weekdays").where(elsewhen))
    for header, kinds in columns.each("kind").items():
        # As a way of shipping, a pickup is the customer's own.
        is_own = kinds.str.fullmatch(COLLECTED) & bool(_A_METHOD.search(header))
        said = _said(header, kinds.where(is_own | kinds.str.contains(FETCHED)))
        found = found.fillna(said + " The customer comes for it.")
        said = _said(header, kinds.where(by_a_carrier(kinds)))
        found = found.fillna(said + f" A carrier takes it. If not, {columns.request.line('kind', '')}.")
    return found


def _said(header: str, cells: pd.Series) -> pd.Series:
    return cells.map(lambda cell: f"{header!r} is {cell[:80]!r}.", na_action="ignore").astype("str")


def _marked_cancelled(columns: Columns) -> pd.Series:
    marked, unreadable = pd.Series(False, columns.rows), pd.Series(None, columns.rows, "str")
    for cells in columns.each("cancelled").values():
        yes, no = yes_and_no(cells)
        marks = cells.mask(no | cells.str.match(f"{_NO_TIME}|{_NO_AMOUNT}"))
        others = [cell for cell in marks.dropna().unique() if means_cancelled(cell) or parse_stamp(cell)]
        # Under "Refunded" a shop may write a sum, which is no time, and may be only part of the price.
        is_plain = (marks.str.match(_A_TIME) | marks.isin(others)) & ~marks.str.fullmatch(_AN_AMOUNT)
        is_yes = yes | marks.str.fullmatch(_A_NUMBERED_TIME) | is_plain
        marked, unreadable = marked | is_yes, unreadable.fillna(marks.mask(is_yes))
    columns.unreadable["cancelled"] = unreadable
    return marked
