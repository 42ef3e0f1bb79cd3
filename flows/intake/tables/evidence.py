"""Evidence in its cells that a column which is not read would change the plan. That is a doubt."""

import datetime as dt
import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from ....schemas.columns import LATER_WINDOWS, ORDERS, UNITS, WORTH, load_column
from ..cells.dates import parse_stamp
from ..cells.ranges import split_ranges
from ..cells.words import COLLECTED, FETCHED, by_a_carrier, meaning, plain, squeezed, weekdays, words
from ..cells.zones import split_zone, zone_called
from ..columns import Columns
from ..day import Day, vehicle_names
from ..grid.headers import by_name, is_same, unit_named
from .fleet import says_off_duty
from .unread import END_OF_DAY_S, Unread, clock_of, folded, says, unread_in

_SAME_PLACE_DEGREES = 0.002
_LIMITS = ("max_orders", "max_km", "max_hours")
_A_RANGE = re.compile(  # anywhere in a text
    r"(?i)(?<![\d:])\d\d?(?::\d\d|시)?\s*(?:[ap]m)?\s*(?:[-–~]|to)\s*\d\d?(?::\d\d|\s*[ap]m|시)|"
    r"\d時\s*[-~～〜]\s*\d|^(?:de|das) \d\d?h? (?:a|às?) \d\d?h?$|"
    r"^(?:morning|afternoon|evening|am|pm|오전|오후|새벽|저녁|vormittags?|nachmittags?|manhã|mañana|tarde|"
    r"matin|après-midi|午前中?|午後)$"
)
_BARE_HOURS = re.compile(r"(0?[6-9]|1\d)(00)? ?[-~] ?[12]\d(00)?")

_Found = tuple[str, str | None] | None  # what the cells hold, and which column they may be


@dataclass
class _Table:
    columns: Columns
    unread: list[Unread]
    known: Mapping[str, set[str]] = field(default_factory=dict)  # the other table's words, by our column
    others: list[Unread] = field(default_factory=list)  # the other table's

    @property
    def is_orders(self) -> bool:
        return self.columns.request.table == ORDERS

    def search(self, *rules: Callable[["_Table", Unread], _Found]) -> None:
        for column in [each for each in self.unread if each.position not in self.columns.suspects]:
            if found := next(filter(None, (rule(self, column) for rule in rules)), None):
                if column.says("closed") and found[1] != "days":  # no column means when a door is shut
                    found = f"{found[0]}, at which nothing may be delivered. Give the open ones instead", None
                name = "days_off" if found[1] == "days" and column.says("closed") else found[1]
                self.columns.suspect(column.position, f"{column.header!r} holds {found[0]}.", name)

    def free(self, *names: str) -> str | None:
        """The first of the table's columns that no header gives, and that none is suspected to."""
        taken, table = {*self.columns.given, *self.columns.suspects.values()}, self.columns.request.table
        return next((name for name in names if name not in taken and table.accepts(name)), None)


def doubt_day(day: Day, orders: Columns | None, fleet: Columns | None) -> None:
    """None is a table that comes from the stored day. Orders that do not ride are no evidence."""
    riding, vans = day.orders.loc[~day.orders["cancelled"]], day.fleet.to_dict("records")
    of_orders = unread_in(orders, orders.text("order_id").isin(riding["order_id"]), day) if orders else []
    of_fleet = unread_in(fleet, slice(None), day) if fleet else []
    rules = (_misspelt, _weekdays, _times, _dates, _other_sites, _points, _shared_words)
    if orders:
        known = {
            "zone": folded(zone for van in vans for zone in van["zones"]),
            "requires": folded(skill for van in vans for skill in van["skills"]),
            "assigned_to": folded(name for van in vans for name in vehicle_names(van) if len(vans) > 1),
            "depot_id": folded(day.fleet["depot_id"] if len({*day.fleet["depot_id"]}) > 1 else ()),
        }
        _Table(orders, of_orders, known, of_fleet).search(_holds, *rules, _cold, _units, _service, _loads)
    if fleet:
        skills = folded(skill for listed in riding["requires"] for skill in listed)
        known = {"skills": skills, "zones": folded(riding["zone"].dropna())}
        _Table(fleet, of_fleet, known, of_orders).search(*rules, _limits)


