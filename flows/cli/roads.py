"""vrpmd roads"""

from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...schemas.errors import InputError
from ...schemas.settings.sections import kinds_of_road
from ..common.servers import LOOPBACK, free_port, sigterm_as_interrupt
from ..geo.travel.roads.server import build_graph, start_router

LOAD_WAIT_S = 1800


class RoadProfile(StrEnum):
    car = "car"
    bicycle = "bicycle"


def roads(
    extract: Annotated[Path, typer.Argument(metavar="MAP.osm.pbf", help="An OpenStreetMap extract.")],
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 5000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    graphs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where graphs are kept. Default: the user's cache.")
    ] = None,
    max_table_size: Annotated[
        int, typer.Option(metavar="N", min=3, help="The most points in one table.")
    ] = 1000,
    profile: Annotated[
        list[RoadProfile] | None,
        typer.Option(help="Whose roads. Repeat it to serve both, on consecutive ports. Default: car."),
    ] = None,
    avoid: Annotated[
        str, typer.Option(metavar="KINDS", help="Needed only to avoid exactly motorway,ferry.")
    ] = "",
) -> None:
    try:
        mix = kinds_of_road(avoid)
    except ValueError as error:
        raise InputError(f"--avoid {error}.") from None
    names = list(dict.fromkeys(profile or [RoadProfile.car]))
    address = LOOPBACK if host == "0.0.0.0" else host
    with sigterm_as_interrupt():
        built = [build_graph(extract, graphs, name, mix) for name in names]
        with ThreadPoolExecutor(len(names)) as watchers, ExitStack() as stack, suppress(KeyboardInterrupt):
            routers, urls = [], []
            for offset, graph in enumerate(built):
                own_port = free_port(port and port + offset, host)
                router = stack.enter_context(closing(start_router(graph, host, own_port, max_table_size)))
                router.wait_until_listening(address, own_port, LOAD_WAIT_S)
                routers.append(router)
                urls.append(f"http://{address}:{own_port}")
            print(_how_to_plan(names, urls), flush=True)
            ends = {watchers.submit(router.wait): router for router in routers}
            raise ends[next(as_completed(ends))].failure("stopped")


def _how_to_plan(names: list[RoadProfile], urls: list[str]) -> str:
    lines = [f"Serving roads. Plan with --osrm {urls[0]} and stop with Ctrl-C."]
    lines += [
        f'For the vehicles whose profile is {name}, set osrm = "{url}" under [travel.profiles.{name}].'
        for name, url in zip(names, urls, strict=True)
        if names != [RoadProfile.car]
    ]
    return "\n".join(lines)
