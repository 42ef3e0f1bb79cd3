"""What a solve reports while it runs and returns when it ends."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Reason = Literal["unreachable", "too_large", "no_skill", "time_window", "no_room"]
Rule = Literal[
    "road", "requires", "zone", "assigned_to", "trip", "first",
    "capacity", "pickup", "max_trips", "max_orders", "max_distance",
    "window_end", "shift_end", "return_by", "max_paid",
    "collection", "collection_end", "max_ride", "part_of",
]  # fmt: skip


@dataclass(frozen=True)
class LeftOut:
    """An order that the plan does not serve. `proved` means that no plan can serve it.

    | reason | rule | numbers |
    |---|---|---|
    | time_window | window_end, shift_end, return_by | a start at `earliest` misses `limit` |
    | time_window | collection_end; max_ride, max_paid | likewise; `needed` against `limit` |
    | too_large | pickup, or None for the demand | `limit` is the largest capacity in `unit` |
    | no_skill | zone, assigned_to, or None for skills | |
    | unreachable | max_distance, or None for a missing road | `needed` against `limit` |
    | no_room | what stops it on `vehicle`, the nearest | `needed` against `limit`, in `unit`, `at` an order |

    With `no_room`, the rule max_trips means that a further trip would fit, and a proof without a rule that
    no suitable vehicle has a trip or a stop left. A time that is missed may have a `cause`: the order would
    be in time but for its ready_at, or for the break.
    """

    order: int
    reason: Reason
    proved: bool
    rule: Rule | None = None
    earliest: int | None = None
    limit: int | None = None
    unit: int | None = None
    needed: int | None = None
    vehicle: int | None = None
    at: int | None = None
    cause: Literal["ready_at", "break"] | None = None


@dataclass(frozen=True)
class Progress:
    """`value` is the best plan's objective, None until there is one. No clock runs while compiling."""

    phase: Literal["compiling", "searching", "proving", "tie-break"]
    value: int | None = None
    lower_bound: int = 0
    left_out: int = 0
    seconds: float = 0.0
    seconds_left: float | None = None


@dataclass(frozen=True)
class SolvedModel:
    """The model that the MIP solver ended on. `routes` is set partitioning over the search's routes.

    It `improved` the plan, `confirmed` that it holds no better one, or was `unfinished` at its limit.
    """

    name: Literal["routes", "partition", "compact", "paper"]
    kind: Literal["LP", "MIP"]
    variables: int
    constraints: int
    outcome: Literal["improved", "confirmed", "unfinished"]


@dataclass(frozen=True, kw_only=True)
class Solution:
    """`routes` has one entry for each vehicle. Without a plan they are empty and the times are None."""

    status: Status
    routes: tuple[tuple[int, ...], ...]
    left_out: tuple[LeftOut, ...] = ()
    completion_time: int | None = None
    total_time: int | None = None  # driving, without the way home
    objective_value: int | None = None
    lower_bound: int = 0
    bound_scope: Literal["all", "served"] = "all"
    solver: Literal["gurobi", "highs"] | None = None
    solver_note: str | None = None  # why that MIP solver ran, or why none did
    licence: str | None = None
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    seconds: float = 0.0
    seconds_to_best: float = 0.0
    model: SolvedModel | None = None