def doubt_progress(progress: Columns, day: Day, status: pd.Series) -> None:
    if "load_left" not in progress.grid.headers:  # else it is our own table of stops
        _Table(progress, unread_in(progress, status == "delivered", day)).search(_outcomes)


def may_come_to_matter(header: str) -> bool:
    """Whether a column that is harmless today has a header under which tomorrow's cells may not be."""
    is_rule = says(header, "hold", "cancelled", "released", "origin", "credit", "window", *_LIMITS)
    return is_rule or (says(header, "time", "delivery") and not says(header, "record", "label"))


def _misspelt(table: _Table, column: Unread) -> _Found:
    names = {squeezed(name): name for name in table.columns.request.table.columns}
    close = difflib.get_close_matches(squeezed(column.header), names, 1, 0.88)
    name = table.free(*(names[each] for each in close if each != squeezed(column.header)))
    is_read = name and not table.columns.request.table[name].printed
    return ("values, under nearly a column's name", name) if is_read else None


def _times(table: _Table, column: Unread) -> _Found:
    def is_a_range(value: str) -> bool:
        if re.fullmatch(r"[\d\s.~-]+", value):  # 9-12 may as well be a size or a shelf
            return bool(_BARE_HOURS.fullmatch(value)) and not column.says("label")
        is_open = re.search(r"\d", value) and clock_of(value) is None and split_ranges(value, {})
        return bool(_A_RANGE.search(value) or is_open) and not parse_stamp(split_zone(value)[0])

    def counts_time(value: str) -> bool:
        """Hours, minutes or seconds after midnight, or 1430."""
        number = float(value) if re.fullmatch(r"\d{1,6}(\.0)?", value) else 0
        return 5 <= number <= 24 or (300 <= number <= 240_000 and not number % 5)

    span = "window" if table.is_orders else "break" if column.says("break") else "shift"
    given = {name.partition("_")[0] for name in table.columns.given}
    spans = [name for name in (span, *LATER_WINDOWS) if name not in given]
    if not column.moments and (ranges := column.mostly(is_a_range)):
        held = f"times such as {ranges[0][:40]!r}"
        if 2 * sum(bool(re.search(r"\d", each)) and not split_ranges(each, {}) for each in ranges) < len(
            ranges
        ):
            return held, table.free(*spans)
        return f"{held}. Give the day's hours alone, like 09:00-12:00, in a column {span}", None
    are_seconds = column.all_are(r"[2-7]\d{4}") and not any(int(value) % 1800 for value in column.values)
    may_count = not column.says("label") and (column.says("window", "time") or are_seconds)
    times = [*column.clocks, *(column.mostly(counts_time) if may_count else ())]
    if not times or column.is_a_record or (span in given and column.says("estimate")):
        return None
    sides = ("end",) if column.says("end") else ("start", "end")
    ends = [f"{name}_{side}" for name in (span, *spans) if name not in table.columns for side in sides]
    ready = ["ready_at"] * ("ready" in words(column.header))
    return f"times such as {times[0]!r}", table.free(*ready, *ends, "return_by")


def _dates(table: _Table, column: Unread) -> _Found:
    """A day that is only a deadline leaves today right."""
    if table.is_orders and (later := column.names & {"tomorrow", "내일", "amanhã", "demain"}):
        return f"{min(later)!r}, which belongs in a column delivery_date as a date", None
    days = {away: value for value, (away, clock) in column.moments.items() if clock < END_OF_DAY_S}
    if not (others := days.keys() - {0}) or "delivery_date" in table.columns:
        return None
    if table.is_orders:
        is_likely = 0 in days or max(others) > 0 or column.says("delivery")
    else:
        is_likely = 0 in days and "due" not in words(column.header)
    is_a_deadline = column.says("deadline") and not re.search(
        r"\bnot\b.* (before|until)", plain(column.header)
    )
    if is_likely and not (is_a_deadline or column.is_a_record):
        return f"other days than {column.day.date}, such as {days[max(others)]!r}", "delivery_date"
    return None


