"""One phase of a search: what its runners share, and the weights that steer them through a run."""

from dataclasses import dataclass
from typing import Any, Literal

from ..runtime.budget import Budget
from . import tuning
from .chain import Chain, Score, ScoredPlan
from .encoding import Encoding
from .kernel.layout import KernelProblem
from .population import Population
from .tuning import Tuning, between

Aim = Literal["serve more", "objective", "tie-break"]


@dataclass
class SearchPhase:
    """It changes only while no runner runs."""

    aim: Aim
    encoding: Encoding
    model: KernelProblem
    tuning: Tuning
    budget: Budget
    population: Population
    best: ScoredPlan
    runners: int = 1
    bound: int = 0  # on plans that serve everything
    explores: bool = True  # there is time for runs that start hot
    may_serve_all: bool = False  # it is worth squeezing every order in at once
    reshapes: bool = False  # least driving under windows, where much depends on how many routes are used

    def set_first_weights(self, weights: Any) -> None:
        weights["driving"], weights["within_load"] = 1.0, self.tuning.within_load
        weights["trading"] = tuning.trading(self.encoding.problem)
        weights["overload"], weights["warp"] = self.encoding.spacing, 2.0
        weights["reshaping"] = self.reshapes
        if self.aim == "tie-break":  # the best plan's completion time is a deadline
            # Start strict and stay near valid plans: full vans, once unpacked, may never fit again.
            weights["excess"], weights["firm_target"], weights["within_load"] = 100.0, True, 0.5
            weights["overload"] *= 100
            if self.model.by_waiting:
                weights["driving"], weights["waiting"] = 0.01, 1.0

    def steer(self, chain: Chain, stage: float, *, hot: bool) -> None:
        """Set the temperature and the targets for this stage of a run, from 0 to 1."""
        weights, best = chain.weights, min(chain.score, self.best.score)
        first = self.tuning.fresh_temperature if hot else self.tuning.offspring_temperature
        weights["temperature"] = self.encoding.spacing * between(first, self.tuning.last_temperature, stage)
        weights["excused"] = self._excused(best)
        if self.aim == "tie-break":
            weights["target"] = best.value
            chain.retreat_if_overloaded(tuning.TIE_BREAK_PATIENCE)
            if self.model.by_waiting:  # a detour delays everyone after it
                weights["temperature"] *= 1 + self.encoding.customers / len(self.encoding.kinds) / 4
            if self.model.by_balance:
                self._level(weights, best, stage)
        elif self.encoding.by_completion:
            self._undercut(weights, best, self.tuning.fresh_lead if hot else tuning.OFFSPRING_LEAD, stage)
            packing = self.aim == "serve more" and self.model.timed and stage < 0.8
            weights["driving"] = tuning.PACKING_WEIGHT if packing else self.tuning.driving_weight
        elif self.reshapes:
            weights["longest_string"] = tuning.STRING_SHARE * self.encoding.mean_stops(self.best.successor)

    def _level(self, weights: Any, best: Score, stage: float) -> None:
        """Aim under the most work of any vehicle. Late in a run, hold it and save driving."""
        if stage < tuning.LEVELLING_SHARE:
            lead = best.tie * between(tuning.OFFSPRING_LEAD, tuning.LAST_LEAD, stage / tuning.LEVELLING_SHARE)
            weights["work_target"], weights["overwork"] = (
                best.tie - max(1.0, lead),
                1 / self.tuning.driving_weight,
            )
        else:
            weights["work_target"], weights["overwork"] = best.tie, 100.0

    def _excused(self, best: Score) -> int:
        """Orders that cannot fit must not keep pushing in: the penalties would drown everything else."""
        if self.aim != "serve more":
            return best.lost
        if self.may_serve_all and self.budget.progress() < tuning.ALL_AT_ONCE_SHARE:
            return 0
        return max(0, best.lost - 1)

    def _undercut(self, weights: Any, best: Score, first_lead: float, stage: float) -> None:
        """Aim under the best completion time, but not under the bound. A nearer target weighs more."""
        usual = max(1.0, best.value * between(first_lead, tuning.LAST_LEAD, stage))
        lead = usual / between(1.0, tuning.LAST_SHARPNESS, stage)
        if not best.lost:
            lead = min(lead, (best.value - self.bound) * between(*tuning.GAP_SHARES, stage))
        lead = max(1.0, lead)
        weights["target"], weights["excess"] = max(self.model.floor, best.value - lead), usual / lead
