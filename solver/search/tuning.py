"""One set of parameters for every day. Times are in units of the day's own `Encoding.spacing`."""

from dataclasses import dataclass
from typing import NamedTuple


class Cooling(NamedTuple):
    temperature: float
    lead: float  # how far under the best completion time the target lies, as a share of it


@dataclass
class Tuning:
    hot: Cooling = Cooling(0.8, 0.05)  # where a run from a fresh plan starts
    warm: Cooling = Cooling(0.15, 0.02)  # where a run from an offspring starts
    cold: Cooling = Cooling(0.012, 0.004)  # where both end
    driving_weight: float = 0.05  # beside 1 for time past the target
    packing_weight: float = 0.5
    run_length: float = 30  # iterations, times orders to the power of 1.5
    child_length: float = 0.6  # of a run's length
    exploring: float = 0.2  # the share of the budget in which runs start from fresh plans
    population: int = 6
    alike: float = 0.1  # plans that differ in a smaller share of their legs are the same to the population


TUNING = Tuning()
