"""The published formats: explicit Arrow schemas, the same on an empty day, and the KPIs."""

from typing import Literal

import pyarrow as pa
from pydantic import BaseModel

from .closing import ClosingFigures

Reason = Literal[
    "invalid",
    "duplicate",
    "bad_location",
    "unreachable",
    "too_large",
    "no_skill",
    "time_window",
    "no_room",
    "cancelled",
    "not_due",
    "deferred",
    "stranded",
    "not_collected",
    "not_reached",
]
Cause = Literal[
    "far_order", "window", "ready_at", "capacity", "skill", "late_start", "second_trip", "locked", "workload"
]

CARRIED = ("recipient", "address", "phone", "note")
CARRIED_FROM = "carried_from"  # in `extra`: the date of the day that left the order over

_BY_UNIT = pa.map_(pa.string(), pa.float64())  # the key of bare `demand` and `capacity` is ""
_STAMP = [("site", pa.string()), ("delivery_date", pa.date32()), ("version", pa.string())]


def stops_schema(zone: str) -> pa.Schema:
    """A row per delivery. The first leg of a later trip includes the drive back to the depot."""
    time = pa.timestamp("us", zone)
    return pa.schema(
        [
            *_STAMP,
            ("vehicle_id", pa.string()),
            ("trip", pa.int64()),
            ("sequence", pa.int64()),
            ("order_id", pa.string()),
            ("arrival", time),
            ("start", time),
            ("end", time),
            ("window_start", time),
            ("window_end", time),
            ("lat", pa.float64()),
            ("lon", pa.float64()),
            ("state", pa.string()),
            ("leg_s", pa.int64()),
            ("leg_m", pa.float64()),
            ("demand", _BY_UNIT),
            ("load_left", _BY_UNIT),
            ("trip_departure", time),
            ("location_id", pa.string()),
            ("priority", pa.int64()),
            ("requires", pa.string()),
            *((name, pa.string()) for name in CARRIED),
            ("extra", pa.map_(pa.string(), pa.string())),
            ("failed_attempts", pa.int64()),
            ("pickup", _BY_UNIT),
            ("other_windows", pa.list_(pa.struct([("start", time), ("end", time)]))),
            ("ready_at", time),
            ("zone", pa.string()),
            ("eta_low", time),
            ("eta_high", time),
            ("placed_by", pa.string()),
            ("placed_at", pa.string()),
            *(
                (name, pa.int64())
                for name in ("earlier_attempts", "late_s", "part", "parts", "from_sequence")
            ),
        ]
    )


def collections_schema(zone: str) -> pa.Schema:
    """A row per shipment collected. The place and the window are those of the collection."""
    names = (
        *("vehicle_id", "trip", "sequence", "order_id", "arrival", "start", "end", "window_start"),
        *("window_end", "lat", "lon", "location_id", "address", "state", "leg_s", "leg_m", "demand"),
        *("load_left", "trip_departure", "late_s", "part", "parts"),
    )
    return pa.schema([*_STAMP, *map(stops_schema(zone).field, names)])


def routes_schema(zone: str) -> pa.Schema:
    """A row per vehicle. An idle one has no departure or finish; `load` is the most that it carries."""
    time = pa.timestamp("us", zone)
    return pa.schema(
        [
            *_STAMP,
            ("vehicle_id", pa.string()),
            ("driver", pa.string()),
            ("depot_id", pa.string()),
            ("departure", time),
            ("finish", time),
            ("orders", pa.int64()),
            ("trips", pa.int64()),
            ("driving_s", pa.int64()),
            ("service_s", pa.int64()),
            ("idle_s", pa.int64()),
            ("distance_m", pa.float64()),
            ("load", _BY_UNIT),
            ("capacity", _BY_UNIT),
            ("break_start", time),
            ("break_end", time),
            ("back_at", time),
            ("begins_at", time),
            ("paid_s", pa.int64()),
            ("cost", pa.float64()),
            ("late_s", pa.int64()),
        ]
    )


