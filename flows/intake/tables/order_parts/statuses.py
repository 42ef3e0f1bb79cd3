"""Which orders are cancelled, and which are not due."""

from collections import Counter

import pandas as pd

from ....words import counted
from ...cells.dates import parse_stamp
from ...cells.statuses import meaning, means_cancelled
from ...columns import Columns
from ...grid.headers import squeezed

_YES = ("1", "1.0", "true", "t", "yes", "y", "예")
_NO = ("0", "0.0", "false", "f", "no", "n", "아니오", "아니요", "정상")
_NO_TIME = r"0000-00-00|0001-01-01|1899-12-3|1900-01-01|1970-01-01|9999-12-3|-?infinity"  # a database's null
_NO_AMOUNT = r"\D{0,4}0+([.,]0+)?\D{0,4}$"
_AN_AMOUNT = r"\d+([.,]\d+)?"
_A_NUMBERED_TIME = r"([45]\d{4}|\d{8,})(\.\d+)?"  # a spreadsheet's day, 20260301 or Unix time
_A_TIME = r"\d{1,2}[-/.:]\d\d?\b"
_STATUSES_NAMED = 12


def order_statuses(columns: Columns) -> dict[str, pd.Series]:
    """`cancelled`, and in `not_due` the detail for each row that `due_statuses` holds back."""
    due = {squeezed(status) for status in columns.request.settings.intake.due_statuses}
    cancelled, is_due = _marked_cancelled(columns), pd.Series(False, columns.rows)
    statuses = columns.each("status")
    for cells in statuses.values():
        listed = [cell for cell in cells.dropna().unique() if squeezed(cell) in due]
        is_due |= cells.isin(listed)
        cancelled |= cells.isin([cell for cell in {*cells.dropna()} - {*listed} if means_cancelled(cell)])
    not_due = pd.Series(None, columns.rows, "str")
    if not due:
        _warn_of_a_mix(columns, {header: cells.loc[~cancelled] for header, cells in statuses.items()})
    elif statuses:
        said = columns.text("status").map(lambda cell: f"{cell!r:.80}", na_action="ignore").fillna("blank")
        detail = "Its status is " + said.astype("str") + ", which due_statuses does not list."
        not_due = detail.mask(is_due | cancelled)
        _warn_of_disagreement(columns, statuses, due, is_due & ~cancelled)
        if len(columns.rows) and not is_due.any():
            columns.grid.warnings.append(
                f"{columns.where('status')}: no order has a status that due_statuses lists, so none is "
                f"planned. The statuses are {_tally(columns.text('status'))}."
            )
    elif len(columns.rows):
        columns.grid.warnings.append(
            f"{columns.grid.name} has no status column, so due_statuses holds no order back."
        )
    return {"cancelled": cancelled, "not_due": not_due}


def _marked_cancelled(columns: Columns) -> pd.Series:
    marked, unreadable = pd.Series(False, columns.rows), pd.Series(None, columns.rows, "str")
    for cells in columns.each("cancelled").values():
        marks = cells.mask(cells.str.lower().isin(_NO) | cells.str.match(f"{_NO_TIME}|{_NO_AMOUNT}"))
        others = [cell for cell in marks.dropna().unique() if means_cancelled(cell) or parse_stamp(cell)]
        # Under "Refunded" a shop may write a sum, which is no time, and may be only part of the price.
        is_plain = (marks.str.match(_A_TIME) | marks.isin(others)) & ~marks.str.fullmatch(_AN_AMOUNT)
        is_yes = marks.str.lower().isin(_YES) | marks.str.fullmatch(_A_NUMBERED_TIME) | is_plain
        marked, unreadable = marked | is_yes, unreadable.fillna(marks.mask(is_yes))
    columns.unreadable["cancelled"] = unreadable
    return marked


def _warn_of_a_mix(columns: Columns, statuses: dict[str, pd.Series]) -> None:
    mixed = {
        header: cells
        for header, cells in statuses.items()
        if cells.str.casefold().nunique(False) > 1 or "held" in map(meaning, cells.dropna())
    }
    if mixed:
        tallies = "; ".join(f"{header!r} has {_tally(cells)}" for header, cells in mixed.items())
        rows = counted(len(next(iter(mixed.values()))), "row")
        columns.grid.warnings.append(
            f"{columns.grid.name}: {rows} are planned whatever their status: {tallies}. "
            "List the statuses to deliver as due_statuses under [intake] in the settings."
        )


def _warn_of_disagreement(
    columns: Columns, statuses: dict[str, pd.Series], due: set[str], is_planned: pd.Series
) -> None:
    """Whoever lists both "paid" and "unfulfilled" hardly wants an order that is paid and fulfilled."""
    for header, cells in statuses.items():
        listed = cells.isin([cell for cell in cells.dropna().unique() if squeezed(cell) in due])
        if listed.any() and len(others := cells.loc[is_planned & ~listed].dropna()):
            columns.grid.warnings.append(
                f"{columns.grid.name}: a status in another column makes {counted(len(others), 'row')} due, "
                f"where {header!r} has {_tally(others)}. To hold those back, list only the statuses of "
                f"{header!r} in due_statuses; to deliver them, list theirs too."
            )


def _tally(cells: pd.Series) -> str:
    counts = Counter(cells.fillna("")).most_common()
    named = [f"{count:,} {f'{cell!r:.40}' if cell else 'blank'}" for cell, count in counts[:_STATUSES_NAMED]]
    rest = sum(count for _, count in counts[_STATUSES_NAMED:])
    return ", ".join(named) + (f" and {rest:,} with others" if rest else "")
