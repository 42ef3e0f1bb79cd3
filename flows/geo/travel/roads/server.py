"""Building OSRM's graph from an OpenStreetMap extract, and serving it."""

import hashlib
import importlib.util
import logging
import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import closing
from importlib import metadata
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from .....schemas.errors import InputError, VrpmdError
from ....common.servers import Server

GRAPH = "map.osrm"
AVOIDING = Path(__file__).parent / "assets/avoiding.lua"
# A graph holds six of the seven, so one of the last two is left out.
MIXES = ("toll", "motorway", "ferry", "toll+motorway", "toll+motorway+ferry", "toll+ferry", "motorway+ferry")
MAP_SUFFIXES = (".pbf", ".osm", ".osm.bz2", ".osm.gz")

log = logging.getLogger("vrpmd")


def build_graph(
    extract: Path, folder: Path | None = None, profile: str = "car", avoid: Sequence[str] = ()
) -> Path:
    """The folder of the map's graph. It is built once for each map, profile and OSRM version.

    `avoid` is a mix of roads that the graph must be able to keep off.
    """
    left_out = MIXES[-2] if "+".join(avoid) == MIXES[-1] else MIXES[-1]
    mixes = " ".join(mix for mix in MIXES if mix != left_out)
    profiles = _osrm_package() / "share/profiles"
    version = _map_version(extract)
    root = (folder or user_cache_path("vrpmd") / "roads").absolute()
    graph = root / f"{version}-{metadata.version('osrm-bindings')}-{profile}-{MIXES.index(left_out)}"
    aside = root / f"{graph.name}.building"
    try:
        root.mkdir(parents=True, exist_ok=True)
        with FileLock(root / ".lock"):
            if not graph.exists():
                log.info(
                    f"Building the {profile} graph of {extract.name}. A city takes seconds, a country longer."
                )
                shutil.rmtree(aside, ignore_errors=True)
                aside.mkdir()
                options = ["-p", AVOIDING, "-d", version, "-o", aside / GRAPH, extract.absolute()]
                env = {
                    **os.environ,
                    "OSRM_PROFILES": str(profiles),
                    "OSRM_PROFILE": profile,
                    "OSRM_MIXES": mixes,
                }
                _run_tool("osrm-extract", options, aside, extract, env)
                _run_tool("osrm-contract", [aside / GRAPH], aside, extract)
                aside.rename(graph)
    except OSError as error:
        raise VrpmdError(
            f"Cannot build the graph in {root}: {error.strerror}. Try another --graphs."
        ) from None
    return graph


def start_router(graph: Path, host: str, port: int, max_table_size: int) -> Server:
    options = ["--ip", host, "--port", str(port), "--max-table-size", str(max_table_size)]
    env = {**os.environ, "DISABLE_ACCESS_LOGGING": "1"}  # requests hold customers' coordinates
    return Server("OSRM", [_tool("osrm-routed"), *options, graph / GRAPH], graph / "server.log", env)


def _osrm_package() -> Path:
    spec = importlib.util.find_spec("osrm")
    if spec and spec.origin and (Path(spec.origin).parent / "bin").is_dir():
        return Path(spec.origin).parent
    if sys.version_info < (3, 12):
        raise InputError(
            "vrpmd roads needs Python 3.12 or newer, because osrm-bindings does, and this is Python 3.11. "
            "Install vrpmd with the extra [roads] in a 3.12 environment and serve from there; "
            "planning with --osrm URL works on 3.11."
        )
    raise InputError("vrpmd roads needs osrm-bindings: install vrpmd with the extra [roads].")


def _map_version(extract: Path) -> str:
    if not extract.name.endswith(MAP_SUFFIXES):
        raise InputError(f"{extract} is not an OpenStreetMap extract: its name must end in .osm.pbf or .osm.")
    try:
        with extract.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"Cannot read the map {extract}: {error.strerror}.") from None


def _tool(name: str) -> Path:
    return _osrm_package() / "bin" / name


def _run_tool(
    name: str, arguments: list[str | Path], folder: Path, extract: Path, env: dict[str, str] | None = None
) -> None:
    with closing(Server(name, [_tool(name), *arguments], folder / f"{name}.log", env)) as tool:
        status = tool.wait()
    if status == -9:
        raise VrpmdError(f"{name} was killed, probably for lack of memory. Cut {extract} to a smaller area.")
    if status:
        raise InputError(str(tool.failure(f"cannot use {extract}, which must be a whole extract with roads")))
