"""The MIP that a solve ends on: set partitioning over a table of routes, from the search's plan.

It can find a better plan, and proves nothing about routes that the table lacks.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from ...objectives import Measure
from ...problem import orders_of
from ...solution import SolvedModel
from ..backends.linear_model import SIZE_LIMIT, Floats, Linear, LinearModel
from ..common.job import Allowance, OutOfTime
from ..models.formulation import SLACK, run_model, unit_for
from .table import RouteTable

_MOST_COLUMNS = SIZE_LIMIT - 2  # the rest are for the criteria
_SIFTING_SHARE = 0.3
_LEAST_SECONDS = 0.1  # so that a small model is solved even when the time is up
_BATCH = 250
_WORK_PER_PIVOT_AND_ROW = 1e-6
_WORK_PER_STOP = 1e-8


def choose_routes(job: Allowance, table: RouteTable, write_to: str | None = None) -> None:
    """Minimise each criterion in turn, holding those before it. Reports the columns `chosen`."""
    columns = list(range(min(len(table.columns), _MOST_COLUMNS)))
    if len(table.columns) > _MOST_COLUMNS:
        with suppress(OutOfTime), job.share(_SIFTING_SHARE):
            for sifted in most_promising(job, table, _MOST_COLUMNS):
                columns = sifted
    partition, finished = RoutePartition(table, columns), True
    size = partition.model.size
    for level, criterion in enumerate(table.criteria):
        partition.minimise(level)
        if level <= table.objective:  # the size that is reported is that of the model that is written
            size = partition.model.size
        if write_to and level == table.objective:
            job.write(partition.model, write_to)
        if level == table.objective or table.figures(partition.chosen)[level] > criterion.floor:
            outcome = run_model(
                job,
                partition.model,
                partition.take,
                lambda _: not job.cancelled,
                share=1 / (len(table.criteria) - level),
                least_seconds=_LEAST_SECONDS,
                start=partition.start(),
            )
            finished &= outcome.finished
        partition.hold(level)
        state = "confirmed" if finished and level == len(table.criteria) - 1 else "unfinished"
        job.report(chosen=partition.chosen, model=SolvedModel("routes", "MIP", *size, state))


class RoutePartition:
    """A binary for each of these columns of the table, among which are the planned ones."""

    def __init__(self, table: RouteTable, columns: Sequence[int]) -> None:
        self.model, self.chosen = LinearModel(), tuple(range(table.planned))
        self._table, self._indices = table, columns
        self._columns = [table.columns[index] for index in columns]
        self._largest: dict[int, tuple[int, float]] = {}  # by level: its variable and its unit

        self._routes()
        self._each_order_once()
        self._fleet()
        self._measures = [self._measure(level, criterion) for level, criterion in enumerate(table.criteria)]

    def _routes(self) -> None:
        """1 if a vehicle of its kind drives the route."""
        for number, column in enumerate(self._columns, 1):
            self.model.binary(f"route_{number}_of_{self._kind_name(column.kind)}")

    def _each_order_once(self) -> None:
        """Orders that are on just the same routes share a row, which the first of them names."""
        visiting: dict[int, list[int]] = defaultdict(list)
        for x, column in enumerate(self._columns):
            for order in orders_of(column.route):
                visiting[order].append(x)
        self._visits: dict[tuple[int, ...], int] = {}
        for order, number in self._table.numbers.items():
            self._visits.setdefault(tuple(visiting[order]), number)
        for routes, number in self._visits.items():
            self.model.require(Linear(dict.fromkeys(routes, 1.0)).equals(1), f"serve_order_{number}")

    def _fleet(self) -> None:
        """No more routes of a kind than there are vehicles."""
        for kind, vehicles in enumerate(self._table.kinds):
            used = Linear({x: 1.0 for x, column in enumerate(self._columns) if column.kind == kind})
            row = used.equals(len(vehicles)) if self._table.use_all_vehicles else used <= len(vehicles)
            if used.terms:
                self.model.require(row, f"fleet_of_{self._kind_name(kind)}")

    def _measure(self, level: int, criterion: Measure) -> tuple[Linear, float]:
        """The criterion and its unit. A largest figure is no less than that of the route with any order."""
        figures = [column.figures[level] for column in self._columns]
        unit = unit_for(max(figures))
        if not criterion.largest:
            return Linear({x: figure / unit for x, figure in enumerate(figures)}), unit
        most, name = criterion.over(figures) / unit, _name(criterion)
        largest = self.model.number(criterion.floor / unit, most, name, integer=unit == 1)
        self._largest[level] = len(self.model.lower) - 1, unit
        for routes in self._enough_orders():
            carrier = Linear({x: figures[x] / unit for x in routes})
            self.model.require(carrier <= largest, f"{name}_by_order_{self._visits[routes]}")
        return largest, unit

    def _enough_orders(self) -> list[tuple[int, ...]]:
        """The routes of so many orders that every route has one of them."""
        reached, enough = Counter[int](), []
        for routes in sorted(self._visits, key=len, reverse=True):
            if not all(reached[x] for x in routes):
                reached.update(routes)
                enough.append(routes)
        return enough

    def _kind_name(self, kind: int) -> str:
        return f"vehicle_{self._table.kinds[kind][0] + 1}"

    def minimise(self, level: int) -> None:
        self.model.objective = self._measures[level][0]

    def hold(self, level: int) -> None:
        """Allow only plans that equal the best one in this criterion, if another criterion follows."""
        if level == len(self._measures) - 1:
            return
        (measure, unit), best = self._measures[level], self._table.figures(self.chosen)[level]
        if level not in self._largest:
            self.model.require(measure <= best / unit + SLACK, f"hold_{_name(self._table.criteria[level])}")
        for x, column in enumerate(self._columns):
            if column.figures[level] > best:
                self.model.upper[x] = 0

    def start(self) -> Floats:
        values, figures = np.zeros(len(self.model.lower)), self._table.figures(self.chosen)
        values[: len(self._indices)] = np.isin(self._indices, self.chosen)
        for level, (variable, unit) in self._largest.items():
            values[variable] = figures[level] / unit
        return values

    def take(self, values: Floats) -> None:
        """Keep a solution if, in whole numbers, it is a better plan."""
        table, chosen = self._table, tuple(i for i, x in zip(self._indices, values, strict=False) if x > 0.5)
        if table.is_plan(chosen) and table.figures(chosen) < table.figures(self.chosen):
            self.chosen = chosen


def _name(criterion: Measure) -> str:
    return criterion.words.replace(" ", "_")


def most_promising(job: Allowance, table: RouteTable, most: int) -> Iterator[list[int]]:
    """Ever better choices of so many columns, with the planned ones first. The LP never has more."""
    row_of = {order: row for row, order in enumerate(table.numbers)}
    size, height, planned = len(row_of), len(row_of) + len(table.kinds), np.arange(table.planned)
    rows = [(*(row_of[order] for order in orders_of(c.route)), size + c.kind) for c in table.columns]
    flat, starts = np.fromiter(chain.from_iterable(rows), np.int64), np.cumsum([0, *map(len, rows[:-1])])
    summed = next(
        at for at, criterion in enumerate(table.criteria) if at >= table.objective and not criterion.largest
    )
    costs = np.array([column.figures[summed] for column in table.columns], dtype=np.float64)
    costs /= max(costs.max(), 1)
    # Covering has far steadier duals than partitioning.
    lp = job.solvers.for_size(most, height).new_lp(
        np.array([1.0] * size + [-math.inf] * len(table.kinds)),
        np.array([math.inf] * size + [len(kind) for kind in table.kinds]),
    )
    inside, entering = planned[:0], np.arange(min(most, table.planned + 2 * _BATCH))
    while len(entering):
        columns = np.zeros((len(entering), height))
        for column, index in zip(columns, entering, strict=True):
            column[list(rows[index])] = 1
        lp.add_columns(costs[entering], columns)
        inside = np.concatenate([inside, entering])
        if (solution := lp.solve()) is None:
            return
        reduced = costs - np.add.reduceat(solution.duals[flat], starts)
        reduced[planned] = -math.inf
        cheapest = np.argsort(reduced, kind="stable")
        yield cheapest[:most].tolist()
        job.spend(_WORK_PER_PIVOT_AND_ROW * solution.iterations * height + _WORK_PER_STOP * len(flat))
        entering = cheapest[(reduced[cheapest] < -1e-5) & ~np.isin(cheapest, inside)][:_BATCH]
        if (excess := len(inside) + len(entering) - most) > 0:
            leaving = np.sort(np.argsort(solution.values - reduced[inside], kind="stable")[:excess])
            lp.delete_columns(leaving)
            inside = np.delete(inside, leaving)
