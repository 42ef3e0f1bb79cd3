"""The Great Expectations suites that decide which rows are set aside.

A row's reason is that of the first expectation it fails, and `detail` is filled in from the row.
Beside each column `x` the frame has `x_unreadable`: the cell's text where it could not be read.
What concerns one column alone comes from its declaration in columns.py.
"""

# pyright: reportPrivateImportUsage=false
from collections.abc import Collection, Iterator
from typing import Any

from great_expectations.expectations import (
    Expectation,
    ExpectColumnValuesToBeBetween,
    ExpectColumnValuesToBeInSet,
    ExpectColumnValuesToBeNull,
    ExpectColumnValuesToBeUnique,
    ExpectColumnValuesToNotBeNull,
    ExpectColumnValuesToNotMatchRegex,
)

from .columns import DEGREES, END, FLEET, ORDERS, RUINED_ID, SPLIT_SHIFT, Table

Suite = Iterator[Expectation]


def orders_suite(given: Collection[str], *, needs_coordinates: bool, max_depot_km: float) -> Suite:
    """`given` names the file's columns. The others hold defaults, and testing them would only cost time."""
    yield _blank("fault", "{fault}")
    if "not_due" in given:
        yield _blank("not_due", "{not_due}", "not_due")
    yield from _identity("order_id")
    yield _blank("lines_differ", "{lines_differ}", "duplicate")
    yield _blank("copy_of_row", "Repeats row {copy_of_row:.0f}, which counts in its place.", "duplicate")
    detail = (
        "Rows {rows_with_id} share this order_id but differ. Keep one or rename the others, "
        "or, if they are the items of one order, write line_items = true under [intake]."
    )
    yield ExpectColumnValuesToBeUnique(column="first_id", meta=_says(detail, "duplicate"))
    if "time_problem" in given:
        yield _blank("time_problem", "{time_problem}")
    yield from _declared(ORDERS, given)
    if "not_placed" in given:
        yield _blank("not_placed", "{not_placed}", "bad_location")
    if {"lat", "lon", "not_placed"}.intersection(given):
        yield from _point("lat", "lon", required=needs_coordinates)
        detail = (
            f"{{lat}}, {{lon}} is {{depot_km:,.0f}} km from the nearest depot, and the limit is "
            f"{max_depot_km:g} km. Correct the point, or raise max_depot_km under [intake]."
        )
        yield _between("depot_km", 0, max_depot_km, detail, "bad_location")
    if any(column.startswith("from_") for column in given):
        yield _blank("from_not_placed", "The collection: {from_not_placed}", "bad_location")
        yield from _point("from_lat", "from_lon", required=False, facts="from_")
        detail = (
            "The collection is {from_depot_km:,.0f} km from the nearest depot. "
            "Correct from_lat and from_lon, or raise max_depot_km under [intake]."
        )
        yield _between("from_depot_km", 0, max_depot_km, detail, "bad_location")
    if "shares_a_point" in given:
        yield _false(
            "shares_a_point",
            "Orders in other streets or towns have this very point, the mark of a failed geocoding. Correct "
            "the points or, if they all go to one place, give them the same location_id.",
        )


def fleet_suite(given: Collection[str], *, needs_coordinates: bool, max_depot_km: float) -> Suite:
    yield _blank("fault", "{fault}")
    yield from _identity("vehicle_id")
    yield ExpectColumnValuesToBeUnique(
        column="vehicle_id",
        meta=_says(f"vehicle_id {{vehicle_id!r}} is repeated. Give each vehicle its own. {SPLIT_SHIFT}"),
    )
    yield from _declared(FLEET, given)
    if "depot_id" in given:
        yield _blank("other_spelling", "depot_id {depot_id!r} is also spelled {other_spelling!r}. Use one.")
    if "not_placed" in given:
        yield _blank("not_placed", "The depot: {not_placed}")
    if {"depot_lat", "depot_lon", "not_placed"}.intersection(given):
        yield from _point("depot_lat", "depot_lon", required=needs_coordinates)
    if any(column.startswith("shift") for column in given):
        detail = "shift_start {shift_start} is not on the day planned. Give only the time."
        yield _between("start_h", 0, 36, detail)
        yield _after_the_start("shift_end")
    yield from (
        _after_the_start(name) for name in FLEET.lone_times() if name in given and FLEET[name].kind is END
    )
    if "latest_start" in given:
        detail = "latest_start must be from shift_start {shift_start:%H:%M} to 16 hours after it. Correct it."
        yield _between("latest_start_after_s", 0, 16 * 3600, detail)
    if any(column.startswith("break") for column in given):
        yield from _break()
    if any(column.startswith("end_") for column in given):
        yield from _end_place(needs_coordinates, max_depot_km)


