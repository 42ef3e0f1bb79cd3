"""Rows that share an order_id: the line items of one order, or duplicates."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from ....schemas.columns import LIST, LOAD, ORDERS
from ....schemas.limits import MAX_CELL_CHARACTERS
from ..columns import Columns
from ..findings import setting

LINE_ROWS = "line_item_rows"
"""The key in a merged order's `extra` that lists its rows."""

_PLACE = ("lat", "lon", "coordinates", "location_id", "address")
_STORED = {
    name: column for name, column in ORDERS.columns.items() if column.stored and column.kind is not LOAD
}
_MUST_AGREE = [*(name for name, column in _STORED.items() if column.of_lines == "same"), "later_windows"]
_OF_THE_WHOLE = re.compile(r"(?i)^(?!.*(?:line|item)).*(?:total|order|총|합계)")
_ROWS_NAMED = 5
_STRAY_SHARE, _SMALL_SHARE = 0.05, 0.1  # of the day's load, and of the smallest vehicle
_AS_LINES = setting("intake", "line_items", True)


def complete_line_items(columns: Columns) -> pd.Series:
    """Mark the rows that are lines of one order, and fill in what only the order's first line says.

    Unless `line_items` is set, only lines that could be nothing else count: those that add no place or load.
    """
    grid, ids, setting = columns.grid, columns.text("order_id"), columns.request.settings.intake.line_items
    is_line = ids.duplicated(keep=False) & ids.notna()
    if setting is False or not is_line.any():
        return is_line & False
    loads = [position for position, match in columns.matches.items() if ORDERS.load_of(match.column)]
    places = [position for position, match in columns.matches.items() if match.column in _PLACE]
    runs_on = ids.duplicated() & grid.text[places].isna().all(axis=1) & bool(places)
    if not setting:
        is_bare = runs_on & grid.text[loads].isna().all(axis=1)
        if not loads:  # so lines that differ only in what is not read, such as the SKU, say the same
            read = [position for position, match in columns.matches.items() if match.column != "item_count"]
            is_bare |= grid.text.duplicated(read) & ~grid.text.duplicated()
        repeated = is_line
        is_line = is_line & (is_bare | ~ids.duplicated()).groupby(ids, dropna=False).transform("all")
        if is_line.any():
            grid.notes.append("Rows that repeat an order_id and add nothing are its line items.")
        if (repeated & ~is_line).any():
            grid.warnings.append(
                f"{columns.where('order_id', (repeated & ~is_line).idxmax())}: ids are repeated. "
                f"If such rows are the items of one order, {_AS_LINES}; if not, write false there."
            )
    elif columns.request.settings.intake.order_totals is None:
        _doubt_totals(columns, ids.loc[is_line], loads)
    continued = ids.index.to_series().mask(runs_on).groupby(ids).ffill()
    for position, match in columns.matches.items():
        if match.column == "item_count":  # each line's own
            continue
        cells, typed = grid.text.loc[:, position], grid.typed.loc[:, position]
        # A blank load or cancellation is a line's own, unless the line only continues the one above.
        is_status = match.column in ("cancelled", "status")
        blank = cells.isna() & is_line & (runs_on if is_status or position in loads else True)
        if blank.any():
            said = ids.loc[cells.notna()].drop_duplicates()
            source = continued if is_status else ids.map(dict(zip(said, said.index, strict=True)))
            first = cells.reindex(source).set_axis(cells.index)
            grid.text[position] = cells.mask(
                blank, first.mask(first.notna(), "0") if position in loads else first
            )
            grid.typed[position] = typed.mask(blank, typed.reindex(source, fill_value=False).to_numpy())
    return is_line


def could_overload(frame: pd.DataFrame, load: str, capacity: float) -> pd.Series:
    """The orders whose repeated rows would matter as line items. A stray repeat of a small one does not."""
    ids, loads = frame.loc[:, "order_id"], frame.loc[:, load].fillna(0)
    extra = loads.where(ids.duplicated(), 0)
    most = 0 if extra.sum() > _STRAY_SHARE * loads.sum() else _SMALL_SHARE * capacity
    return (extra.groupby(ids).transform("sum") > most) & (loads.sum() > capacity)


