"""Column generation, with the duals held in a box that follows the best ones seen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..backends.linear_model import Floats, LpSolution
from ..common.network import Tour
from .master import Duals, Master
from .pricing import Effort, Pricer

_BOX = 0.15  # of an average order's dual
_WIDEST_BOX = 1e4
_WIDEST_MARGIN = 0.1
_MARGIN = 0.005  # at 100 orders. Exact pricing grows dear, so it waits until it is likely to succeed
_WORK_PER_PIVOT_AND_ROW = 1e-6
_WORK_PER_ROUND = 2e-3


class Certificate(NamedTuple):
    """No route of kind c is priced under `least[c]`, so no plan costs less than `bound`."""

    duals: Duals
    least: list[int]
    bound: int


@dataclass
class Relaxation:
    """Where column generation ended. Without a `solution` the solver or the pricing gave up."""

    centre: Floats
    solution: LpSolution | None = None
    certificate: Certificate | None = None
    refuted: bool = False


class _Priced(NamedTuple):
    tours: list[Tour]
    certificate: Certificate
    effort: Effort
    proved: bool


def generate(master: Master, pricer: Pricer, centre: Floats, *, converge: bool) -> Relaxation:
    """Add routes until the question is refuted, or none helps.

    Unless asked to `converge`, stop as soon as the master is within the limit, as no refutation can follow.
    """
    decision = master.decision
    limit = decision.limit / decision.unit
    width = np.full(len(centre), _BOX * max(limit, 1) / decision.size)
    best, margin = np.inf, _MARGIN * min(decision.size / 100, 2.5) ** 2
    while True:
        master.box(centre, width)
        if (solution := master.lp.solve()) is None:
            return Relaxation(centre)
        pricer.spend(_WORK_PER_ROUND + _WORK_PER_PIVOT_AND_ROW * solution.iterations * len(centre))
        boxed, duals = master.is_boxed(solution), master.signed(solution.duals)
        if not (converge or boxed) and solution.objective <= limit + 1e-7:
            return Relaxation(centre, solution)
        priced, improved = _price_until_useful(master, pricer, solution, margin)
        bound = priced.certificate.bound
        if priced.proved and bound > decision.limit:
            return Relaxation(duals, solution, priced.certificate, refuted=True)
        if priced.effort == Effort.EXACT and not priced.proved:
            # The wider the margin, the more exact pricing can prune.
            margin = 3 * margin + _MARGIN
            if margin > _WIDEST_MARGIN or not improved:
                return Relaxation(duals)
        if not improved and (not boxed or width[0] > _WIDEST_BOX):
            return Relaxation(duals, solution, priced.certificate) if priced.proved else Relaxation(duals)
        best = min(best, master.estimate(centre))
        if not improved or bound / decision.unit > best:
            centre, best = duals, bound / decision.unit
        if not improved:
            width = width * 2


def _price_until_useful(
    master: Master, pricer: Pricer, solution: LpSolution, margin: float
) -> tuple[_Priced, bool]:
    """Price ever more thoroughly, until there are new columns and no refutation by `margin` in sight."""
    decision = master.decision
    duals = master.exactly(master.signed(solution.duals))
    cutoffs = [min(0, round(dual * decision.unit)) for dual in solution.duals[len(master.rows) :]]
    tours: list[Tour] = []
    spare = -1
    for effort in (Effort.ROUGH, Effort.SPARSE):
        priced = _price(pricer, duals, cutoffs, effort)
        tours += priced.tours
        cutoffs, spare = priced.certificate.least, priced.certificate.bound - decision.limit - 1
        if spare < margin * decision.limit and master.improve(tours, solution):
            return priced, True
        if spare < margin * decision.limit and effort == Effort.SPARSE and master.is_boxed(solution):
            return priced, False
    # To refute, it is enough that no route is much cheaper than those found.
    cutoffs = [least - max(spare, 0) // int(decision.fleet.sum()) for least in cutoffs]
    priced = _price(pricer, duals, cutoffs, Effort.EXACT)
    return priced, master.improve(tours + priced.tours, solution)


def _price(pricer: Pricer, duals: Duals, cutoffs: list[int], effort: Effort) -> _Priced:
    offers = [pricer.offer(kind, duals.prices[kind], cutoff, effort) for kind, cutoff in enumerate(cutoffs)]
    least = [offer.least for offer in offers]
    bound = duals.base + sum(map(int.__mul__, least, pricer.decision.fleet.tolist()))
    tours = [tour for offer in offers for tour in offer.tours]
    return _Priced(tours, Certificate(duals, least, bound), effort, all(offer.proved for offer in offers))
