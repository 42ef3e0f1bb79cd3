"""A linear model that belongs to no solver, so that HiGHS works where gurobipy cannot even start."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SIZE_LIMIT = 2000
"""Variables, and constraints, under the licence that comes with gurobipy."""


class Linear:
    """A constant plus a weighted sum of variables."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: "Linear | float") -> "Linear":
        return total((self, other))

    def __mul__(self, factor: float) -> "Linear":
        return Linear(
            {index: factor * weight for index, weight in self.terms.items()}, factor * self.constant
        )

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + other * -1

    def __rsub__(self, other: float) -> "Linear":
        return self * -1 + other

    def __le__(self, other: "Linear | float") -> "Row":
        return Row(self - other, -math.inf, 0)

    def __ge__(self, other: "Linear | float") -> "Row":
        return Row(self - other, 0, math.inf)

    def equals(self, other: "Linear | float") -> "Row":
        return Row(self - other, 0, 0)

    def value(self, values: Floats) -> float:
        return self.constant + sum(weight * values[index] for index, weight in self.terms.items())


class Row(NamedTuple):
    body: Linear
    lower: float
    upper: float


def total(parts: Iterable[Linear | float]) -> Linear:
    terms: dict[int, float] = {}
    constant = 0.0
    for part in parts:
        if isinstance(part, Linear):
            constant += part.constant
            for index, weight in part.terms.items():
                terms[index] = terms.get(index, 0.0) + weight
        else:
            constant += part
    return Linear(terms, constant)


class LinearModel:
    """A mixed-integer model to be minimised. A row without a name is named after the `block` it is in."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.names: list[str] = []
        self.rows: list[Row] = []
        self.row_names: list[str] = []
        self.objective, self.block = Linear({}), "row"

    @property
    def size(self) -> tuple[int, int]:
        """Variables and constraints."""
        return len(self.lower), len(self.rows)

    def number(self, lower: float, upper: float, name: str, *, integer: bool = False) -> Linear:
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.names.append(name)
        return Linear({len(self.lower) - 1: 1.0})

    def binary(self, name: str) -> Linear:
        return self.number(0, 1, name, integer=True)

    def require(self, row: Row, name: str | None = None) -> None:
        self.rows.append(row)
        self.row_names.append(name or f"{self.block}_{len(self.rows)}")

    def build(self, *blocks: Callable[[], None]) -> None:
        """Run these functions, each as a block of its own name."""
        for block in blocks:
            self.block = block.__name__.strip("_")
            block()

    def costs(self) -> Floats:
        costs = np.zeros(len(self.lower))
        costs[list(self.objective.terms)] = list(self.objective.terms.values())
        return costs


@dataclass(frozen=True)
class MipLimits:
    """Limits on one MIP solve, and its links to the caller. Bounds leave out the objective's constant."""

    seconds: float | None
    nodes: int | None
    threads: int
    gap: float  # stop when the bound is this close to the best solution
    on_solution: Callable[[Floats], None]
    keep_going: Callable[[float], bool]  # is told the bound
    start: Floats | None = None  # a solution


class MipResult(NamedTuple):
    """`bound` is infinite for an infeasible model. `finished` means that no limit cut the solve short."""

    finished: bool
    values: Floats | None
    bound: float
    nodes: int


class LpSolution(NamedTuple):
    objective: float
    values: Floats
    duals: Floats
    iterations: int


class Lp(Protocol):
    """A linear programme over non-negative columns that come and go, solved from its last basis."""

    def add_columns(self, costs: Floats, columns: Floats) -> None: ...
    def delete_columns(self, indices: NDArray[np.intp]) -> None: ...
    def set_first_costs(self, costs: Floats) -> None: ...
    def solve(self) -> LpSolution | None: ...
    def objective_with(self, row: int, lower: float, upper: float) -> float:
        """Roughly, if this free row had these sides."""
        ...


class Backend(Protocol):
    def solve(self, model: LinearModel, run: MipLimits) -> MipResult: ...
    def new_lp(self, lower: Floats, upper: Floats) -> Lp: ...
