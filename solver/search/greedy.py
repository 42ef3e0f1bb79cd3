"""Complete a valid plan without search: each order goes where it costs least, and nothing is moved."""

from typing import Any

from numpy.typing import NDArray

from ..options import Options
from ..problem import Problem, Routes, orders_of
from .chain import Chain, ScoredPlan
from .encoding import Encoding
from .kernel.layout import KernelProblem
from .tuning import LATE_WEIGHTS, Tuning


def completed(encoding: Encoding, model: KernelProblem, routes: Routes) -> ScoredPlan | None:
    """The urgent orders go in first. If some stay out, see whether the thrifty ones first is better.

    None for a plan that the kernel cannot confirm. It can confirm its own, and the encoding's start.
    """
    plans = [_filled(encoding, model, routes, encoding.urgency, evenly=True)]
    for keys in encoding.thrift:
        if plans[-1] and plans[-1].score.lost:
            plans.append(_filled(encoding, model, routes, keys, evenly=not model.timed))
    return min(filter(None, plans), default=None)


def topped_up(problem: Problem, options: Options, routes: Routes, *, whole_day: bool) -> list[list[int]]:
    """Insert left-out orders until none fits anywhere."""
    encoding = Encoding(problem, options, start=routes, whole_day=whole_day)
    while plan := _filled(encoding, encoding.model, routes, encoding.urgency, evenly=True, thorough=True):
        before, routes = routes, encoding.decode(plan.successor)
        if not plan.score.lost or _served(routes) == _served(before):
            break
    return [list(route) for route in routes]


def _served(routes: Routes) -> int:
    return sum(len(orders_of(route)) for route in routes)


def _filled(
    encoding: Encoding,
    model: KernelProblem,
    routes: Routes,
    keys: NDArray[Any],
    *,
    evenly: bool,
    thorough: bool = False,
) -> ScoredPlan | None:
    chain = Chain(encoding, model, seed=0)
    chain.worth["driving"], chain.worth["late"] = Tuning().driving_weight, LATE_WEIGHTS[0]
    chain.worth["finish"] = float(encoding.by_finish and evenly)
    chain.worth["cost"] = chain.worth["waiting"] = Tuning().driving_weight
    chain.start_from(encoding.encode(routes))
    chain.target["finish"] = max(chain.completion(), encoding.first_target)
    chain.complete(keys=keys, valid=True, thorough=thorough)
    return chain.best()