def repeat_facts(frame: pd.DataFrame, is_line: pd.Series, heavy: pd.Series) -> dict[str, pd.Series]:
    """`copy_of_row` marks a repeat of an identical row. Any other `first_id` must be unique.

    If they are `heavy` enough to overload a vehicle as line items, none of the identical rows counts.
    """
    ids = frame.loc[:, "order_id"]
    shared = frame.loc[ids.duplicated(keep=False) & ids.notna() & ~is_line]
    content = pd.Series(list(map(repr, shared.itertuples(index=False))), shared.index, "str")
    rows, keys = shared.index.to_series(), shared.loc[:, "order_id"]
    distinct = keys.loc[~content.duplicated()]
    # A copy of a row that is itself in conflict has no stand-in.
    is_copy = content.duplicated() & ~keys.isin(distinct.loc[distinct.duplicated()])
    copy_of_row = rows.groupby(content).transform("first").where(is_copy).reindex(frame.index)
    differences = _differences(frame.loc[is_line & ~frame["cancelled"]]).reindex(frame.index)
    in_doubt = ids.isin(keys.loc[is_copy]) & ~frame["cancelled"] & heavy
    doubt = (
        f"Identical rows share this order_id. If they are its items, {_AS_LINES}; "
        f"if they are repeats, {setting('intake', 'line_items', False)}."
    )
    return {
        "copy_of_row": copy_of_row,
        "first_id": ids.where(copy_of_row.isna() & ~is_line),
        "rows_with_id": ids.map(
            {key: _listed(each) for key, each in distinct.groupby(distinct).groups.items()}
        ),
        "lines_differ": differences.mask(in_doubt, doubt),
    }


def merge_line_items(
    frame: pd.DataFrame, is_line: pd.Series, failures: pd.DataFrame, loads: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each order of several lines, and the failures, with each bad line's fellow lines."""
    lines: dict[str, list[dict[Any, Any]]] = {}
    for line in frame.loc[is_line].to_dict("records"):
        lines.setdefault(line["order_id"], []).append(line)
    reasons = dict(zip(failures.index, failures.itertuples(index=False, name=None), strict=True))
    merged = []
    for own in lines.values():
        live = [line for line in own if not line["cancelled"] and pd.isna(line["not_due"])]
        if not live and all(line["cancelled"] for line in own):
            live = own
        for line in own:
            if line["cancelled"] and live is not own:
                reasons.setdefault(line["row"], ("cancelled", "This line item is marked as cancelled."))
        if bad := next((line["row"] for line in live if line["row"] in reasons), None):
            reason, detail = reasons[bad]
            for line in live:
                reasons.setdefault(line["row"], (reason, f"In row {bad} of the same order: {detail}"))
        elif live:
            merged.append(_one_order(live, loads))
    orders = frame.loc[~is_line & ~frame.index.isin(list(reasons))]
    if merged:
        orders = pd.concat([orders.astype(object), pd.DataFrame(merged, dtype=object)]).infer_objects()
    rows = pd.Index(sorted(reasons), dtype="int64")
    return orders, pd.DataFrame([reasons[row] for row in rows], rows, ["reason", "detail"], "str")


def _one_order(lines: Sequence[dict[Any, Any]], loads: Sequence[str]) -> dict[Any, Any]:
    order = dict(lines[0])
    for name in (*_STORED, *loads):
        values = [line[name] for line in lines if not pd.isna(line[name])]
        if name in loads:
            order[name] = float(sum(Decimal(repr(value)) for value in values))
        elif ORDERS[name].of_lines != "all":
            order[name] = max(values, default=None)
        else:
            order[name] = (
                tuple(sorted(set().union(*values))) if ORDERS[name].kind is LIST else _joined(values)
            )
    headers = dict.fromkeys(header for line in lines for header in line["extra"])
    extra = {header: _joined(line["extra"].get(header) for line in lines) for header in headers}
    return order | {"extra": extra | {LINE_ROWS: ", ".join(str(line["row"]) for line in lines)}}


def _differences(lines: pd.DataFrame) -> pd.Series:
    found: dict[Any, str] = {}
    counts = lines.groupby("order_id")[_MUST_AGREE].nunique()
    for order_id, differs in (counts > 1).loc[(counts > 1).any(axis=1)].iterrows():
        rows = lines.index[lines["order_id"] == order_id]
        detail = f"Rows {_listed(rows)} are line items of one order, but differ in {differs.idxmax()}. "
        detail += "Make them agree, or give each its own id."
        found |= dict.fromkeys(rows, detail)
    return pd.Series(found, dtype="str")


def _doubt_totals(columns: Columns, ids: pd.Series, loads: Sequence[int]) -> None:
    """Some shops repeat the whole order's weight on each of its lines."""
    for position in loads:
        header, cells = columns.grid.headers[position], columns.grid.text.loc[ids.index, position]
        is_repeated = not cells.hasnans and len(set(zip(ids, cells, strict=True))) == len(set(ids))
        if is_repeated and _OF_THE_WHOLE.search(header):
            columns.grid.doubt(
                f"{columns.grid.name}: {header!r} is the same on all lines of each order.",
                f"If it is the whole order's, {setting('intake', 'order_totals', True)}; "
                f"if each line's, {setting('intake', 'order_totals', False)}.",
            )


def _joined(texts: Iterable[str | None]) -> str | None:
    return "; ".join(dict.fromkeys(filter(None, texts)))[:MAX_CELL_CHARACTERS] or None


def _listed(rows: pd.Index) -> str:
    return ", ".join(map(str, rows[:_ROWS_NAMED])) + (" and more" if len(rows) > _ROWS_NAMED else "")
