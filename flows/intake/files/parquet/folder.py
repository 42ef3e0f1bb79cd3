"""The part files of a Parquet dataset that may hold the day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

from .....schemas.columns import ORDERS
from .....schemas.errors import InputError
from ...cells.dates import DayFilter
from ...grid.grid import TableRequest
from ...grid.headers import recognise
from ..source import Source, unfinished
from .delta import LOG
from .markers import SUCCESS, committed, refuse_if_others_are_marked, unmarked

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_IN_PROGRESS = ("tmp", "part", "partial", "filepart", "inprogress", "crdownload", "_copying_")
_OTHER_TABLES = ("csv", "tsv", "xlsx", "xls")


@dataclass(frozen=True)
class PartFile:
    source: Source
    partition: Mapping[str, str | None]  # from the key=value folders above it


@dataclass
class PartFinder:
    """Folders of other days are not even listed."""

    request: TableRequest
    day_filter: DayFilter
    warnings: list[str] = field(default_factory=list)

    def parts_of(self, source: Source) -> list[PartFile]:
        names = source.name.rstrip("/").split("/")
        partition = dict(filter(None, map(_key_and_value, names if source.is_folder else names[:-1])))
        above = source.info.path.split("/")
        roots = ["/".join(above[:end]) for end in range(1, len(above)) if "=" in above[end]]
        if source.has_any([f"{root}/{LOG}" for root in roots]):
            raise _inside_a_delta_table(f"{source.name} is a part of")
        if not source.is_folder:
            return [PartFile(source, partition)]
        is_marked = source.has_any([f"{root}/{SUCCESS}" for root in roots])
        return list(self._walk(source, partition, (), is_marked=is_marked))

    def _walk(
        self,
        folder: Source,
        partition: Mapping[str, str | None],
        siblings: Sequence[Source],
        *,
        is_marked: bool,
    ) -> Iterator[PartFile]:
        """`is_marked` says that a folder further up has the marker."""
        marker = self.request.settings.intake.marker
        children, warnings = committed(folder, folder.children(), waived=marker == "waived")
        self.warnings += warnings
        _refuse_other_layouts(folder, children)
        if any(
            each.info.base_name == SUCCESS or each.info.base_name.startswith("_committed_")
            for each in children
        ):
            is_marked = True
        elif marker != "waived":
            refuse_if_others_are_marked(folder, siblings, self.request.date)
        children = [each for each in children if not _is_hidden(each.info.base_name)]
        folders = [child for child in children if child.is_folder]
        for child in children:
            pair = _key_and_value(child.info.base_name)
            if child.is_folder and self._may_hold_the_day(pair):
                below = {**partition, **dict([pair] if pair else [])}
                yield from self._walk(child, below, folders, is_marked=is_marked)
            elif not child.is_folder and _is_a_part(folder, child):
                if marker == "required" and self.request.table is ORDERS and not is_marked:
                    raise unmarked(folder, "the settings require one")
                yield PartFile(child, partition)

    def _may_hold_the_day(self, pair: tuple[str, str | None] | None) -> bool:
        match = recognise(pair[0], self.request) if pair and self.request.date else None
        is_date = match and match.column == "delivery_date" and match.how != "guess"
        return not (pair and is_date) or self.day_filter.may_hold_the_day(pair[1])


def _is_hidden(name: str) -> bool:
    return name.startswith(("_", ".")) or name.endswith("$folder$")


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
        if name == "_temporary" and child.is_folder and child.children():
            raise unfinished(folder.name)


def _inside_a_delta_table(what: str) -> InputError:
    return InputError(
        f"{what} a Delta table, whose files keep deleted rows. Name the folder that holds {LOG}."
    )


def _is_a_part(folder: Source, file: Source) -> bool:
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


def _key_and_value(folder: str) -> tuple[str, str | None] | None:
    key, equals, value = folder.partition("=")
    return (unquote(key), None if value in _NO_VALUE else unquote(value)) if equals else None
