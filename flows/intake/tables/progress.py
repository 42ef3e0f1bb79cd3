"""The table of what has been delivered so far. It may come as several files, one from each driver."""

import datetime as dt
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pandas as pd

from ....schemas.clock import DAY_S
from ....schemas.columns import PROGRESS
from ....schemas.errors import InputError, NotArrivedError
from ....schemas.settings import Settings
from ...words import counted
from ..cells.shifts import Shifts, localize, moments
from ..cells.statuses import means_cancelled
from ..columns import Columns
from ..day import Day
from ..grid.grid import TableRequest
from ..grid.headers import squeezed
from ..reading import read_required_table, read_table
from ..timing import times_in

log = logging.getLogger("vrpmd")

_WORDS = {
    "delivered": "done|complete|completed|success|successful|배송완료|완료|배달완료",
    "failed": "fail|attempted|attempt failed|delivery failed|failed attempt|not home|배송실패|실패|부재",
    "returned": "return|returned to depot|back at depot|반송|회수",
    "open": "pending|in transit|out for delivery|en route|not yet|not yet delivered|배송중|배송전|대기",
    "not delivered": "undelivered|not done|not completed|미배송|미배달|미완료",  # failed, if it has a time
    "unreported": "planned|assumed",
}
_MEANINGS = {squeezed(word): key for key, words in _WORDS.items() for word in (key, *words.split("|"))}
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_REPORT_COLUMNS = ["order_id", "file", "row", "status", "time", "vehicle_id"]
_FAULTS_SHOWN = 5
_EARLY_HOURS = 2  # a van may leave early, but an earlier time is one of a 12-hour clock, or of another zone


def read_progress(
    paths: str | Path | Sequence[str],
    day: Day,
    settings: Settings | None = None,
    *,
    order_ids: Collection[str] | None = None,
    until: dt.datetime | None = None,
    awaited: bool = False,
) -> pd.DataFrame:
    """Every report once, with its order_id, file, row, status, time and vehicle_id, as the files have them.

    The status `open` says that an order has not been delivered yet. A few bad rows are set aside, among
    them those of other orders than `order_ids` and those from `until` on. If the files are `awaited`, one
    that is missing or half-written raises NotArrivedError, as does a folder that has none.
    """
    settings = (settings or Settings()).model_copy(update={"timezone": day.zone.key})
    locations = [str(paths)] if isinstance(paths, str | Path) else paths
    request = TableRequest(PROGRESS, settings, day.date)
    tables = [
        _reports(table, day, order_ids, until)
        for location in locations
        for table in _tables(location, request, day.date, awaited)
    ]
    if not tables:
        return pd.DataFrame(columns=_REPORT_COLUMNS)
    rows = pd.concat(tables, ignore_index=True)
    _set_aside(rows["fault"].dropna().tolist(), len(rows), settings)
    reports = rows.loc[rows["fault"].isna() & (rows["status"] != "unreported"), _REPORT_COLUMNS]
    return reports.drop_duplicates(["order_id", "status", "time"]).reset_index(drop=True)


def _tables(location: str, request: TableRequest, date: dt.date, awaited: bool) -> Iterator[Columns]:
    if not (files := _files(location, date)) and awaited:
        raise NotArrivedError(f"The drivers' reports for {date} have not arrived in {location}.")
    return ((read_table if awaited else read_required_table)(file, request) for file in files)


def _files(location: str, date: dt.date) -> list[str]:
    """A folder stands for its tables, but for those named after another day. Parquet is read as a whole."""
    path = Path(location.replace("{date}", str(date)))
    if "://" in location or not path.is_dir() or any(path.rglob("*.parquet")):
        return [location]
    files = []
    for file in sorted(file for file in path.iterdir() if not file.name.startswith((".", "~$"))):
        if file.suffix.lower() not in _TABLE_FILES:
            log.warning(f"{file} is not a table, so it is not read as progress.")
        elif str(date) in (days := re.findall(r"\d{4}-\d\d-\d\d", file.name)) or not days:
            files.append(str(file))
    if not files:
        log.warning(f"{path} holds no progress file for {date}.")
    return files


