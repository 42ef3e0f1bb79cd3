"""vrpmd demo and vrpmd init: a folder with a site's files."""

import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from ...data.generator import write_dataset
from ...schemas.errors import InputError
from .. import pipeline
from . import options as opt
from .plan import publish
from .terminal.display import err, working

_SETTINGS_FILE = "vrpmd.toml"


@opt.taking("date", *opt.SOLVING, "write_model", "direct", "force", "json")
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the sample site goes.")] = Path("demo"),
    **flags: Any,
) -> None:
    _write(folder, _packaged("sample"))
    with working("Writing the sample's orders"):
        settings = opt.settings_of(flags, config=folder / _SETTINGS_FILE)
        day = opt.date_or_today(flags, settings)
        write_dataset(folder / "orders", day)
    err.print(
        f"A synthetic site is set up in {folder}, with several days of orders as Parquet in "
        f"{folder / 'orders'}. Planning {day}" + ("." if flags["direct"] else " through Prefect.")
    )
    publish(pipeline.plan, settings, flags | {"date": str(day)}, write_model=flags["write_model"])
    late_orders = f"vrpmd replan --date {day} --now 09:30 --add new-orders.csv"
    err.print(f"Next, in {folder}, try: {late_orders}", style="dim")
    err.print(
        f"For the board and the drivers' phones, run vrpmd links --date {day}, then vrpmd web.", style="dim"
    )


@opt.taking("timezone")
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new site's folder.")],
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags, site=opt.sites_of(flags)[0])
    files = _packaged("assets")
    values = {"site": folder.resolve().name or "default", "timezone": settings.timezone}
    quoted = {name: json.dumps(value, ensure_ascii=False) for name, value in values.items()}
    files[_SETTINGS_FILE] = files[_SETTINGS_FILE].decode().format(**quoted).encode()
    # Somebody who starts from a folder with their own orders in it lacks only the rest.
    kept = [] if (folder / _SETTINGS_FILE).exists() else [name for name in files if (folder / name).exists()]
    files = {name: content for name, content in files.items() if name not in kept}
    _write(folder, files)
    print(
        f"Wrote {', '.join(files)} in {folder}" + (f", and kept your {' and '.join(kept)}." if kept else ".")
    )
    print(f"Times are taken to be in {settings.timezone}. If that is wrong, change it in {_SETTINGS_FILE}.")
    if examples := [name for name in files if name != _SETTINGS_FILE]:
        print(f"Replace the example rows in {' and '.join(examples)} with your own.")
    print("Then, in that folder: vrpmd check, vrpmd plan.")


def _packaged(name: str) -> dict[str, bytes]:
    files = resources.files("vrpmd.data").joinpath(name).iterdir()
    return {file.name: file.read_bytes() for file in sorted(files, key=lambda file: file.name)}


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all of the files, or none if that would overwrite somebody's work."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    for name, content in files.items():
        if (path := folder / name).exists() and path.read_bytes() != content:
            a_site = ", or run vrpmd plan in this one" if (folder / _SETTINGS_FILE).exists() else ""
            raise InputError(f"{path} would be overwritten. Choose another folder{a_site}.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
