"""The orders table: each row becomes an order, or is set aside with its reason."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ....schemas.columns import ORDERS, load_column
from ....schemas.errors import InputError
from ....schemas.suites import orders_suite
from ..cells.dates import DayFilter, days_named, zoned_stamp
from ..cells.words import meaning, squeezed, yes_and_no
from ..columns import LOST_DIGITS, Columns, any_of, spelled_as
from ..day import REJECTED_SCHEMA, conform, orders_schema, vehicle_names, with_seconds
from ..findings import setting
from ..places.book import for_the_driver
from ..places.placer import Placer, can_place
from ..validation import RowVerdicts, judge
from .fleet import DEFAULT_DEPOT, YARD_M
from .line_items import complete_line_items, could_overload, merge_line_items, repeat_facts
from .loads import pair_loads, read_loads
from .locations import order_point_facts, share_a_point, split_points
from .shipments import forget_what_is_no_collection, senders
from .statuses import collections, order_statuses
from .windows import order_windows

_PRIORITIES = {
    0: "low|lowest|낮음",
    1: "normal|medium|standard|regular|default|보통|일반",
    10: "high|important|priority|express|높음|우선",
    100: "urgent|highest|veryhigh|critical|rush|emergency|긴급",
}
_A_DEPOT = (
    r"(?i).*\b(?:depot|warehouse|lager)\b.*|(?:depot|hub|base|dc|start|end)[\W_]*\d*|.*(?:차고지|센터|창고)"
)
_OF_A_BILL = r"(?i)invoice|terms|balance|amount due"


def require_order_columns(columns: Columns) -> None:
    split_points(columns, "from_")
    split_points(columns)
    settings = columns.request.settings
    may_be_placed = can_place(settings) and ("address" in columns or "location_id" in columns)
    needs_points = not (settings.matrix or may_be_placed)
    no_points = all(columns.text(name).isna().all() for name in ("lat", "lon"))
    if needs_points and no_points and columns.text("address").notna().any():
        raise InputError(
            f"{columns.grid.name} has addresses but no coordinates. Add lat and lon columns, or give an "
            "address book with --places; `vrpmd addresses` writes one from a map."
        )
    columns.require("order_id")
    if needs_points:
        advice = (
            f" For addresses, {columns.request.line('address', 'Your header')}. A location_id will do too."
        )
        columns.require("lat", "lon", advice=advice * can_place(settings))


def validate_orders(
    columns: Columns, fleet: pd.DataFrame, units: Sequence[str], date: dt.date, placer: Placer
) -> tuple[pd.DataFrame, pd.DataFrame, RowVerdicts]:
    """The valid orders, the rows set aside, and what the suite found."""
    settings = columns.request.settings
    _doubt_headings(columns, date)
    pair_loads(columns, units)
    _forget_what_is_not_so(columns, fleet)
    forget_what_is_no_collection(columns)
    is_line = complete_line_items(columns)
    frame = _values(columns, fleet, date, placer)
    frame = frame.assign(**senders(columns, frame, fleet, placer))
    loads = read_loads(
        columns, units, collections(columns) & frame["from_lat"].isna() & frame["from_id"].isna()
    )
    frame = frame.assign(**loads, **order_point_facts(frame, fleet, settings.intake.max_depot_km))
    frame["not_due"] = frame["not_due"].mask(_is_the_depot(columns, frame, fleet), "It is the depot itself.")
    summed = [load for load in loads if load in columns or load.startswith("pickup")]
    heavy = pd.Series(False, frame.index)
    for load in summed * (settings.intake.line_items is None):
        heavy |= could_overload(frame, load, min(fleet[load_column("capacity", load.partition("_")[2])]))
    frame = frame.assign(**columns.evidence(), shares_a_point=share_a_point(frame))
    frame = frame.assign(**repeat_facts(frame, is_line, heavy), row=frame.index)
    facts = {
        "not_placed": can_place(settings),
        "shares_a_point": not settings.matrix and any(frame["shares_a_point"]),
        **{name: any(frame[name].notna()) for name in ("not_due", "time_problem")},
    }
    given = [*columns.given, *filter(facts.get, facts)]
    suite = orders_suite(
        given, needs_coordinates=not settings.matrix, max_depot_km=settings.intake.max_depot_km
    )
    verdict = judge(frame, "orders", suite)

    valid, failures = merge_line_items(
        frame, is_line, verdict.failures, summed * (not settings.intake.order_totals)
    )
    rejected = frame.loc[failures.index].join(failures).fillna({"order_id": ""})
    # What is wrong with a cancelled order no longer matters, and must not count against the day.
    moot = rejected["cancelled"] & (rejected["reason"] != "duplicate") & rejected["fault"].isna()
    rejected.loc[moot, ["reason", "detail"]] = ["cancelled", "Marked as cancelled in the orders."]
    orders = conform(with_seconds(valid, ORDERS).sort_values("order_id"), orders_schema(units, settings.zone))
    return orders, conform(rejected, REJECTED_SCHEMA), verdict


def _values(columns: Columns, fleet: pd.DataFrame, date: dt.date, placer: Placer) -> pd.DataFrame:
    """The declared columns, with what the fleet, the address book and the settings add to them."""
    if (ruined := columns.ruined_ids("phone")).any():
        columns.grid.warnings.append(f"{columns.where('phone', ruined.idxmax())}: it {LOST_DIGITS}.")
    columns.grid.set_aside(columns.rows[columns.ruined_ids("location_id")], f"location_id {LOST_DIGITS}.")
    own = (
        {"due_date": _due_dates(columns)}
        | columns.declared()
        | for_the_driver(columns)
        | order_statuses(columns)
    )
    placed = placer.orders(columns, own["address"], ~own["cancelled"] & own["not_due"].isna())
    own |= {
        name: own[name].fillna(placed[name]) for name in ("lat", "lon", "location_id", "service_min", "note")
    }
    names = sorted({name for van in fleet.to_dict("records") for name in vehicle_names(van)})
    depots, assigned = spelled_as(own["depot_id"], fleet["depot_id"]), own["assigned_to"]
    needs = zip(depots.fillna(""), own["requires"], strict=True)
    may_split, stays_whole = yes_and_no(splits := columns.filled("split"))
    columns.unreadable["split"] = splits.mask(may_split | stays_whole)
    return pd.DataFrame(own).assign(
        placed_by=placed["by"],
        placed_at=placed["at"],
        not_placed=placed["problem"],
        location_id=own["location_id"].fillna(own["order_id"]),
        priority=_priorities(columns, own["priority"]),
        split=may_split.where(may_split),
        depot_id=depots,
        zone=spelled_as(own["zone"], (zone for listed in fleet["zones"] for zone in listed)),
        assigned_to=assigned.where(assigned.isin(names), spelled_as(assigned, names)),
        extra=_extra(columns),
        service_min=own["service_min"].fillna(columns.request.settings.service_min),
        service_given=own["service_min"].notna(),
        **order_windows(columns, fleet, date, needs, placed["windows"].tolist()),
    )


def _due_dates(columns: Columns) -> pd.Series:
    """Under a header that people wrote, it may be an invoice's, or a deadline by the clock."""
    dates, cells = DayFilter(columns.request), columns.filled("due_date")
    if (
        "due_date" in columns
        and columns.how("due_date") != "setting"
        and columns.header("due_date") != "due_date"
    ):
        texts = cells.dropna().unique()
        is_a_date = any(zoned_stamp(text, dates.date, dates.zone, None) for text in texts)
        is_a_bill = re.search(_OF_A_BILL, " ".join(columns.grid.headers))
        if is_a_bill or not is_a_date or any(map(dates.has_a_time_of_day, texts)):
            columns.forget("due_date")
            cells = columns.filled("due_date")
    days = dates.days(columns.where("due_date"), cells.dropna().unique())
    due = pd.Series([days.get(cell) for cell in cells], columns.rows, object)
    columns.unreadable["due_date"] = cells.where(due.isna())
    return due


