"""Which MIP solver runs, and why. Every licence matter is settled here."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import TIMEOUT_MAX, Thread, get_ident
from typing import TYPE_CHECKING

from ...errors import SolverError
from ...options import SolverName
from .highs import Highs
from .linear_model import SIZE_LIMIT, Backend

if TYPE_CHECKING:
    from .gurobi import Gurobi

EVALUATION_NOTICE = (
    "Gurobi ran under its bundled licence, which is for evaluation only; "
    "for production use choose HiGHS with --solver highs."
)
_REMEDY = "Use --solver auto or --solver highs."
_WAITING_SHARE = 0.25  # of the time limit, for a licence server
_LEAST_WAIT = 2.0  # seconds


class Solvers:
    """Hands out a back end for each model, and reports each change of solver."""

    def __init__(self, wanted: SolverName, report: Callable[..., None], time_limit: float = 0.0) -> None:
        self._wanted, self._report, self._owner = wanted, report, get_ident()
        self._gurobi: Gurobi | None = None
        self._why_not_gurobi = "HiGHS was asked for"
        self._last: tuple[str, str] | None = None
        if wanted != "highs":
            self._start_gurobi(min(max(_LEAST_WAIT, _WAITING_SHARE * time_limit), TIMEOUT_MAX))

    @property
    def size_limit(self) -> int | None:
        """The most variables, or constraints, that the first choice of solver takes."""
        return SIZE_LIMIT if self._gurobi and self._gurobi.size_limited else None

    def for_size(self, variables: int, constraints: int) -> Backend:
        # A Gurobi environment serves one thread, and another may cost a licence.
        if get_ident() != self._owner:
            return Highs()
        limit, why_not = self.size_limit, self._why_not_gurobi
        if limit and max(variables, constraints) > limit:
            why_not = (
                f"the model has {variables:,} variables and {constraints:,} constraints, "
                f"and Gurobi's size-limited licence takes {limit:,} of each"
            )
            self._refuse_if_named(why_not)
        elif self._gurobi and limit:
            self._note(
                "gurobi", "the model fits Gurobi's size-limited licence", "size-limited", EVALUATION_NOTICE
            )
            return self._gurobi
        elif self._gurobi:
            self._note("gurobi", "a Gurobi licence was found", "full")
            return self._gurobi
        self._note("highs", why_not, "MIT")
        return Highs()

    def close(self) -> None:
        if self._gurobi:
            self._gurobi.close()

    def _start_gurobi(self, patience: float) -> None:
        try:
            from .gurobi import gp  # only if it is wanted, and it may fail
        except (ImportError, OSError) as error:
            self._why_not_gurobi = f"gurobipy could not be imported ({error})"
        else:
            try:
                self._gurobi = _gurobi_within(patience)
                return
            except TimeoutError:
                self._why_not_gurobi = f"Gurobi's licence server gave no licence within {patience:g} s"
            except gp.GurobiError as error:
                self._why_not_gurobi = f"Gurobi has no usable licence ({error})"
        self._refuse_if_named(self._why_not_gurobi)

    def _refuse_if_named(self, reason: str) -> None:
        if self._wanted == "gurobi":
            raise SolverError(f"--solver gurobi cannot run: {reason}. {_REMEDY}")

    def _note(self, solver: str, why: str, licence: str, *warnings: str) -> None:
        if self._last != (solver, why):
            self._last = (solver, why)
            self._report(solver=solver, solver_note=why, licence=licence, warnings=warnings)


def _gurobi_within(seconds: float) -> "Gurobi":
    """Gurobi's own time-outs may fire 20 s late, so it starts in a thread. A late licence is handed back."""
    from .gurobi import Gurobi

    started: Future[Gurobi] = Future()

    def start() -> None:
        try:
            started.set_result(Gurobi(seconds))
        except Exception as error:
            started.set_exception(error)

    Thread(target=start, daemon=True).start()
    try:
        return started.result(seconds)
    except TimeoutError:
        started.add_done_callback(lambda late: late.exception() or late.result().close())
        raise
