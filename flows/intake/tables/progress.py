"""The table of what has been delivered so far. It may come as several files, one from each driver."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from ....schemas.clock import DAY_S
from ....schemas.columns import PROGRESS
from ....schemas.errors import InputError, NotArrivedError
from ....schemas.settings import Settings
from ....schemas.settings.sections import Status
from ...common.words import counted
from ..cells.shifts import Shifts, localize, moments
from ..cells.words import means_cancelled, plain, squeezed, yes_and_no
from ..columns import LOST_DIGITS, NO_ID, Columns
from ..day import Day
from ..files.in_memory import InMemory
from ..findings import log, setting
from ..grid.grid import TableRequest
from ..reading import read_required_table, read_table
from ..timing import times_in
from .evidence import doubt_progress

_Check = tuple[str, pd.Series, str]  # a column, the rows in which it is bad, and what is wrong with them

# Each is matched against a whole status, in plain lower-case words, and the first that fits counts.
# "not delivered" is failed if it has a time, and else pending.
_MEANINGS = {
    "not delivered": "not ?(delivered|done|completed)|undelivered|미배송|미배달|미완료",
    "not_collected": "not (collected|picked up)|(collection|pick ?up) (failed|missed)( .+)?|"
    "failed (collection|pick ?up)|(픽업|집하|수거) ?실패",
    "collected": "collected|picked up|(collection|pick ?up) (done|completed?)|(픽업|집하|수거) ?완료",
    "unreported": "planned|assumed",
    "returned": "return|returned(?!.* (sender|origin|seller|shipper)).*|back at depot|반송|회수",
    "failed": "(delivery |attempt )?(fail|failed|failure|unsuccessful|attempted|undeliverable|refused)"
    "(?!.* delivered)( .+)?|(customer |recipient )?(not home|not at home|not available|absent|refused)|"
    "(nobody|no one) (home|in)|no answer|missed|(배송 ?)?실패.*|(고객 ?)?부재중?|수취 ?거부",
    "delivered": "done|completed?|success|successful|succeeded|finished|(successfully )?delivered|"
    "(delivered|left|signed) (to|at|in|on|with|by|for|late|early|ok|successfully)"
    r"(?!.*\b(wrong|incorrect|depot|hub|warehouse|sender|carrier|courier|part\w*|damage\w*|not|error)\b)"
    "( .+)?|(배송|배달)? ?완료",
    "undone": "undone|undo|taken back|retracted",
    "pending": "open|pending|(not )?started|(un)?assigned|accepted|scheduled|dispatched|loaded|active|"
    "arrived|unattempted|to ?do|in ?(transit|progress)|out for delivery|en ?route|on (route|the way|its way)|"
    "not yet( delivered)?|배송 ?(중|전|출발|대기|준비중?)|대기|배차 ?완료",
}
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_REPORT_COLUMNS = ["order_id", "file", "row", "status", "time", "or_time", "vehicle_id", "part"]
_OF_COLLECTING = ["collected", "not_collected"]
_ON_THE_ROAD = ["delivered", "failed", "returned", "undone", *_OF_COLLECTING]
_HAS_A_ZONE = r"(?i):\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[+-]\d\d)"
_NO_REAL_DATE = pd.Timedelta(days=366)  # so far off, it is a blank as some database writes one
_FAULTS_SHOWN = 5
EARLY_HOURS = 2  # a van may leave early, but an earlier time is one of a 12-hour clock, or of another zone


def read_progress(
    paths: str | Path | Sequence[str | InMemory],
    day: Day,
    settings: Settings | None = None,
    *,
    order_ids: Collection[str] | None = None,
    until: dt.datetime | None = None,
    awaited: bool = False,
) -> pd.DataFrame:
    """Every report once, with its order_id, file, row, status, time, vehicle_id and part, as in the files.

    `or_time` is the second reading of a time in the hour that the clocks repeat. A few bad rows are set
    aside, among them those of other orders than `order_ids`. A row whose time alone is bad, or is from
    `until` on, keeps its status. If the files are `awaited`, one that is missing or half-written raises
    NotArrivedError, as does a folder that has none.
    """
    settings = (settings or Settings()).model_copy(update={"timezone": day.zone.key})
    locations = [str(paths)] if isinstance(paths, str | Path) else paths
    request = TableRequest(PROGRESS, settings, day.date)
    read, files = (
        read_table if awaited else read_required_table,
        [_files(each, day.date, awaited) for each in locations],
    )
    tables = [_reports(read(file, request), day, order_ids, until) for each in files for file in each]
    if not tables:
        return pd.DataFrame(columns=_REPORT_COLUMNS)
    rows = pd.concat(tables, ignore_index=True)
    # As with orders, many bad rows mean the wrong file. Many from the future mean the wrong --now.
    faults = rows.loc[:, "fault"].fillna(rows.loc[:, "bad_time"].where(rows["ahead"]))
    _refuse_if_many(faults.dropna(), len(rows), settings)
    for fault in rows["fault"].dropna():
        log.warning(f"{fault} The row is set aside.")
    if len(untimed := rows.loc[rows["fault"].isna(), "bad_time"].dropna()):
        more = f" So does that of {counted(len(untimed) - 1, 'other such row')}." * (len(untimed) > 1)
        log.warning(f"{untimed.iloc[0]} Its status counts, without a time.{more}")
    reports = rows.loc[rows["fault"].isna() & (rows["status"] != "unreported"), _REPORT_COLUMNS]
    timed = reports["time"].notna().groupby([_subject(reports), reports["status"]]).transform("any")
    said_twice = reports["time"].isna() & timed
    return (
        reports.loc[~said_twice]
        .drop_duplicates(["order_id", "part", "status", "time"])
        .reset_index(drop=True)
    )


def _files(location: str | InMemory, date: dt.date, awaited: bool) -> Sequence[str | InMemory]:
    """A folder stands for its tables, but for those named after another day. Parquet is read as a whole."""
    if isinstance(location, InMemory):
        return [location]
    path = Path(location.replace("{date}", str(date)))
    if "://" in location or not path.is_dir() or any(path.rglob("*.parquet")):
        return [location]
    files = []
    for file in sorted(file for file in path.iterdir() if not file.name.startswith((".", "~$"))):
        if file.suffix.lower() not in _TABLE_FILES:
            log.warning(f"{file} is not a table, so it is not read as progress.")
        elif str(date) in (days := re.findall(r"\d{4}-\d\d-\d\d", file.name)) or not days:
            files.append(str(file))
    if not files and awaited:
        raise NotArrivedError(f"The drivers' reports for {date} have not arrived in {location}.")
    if not files:
        log.warning(f"{path} holds no progress file for {date}.")
    return files


def _reports(
    columns: Columns, day: Day, order_ids: Collection[str] | None, until: dt.datetime | None
) -> pd.DataFrame:
    columns.require("order_id", "status")
    shifts = Shifts.of(day.fleet, day.date, day.zone)
    times = [shifts.moment(time) if isinstance(time, int) else time for time in times_in(columns, "time")]
    time, status = moments(times, columns.rows, day.zone), _statuses(columns)
    on_the_road, zoned = status.isin(_ON_THE_ROAD), columns.text("time").str.contains(_HAS_A_ZONE)
    ahead = (on_the_road | (status == "cancelled")) & (until is not None and time >= until)
    bad_times = _described(columns, _time_checks(columns, status, time, day, ahead))
    time = time.mask(time.index.isin(list(bad_times)))
    repeated = time.dt.tz_localize(None).dt.tz_localize(day.zone, ambiguous=np.zeros(len(time), bool))
    reports = pd.DataFrame(
        {
            "order_id": columns.text("order_id"),
            "file": columns.grid.name,
            "row": columns.rows,
            "status": status,
            "time": time,
            "or_time": repeated.where(~zoned & (repeated > time) & (until is None or repeated < until)),
            "vehicle_id": columns.filled("vehicle_id"),
            "part": columns.filled("part"),
            "bad_time": pd.Series(bad_times, columns.rows, "str"),
            "ahead": ahead,
        }
    )
    faults = _described(columns, _row_checks(columns, status, on_the_road & _is_elsewhen(time, day), day))
    faults |= {row: f"{columns.grid.name}, row {row}: {text}" for row, text in columns.grid.faults.items()}
    for row, key in zip(reports.index, reports["order_id"], strict=True):
        if order_ids is not None and key not in order_ids:
            remedy = _id_remedy(key, order_ids)
            faults.setdefault(row, f"{columns.grid.name}, row {row}: the day has no order {key!r}. {remedy}")
    for row in _unordered(reports.loc[~reports.index.isin(list(faults))]):
        faults[row] = (
            f"{columns.where('order_id', row)}: {reports['order_id'].loc[row]!r} has two reports, "
            "and their times do not say which is later. Keep one."
        )
    if columns.other_days:
        columns.grid.warnings.append(f"{columns.grid.name}: rows for other dates are ignored.")
    doubt_progress(columns, day, status)
    columns.conclude()
    return reports.assign(fault=pd.Series(faults, dtype="str"))


def _id_remedy(key: object, order_ids: Collection[str]) -> str:
    if padded := next((known for known in order_ids if known.lstrip("0") == key), None):
        return f"If Excel took the zeros off {padded!r}, format the column as text and write them again."
    return "Correct the id, or delete the row."


def _statuses(columns: Columns) -> pd.Series:
    own = {squeezed(word): status for word, status in columns.request.settings.replan.statuses.items()}

    def meaning(text: str) -> str | None:
        known = (status for status, pattern in _MEANINGS.items() if re.fullmatch(pattern, plain(text)))
        return own.get(squeezed(text)) or next(known, "cancelled" if means_cancelled(text) else None)

    said, untimed = columns.filled("status"), columns.filled("time").isna()
    status = said.map({text: meaning(text) for text in said.dropna().unique()}).astype("str")
    status = status.mask(said.isna() & untimed, "unreported")
    in_vain = status.replace({"delivered": "failed", "collected": "not_collected"})
    status = status.mask(yes_and_no(columns.filled("succeeded"))[1], in_vain)
    return status.mask((status == "not delivered") & untimed, "pending").replace("not delivered", "failed")


def _row_checks(columns: Columns, status: pd.Series, elsewhen: pd.Series, day: Day) -> Iterator[_Check]:
    yield "order_id", columns.text("order_id").isna(), NO_ID
    yield "order_id", columns.ruined_ids("order_id"), LOST_DIGITS
    said, choices = columns.filled("status"), ", ".join(get_args(Status))
    yield "status", status.isna() & said.isna(), f"is not a status. Write one of {choices}"
    for text in said.loc[status.isna()].dropna().unique():
        line = setting("replan.statuses", text[:60], "failed")
        yield "status", said == text, f"is not a status. Say which it means of {choices}: {line}"
    for name in columns.unreadable.keys() - {"time"}:
        yield name, columns.unreadable[name].reindex(columns.rows).notna(), "cannot be read as a date"
    # It may be about an earlier attempt, or about another order with the same id.
    yield "time", elsewhen, f"is not on {day.date}. Give that day's progress"


def _time_checks(
    columns: Columns, status: pd.Series, time: pd.Series, day: Day, ahead: pd.Series
) -> Iterator[_Check]:
    unreadable = columns.unreadable["time"].reindex(columns.rows).notna()
    yield "time", unreadable | ((time - day.start).abs() > _NO_REAL_DATE), "is not a time such as 09:30"
    early = time < day.start - pd.Timedelta(hours=EARLY_HOURS)
    early &= status.isin(["delivered", "failed", *_OF_COLLECTING])
    remedy = f"the first shift, at {day.start:%H:%M}. Write it by the site's 24-hour clock"
    yield "time", early & ~_is_elsewhen(time, day), f"is over {EARLY_HOURS} hours before {remedy}"
    yield "time", ahead & ~_is_elsewhen(time, day), "is after --now. Correct one of them"


def _is_elsewhen(time: pd.Series, day: Day) -> pd.Series:
    return (time < localize(day.date, 0, day.zone)) | (time >= localize(day.date, 2 * DAY_S, day.zone))


def _described(columns: Columns, checks: Iterable[_Check]) -> dict[Any, str]:
    """The first thing that is wrong with each row."""
    found: dict[Any, str] = {}
    for column, bad, remedy in checks:
        for row, cell in columns.text(column).loc[bad].items():
            found.setdefault(row, columns.complaint(column, row, cell, remedy))
    return found


def _subject(reports: pd.DataFrame) -> pd.Series:
    """Each part of an order has reports of its own, and a collection is known to come before them."""
    about = reports["status"].isin(_OF_COLLECTING).astype("str") + reports["part"].fillna("")
    return about.str.cat(reports["order_id"].astype("str"), sep=" ")


def _unordered(reports: pd.DataFrame) -> pd.Index:
    """The rows of an order whose times do not say which of them came last."""
    events = reports.assign(order_id=_subject(reports)).loc[
        ~reports["status"].isin(["pending", "unreported"])
    ]
    events = events.drop_duplicates(["order_id", "status", "time"])
    events = events.loc[events["time"].notna() | ~events.duplicated(["order_id", "status"], keep=False)]
    # The parcel of a cancelled order is scanned back in, and it does not matter when.
    is_cancelled = events["order_id"].isin(events.loc[events["status"] == "cancelled", "order_id"])
    events = events.loc[~(is_cancelled & (events["status"] == "returned"))]
    undated = events["time"].isna().groupby(events["order_id"]).transform("any")
    # An undo has the time of the report that it takes back.
    at_once = (events["status"] != "undone").groupby([events["order_id"], events["time"]]).transform(
        "sum"
    ) > 1
    return events.loc[at_once | (undated & events["order_id"].duplicated(keep=False))].index


def _refuse_if_many(faults: pd.Series, rows: int, settings: Settings) -> None:
    if settings.intake.are_too_many(len(faults), rows):
        verdict = f"{len(faults):,} of the progress's {counted(rows, 'row')} cannot be used."
        kinds = faults.loc[~faults.str.replace(r"row \d+", "", regex=True).duplicated()]
        raise InputError("\n".join([*kinds[:_FAULTS_SHOWN], f"{verdict} Nothing is published."]))