def _extra(columns: Columns) -> pd.Series:
    """The cells that the published tables have no column for, by header."""
    names: dict[int, str] = {}
    used: Counter[str] = Counter()
    for position in range(len(columns.grid.headers)):
        match = columns.matches.get(position)
        is_extra = (
            not match
            or ORDERS[match.column].in_extra
            or (match.column, match.how) == ("location_id", "guess")
        )
        if is_extra and not (columns.counts_rows(position) or position in columns.derived):
            used[name := columns.shown(position)] += 1
            names[position] = name if used[name] == 1 else f"{name} ({used[name]})"
    rows = columns.grid.text[list(names)].to_numpy(dtype=object, na_value=None)
    cells = [{name: cell for name, cell in zip(names.values(), row, strict=True) if cell} for row in rows]
    return pd.Series(cells, columns.rows, object)


def _doubt_headings(columns: Columns, date: dt.date) -> None:
    """A line such as Thursday or CANCELLED speaks for the rows under it."""
    filled = columns.grid.text.count(axis=1)
    for row in columns.rows[(filled == 1) & (filled.shift(-1) > 2)]:
        text = columns.grid.text.loc[row].dropna().iloc[0]
        is_elsewhen = not text.isdigit() and (days := days_named(text, date)) and date not in days
        if is_elsewhen or meaning(text) in ("cancelled", "held", "delivered"):
            cause = f"{columns.grid.name}, row {row}: {text[:60]!r} is a heading over the rows below it."
            columns.grid.doubt(cause, "Say it in each row's delivery_date or status, and delete the heading.")


