"""The exact methods. They run in a child process, behind `Prover`, and `strategy.py` says which when."""

from .common.job import Findings
from .process.prover import Prover
from .routes.table import tabulate
from .strategy import is_led_by_far_orders
from .support import check_supported

__all__ = ["Findings", "Prover", "check_supported", "is_led_by_far_orders", "tabulate"]
