"""The OSRM provider against the real server that `vrpmd roads` starts."""

import json
import re
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
from support.line_site import reasons
from support.paths import PROJECT
from support.servers import VRPMD, is_listening, recording_server, wait_for

from vrpmd.flows import pipeline
from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.flows.geo.travel.roads.client import OsrmError
from vrpmd.schemas.errors import InputError
from vrpmd.solver.problem import NO_ROAD

pytestmark = pytest.mark.slow

LIECHTENSTEIN = PROJECT.parent / "shared/osm/liechtenstein.osm.pbf"

# A square of one-way streets, A -> B -> C -> D -> A, with sides of about 1.1 km; and an island's one road.
A, B, C, D = (47.0, 9.5), (47.01, 9.5), (47.01, 9.515), (47.0, 9.515)
PIER, BEACH = (47.05, 9.5), (47.05, 9.51)
NODES = [A, B, C, D, PIER, BEACH]
DEPOT, UP_THE_STREET, ROUND_THE_CORNER = (47.002, 9.5), (47.008, 9.5), (47.01, 9.507)
ON_THE_ISLAND, IN_A_FIELD = (47.05, 9.505), (47.005, 9.55)


def write_map(path, speed_kmh=36):
    nodes = [f'<node id="{n}" version="1" lat="{y}" lon="{x}"/>' for n, (y, x) in enumerate(NODES, start=1)]
    ways = [
        f'<way id="{a}" version="1"><nd ref="{a}"/><nd ref="{b}"/><tag k="highway" v="primary"/>'
        f'<tag k="oneway" v="{"yes" if a < 5 else "no"}"/><tag k="maxspeed" v="{speed_kmh}"/></way>'
        for a, b in [(1, 2), (2, 3), (3, 4), (4, 1), (5, 6)]
    ]
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


