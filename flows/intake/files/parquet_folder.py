"""The part files of a dataset that may hold the day, and the markers that say whether they are all there."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from posixpath import dirname
from urllib.parse import unquote

from ....schemas.columns import ORDERS
from ....schemas.errors import InputError, NotArrivedError
from ...common.words import counted
from ..cells.dates import DayFilter
from ..cells.words import squeezed
from ..grid.headers import recognise
from .delta_table import LOG
from .source import Source, unfinished

_A_DELTA_TABLE = f"a Delta table, whose files keep deleted rows. Name the folder that holds {LOG}."
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_IN_PROGRESS = ("tmp", "part", "partial", "filepart", "inprogress", "crdownload", "_copying_")
_OTHER_TABLES = ("csv", "tsv", "xlsx", "xls")
SUCCESS = "_SUCCESS"
_NEIGHBOURS = 7


@dataclass(frozen=True)
class PartFile:
    source: Source
    is_marked: bool = False  # as whole

    @property
    def partition(self) -> Mapping[str, str | None]:
        return _keys_and_values(dirname(self.source.name))


def find_parts(source: Source, day_filter: DayFilter) -> tuple[list[PartFile], list[str]]:
    """The parts, and warnings."""
    request, above = day_filter.request, source.info.path.split("/")
    roots = ["/".join(above[:end]) for end in range(1, len(above)) if "=" in above[end]]
    if source.has_any([f"{root}/{LOG}" for root in roots]):
        raise InputError(f"{source.name} is a part of {_A_DELTA_TABLE}")
    if not source.is_folder:
        return [PartFile(source)], []
    entries, inside = source.children(recursive=True), defaultdict[str, list[Source]](list)
    for entry in entries:
        inside[dirname(entry.info.path)].append(entry)
    marker, parts, warnings = request.settings.intake.marker, [], []
    is_marked = {dirname(source.info.path): source.has_any([f"{root}/{SUCCESS}" for root in roots])}
    for folder in (source, *(entry for entry in entries if entry.is_folder)):
        path, parent = folder.info.path, dirname(folder.info.path)
        if folder is not source and not (parent in is_marked and _may_hold_the_day(folder, day_filter)):
            continue
        children, heard = _committed(folder, inside[path], waived=marker == "waived")
        warnings += heard
        _refuse_other_layouts(folder, children)
        if inside[f"{path}/_temporary"]:
            raise unfinished(folder.name)
        names = [child.info.base_name for child in children]
        has_marker = any(name == SUCCESS or name.startswith("_committed_") for name in names)
        if not has_marker and marker != "waived":
            siblings = [each for each in inside[parent] if each.is_folder and not _is_hidden(each)]
            _refuse_if_others_are_marked(folder, siblings, request.date)
        is_marked[path] = has_marker or is_marked[parent]
        files = [PartFile(child, is_marked[path]) for child in children if _is_a_part(folder, child)]
        if files and marker == "required" and request.table is ORDERS and not is_marked[path]:
            raise _unmarked(folder, "the settings require one")
        parts += files
    return parts, warnings


def _may_hold_the_day(folder: Source, day_filter: DayFilter) -> bool:
    if _is_hidden(folder):
        return False
    for key, value in _keys_and_values(folder.info.base_name).items():
        match, site = recognise(key, day_filter.request), day_filter.request.settings.site
        if match and match.column == "site" and value and site != "default":
            return squeezed(value) == squeezed(site)
        if match and match.column == "delivery_date" and match.how != "guess" and day_filter.date:
            return day_filter.may_hold_the_day(value)
    return True


def _is_hidden(entry: Source) -> bool:
    return entry.info.base_name.startswith(("_", ".")) or entry.name.endswith("$folder$")


def _refuse_other_layouts(folder: Source, children: Sequence[Source]) -> None:
    for child in children:
        if (name := child.info.base_name) == LOG:
            raise InputError(f"{folder.name} is {_A_DELTA_TABLE}")
        if name == ".hoodie" or name.endswith(".metadata.json"):
            raise InputError(
                f"{folder.name} belongs to a Hudi or Iceberg table, whose files keep deleted rows. "
                "Export plain Parquet or a Delta table."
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
    return extension in ("parquet", "parq", "pq") or file.magic() == b"PAR1"


def _keys_and_values(path: str) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in path.split("/") if "=" in folder)
    return {unquote(key): None if value in _NO_VALUE else unquote(value) for key, value in pairs}


def _refuse_if_others_are_marked(folder: Source, siblings: Sequence[Source], date: dt.date | None) -> None:
    """For a folder without a marker. The others are those beside it, and those of the days around it."""
    path: str = folder.info.path
    paths = [each.info.path for each in siblings]
    here = paths.index(path) if path in paths else 0
    others = paths[max(here - _NEIGHBOURS, 0) : here + _NEIGHBOURS]
    if date and str(date) in path:
        days = (date + dt.timedelta(away) for away in range(-_NEIGHBOURS, 2))
        others += [path.replace(str(date), str(day)) for day in days]
    if folder.has_any([f"{other}/{SUCCESS}" for other in dict.fromkeys(others) if other != path]):
        raise _unmarked(folder, "the other partitions have one")


def _unmarked(folder: Source, why: str) -> NotArrivedError:
    return NotArrivedError(
        f"{folder.name} has no {SUCCESS}, and {why}, so the export may be half-written. "
        'Wait for it to end, or set marker = "waived" under [intake].'
    )


def _committed(folder: Source, children: Sequence[Source], *, waived: bool) -> tuple[list[Source], list[str]]:
    """The folder's entries without the parts that no finished Databricks job stands by, and warnings."""
    named = {each.info.base_name: each for each in children}
    started, commits = (
        {name.removeprefix(prefix): each for name, each in named.items() if name.startswith(prefix)}
        for prefix in ("_started_", "_committed_")
    )
    jobs = {job: marker for job, marker in commits.items() if not job.startswith("vacuum")}
    latest = max((started.get(job, marker).info.mtime_ns or 0 for job, marker in jobs.items()), default=0)
    for job, marker in started.items():
        # A job that was started before one that has ended is a failed attempt.
        if job not in commits and (marker.info.mtime_ns or 0) >= latest and not waived:
            raise NotArrivedError(
                f"{folder.name} has _started_{job} and no _committed_{job}, so the export is half-written. "
                "Wait for it to end, or repeat it."
            )
    lists = [_listed(marker) for marker in commits.values()]
    added, removed = ({name for each in lists for name in each[side]} for side in (0, 1))
    if missing := sorted(name for name in added - removed - named.keys() if "/" not in name):
        raise unfinished(f"{folder.name}, which lacks {missing[0]},")
    parts = {name for name, each in named.items() if not each.is_folder and name[0] not in "._"}
    stray = parts - added - removed if jobs else set[str]()
    warning = (
        f"{folder.name}: no _committed_ file lists {counted(len(stray), 'file')}, such as "
        f"{min(stray, default='')}. They are taken for what a failed job left, and are not read."
    )
    return [named[name] for name in named if name not in stray | removed], [warning] * bool(stray)


def _listed(marker: Source) -> tuple[list[str], list[str]]:
    try:
        lists = json.loads(marker.read())
        return list(map(str, lists.get("added", ()))), list(map(str, lists.get("removed", ())))
    except (ValueError, AttributeError, TypeError):
        raise unfinished(marker.name) from None
