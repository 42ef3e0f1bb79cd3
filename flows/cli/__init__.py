"""The `vrpmd` command. Heavy libraries are imported by the commands that need them."""

import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ..failures import TRACEBACK_VARIABLE, in_words, is_refusal
from . import (
    addresses,
    backfill,
    check,
    fleet_size,
    history,
    learn,
    plan,
    prune,
    replan,
    roads,
    serve,
    site,
    solve,
)
from .terminal.display import plain_streams, show_log


def _without_bool_hints(params: list[Any]) -> list[Any]:
    """Typer's help shows `--json <bool>`, as if a switch took a value."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
    return params


class _Subcommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_bool_hints(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_bool_hints(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    epilog="Start with vrpmd demo. Each command has its own --help.",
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
    replan.replan,
    replan.undo,
    replan.close,
    serve.serve,
    backfill.backfill,
    fleet_size.fleet_size,
    roads.roads,
    addresses.addresses,
    history.history,
    learn.learn,
    prune.prune,
    solve.solve,
    solve.warm_up,
):
    app.command(cls=_Subcommand)(command)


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
    show_log()


def main(args: list[str] | None = None) -> None:
    """Run a command, and turn any failure into a message and an exit status."""
    with plain_streams():
        try:
            app(args, prog_name="vrpmd")
        except Exception as error:
            if os.environ.get(TRACEBACK_VARIABLE):
                raise
            print(f"Error: {in_words(error)}", file=sys.stderr)
            sys.exit(2 if is_refusal(error) else 1)
