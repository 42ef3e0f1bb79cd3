"""The part files of a Parquet dataset that may hold the day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from posixpath import dirname
from urllib.parse import unquote

from .....schemas.columns import ORDERS
from .....schemas.errors import InputError
from ...cells.dates import DayFilter
from ...grid.grid import TableRequest
from ...grid.headers import recognise, squeezed
from ..source import Source, unfinished
from .delta import LOG
from .markers import SUCCESS, committed, refuse_if_others_are_marked, unmarked

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_IN_PROGRESS = ("tmp", "part", "partial", "filepart", "inprogress", "crdownload", "_copying_")
_OTHER_TABLES = ("csv", "tsv", "xlsx", "xls")


@dataclass(frozen=True)
class PartFile:
    source: Source
    is_marked: bool = False  # as whole

    @property
    def partition(self) -> Mapping[str, str | None]:
        return _keys_and_values(dirname(self.source.name))


def find_parts(
    source: Source, request: TableRequest, day_filter: DayFilter
) -> tuple[list[PartFile], list[str]]:
    """The parts, and warnings."""
    above = source.info.path.split("/")
    roots = ["/".join(above[:end]) for end in range(1, len(above)) if "=" in above[end]]
    if source.has_any([f"{root}/{LOG}" for root in roots]):
        raise _inside_a_delta_table(f"{source.name} is a part of")
    if not source.is_folder:
        return [PartFile(source)], []
    entries, inside = source.children(recursive=True), defaultdict[str, list[Source]](list)
    for entry in entries:
        inside[dirname(entry.info.path)].append(entry)
    marker, parts, warnings = request.settings.intake.marker, [], []
    is_marked = {dirname(source.info.path): source.has_any([f"{root}/{SUCCESS}" for root in roots])}
    for folder in (source, *(entry for entry in entries if entry.is_folder)):
        path, parent = folder.info.path, dirname(folder.info.path)
        if folder is not source and not (
            parent in is_marked and _may_hold_the_day(folder, request, day_filter)
        ):
            continue
        children, heard = committed(folder, inside[path], waived=marker == "waived")
        warnings += heard
        _refuse_other_layouts(folder, children)
        if inside[f"{path}/_temporary"]:
            raise unfinished(folder.name)
        names = [child.info.base_name for child in children]
        has_marker = any(name == SUCCESS or name.startswith("_committed_") for name in names)
        if not has_marker and marker != "waived":
            siblings = [each for each in inside[parent] if each.is_folder and not _is_hidden(each)]
            refuse_if_others_are_marked(folder, siblings, request.date)
        is_marked[path] = has_marker or is_marked[parent]
        files = [PartFile(child, is_marked[path]) for child in children if _is_a_part(folder, child)]
        if files and marker == "required" and request.table is ORDERS and not is_marked[path]:
            raise unmarked(folder, "the settings require one")
        parts += files
    return parts, warnings


def _may_hold_the_day(folder: Source, request: TableRequest, day_filter: DayFilter) -> bool:
    for key, value in _keys_and_values(folder.info.base_name).items():
        match, site = recognise(key, request), request.settings.site
        if (
            match
            and match.column == "site"
            and value
            and site != "default"
            and squeezed(value) != squeezed(site)
        ):
            return False
        match = match if request.date else None
        if match and match.column == "delivery_date" and match.how != "guess" and not _is_hidden(folder):
            return day_filter.may_hold_the_day(value)
    return not _is_hidden(folder)


def _is_hidden(entry: Source) -> bool:
    return entry.info.base_name.startswith(("_", ".")) or entry.name.endswith("$folder$")


def _refuse_other_layouts(folder: Source, children: Sequence[Source]) -> None:
    for child in children:
        name = child.info.base_name
        if name == LOG:
            raise _inside_a_delta_table(f"{folder.name} is")
        if name == ".hoodie" or name.endswith(".metadata.json"):
            raise InputError(
                f"{folder.name} belongs to a Hudi or Iceberg table, whose files keep deleted rows. "
                "Export plain Parquet or a Delta table."
            )


def _inside_a_delta_table(what: str) -> InputError:
    return InputError(
        f"{what} a Delta table, whose files keep deleted rows. Name the folder that holds {LOG}."
    )


def _is_a_part(folder: Source, file: Source) -> bool:
    if file.is_folder or _is_hidden(file):
        return False
    extension = file.info.extension.lower()
    if extension in _IN_PROGRESS:
        raise unfinished(file.name)
    if extension in _OTHER_TABLES:
        raise InputError(
            f"{folder.name} holds {file.info.base_name}, but only Parquet is read from a folder. "
            "Name the file itself."
        )
    return extension in ("parquet", "parq", "pq") or _starts_as_parquet(file)


def _starts_as_parquet(source: Source) -> bool:
    with source.open() as file:
        return file.read(4) == b"PAR1"


def _keys_and_values(path: str) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in path.split("/") if "=" in folder)
    return {unquote(key): None if value in _NO_VALUE else unquote(value) for key, value in pairs}
