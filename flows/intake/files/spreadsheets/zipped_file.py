"""XLSX and ODS workbooks, as calamine reads them."""

import io

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .....schemas.errors import InputError
from ...grid.grid import Grid, TableRequest
from ..source import unfinished, zip_of_xml
from .ods_scan import OdsPackage
from .workbook import Rows, Workbook, completed, read_workbook
from .xlsx_scan import Package


def read_zipped(name: str, data: bytes, request: TableRequest) -> Grid:
    def load(title: str) -> Rows:
        corrections = package.corrections(title)
        sheet = book.get_sheet_by_name(title)
        merged = package.merged[title] if isinstance(package, OdsPackage) else sheet.merged_cell_ranges
        return completed(sheet.to_python(skip_empty_area=False), corrections, merged or ())

    with zip_of_xml(name, data) as archive:
        if "xl/workbook.xml" in archive.namelist():
            form, package = "XLSX", Package(name, archive)
        elif "content.xml" in archive.namelist():
            form, package = "ODS", OdsPackage(name, archive)
        else:
            raise InputError(f"{name} is not an XLSX or ODS workbook. Unzip it, or save it as XLSX or CSV.")
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            visible = {
                sheet.name: sheet.visible == SheetVisibleEnum.Visible
                for sheet in book.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet
            }
            return read_workbook(Workbook(name, form, visible, load), request)
        except CalamineError:
            raise unfinished(name) from None
