"""The exact methods. They run in a child process, behind `Prover`."""

from .findings import Findings
from .prover import Prover
from .support import check_supported

__all__ = ["Findings", "Prover", "check_supported"]
