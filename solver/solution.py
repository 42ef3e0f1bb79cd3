"""What a solve reports while it runs and returns when it ends."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Reason = Literal["unreachable", "too_large", "no_skill", "time_window", "no_room"]


@dataclass(frozen=True)
class LeftOut:
    """An order that the plan does not serve. `proved` means that no plan can serve it.

    For `time_window`, service cannot start before `earliest`, and `limit` is the deadline missed:
    the window's end, the shift's end or the time to be back, as `rule` says.
    For `too_large`, `unit` is the one exceeded and `limit` the largest capacity in it.
    """

    order: int
    reason: Reason
    proved: bool
    rule: Literal["window_end", "shift_end", "return_by"] | None = None
    earliest: int | None = None
    limit: int | None = None
    unit: int | None = None


@dataclass(frozen=True)
class Progress:
    """`value` is the best plan's objective, None until there is one. No clock runs while compiling."""

    phase: Literal["compiling", "searching", "proving", "tie-break"]
    value: int | None = None
    lower_bound: int = 0
    left_out: int = 0
    seconds: float = 0.0
    seconds_left: float | None = None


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