def _reports(
    columns: Columns, day: Day, order_ids: Collection[str] | None, until: dt.datetime | None
) -> pd.DataFrame:
    columns.require("order_id", "status")
    shifts = Shifts.of(day.fleet, day.date, day.zone)
    times = [shifts.moment(time) if isinstance(time, int) else time for time in times_in(columns, "time")]
    reports = pd.DataFrame(
        {
            "order_id": columns.text("order_id"),
            "file": columns.grid.name,
            "row": columns.rows,
            "status": _statuses(columns),
            "time": moments(times, columns.rows, day.zone),
            "vehicle_id": columns.filled("vehicle_id"),
        }
    )
    faults = {row: f"{columns.grid.name}, row {row}: {text}" for row, text in columns.grid.faults.items()}
    for column, bad, remedy in _checks(columns, reports, day, until):
        for row, cell in columns.text(column).loc[bad].items():
            shown = "a blank" if pd.isna(cell) else f"{cell!r:.60}"
            faults.setdefault(row, f"{columns.where(column, row)}: {shown} {remedy}.")
    for row, key in zip(reports.index, reports["order_id"], strict=True):
        if order_ids is not None and key not in order_ids:
            remedy = _id_remedy(key, order_ids)
            faults.setdefault(row, f"{columns.grid.name}, row {row}: the day has no order {key!r}. {remedy}")
    for row in _unordered(reports.loc[~reports.index.isin(list(faults))]):
        faults[row] = (
            f"{columns.where('order_id', row)}: {reports['order_id'].loc[row]!r} has two reports, "
            "and their times do not say which is later. Keep one."
        )
    columns.grid.warnings += [
        f"{columns.grid.name}: {note}" for note in columns.grid.notes if "other date" in note
    ]
    columns.conclude()
    return reports.assign(fault=pd.Series(faults, dtype="str"))


def _id_remedy(key: object, order_ids: Collection[str]) -> str:
    if padded := next((known for known in order_ids if known.lstrip("0") == key), None):
        return f"If Excel took the zeros off {padded!r}, format the column as text and write them again."
    return "Correct the id, or delete the row."


def _statuses(columns: Columns) -> pd.Series:
    def meaning(word: str) -> str | None:
        return _MEANINGS.get(squeezed(word)) or ("cancelled" if means_cancelled(word) else None)

    words, untimed = columns.filled("status"), columns.filled("time").isna()
    status = words.fillna("").map(meaning).astype("str").mask(words.isna() & untimed, "unreported")
    return status.mask((status == "not delivered") & untimed, "open").replace("not delivered", "failed")


def _checks(
    columns: Columns, reports: pd.DataFrame, day: Day, until: dt.datetime | None
) -> Iterator[tuple[str, pd.Series, str]]:
    """A column, the rows in which it is bad, and what is wrong with them."""
    status, time = reports.loc[:, "status"], reports.loc[:, "time"]
    yield "order_id", reports.loc[:, "order_id"].isna(), "names no order. Fill it in, or delete the row"
    yield "order_id", columns.ruined_ids("order_id"), "has lost digits in Excel. Format the column as text"
    yield "status", status.isna(), "is not a status. Write delivered, failed, cancelled or returned"
    for name, text in columns.unreadable.items():
        yield name, text.reindex(columns.rows).notna(), "cannot be read. Write it like 2026-03-02 or 09:30"
    elsewhen = (time < localize(day.date, 0, day.zone)) | (time >= localize(day.date, 2 * DAY_S, day.zone))
    on_the_road = status.isin(["delivered", "failed", "returned"])
    yield "time", elsewhen & on_the_road, f"is not on {day.date}. Give that day's progress"
    early = status.isin(["delivered", "failed"]) & (time < day.start - pd.Timedelta(hours=_EARLY_HOURS))
    remedy = "Write it by the site's 24-hour clock"
    yield (
        "time",
        early,
        f"is over {_EARLY_HOURS} hours before the first shift, at {day.start:%H:%M}. {remedy}",
    )
    if until is not None:
        ahead = (time >= until) & (on_the_road | (status == "cancelled"))
        yield "time", ahead, "is after --now. Correct one of them"


def _unordered(reports: pd.DataFrame) -> pd.Index:
    """The rows of an order whose times do not say which of them came last."""
    events = reports.loc[~reports["status"].isin(["open", "unreported"])]
    events = events.drop_duplicates(["order_id", "status", "time"])
    # The parcel of a cancelled order is scanned back in, and it does not matter when.
    is_cancelled = events["order_id"].isin(events.loc[events["status"] == "cancelled", "order_id"])
    events = events.loc[~(is_cancelled & (events["status"] == "returned"))]
    undated = events["time"].isna().groupby(events["order_id"]).transform("any")
    at_once = events.duplicated(["order_id", "time"], keep=False)
    return events.loc[at_once | (undated & events["order_id"].duplicated(keep=False))].index


def _set_aside(faults: Sequence[str], rows: int, settings: Settings) -> None:
    """As with orders: many bad rows mean the wrong file, and a replan on the rest would mislead."""
    limits = settings.intake
    many = len(faults) > limits.max_bad_rows and len(faults) * 100 > limits.max_bad_percent * rows
    if faults and (many or len(faults) == rows):
        verdict = f"{len(faults):,} of the progress's {counted(rows, 'row')} cannot be used."
        raise InputError("\n".join([*faults[:_FAULTS_SHOWN], f"{verdict} Nothing is published."]))
    for fault in faults:
        log.warning(f"{fault} The row is set aside.")
