"""XLSX, ODS and XLS. Calamine does not tell what memory a file takes, and misreports some cells."""

import datetime as dt
import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlrd.biffh import XLRDError
from xlrd.compdoc import CompDocError
from xlsxwriter.utility import xl_cell_to_rowcol

from ....schemas.errors import InputError
from ....schemas.limits import MAX_XLS_MB
from ..cells.dates import EXCEL_EPOCH
from ..grid.grid import Grid, TableRequest
from .source import refuse_if_large, unfinished
from .workbook import NO_SAVED_VALUE, Place, Rows, completed, read_workbook, refuse_if_vast, shown_with_zeros

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    *(EOFError, OSError, RuntimeError, LookupError, ValueError, OverflowError),
)
_CELL = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""\b([rst])=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_WITH_ZEROS = re.compile(r"(?:[A-Z]+-?|\()?0[-\d ()]*\d")
_BYTES_A_CELL = 32
_BLANK = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
_LAST_DATE = 2_950_000  # just short of the year 10,000
_XLS_DAMAGE = (XLRDError, CompDocError, struct.error, AssertionError, LookupError, TypeError, ValueError)


def read_zipped(name: str, data: bytes, request: TableRequest) -> Grid:
    def load(title: str) -> Rows:
        corrections = package.corrections(title)
        sheet = book.get_sheet_by_name(title)
        merged = package.merged[title] if isinstance(package, _Ods) else sheet.merged_cell_ranges
        return completed(sheet.to_python(skip_empty_area=False), corrections, merged or ())

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            refuse_if_large(name, sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                form, package = "XLSX", _Xlsx(name, archive)
            elif "content.xml" in archive.namelist():
                form, package = "ODS", _Ods(name, archive)
            else:
                raise InputError(
                    f"{name} is not an XLSX or ODS workbook. Unzip it, or save it as XLSX or CSV."
                )
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
            visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
            return read_workbook(name, form, visible, load, request)
    except _DAMAGE:
        raise unfinished(name) from None


class _Xlsx:
    """An XLSX file as the zip of XML that it is."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self.name, self.zip = name, archive
        shared = re.finditer(
            rb"<(?:\w+:)?si\b(?:/>|.*?</(?:\w+:)?si>)", self._read("xl/sharedStrings.xml"), re.DOTALL
        )
        self.text_sizes = [found.end() - found.start() for found in shared]
        styles = self._tree("xl/styles.xml")
        codes = {
            each.get("numFmtId"): each.get("formatCode") for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        self.formats = dict(
            enumerate(codes.get(each.get("numFmtId")) for each in styles.iterfind("{*}cellXfs/{*}xf"))
        )

    def corrections(self, sheet: str) -> dict[Place, str]:
        """Errors and unsaved formulas, which would read as blank, and ids shown with leading zeros.

        Refuses a tab too large to load.
        """
        found: dict[Place, str] = {}
        height = width = text_size = 0
        for place, attributes, body in self._cells(sheet):
            height, width = max(height, place[0] + 1), max(width, place[1] + 1)
            refuse_if_vast(self.name, sheet, height, width)
            kind, value = attributes.get(b"t", b"n"), _VALUE.search(body)
            if not value:
                if kind == b"n" and _FORMULA.search(body):
                    found[place] = NO_SAVED_VALUE
            elif kind == b"s":
                refuse_if_large(self.name, text_size := text_size + self.text_sizes[int(value[1])])
            elif kind == b"e":
                found[place] = value[1].decode()
            elif (
                kind == b"n"
                and (code := self.formats.get(int(attributes.get(b"s", 0))))
                and (shown := shown_with_zeros(float(value[1]), code))
            ):
                found[place] = shown
        return found

    def _cells(self, sheet: str) -> Iterator[tuple[Place, dict[bytes, bytes], bytes]]:
        row = column = -1
        for found in _CELL.finditer(self.zip.read(self._path(sheet))):
            attributes = dict(_ATTRIBUTE.findall(found[1] or found[2] or b""))
            if found[1] is not None:
                row, column = int(attributes.get(b"r", row + 2)) - 1, -1
                continue
            row, column = (
                xl_cell_to_rowcol(attributes[b"r"].decode()) if b"r" in attributes else (row, column + 1)
            )
            if found[3]:
                yield (row, column), attributes, found[3]

    def _path(self, sheet: str) -> str:
        entries = {each.get("name"): each for each in self._tree("xl/workbook.xml").iterfind(".//{*}sheet")}
        link = next(value for key, value in entries[sheet].items() if key.endswith("}id"))
        links = {each.get("Id"): each for each in self._tree("xl/_rels/workbook.xml.rels")}
        return posixpath.normpath(posixpath.join("/xl", links[link].get("Target", ""))).lstrip("/")

    def _read(self, path: str) -> bytes:
        return self.zip.read(path) if path in self.zip.namelist() else b"<absent/>"

    def _tree(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(path))


class _Ods:
    """Calamine spells out every repeated cell of every tab as it opens the file, so all count together."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{name} has a password. Save it without one.")
        self.merged: dict[str, list[tuple[Place, Place]]] = defaultdict(list)
        self._corrections: dict[str, dict[Place, Any]] = defaultdict(dict)
        title, row, column, down, height, width, size = "", 0, 0, 1, 0, 0, 0
        for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
            said = {key.rpartition("}")[2]: value for key, value in element.items()}
            match event, element.tag.rpartition("}")[2]:
                case "start", "table":
                    title, row, height, width = said["name"], 0, 0, 0
                case "end", "table":
                    refuse_if_large(name, size := size + height * width * _BYTES_A_CELL)
                case "start", "table-row":
                    down, column = int(said.get("number-rows-repeated", 1)), 0
                case "end", "table-row":
                    row += down
                    element.clear()
                case "end", "s":
                    refuse_if_large(name, size := size + int(said.get("c", 1)))
                    element.text = " " * int(said.get("c", 1))
                case "end", "table-cell" | "covered-table-cell":
                    left, column = column, column + int(said.get("number-columns-repeated", 1))
                    if not (len(element) or said.keys() & {"value-type", "formula"}):
                        continue  # a saved sheet ends in a million blank rows
                    refuse_if_vast(name, title, height := row + down, width := max(width, column))
                    text = "".join(element.itertext()) + said.get("string-value", "")
                    refuse_if_large(name, size := size + down * (column - left) * len(text))
                    if (value := _correction(element, said)) is not None:
                        places = product(range(row, height), range(left, column))
                        self._corrections[title] |= dict.fromkeys(places, value)
                    if (span := int(said.get("number-rows-spanned", 1))) > 1:
                        self.merged[title].append(((row, left), (row + span - 1, left)))

    def corrections(self, sheet: str) -> dict[Place, Any]:
        """Errors, unsaved formulas, text of no type, times of a day or more, and leading zeros."""
        return self._corrections[sheet]


def _correction(cell: ElementTree.Element, said: dict[str, str]) -> Any:
    shown = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext())
    if "value-type" not in said or ("formula" in said and shown.startswith(("#", "Err:"))):
        return shown or (NO_SAVED_VALUE if "formula" in said and not len(cell) else None)
    if parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", said.get("time-value", "")):
        span = dt.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
        return span if span.days < 366 else EXCEL_EPOCH + span  # a date and time under a time's format
    if said.get("date-value", "1901") < "1901":
        return said["date-value"].replace("T", " ")
    number = float(said.get("value") or 0)
    return shown if number >= 1 and number.is_integer() and _WITH_ZEROS.fullmatch(shown) else None


def read_xls(name: str, data: bytes, request: TableRequest) -> Grid:
    """By xlrd, since calamine would load every tab at once, and read an error as a blank."""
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
    except _XLS_DAMAGE:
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