def day_suite(least: float, most: float) -> Suite:
    """For a frame of one row, which describes the whole day."""
    yield _between("order_count", least, most, "The count is unusual.")


def _declared(table: Table, given: Collection[str]) -> Suite:
    """Degrees are judged in pairs, by `_point`."""
    for name in filter(table.accepts, given):
        column = table[name]
        if column.kind.form and column.kind is not DEGREES:
            yield _readable(name, column.kind.form)
        if column.required:
            yield _filled(name, f"{name} is blank. Write {column.meaning}.")
        if column.valid:
            least, most = column.valid
            or_blank = f", or blank for {column.blank}" if column.blank else ""
            yield _between(
                name,
                least,
                most,
                f"{name} is {{{name}:.15g}}. It must be from {least:,} to {most:,}{or_blank}.",
            )


def _break() -> Suite:
    detail = "A break needs break_min, break_start and break_end. Give all three, or none."
    yield _false("half_break", detail, "invalid")
    detail = "break_end {break_end:%H:%M} is before break_start {break_start:%H:%M}. Swap or correct the two."
    yield ExpectColumnValuesToBeBetween(column="break_window_s", min_value=0, meta=_says(detail))
    detail = (
        "The break must start by {break_end:%H:%M}, but the shift starts at {shift_start:%H:%M}. "
        "Move the break, or leave its three cells blank."
    )
    yield ExpectColumnValuesToBeBetween(column="break_after_s", min_value=0, meta=_says(detail))


def _end_place(needs_coordinates: bool, max_depot_km: float) -> Suite:
    yield _blank("end_not_placed", "The end place: {end_not_placed}")
    yield from _point("end_lat", "end_lon", required=False, facts="end_")
    yield _false(
        "end_unknown",
        "end_id {end_id!r} is no depot, and there is no matrix to find it in. Give end_lat and end_lon."
        if needs_coordinates
        else "The matrix knows places by name, not by a point or an address. Give end_id as well.",
    )
    detail = (
        "The end place is {end_depot_km:,.0f} km from the nearest depot. "
        "Correct end_lat and end_lon, or raise max_depot_km under [intake]."
    )
    yield _between("end_depot_km", 0, max_depot_km, detail)


def _after_the_start(column: str) -> Expectation:
    detail = f"{column} is not after shift_start {{shift_start}}. Correct it, or leave it blank."
    return ExpectColumnValuesToBeBetween(column=f"{column}_after_s", min_value=1, meta=_says(detail))


def _identity(column: str) -> Suite:
    yield _filled(column, f"{column} is blank. Fill it in, or delete the row.")
    yield ExpectColumnValuesToNotMatchRegex(
        column=column,
        regex=f"^{RUINED_ID}$",
        meta=_says(
            f"{column} {{{column}}} has lost digits, as long ids do in Excel. "
            "Format the column as text and export it again."
        ),
    )


def _point(lat: str, lon: str, *, required: bool, facts: str = "") -> Suite:
    point = f"{{{lat}}}, {{{lon}}}"
    for column in (lat, lon):
        yield _readable(column, DEGREES.form)
        if required:
            remedy = "Fill in the coordinates, or give an address and an address book (--places)."
            yield _filled(column, f"{column} is blank. {remedy}")
    yield _false(
        f"{facts}half_point", f"Only one of {lat} and {lon} is given. Give both or neither.", "invalid"
    )
    yield _false(
        f"{facts}at_zero", f"{lat} and {lon} are 0, 0, the mark of a failed geocoding. Correct them."
    )
    yield _false(f"{facts}looks_swapped", f"{point} has {lat} and {lon} swapped, it seems. Swap them back.")
    for column, most in ((lat, 90), (lon, 180)):
        detail = f"{point} is not on Earth. Give WGS84 degrees, with {column} from -{most} to {most}."
        yield _between(column, -most, most, detail, "bad_location")


def _says(detail: str, reason: str = "invalid") -> dict[str, Any]:
    return {"reason": reason, "detail": detail}


def _blank(column: str, detail: str, reason: str = "invalid") -> Expectation:
    return ExpectColumnValuesToBeNull(column=column, meta=_says(detail, reason))


def _filled(column: str, detail: str) -> Expectation:
    return ExpectColumnValuesToNotBeNull(column=column, meta=_says(detail))


def _false(column: str, detail: str, reason: str = "bad_location") -> Expectation:
    return ExpectColumnValuesToBeInSet(column=column, value_set=[False], meta=_says(detail, reason))


def _readable(column: str, what: str) -> Expectation:
    return _blank(f"{column}_unreadable", f"{column} is {{{column}_unreadable!r:.60}}. Write {what}.")


def _between(column: str, least: float, most: float, detail: str, reason: str = "invalid") -> Expectation:
    return ExpectColumnValuesToBeBetween(
        column=column, min_value=least, max_value=most, meta=_says(detail, reason)
    )
