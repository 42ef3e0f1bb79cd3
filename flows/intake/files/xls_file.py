"""Excel's format before 2007. Calamine would load every tab at once, and read an error as a blank."""

import datetime as dt
import io
import struct
from typing import Any

import xlrd
from xlrd.biffh import XLRDError
from xlrd.compdoc import CompDocError

from ....schemas.errors import InputError
from ....schemas.limits import MAX_XLS_MB
from ..grid.grid import Grid, TableRequest
from .source import refuse_if_large
from .workbook import Rows, completed, read_workbook, refuse_if_vast, shown_with_zeros

_BLANK = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
_LAST_DATE = 2_950_000  # just short of the year 10,000
_DAMAGE = (XLRDError, CompDocError, struct.error, AssertionError, LookupError, TypeError, ValueError)


def read_xls(name: str, data: bytes, request: TableRequest) -> Grid:
    if len(data) > MAX_XLS_MB * 2**20:
        raise InputError(f"{name} is over the limit of {MAX_XLS_MB} MB for .xls. Save it as XLSX or CSV.")

    def load(title: str) -> Rows:
        sheet = book.sheet_by_name(title)
        book.unload_sheet(title)
        kinds = map(sheet.row_types, range(sheet.nrows))
        lengths = [_filled_length([kind not in _BLANK for kind in row]) for row in kinds]
        height = _filled_length(lengths)
        refuse_if_vast(name, title, height, max(lengths, default=0))
        rows = [
            [_value(book, cell) for cell in sheet.row_slice(row, 0, lengths[row])] for row in range(height)
        ]
        refuse_if_large(name, sum(len(cell) for row in rows for cell in row if isinstance(cell, str)))
        merged = [((top, left), (below - 1, beyond - 1)) for top, below, left, beyond in sheet.merged_cells]
        return completed(rows, {}, merged)

    try:
        book: Any = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
        # Asking a sheet whether it is visible would load it.
        visible = {
            title: not state for title, state in zip(book.sheet_names(), book._sheet_visibility, strict=True)
        }
        return read_workbook(name, "XLS", visible, load, request)
    except _DAMAGE:
        raise InputError(
            f"{name} has a password, is half-written or is no workbook. Save it as plain XLSX or CSV."
        ) from None


def _filled_length(values: Any) -> int:
    return next((end for end in range(len(values), 0, -1) if values[end - 1]), 0)


def _value(book: Any, cell: Any) -> Any:
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return shown_with_zeros(float(cell.value), (style and style.format_str) or "") or cell.value
        case xlrd.XL_CELL_DATE if 0 <= cell.value < 2:
            return dt.timedelta(cell.value)
        case xlrd.XL_CELL_DATE if 2 <= cell.value < _LAST_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return cell.value