def _weekdays(table: _Table, column: Unread) -> _Found:
    if len(weekdays(column.header)) == 1 and (column.flags or len(column.header) > 2):
        return "marks for one weekday, which belong in a column that lists the days", None
    is_coded = column.all_are("[A-Z]{2}") and len(column.values) < 3  # as FR or SA
    if all(map(weekdays, column.values)) and not (is_coded or column.says("record", "about")):
        for value in column.values:
            if column.day.date.weekday() not in weekdays(value):
                return f"weekdays such as {value!r}", table.free("weekdays", "days")
    return None


def _holds(table: _Table, column: Unread) -> _Found:
    if column.says("origin") and len(column.values) > 1 and not column.names <= table.known["depot_id"]:
        return "places at which parcels are to be collected", table.free("from_address")
    if column.says("credit") and (stops := [each for each in column.values if meaning(each) == "held"]):
        return f"the status {stops[0][:40]!r}", "status"
    if column.says("process", "about", "label") or "last" in words(column.header):
        return None
    is_marked = True in column.flags or column.moments or column.all_are(r"[0Z][1-9]")  # as SAP codes a block
    is_explained = not column.flags and column.says("reason")
    if column.says("cancelled", "hold") and (is_marked or is_explained):
        return "marks that may keep orders back", "hold"
    if column.says("released") and False in column.flags:
        return "marks that may keep orders back", "released"
    offs = ("cancelled",) if "status" in table.columns else ("cancelled", "held", "delivered", "failed")
    for value in column.mostly(lambda value: len(value) < 30 and meaning(value)):
        if meaning(value) in offs and (plain(value) != "stop" or column.says("outcome")):  # or a kind of row
            return f"the status {value!r}", "status"
    if column.position in table.columns.matches:
        return None
    if len(column.values) < 20 and len(sent := column.cells.loc[by_a_carrier(column.cells)]):
        return f"the carrier {sent.iloc[0][:40]!r} beside the site's own deliveries", "kind"
    if len(column.values) < 6:
        for value in column.values:
            is_clear = len(value) > 1 or column.names == {"p", "d"}
            if (COLLECTED.fullmatch(value) and is_clear) or re.match(FETCHED, value):
                return f"{value!r}, which is no delivery", "kind"
    return None


def _other_sites(table: _Table, column: Unread) -> _Found:
    site, names = table.columns.request.settings.site, {*map(squeezed, column.values)}
    if site == "default" or not table.free("site") or column.says("about"):
        return None
    if {squeezed(site)} < names:
        return "the name of this site and of others", "site"
    # Branches with a row each are rather the customer's, and are delivered to.
    if column.says("branch") and 2 * len(names) <= len(column.cells):
        own = [value for value in column.values if {*words(site)} <= {*words(value)}]
        if len(own) == 1 < len(names):
            return (
                f"{own[0][:40]!r} and other branches. To plan one alone, the site must have its name",
                "site",
            )
    return None


def _points(table: _Table, column: Unread) -> _Found:
    if column.says("about", "record", "estimate", "label"):
        return None
    is_placed_twice = table.is_orders and not column.says("delivery") and len(column.values) > 1
    if is_placed_twice and column.all_are(r"-?\d+\.\d{2,}, ?-?\d+\.\d{2,}"):
        own = table.columns.numbers("lat").loc[column.cells.index]
        if (
            (column.cells.str.partition(",")[0].astype(float) - own).abs().between(_SAME_PLACE_DEGREES, 1)
        ).any():
            return "a second point", table.free("from_coordinates")
    if not column.all_are(r"-?\d+\.\d+"):
        return None
    degrees = column.cells.astype(float)
    for side, names in (("lat", r"lat|\by\b|위도"), ("lon", r"lon|lng|\bx\b|경도")):
        depots = column.day.fleet.loc[:, f"depot_{side}"]
        is_named = re.search(names, plain(column.header)) or column.all_are(r".*\.\d{4,}")
        if is_named and ((degrees - depots.mean()).abs() < 1).all():
            own = table.columns.numbers(side if table.is_orders else f"depot_{side}").loc[degrees.index]
            away = pd.concat([(degrees - point).abs() for point in (own, *set(depots))], axis=1).min(axis=1)
            if (away > _SAME_PLACE_DEGREES).any():
                return "coordinates of a second place", table.free(f"from_{side}", f"end_{side}")
    return None


