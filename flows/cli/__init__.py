"""The `vrpmd` command. Heavy libraries are imported by the commands that need them."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from ...schemas.errors import InputError, VrpmdError
from . import backfill, check, fleet_size, history, plan, roads, serve, site, solve

app = typer.Typer(
    help="Plan a day's deliveries so that the last customer is served as early as possible.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

for command in (
    site.demo,
    site.init,
    check.check,
    plan.plan,
    plan.replan,
    serve.serve,
    backfill.backfill,
    fleet_size.fleet_size,
    roads.roads,
    history.history,
    solve.solve,
):
    app.command()(command)

_TRACEBACK = "_VRPMD_TRACEBACK"


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"vrpmd {metadata.version('vrpmd')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    from .display import show_log

    show_log()


def main(args: list[str] | None = None) -> None:
    """Run a command, and turn any failure into a message and an exit status."""
    gc.set_threshold(100_000)  # importing the libraries makes many objects and little garbage
    atexit.register(gc.freeze)  # and collecting them on the way out would take a second or two
    try:
        app(args, prog_name="vrpmd")
    except Exception as error:
        if os.environ.get(_TRACEBACK):
            raise
        message, status = _explain(error)
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    from ...solver.errors import InvalidPlanError, SolverError, UnsupportedError

    if isinstance(error, InputError | UnsupportedError):
        return str(error), 2
    if isinstance(error, VrpmdError | SolverError | OSError):
        return str(error), 1
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Split the day by depot, or use a larger machine.", 1
    what = f"the plan failed its check ({error})" if isinstance(error, InvalidPlanError) else repr(error)
    return f"This is a fault in vrpmd: {what}. Set {_TRACEBACK}=1 for the details to report.", 1
