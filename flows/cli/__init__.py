"""The `vrpmd` command. Only the subcommand that is run is imported, so that few need Prefect or pandas."""

import atexit
import gc
import os
import subprocess
import sys
from importlib import import_module, metadata
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ..common.environment import own_environment
from .terminal.display import plain_streams, show_log

# By the panel of --help: each command's module and function, and its help.
_COMMANDS = {
    "Getting started": {
        "site.demo": "Set up a synthetic site in Seoul, plan its day, and say what to open.",
        "site.init": "Start a site: write its settings, a fleet file and an orders template.",
        "check.check": "Show how a day's files are read, and what is wrong in them. Publishes nothing.",
    },
    "Every day": {
        "plan.plan": "Plan a day, and publish the drivers' sheets and the report.",
        "plan.replan": "Plan the rest of the day again, keeping what is done and what is loaded.",
        "plan.undo": "Take a replan back: publish an earlier version's plan again.",
        "plan.close": "End the day: planned against actual, and the orders left over.",
        "serve.serve": "Plan every night, and replan, close and learn when due or asked, through Prefect.",
        "web.web": "Serve the drivers' pages and the dispatcher's board, and take the drivers' taps.",
        "web.links": "Print the day's links to vrpmd web, or revoke some.",
    },
    "Now and then": {
        "fleet_size.fleet_size": "Show when the day would end with more or fewer vehicles.",
        "history.history": "Show the figures of the published days, and save them as a table and charts.",
        "learn.learn": "Learn how long your stops and drives really take, from closed days or a table.",
        "backfill.backfill": "Plan many days, for one site or several. Unchanged days are skipped.",
        "prune.prune": "Remove names, addresses, phones and points from older days for good. Figures stay.",
        "roads.roads": "Serve travel times on the roads of a map, for --osrm.",
        "addresses.addresses": "Write an address book from a map's own addresses, for --places.",
    },
    "Advanced": {
        "solve.solve": "Solve one VRPLIB file. Ctrl-C prints the best plan so far.",
        "solve.warm_up": "Compile the solver for every kind of day, so that no later run waits for it.",
    },
}


def _name_of(path: str) -> str:
    return path.partition(".")[2].replace("_", "-")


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

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, listed, rest = super().resolve_command(ctx, args)
        path = next(path for paths in _COMMANDS.values() for path in paths if _name_of(path) == name)
        module, function = path.split(".")
        alone = typer.Typer(add_completion=False)
        run = getattr(import_module(f".{module}", __name__), function)
        alone.command(name, cls=_Subcommand, help=listed and listed.help)(run)
        return name, typer.main.get_command(alone), rest


app = typer.Typer(
    cls=_Group,
    epilog="Start with vrpmd demo. Each command has its own --help.",
    help="Plan a day's deliveries so that the last customer is served as early as possible.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

for _panel, _helps in _COMMANDS.items():
    for _path, _help in _helps.items():
        app.command(_name_of(_path), help=_help, rich_help_panel=_panel)(lambda: None)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vrpmd {metadata.version('vrpmd')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    show_log()


def start() -> None:
    """Run `main` in our own environment, where alone some libraries look for their settings."""
    if (environment := own_environment()) == dict(os.environ):
        # The libraries make a million objects that last. Looking for garbage among them would take seconds.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        return main()
    command = [sys.executable, *sys.orig_argv[1:]]
    if os.name != "posix":  # where a process cannot be replaced
        sys.exit(subprocess.call(command, env=environment))
    os.execve(sys.executable, command, environment)


def main(args: list[str] | None = None) -> None:
    """Run a command, and turn any failure into a message and an exit status."""
    with plain_streams():
        try:
            app(args, prog_name="vrpmd")
        except Exception as error:
            from ..common.failures import TRACEBACK_VARIABLE, in_words, is_refusal  # it loads the solver

            if os.environ.get(TRACEBACK_VARIABLE):
                raise
            print(f"Error: {in_words(error)}", file=sys.stderr)
            sys.exit(2 if is_refusal(error) else 1)