def _shared_words(table: _Table, column: Unread) -> _Found:
    """A third must be shared, as one recipient may well be called like a driver."""
    rule, header = "requires" if table.is_orders else "skills", squeezed(column.header)
    if column.says("about", "record"):
        return None
    others = [each for each in table.others if not each.says("about", "record", "label", "released")]
    if column.flags and not column.says("vehicle"):
        twins = [each.header for each in others if each.flags and table.is_orders]
        is_skill = True in column.flags and header in map(squeezed, [*table.known[rule], *twins])
        return (f"marks for a skill, whose name belongs in a column {rule}", None) if is_skill else None
    names = {name for name in column.names if column.says("vehicle") or re.match(r"[^\W\d]", name)}
    for name, theirs in table.known.items():
        if (name == rule or table.free(name)) and 3 * len(shared := names & theirs) >= len(names) > 0:
            return f"{min(shared)[:40]!r}, as does the other table", name
    for other in others * (not column.says("label")):
        shared = {name for name in names & other.names if not (meaning(name) or other.flags)}
        if len(names | other.names) > 1 and 3 * len(shared) >= len(names) > 0:
            return f"{min(shared)[:40]!r}, as does {other.header!r} in the other table", rule
    return None


def _cold(table: _Table, column: Unread) -> _Found:
    """The two tables seldom have one word for it."""
    if len(column.values) < 6 and column.is_of_cold and any(each.is_of_cold for each in table.others):
        return "goods to be kept cold, whose need belongs in requires, and in the fleet's skills", None
    return None


def _units(table: _Table, column: Unread) -> _Found:
    """Of the rows' loads, or of their times."""
    named = {unit_named(words(value)) for value in column.values}
    read = {name.partition("_")[2] for name in table.columns.given if ORDERS.load_of(name)}
    if read and named <= WORTH.keys() and named != {"l"} and (len(named) > 1 or not read & {"", *named}):
        return f"units such as {column.values[0]!r}", "load_unit"
    zones, site = [split_zone(f"at {value}") for value in column.values], column.day.zone
    has_times = any(name.startswith(("window", "ready_at")) for name in table.columns.given)
    if has_times and all(rest == "at" for rest, _ in zones) and not column.says("about"):
        noon = dt.datetime.combine(column.day.date, dt.time(12))
        for name in filter(None, (name for _, name in zones)):
            if (zone_called(name, site) or site).utcoffset(noon) != site.utcoffset(noon):
                return f"the time zone {name!r}, which counts only in a time's own cell or header", None
    return None


def _service(table: _Table, column: Unread) -> _Found:
    is_open = table.columns.is_free("service_min") and not column.says("label", "estimate", "record")
    return ("minutes", "service_min") if is_open and column.says("service") and column.are_amounts else None


