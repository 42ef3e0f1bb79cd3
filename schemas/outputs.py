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

_TIMES = (
    "arrival start end window_start window_end trip_departure ready_at eta_low eta_high departure finish "
    "break_start break_end back_at begins_at start_before start_after time"
)
_WHOLE = (
    "trip sequence from_sequence priority failed_attempts earlier_attempts part parts orders trips row "
    "leg_s late_s driving_s service_s idle_s paid_s"
)


def _schema(names: str, zone: str = "UTC") -> pa.Schema:
    """A name has the same type in every table. One that is not listed is text."""
    time, by_unit = pa.timestamp("us", zone), pa.map_(pa.string(), pa.float64())  # a bare load's key is ""
    listed = {
        _TIMES: time,
        _WHOLE: pa.int64(),
        "lat lon leg_m distance_m cost": pa.float64(),
        "demand pickup load_left load capacity": by_unit,
        "delivery_date": pa.date32(),
        "extra": pa.map_(pa.string(), pa.string()),
        "other_windows": pa.list_(pa.struct([("start", time), ("end", time)])),
    }
    types = {name: kind for some, kind in listed.items() for name in some.split()}
    return pa.schema(
        (name, types.get(name, pa.string())) for name in f"site delivery_date version {names}".split()
    )


def stops_schema(zone: str) -> pa.Schema:
    """A row per delivery. The first leg of a later trip includes the drive back to the depot."""
    return _schema(
        "vehicle_id trip sequence order_id arrival start end window_start window_end lat lon state leg_s "
        "leg_m demand load_left trip_departure location_id priority requires recipient address phone note "
        "extra failed_attempts pickup other_windows ready_at zone eta_low eta_high placed_by placed_at "
        "earlier_attempts late_s part parts from_sequence",
        zone,
    )


def collections_schema(zone: str) -> pa.Schema:
    """A row per shipment collected. The place, the window and the person are those of the collection."""
    return _schema(
        "vehicle_id trip sequence order_id arrival start end window_start window_end lat lon location_id "
        "address state leg_s leg_m demand load_left trip_departure late_s part parts recipient phone",
        zone,
    )


def routes_schema(zone: str) -> pa.Schema:
    """A row per vehicle. An idle one has no departure or finish; `load` is the most that it carries."""
    return _schema(
        "vehicle_id driver depot_id departure finish orders trips driving_s service_s idle_s distance_m "
        "load capacity break_start break_end back_at begins_at paid_s cost late_s",
        zone,
    )


def unplanned_schema() -> pa.Schema:
    return _schema("order_id row reason detail failed_attempts")


def changes_schema(zone: str) -> pa.Schema:
    """`reason` and `detail` say why a van is resequenced."""
    return _schema(
        "order_id change vehicle_before vehicle_after start_before start_after part reason detail", zone
    )


def attempts_schema(zone: str) -> pa.Schema:
    """A row per attempt that failed, whether or not the order has been planned again."""
    return _schema("order_id vehicle_id time", zone)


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
