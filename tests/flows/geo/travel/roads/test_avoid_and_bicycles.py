"""The real OSRM, on a map with a ferry, a motorway, a toll road, a slow lane and a cycle path."""

import re
from itertools import combinations

import httpx
import numpy as np
import pytest
from support.servers import unanswered_url

from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.schemas.errors import InputError
from vrpmd.solver.problem import NO_ROAD

pytestmark = pytest.mark.slow

DEPOT, SHOP, PARK = (47.0, 9.499), (47.0, 9.531), (46.98, 9.5)
# Four ways from west to east, quickest first, each known by the latitude of its bend.
BENDS = {"ferry": 47.001, "motorway": 47.003, "toll": 47.006, "lane": 47.012}
TAGS = {
    "ferry": {"route": "ferry", "motorcar": "yes", "bicycle": "yes", "duration": "00:00:20"},
    "motorway": {"highway": "motorway", "oneway": "no", "maxspeed": "130"},
    "toll": {"highway": "primary", "toll": "yes", "maxspeed": "60"},
    "lane": {"highway": "residential", "maxspeed": "20"},
}


def write_map(path):
    west, east, street = (47.0, 9.5), (47.0, 9.53), {"highway": "residential"}
    ways = [([west, (lat, 9.515), east], TAGS[name]) for name, lat in BENDS.items()]
    ways += [([(47.0, 9.498), west], street), ([east, (47.0, 9.532)], street)]
    ways.append(([west, (46.979, 9.5)], {"highway": "cycleway"}))
    ids = {point: n for n, point in enumerate(dict.fromkeys(p for line, _ in ways for p in line), start=1)}
    text = [f'<node id="{n}" version="1" lat="{lat}" lon="{lon}"/>' for (lat, lon), n in ids.items()]
    for number, (line, tags) in enumerate(ways, start=1):
        text.append(f'<way id="{number}" version="1">')
        text += [f'<nd ref="{ids[point]}"/>' for point in line]
        text += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()), "</way>"]
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(text)}</osm>')
    return path


@pytest.fixture(scope="module")
def servers(roads, tmp_path_factory):
    """The car's URL and the bicycle's."""
    folder, both = tmp_path_factory.mktemp("bay"), ("--profile", "car", "--profile", "bicycle")
    with roads(write_map(folder / "bay.osm"), folder, *both, "--avoid", "ferry,motorway"):
        yield re.findall(r'osrm = "(.*)"', (folder / "roads.log").read_text())


def way_taken(travel):
    lats = {lat for _, lat in travel.geometry([0, 1])}
    (name,) = (name for name, lat in BENDS.items() if lat in lats)
    return name


def test_any_mix_of_roads_is_avoided_in_the_times_and_on_the_map(site, servers):
    seconds = {}
    mixes = {mix for size in range(4) for mix in combinations(("toll", "ferry", "motorway"), size)}
    for avoid in sorted(mixes - {("toll", "ferry")}):  # which makes room for the servers' --avoid
        travel = travel_times(*site([DEPOT], [SHOP], osrm=servers[0], avoid=avoid))
        assert way_taken(travel) == next(name for name in BENDS if name not in avoid)
        assert seconds.setdefault(way_taken(travel), travel.seconds[0, 1]) == travel.seconds[0, 1]
    assert seconds["ferry"] < seconds["motorway"] < seconds["toll"] < seconds["lane"]
    with pytest.raises(InputError, match="vrpmd roads --avoid toll,ferry"):
        travel_times(*site([DEPOT], [SHOP], osrm=servers[0], avoid="ferry, toll"))


def test_a_replan_that_avoids_other_roads_asks_again(site, servers):
    stored = travel_times(*site([DEPOT], [SHOP], osrm=servers[0])).to_files()
    replanned = travel_times(*site([DEPOT], [SHOP], avoid="ferry"), stored)
    fresh = travel_times(*site([DEPOT], [SHOP], osrm=servers[0], avoid="ferry"))
    assert replanned.seconds.tolist() == fresh.seconds.tolist()
    assert not replanned.agrees_with(stored) and replanned.agrees_with(fresh.to_files())


def test_each_profile_has_its_own_roads_and_keeps_them_for_a_replan(site, servers):
    profiles = {"bike": {"osrm": servers[1]}, "truck": {"avoid": ["ferry", "motorway"]}}
    given = {"fleet": {"profile": ["", "bike", "truck"]}, "avoid": ["ferry"], "osrm_retries": 0}
    travel = travel_times(*site([DEPOT] * 3, [SHOP, PARK], osrm=servers[0], profiles=profiles, **given))
    van, bike, truck = map(travel.of, ("van-0", "van-1", "van-2"))
    assert list(map(way_taken, (van, bike, truck))) == ["motorway", "toll", "toll"]
    assert bike.seconds[0, 1] == pytest.approx(bike.meters(0, 1) / 15 * 3.6, rel=0.05)  # OSRM's 15 km/h
    # Only the cycle path comes near the park, so the order stays in the day, for the bike alone.
    assert travel.rejected.empty and bike.meters(0, 2) == pytest.approx(2300, abs=10)
    assert van.seconds[0, 2] == van.seconds[2, 0] == truck.seconds[0, 2] == NO_ROAD

    with unanswered_url() as down:
        profiles["bike"]["osrm"] = down
        day = site([DEPOT] * 3, [SHOP, PARK], osrm=down, profiles=profiles, **given)
        again = travel_times(*day, travel.to_files())
    assert again.agrees_with(travel.to_files())
    for name in ("van-0", "van-1", "van-2"):
        assert again.of(name).seconds.tolist() == travel.of(name).seconds.tolist()


def test_an_end_place_is_on_the_roads_or_refused(site, servers):
    def ending_at(lat, lon):
        fleet = {"end_lat": lat, "end_lon": lon, "max_km": 50}
        return travel_times(*site([DEPOT], [], osrm=servers[0], fleet=fleet))

    assert ending_at(*SHOP).distance[0, 1] == pytest.approx(2440, abs=15)
    with pytest.raises(InputError, match=r"end place of vehicle 'van-0' .* Correct end_lat"):
        ending_at(*PARK)


def test_2000_places_in_blocks_of_1000(site, servers):
    """A block of 1,000 by 1,000 other places is a URL of about 45 KB."""
    grid = [(47 + row * 5e-5, 9.498 + column * 5e-5) for row in range(50) for column in range(40)]
    travel = travel_times(*site([DEPOT], np.round(grid, 6), osrm=servers[0], osrm_table_size=1000))
    assert len(travel.seconds) == 2000 and travel.seconds.max() < NO_ROAD
    west, east = travel.order_place["o000"], travel.order_place["o1999"]
    with httpx.Client(trust_env=False) as client:
        answer = client.get(f"{servers[0]}/table/v1/driving/9.498,47;9.49995,47.00245").json()
    assert travel.seconds[west, east] == pytest.approx(answer["durations"][0][1], abs=0.5)


@pytest.mark.parametrize("variable, scheme", [("HTTP_PROXY", "http"), ("ALL_PROXY", "socks5")])
def test_a_server_on_this_machine_is_not_asked_through_a_proxy(site, servers, monkeypatch, variable, scheme):
    with unanswered_url() as proxy:
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        for name in (variable, variable.lower()):
            monkeypatch.setenv(name, proxy.replace("http", scheme))
        for url in (servers[0], servers[0].replace("127.0.0.1", "localhost")):
            assert way_taken(travel_times(*site([DEPOT], [SHOP], osrm=url, osrm_retries=0))) == "ferry"
