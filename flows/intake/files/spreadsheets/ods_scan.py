"""What calamine does not tell of an ODS file: how much memory it would take, and cells it would misreport."""

import datetime as dt
import re
import zipfile
from collections import defaultdict
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from .....schemas.errors import InputError
from ...cells.dates import EXCEL_EPOCH
from ..source import refuse_if_large
from .workbook import NO_SAVED_VALUE, Place, refuse_if_vast

_WITH_ZEROS = re.compile(r"(?:[A-Z]+-?|\()?0[-\d ()]*\d")
_BYTES_A_CELL = 32


class OdsPackage:
    """Calamine spells out every repeated cell of every tab as it opens the file, so all count together."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{name} has a password. Save it without one.")
        self.merged: dict[str, list[tuple[Place, Place]]] = defaultdict(list)
        self._corrections: dict[str, dict[Place, Any]] = defaultdict(dict)
        title, row, column, down, height, width, size = "", 0, 0, 1, 0, 0, 0
        for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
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


def _correction(cell: Element, said: dict[str, str]) -> Any:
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
