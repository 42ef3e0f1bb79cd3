"""Any failure in words, the same for the terminal, a backfill's report, Prefect and the webhook."""

from ...schemas.errors import InputError, VrpmdError
from ...solver.errors import InvalidPlanError, SolverError, UnsupportedError
from .redaction import redacted

TRACEBACK_VARIABLE = "_VRPMD_TRACEBACK"


class UnavailableError(VrpmdError):
    """A service did not answer, and may later. A scheduled run tries again, as it does for late orders."""

    retry_after_s: float | None = None  # the wait that the service asked for


def is_refusal(error: BaseException) -> bool:
    """Whether the input or the usage is at fault, which is exit status 2."""
    return isinstance(error, InputError | UnsupportedError)


def in_words(error: BaseException) -> str:
    if is_refusal(error) or isinstance(error, VrpmdError | SolverError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Split the day by depot, or use a larger machine."
    what = f"the plan failed its check ({error})" if isinstance(error, InvalidPlanError) else repr(error)
    return f"This is a fault in vrpmd: {what}. Set {TRACEBACK_VARIABLE}=1 for the details to report."


def redacted_error(error: Exception) -> Exception:
    """The same kind of failure, without personal data in its text."""
    is_ours = isinstance(error, VrpmdError)
    kind = type(error) if is_ours else InputError if is_refusal(error) else RuntimeError
    copy = kind.__new__(kind)  # whatever arguments its class takes
    copy.args = (redacted(in_words(error)),)
    vars(copy).update(vars(error) if is_ours else {}, unredacted=error)
    return copy.with_traceback(error.__traceback__)


def unredacted(error: Exception) -> Exception:
    return getattr(error, "unredacted", error)