@pytest.fixture(scope="module")
def town(roads, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    with roads(write_map(folder / "town.osm"), folder, "--max-table-size", 4) as (url, _):
        yield url


def relay(servers):
    """A server that records requests and passes them to the last of `servers`, which is None when down."""

    def answer(path):
        if not servers[-1]:
            return 502, b""
        response = client.get(servers[-1] + path)
        return response.status_code, response.content

    # OSRM drops an idle connection after 5 s, just when httpx would, so none is used twice.
    client = httpx.Client(trust_env=False, timeout=30, limits=httpx.Limits(max_keepalive_connections=0))
    return recording_server(answer)


def cells_asked(requests):
    """Every (source, destination) of the tables requested, as (lat, lon)."""
    cells = set()
    for url in (httpx.URL(path) for path, _ in requests if "/table/" in path):
        points = [tuple(map(float, pair.split(",")))[::-1] for pair in url.path.split("/")[-1].split(";")]
        sources, destinations = (
            [points[int(n)] for n in url.params[end].split(";")] if end in url.params else points
            for end in ("sources", "destinations")
        )
        cells |= {(a, b) for a in sources for b in destinations}
    return cells


def test_one_way_streets_an_island_and_a_point_in_a_field(site, town):
    travel = travel_times(*site([DEPOT], [UP_THE_STREET, ON_THE_ISLAND, IN_A_FIELD], osrm=town))
    there, round_the_block = travel.meters([0, 1], [1, 0])
    assert there == pytest.approx(667, abs=3) and round_the_block == pytest.approx(3838, abs=15)
    assert travel.seconds[1, 0] > 5 * travel.seconds[0, 1] > 0
    assert travel.seconds[0, 2] == travel.seconds[2, 0] == NO_ROAD and np.isnan(travel.meters([0], [2]))
    (rejected,) = travel.rejected.itertuples()
    assert (rejected.order_id, rejected.reason) == ("o002", "bad_location")
    assert re.search(r"is 2,6\d\d m from the road network; the limit is 500 m", rejected.detail)
    corners = [point[::-1] for point in (UP_THE_STREET, B, C, D, A, DEPOT)]
    assert list(dict.fromkeys(travel.geometry([1, 0]))) == corners


def test_a_depot_off_the_map_is_refused(site, town):
    with pytest.raises(InputError, match="depot of vehicle 'van-0'"):
        travel_times(*site([IN_A_FIELD], [UP_THE_STREET], osrm=town))


def test_a_day_without_orders_has_only_its_depot(site, town):
    assert travel_times(*site([DEPOT], [], osrm=town)).seconds.tolist() == [[0]]


def test_blocks_shrink_to_the_servers_limit(site, town):
    doors = [(round(47.003 + 0.0005 * step, 4), 9.5) for step in range(12)]
    travel = travel_times(*site([DEPOT], doors, osrm=town))
    lats = np.array([DEPOT, *doors])[:, 0]
    expected = (lats[None, :] - lats[:, None]) * 111_200 % 4505  # forwards round the square
    assert travel.meters(*np.indices((13, 13))) == pytest.approx(expected, abs=15)
    in_pieces = travel_times(*site([DEPOT], doors, osrm=town, osrm_table_size=3)).geometry(range(13))
    assert list(dict.fromkeys(in_pieces)) == [point[::-1] for point in (DEPOT, *doors)]


def test_a_replan_asks_only_for_new_places(site, town):
    with relay([town]) as (url, requests):
        stored = travel_times(*site([DEPOT], [UP_THE_STREET], osrm=url, cache_hours=0)).to_files()
        requests.clear()
        assert travel_times(*site([DEPOT], [UP_THE_STREET], cache_hours=0), stored).source == "osrm"
        assert not requests
        day, settings = site([DEPOT], [ROUND_THE_CORNER, UP_THE_STREET], osrm=url, cache_hours=0)
        replanned = travel_times(day, settings, stored)
        assert all(ROUND_THE_CORNER in cell for cell in cells_asked(requests))
        assert replanned.seconds.tolist() == travel_times(day, settings).seconds.tolist()


@pytest.mark.usefixtures("tables_only")
def test_a_day_on_the_roads_is_replanned_on_them_and_also_once_the_server_is_down(site, town, tmp_path):
    added = tmp_path / "new.csv"
    rows = {"corner": ROUND_THE_CORNER, "field": IN_A_FIELD, "island": ON_THE_ISLAND}
    added.write_text("order_id,lat,lon\n" + "".join(f"{key},{y},{x}\n" for key, (y, x) in rows.items()))
    with relay(servers := [town]) as (url, _):
        day, settings = site([DEPOT], [UP_THE_STREET], osrm=url, osrm_retries=0)
        settings = settings.model_copy(update={"iterations": 200, "method": "search"})
        pipeline.plan(settings, day.date)
        settings = settings.model_copy(update={"osrm": None})  # the stored plan names the server
        plan = pipeline.replan(settings, day.date, now="08:01", add=str(added))
        assert (plan.kpis["travel_source"], list(plan.stops["trip"])) == ("osrm", [1, 2])
        assert reasons(plan) == {"field": "bad_location", "island": "unreachable"}
        # The streets are one-way: on round the square to the depot, then out again and round the corner.
        assert plan.stops["leg_m"].iloc[1] == pytest.approx(3838 + 890 + 531, abs=20)

        servers.append(None)  # the relay keeps its port, or another test could be given it
        plan = pipeline.replan(settings, day.date, now="08:02", unavailable=["van-0"])
        assert (plan.kpis["travel_source"], reasons(plan)["corner"]) == ("osrm", "no_room")
        added.write_text("order_id,lat,lon\nelsewhere,47.005,9.5\n")
        with pytest.raises(OsrmError, match="Nothing was published"):
            pipeline.replan(settings, day.date, now="08:03", add=str(added))


def test_the_cache_serves_a_second_run_but_not_when_damaged_or_for_another_map(site, town, roads, tmp_path):
    doors = [(round(47.003 + 0.0005 * step, 4), 9.5) for step in range(11)]
    with relay(servers := [town]) as (url, requests):
        day = site([DEPOT], doors, osrm=url, osrm_table_size=4)
        first = travel_times(*day).seconds
        requests.clear()
        assert (travel_times(*day).seconds == first).all() and len(cells_asked(requests)) == 25
        (cached,) = (tmp_path / "cache").iterdir()
        cached.write_bytes(cached.read_bytes()[:300])
        assert (travel_times(*day).seconds == first).all()
        with roads(write_map(tmp_path / "slow.osm", 18), tmp_path) as (slow, process):
            servers.append(slow)
            assert travel_times(*day).seconds[0] == pytest.approx(2 * first[0], abs=2)
            process.terminate()
            assert process.wait() == 0 and not is_listening(slow)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child with its parent")
def test_the_road_server_does_not_outlive_a_killed_command(roads, tmp_path):
    with roads(write_map(tmp_path / "town.osm"), tmp_path) as (url, process):
        process.kill()
        assert wait_for(lambda: not is_listening(url), "OSRM to stop")


def test_a_file_that_is_no_map_is_refused(roads_command, tmp_path):
    (tmp_path / "page.osm.pbf").write_text("<html>Not found</html>")
    command = [*roads_command, tmp_path / "page.osm.pbf", "--graphs", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "cannot use" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="about Python 3.11")
def test_python_311_is_told_what_roads_needs(tmp_path):
    done = subprocess.run([*VRPMD, "roads", write_map(tmp_path / "town.osm")], capture_output=True, text=True)
    assert done.returncode == 2 and "Python 3.12" in done.stderr


@pytest.mark.skipif(not LIECHTENSTEIN.exists(), reason="needs ../shared/osm/liechtenstein.osm.pbf")
def test_300_orders_in_liechtenstein_are_timed_as_osrm_routes_them(site, roads, tmp_path):
    rng = np.random.default_rng(7)
    villages = [(47.141, 9.521), (47.166, 9.510), (47.107, 9.527), (47.067, 9.503), (47.211, 9.523)]
    doors = (rng.choice(villages, 300) + rng.uniform(-0.003, 0.003, (300, 2))).round(6)
    with roads(LIECHTENSTEIN, tmp_path) as (url, _), httpx.Client(trust_env=False) as client:
        day, settings = site([villages[0]] * 8, doors.tolist(), osrm=url)
        plan = pipeline.plan(settings.model_copy(update={"iterations": 3000, "method": "search"}), day.date)
        assert (plan.kpis["orders_planned"], plan.kpis["travel_source"]) == (300, "osrm")
        for _, stops in plan.stops.groupby("vehicle_id"):
            points = [villages[0], *zip(stops["lat"], stops["lon"], strict=True)]
            path = ";".join(f"{lon},{lat}" for lat, lon in points)
            legs = client.get(f"{url}/route/v1/driving/{path}?continue_straight=false").json()["routes"][0][
                "legs"
            ]
            assert list(stops["leg_s"]) == pytest.approx([leg["duration"] for leg in legs], abs=1)
            assert stops["leg_m"].sum() == pytest.approx(sum(leg["distance"] for leg in legs), rel=0.01)
    features = json.loads(Path(plan.location, "routes.geojson").read_text())["features"]
    lines = [f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"]
    assert sum(map(len, lines)) > 3 * 308  # straight lines would have 308 points
