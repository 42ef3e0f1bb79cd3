"""The solver's refusals. Each message is written for the user."""


class UnsupportedError(ValueError):
    """The chosen method cannot model this problem."""


class SolverError(RuntimeError):
    """The MIP solver that was asked for by name cannot run."""


class InvalidPlanError(RuntimeError):
    """A plan breaks a rule of its problem."""
