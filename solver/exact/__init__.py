"""The exact methods. They run in a child process, behind `Prover`."""

from .common.job import Findings
from .partition.far.orders import far_orders_decide
from .process.prover import MOST_PROVED_ORDERS, Prover
from .routes.table import tabulate
from .support import check_supported, is_plain

__all__ = [
    "MOST_PROVED_ORDERS",
    "Findings",
    "Prover",
    "check_supported",
    "far_orders_decide",
    "is_plain",
    "tabulate",
]