def unplanned_schema() -> pa.Schema:
    return pa.schema(
        [
            *_STAMP,
            ("order_id", pa.string()),
            ("row", pa.int64()),
            ("reason", pa.string()),
            ("detail", pa.string()),
            ("failed_attempts", pa.int64()),
        ]
    )


def changes_schema(zone: str) -> pa.Schema:
    time = pa.timestamp("us", zone)
    return pa.schema(
        [
            *_STAMP,
            ("order_id", pa.string()),
            ("change", pa.string()),
            ("vehicle_before", pa.string()),
            ("vehicle_after", pa.string()),
            ("start_before", time),
            ("start_after", time),
            ("part", pa.int64()),
            ("reason", pa.string()),  # why a van is resequenced
            ("detail", pa.string()),
        ]
    )


def attempts_schema(zone: str) -> pa.Schema:
    """A row per attempt that failed, whether or not the order has been planned again."""
    names = [("order_id", pa.string()), ("vehicle_id", pa.string())]
    return pa.schema([*_STAMP, *names, ("time", pa.timestamp("us", zone))])


class Baseline(BaseModel):
    """The least-driving plan found under the same rules."""

    completion_s: int
    driving_s: int


class LastRoute(BaseModel):
    """Why the route that finishes last does so. `order_id` is the order that the sentence is about."""

    vehicle_id: str
    order_id: str
    cause: Cause
    detail: str


class FixedRoutes(BaseModel):
    """How many orders `--routes` lists, and the plan that was found without them."""

    orders: int
    free_orders_planned: int
    free_completion_s: int
    free_return_s: int | None
    free_driving_s: int
    free_cost: float | None = None


class ModelFacts(BaseModel):
    """The model that the MIP solver ended on, and what came of it."""

    name: str
    kind: Literal["LP", "MIP"]
    variables: int
    constraints: int
    outcome: str


class Kpis(BaseModel):
    """`kpis.json`. When no order is served, `completion_time` is null and `completion_s` is 0."""

    site: str
    delivery_date: str
    version: str
    status: Literal["optimal", "feasible", "empty"]
    completion_time: str | None
    completion_s: int
    lower_bound_s: int  # on completion_s, whatever the objective
    bound_scope: Literal["all", "served"]
    gap: float  # (completion_s - lower_bound_s) / completion_s; under the objective return, of return_s
    return_s: int | None  # null if a vehicle has no road to its end place
    return_lower_bound_s: int
    most_work_s: int
    driving_s: int
    distance_m: float | None
    orders_planned: int
    orders_unplanned: int
    orders_deferred: int = 0
    vehicles_used: int
    wait_mean_s: float | None
    wait_p90_s: float | None
    solver: str | None
    solver_note: str | None
    licence: str | None
    model: ModelFacts | None = None
    baseline: Baseline
    objective: str
    then: str
    day_start: str  # the fleet's earliest shift_start, from which completion_s counts
    replanned_at: str | None
    unplanned_by_reason: dict[str, int]
    travel_source: str  # estimated, matrix or osrm
    travel_fallback: str | None
    finish_by: str | None
    finish_by_met: bool | None
    last_route: LastRoute | None
    warnings: list[str]
    completion_p50_s: int | None = None  # these four are simulated, and null when no order is served
    completion_p90_s: int | None = None
    finish_by_chance: float | None = None
    late_orders_expected: float | None = None
    forecast_source: Literal["learned", "assumed"] | None = None
    fixed_routes: FixedRoutes | None = None
    failed_attempts: int = 0
    orders_carried_in: int = 0
    orders_unresolved: int = 0  # of earlier days
    orders_default_service: int = 0  # that take the setting service_min
    orders_fixed: int = 0  # by --routes, of this version or of one that it builds on
    restores: str | None = None  # an undo: the version whose plan this is
    close: ClosingFigures | None = None
    cost: float | None = None  # null if nothing has a price
    paid_s: int = 0
    idle_s: int = 0
    late_s: int = 0
    orders_late: int = 0
    longest_wait_s: int = 0
    objective_gap: float | None = None  # of a cost, a wait or the driving, if that is the objective
    shipments: int = 0
    orders_regular: int = 0  # served at a door that has a regular driver
    orders_regular_kept: int = 0