def _forget_what_is_not_so(columns: Columns, fleet: pd.DataFrame) -> None:
    """Usual headers whose cells show that they are something else, such as Service: Express."""
    for name in ("service_min", "stop_min"):
        cells = columns.filled(name).dropna()
        if len(cells) and columns.how(name) == "guess" and not cells.str.contains(r"\d").any():
            columns.forget(name)
    names = columns.filled("depot_id").dropna().str.casefold()
    is_unnamed = {*fleet["depot_id"]} == {DEFAULT_DEPOT} and DEFAULT_DEPOT not in {*names}
    if len(names) and is_unnamed and columns.how("depot_id") == "synonym":
        cause = (
            f"{columns.header('depot_id')!r} holds several depots or sites, and the fleet has no depot_id."
        )
        position = columns.position("depot_id")
        columns.forget("depot_id")
        if names.nunique() > 1:
            cause += " To plan one alone, the site must have its name."
            columns.suspect(position, cause, None if "site" in columns else "site")


def _priorities(columns: Columns, numbers: pd.Series) -> pd.Series:
    known = {word: worth for worth, listed in _PRIORITIES.items() for word in listed.split("|")}
    known |= {squeezed(word): worth for word, worth in columns.request.settings.intake.priorities.items()}
    cells = columns.filled("priority")
    yes, no = yes_and_no(cells.where(numbers.isna()))
    named = cells.map(squeezed, na_action="ignore").map(known).astype(float)
    named = named.mask(named.isna() & yes, known["high"]).mask(named.isna() & no, known["normal"])
    columns.unreadable["priority"] = unknown = columns.unreadable["priority"].where(named.isna())
    for word in unknown.loc[unknown.str.contains(r"[^\W\d]")].unique():
        cause = f"priority is {word[:60]!r}. Give it a worth: {setting('intake.priorities', word[:60], 1)}."
        columns.grid.set_aside(cells.index[cells == word], cause)
    return named.fillna(numbers).fillna(1)


def _is_the_depot(columns: Columns, frame: pd.DataFrame, fleet: pd.DataFrame) -> pd.Series:
    """Other planners list it among the stops. It lies at a depot, is called one or 0, and has no load."""
    loads = [columns.numbers(name) for name in columns.given if name.startswith("demand")]
    names = [columns.text(name) for name in ("order_id", "recipient", "kind")]
    is_named = any_of(name.str.fullmatch(_A_DEPOT) | name.isin(fleet["depot_id"]) for name in names)
    is_zero = (names[0] == "0") & any_of(each == 0 for each in (*loads, columns.numbers("service_min")))
    is_there = frame.loc[:, "depot_km"].lt(YARD_M / 1000)
    is_there |= frame.loc[:, "location_id"].isin(fleet["depot_id"])
    is_there &= frame[["from_lat", "from_id"]].isna().all(axis=1)  # a shipment may well go there
    return is_there & (is_named | is_zero) & ~any_of([is_there & False, *(load > 0 for load in loads)])