def _loads(table: _Table, column: Unread) -> _Found:
    orders, units = table.columns, column.day.units
    if not (column.are_amounts and units):
        return None
    if column.says("collected") and not column.says("label", "window", "time"):
        named = [unit for unit in units if unit == unit_named(words(column.header)[-1:])]
        if name := table.free(*(load_column("pickup", unit) for unit in named or units)):
            return "amounts that may be collected", name
    read = {unit: orders.header(name) for unit in units if (name := load_column("demand", unit)) in orders}
    loads = [*read.values()]
    is_vague = "" in read and orders.is_a_guess("demand") and not says(read[""], "weight", "volume")
    if is_vague and column.says("weight", "volume") and not column.says("label"):
        return f"amounts that may be the load, for which {read['']!r} is only a guess", "demand"
    for unit in units:
        if orders.is_free(name := load_column("demand", unit)):
            ranks = {each: _as_a_load(each, unit, read) for each in table.unread if each.are_amounts}
            if ranks[column] == max(ranks.values()) > 0:
                return f"numbers, and nothing fills the fleet's {load_column('capacity', unit)}", name
            loads += [each.header for each, rank in ranks.items() if rank == 3]
    for other in (each for each in table.others if each.are_amounts and not each.says("label", "fuel")):
        are_room = all(each.says("volume", "room") for each in (column, other))
        if (are_room or is_same(column.header, other.header)) and not column.says("label"):
            return (
                f"amounts, as does the fleet's {other.header!r}. Name them like demand_x and capacity_x",
                None,
            )
    if column.says("count") and not column.all_are(r"1(\.0+)?") and orders.is_free("item_count"):
        for header in loads:
            is_each = orders.request.settings.intake.line_items or says(header, "one item")
            if is_each and not says(header, "sum", "count"):
                return f"quantities, and {header!r} may be for one item", "item_count"
    return None


def _as_a_load(column: Unread, unit: str, read: Mapping[str, str]) -> int:
    """How likely its numbers are the load in that unit, from 0 to 3. `read` has the units that are filled."""
    if column.says("weight", "volume") or (unit and unit.rstrip("s") in column.header.lower()):
        is_weighed = any(WORTH.get(each, ("",))[0] == "mass" for each in read)
        return 0 if is_weighed and column.says("weight") else 3
    if read or column.flags or column.says("about", "record", "vehicle"):
        return 0
    if column.says("count"):
        return 0 if unit in UNITS else 2
    least = pd.Series(pd.to_numeric(column.cells.str.extract(r"(\d+)")[0])).min()
    return int(not column.says("label") and least <= column.day.fleet[load_column("capacity", unit)].max())


def _limits(table: _Table, column: Unread) -> _Found:
    if column.are_amounts:
        for name in filter(column.says, filter(table.columns.is_free, _LIMITS)):
            return "a limit", name
        if column.says("capacity") and not column.day.units and not column.says("fuel"):
            loads = (match.column for each in table.others if (match := by_name(each.header, ORDERS)))
            masses = (name.removeprefix("demand_") for name in loads if name in ("demand_kg", "demand_lb"))
            unit = next(filter(UNITS.get, (unit_named(words(column.header)[-1:]), *masses)), "")
            return "a capacity, and the fleet has no other", load_column("capacity", unit)
    elif column.flags:
        if False in column.flags and column.says("on duty"):
            return "marks that may keep vehicles at home", "available"
        if True in column.flags and says_off_duty(column.header):
            return "marks that may keep vehicles at home, which belong in a column available", None
    elif column.moments:
        is_until = {"until", "till", "to", "bis"} & {*words(column.header)} and says_off_duty(column.header)
        if is_until and max(away for away, _ in column.moments.values()) >= 0:
            return "days until which vehicles may be off the road, which belongs in a column available", None
    elif table.columns.is_free("available") and not column.says("about", "record"):
        off = [cell for cell in column.cells if 2 < len(cell) < 30 and says_off_duty(cell)]
        if 0 < len(off) < len(table.columns.rows):
            return f"{off[0]!r}, but those vehicles would be used", "available"
    return None


def _outcomes(table: _Table, column: Unread) -> _Found:
    is_failure = column.says("failure") or (
        column.says("outcome") and "failed" in map(meaning, column.values)
    )
    if is_failure and column.flags != {False} and not column.says("count", "label", "process"):
        return "a failure in rows whose status is delivered, which needs correcting", None
    if column.says("success") and False in column.flags and not column.says("process"):
        return "a failure in rows whose status is delivered", table.free("succeeded")
    if table.columns.is_free("time") and column.clocks and not column.says("foreseen"):
        return f"times such as {next(iter(column.clocks))!r}", "time"
    return None
