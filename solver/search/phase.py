"""One phase of a search: what its runners share, and the weights that steer them through a run."""

from dataclasses import dataclass
from typing import Literal

from ..runtime.budget import Budget
from . import tuning
from .chain import Chain, Score, ScoredPlan
from .encoding import Encoding
from .kernel.layout import FINISH, FORBIDDEN, TOTALS, KernelProblem
from .population import Population
from .tuning import Tuning, between

Aim = Literal["serve more", "objective", "tie-break"]


@dataclass
class SearchPhase:
    """It changes only while no runner runs."""

    aim: Aim
    encoding: Encoding
    model: KernelProblem
    held: list[str]  # the totals that rank before the goal, and are kept at those of the best plan
    goal: str  # the total that it minimises
    tuning: Tuning
    budget: Budget
    population: Population
    best: ScoredPlan
    runners: int = 1
    bound: int = 0  # on plans that serve everything
    explores: bool = True  # there is time for runs that start hot
    may_serve_all: bool = False  # it is worth squeezing every order in at once
    reshapes: bool = False  # much depends on how many routes are used

    @property
    def counts_vehicles(self) -> bool:
        """Time limits how few vehicles will do, and one costs more than any move could win back."""
        is_dear = (
            self.model.money * self.model.vans["fixed"].max() > tuning.DEAR_VEHICLE * self.encoding.spacing
        )
        return self.goal == "cost" and is_dear and bool(self.model.timed or self.held)

    def set_first_weights(self, chain: Chain) -> None:
        weights, worth = chain.weights, chain.worth
        weights["within_load"], weights["trading"] = (
            self.tuning.within_load,
            tuning.trading(self.encoding.problem),
        )
        weights["reshaping"] = weights["screening"] = self.reshapes
        weights["reconnecting"] = tuning.RECONNECTING[self.reshapes]
        weights["rearranging"] = tuning.REARRANGING[self.reshapes and self.goal == "cost"]
        weights["overload"], worth["warp"] = self.encoding.spacing, 2.0
        worth["driving"], worth["late"] = 1.0, tuning.LATE_WEIGHTS[0]
        if self.goal in ("cost", "waiting"):
            worth["driving"], worth[self.goal] = 0.01, 1.0
        if self.held:  # start strict and stay near valid plans: full vans, once unpacked, may never fit again
            weights["firm_target"], weights["within_load"] = (
                "finish" in self.held,
                max(0.5, self.tuning.within_load),
            )
            weights["overload"] *= 100
        for total in self.held:
            worth[total], chain.ceiling[total] = 100.0, FORBIDDEN

    def steer(self, chain: Chain, stage: float, *, hot: bool, closing: bool = False) -> None:
        """Set the temperature and the targets for this stage of a run, from 0 to 1."""
        weights, worth, best = chain.weights, chain.worth, min(chain.score, self.best.score)
        first = self.tuning.fresh_temperature if hot else self.tuning.offspring_temperature
        first, last = tuning.CLOSING_TEMPERATURES if closing else (first, self.tuning.last_temperature)
        heat = 1.0
        if self.goal == "waiting":  # a detour delays everyone after it
            heat += tuning.WAITING_HEAT * self.encoding.customers / len(self.encoding.kinds)
        scale = heat * self.encoding.spacing
        weights["temperature"] = scale * between(first, last, stage)
        chain.ceiling["warp"] = between(*tuning.CLOSING_WARP, stage) if closing else FORBIDDEN
        weights["excused"] = self._excused(best)
        if self.model.has_lateness and self.aim != "serve more":
            self._weigh_lateness(
                chain, best, heat * between(*tuning.LATE_WEIGHTS, 1 if self.held else stage**3)
            )
        for total in self.held:
            chain.target[total] = self._total(best, total)
        if self.held:
            chain.retreat_if_overloaded(tuning.TIE_BREAK_PATIENCE)
        if self.model.by_regulars:
            worth["strangers"] = scale * between(*tuning.STRANGER_WEIGHTS, stage)
        if self.goal == "work":
            self._level(chain, self._total(best, "work"), stage)
        elif self.goal == "finish" and not self.held:
            self._undercut(chain, best, self.tuning.fresh_lead if hot else tuning.OFFSPRING_LEAD, stage)
            packing = self.aim == "serve more" and self.model.timed and stage < 0.8
            worth["driving"] = tuning.PACKING_WEIGHT if packing else self.tuning.driving_weight
        elif self.goal == "cost" and self.model.timed:
            wages = self.model.money * self.model.vans["per_second"].mean()
            worth["driving"] = 0.01 + wages * between(*tuning.PAID_DRIVING_WEIGHTS, stage)
        if self.model.by_longest_wait:
            chain.go_to(chain.current())
        if self.reshapes:
            weights["longest_string"] = tuning.STRING_SHARE * self.encoding.mean_stops(self.best.successor)

    def _weigh_lateness(self, chain: Chain, best: Score, weight: float) -> None:
        """If nobody need be late, it is a penalty like the others. If not, it has to be annealed too."""
        chain.ceiling["late"] = 0 if best.late else weight
        if best.late:
            chain.worth["late"] = weight

    def _total(self, score: Score, total: str) -> int:
        return score[1 + self.model.ranked_by.tolist().index(TOTALS.index(total))]

    def _level(self, chain: Chain, most: int, stage: float) -> None:
        """Aim under the most work of any vehicle. Late in a run, hold it and save driving."""
        if stage < tuning.LEVELLING_SHARE:
            lead = most * between(tuning.OFFSPRING_LEAD, tuning.LAST_LEAD, stage / tuning.LEVELLING_SHARE)
            chain.target["work"], chain.worth["work"] = most - max(1.0, lead), 1 / self.tuning.driving_weight
        else:
            chain.target["work"], chain.worth["work"] = most, 100.0

    def _excused(self, best: Score) -> int:
        """Orders that cannot fit must not keep pushing in: the penalties would drown everything else."""
        if self.aim != "serve more":
            return best.lost
        if self.may_serve_all and self.budget.progress() < tuning.ALL_AT_ONCE_SHARE:
            return 0
        return max(0, best.lost - 1)

    def _undercut(self, chain: Chain, best: Score, first_lead: float, stage: float) -> None:
        """Aim under the best finish, but not under the bound. A nearer target weighs more."""
        finish = self._total(best, "finish")
        usual = max(1.0, finish * between(first_lead, tuning.LAST_LEAD, stage))
        lead = usual / between(1.0, tuning.LAST_SHARPNESS, stage)
        if not (best.lost or best.overrun):
            lead = min(lead, (finish - self.bound) * between(*tuning.GAP_SHARES, stage))
        lead = max(1.0, lead)
        chain.target["finish"], chain.worth["finish"] = (
            max(self.model.floors[FINISH], finish - lead),
            usual / lead,
        )
