"""The estimate and the matrix, and the choice between providers."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.flows.geo.travel.estimate import EstimatedTravel
from vrpmd.flows.geo.travel.places import Places
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings.sections import TravelSettings
from vrpmd.solver.problem import NO_ROAD


def haversine_m(a, b):
    (lat1, lon1), (lat2, lon2) = map(math.radians, a), map(math.radians, b)
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371008.8 * math.asin(math.sqrt(h))


@pytest.mark.parametrize("lat, lon", [(37.5, 127.0), (-16.8, 179.9), (88.0, 0.0)])
def test_the_estimate_is_the_haversine_formula_in_every_block(lat, lon):
    rng = random.Random(1)
    points = [(lat + rng.uniform(-1, 1), (lon + rng.uniform(179, 181)) % 360 - 180) for _ in range(700)]
    travel = EstimatedTravel(Places(points, {}, {}), TravelSettings(speed_kmh=30))
    assert travel.seconds.dtype == np.int32 and not travel.seconds.diagonal().any()
    for a, b in ((rng.randrange(700), rng.randrange(700)) for _ in range(3000)):
        meters = 1.3 * haversine_m(points[a], points[b])
        assert travel.seconds[a, b] == round(meters / 1000 / 30 * 3600)
        assert travel.meters([a], [b])[0] == pytest.approx(meters, abs=1e-3)


def test_by_default_short_drives_are_slow_and_long_ones_no_faster_than_a_motorway():
    km = np.array([0, 0.05, 1, 10, 100, 101, 600, 601])
    travel = EstimatedTravel(Places([(each / 111.195, 0) for each in km], {}, {}), TravelSettings())
    seconds = travel.seconds[0]
    assert seconds[:5].tolist() == [round(312 * each**0.7) for each in km[:5]]
    assert seconds[5] - seconds[4] == pytest.approx(seconds[7] - seconds[6], abs=1)
    assert 1.3 * 3600 / (seconds[7] - seconds[6]) == pytest.approx(85, abs=3)
    assert (travel.seconds[:, None, :] <= travel.seconds[:, :, None] + travel.seconds).all()


def test_equal_coordinates_are_one_place_and_the_settings_apply(site):
    travel = travel_times(*site([(47, 9.5)] * 2, [(48, 9.5), (47, 9.5), (48, 9.5)], speed_kmh=60, detour=1))
    assert travel.vehicle_place == {"van-0": 0, "van-1": 0}
    assert travel.order_place == {"o000": 1, "o001": 0, "o002": 1}
    assert travel.seconds.tolist() == [[0, 6672], [6672, 0]]  # a degree of latitude is 111.195 km
    assert (travel.source, travel.fallback, travel.geometry([0, 1])) == ("estimated", None, None)


def test_a_matrix_keeps_direction_and_has_no_road_where_it_is_silent(site):
    matrix = "from_id,to_id,seconds,meters\nD,A,60,500.5\nA,D,90,\nA,A,7,7\nA,B,0,0\nZ,A,5,5\n"
    travel = travel_times(*site(["D"], ["A", "B", "unlisted"], matrix))
    no = NO_ROAD
    assert travel.seconds.tolist() == [[0, 60, no, no], [90, 0, 0, no], [no, no, 0, no], [no, no, no, 0]]
    np.testing.assert_equal(travel.meters([0, 1, 1], [1, 0, 1]), [500.5, np.nan, 0])


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "999999999", "2147483648", "4294967356", "1e300"])
def test_blank_and_huge_cells_mean_no_road(site, cell):
    travel = travel_times(*site(["D"], ["A"], f"from_id,to_id,seconds\nD,A,{cell}\nA,D,86400\n"))
    assert travel.seconds.tolist() == [[0, NO_ROAD], [86400, 0]]


def test_taking_a_huge_cell_as_no_road_is_announced_and_is_a_setting(site, caplog):
    matrix = "from_id,to_id,seconds\nD,A,999999\n"
    travel_times(*site(["D"], ["A"], matrix))
    assert "travel.max_leg_hours" in caplog.text
    assert travel_times(*site(["D"], ["A"], matrix, max_leg_hours=300)).seconds[0, 1] == 999999


def test_a_negative_cell_is_refused_by_name(site):
    with pytest.raises(InputError, match=r"Depot.*Mill"):
        travel_times(*site(["Depot"], ["Mill"], "from_id,to_id,seconds\nDepot,Mill,-5\n"))


def test_a_matrix_that_calls_the_depot_something_else_is_refused(site):
    with pytest.raises(InputError, match="no row from or to the depot 'D'"):
        travel_times(*site(["D"], ["A"], "from_id,to_id,seconds\nwarehouse,A,60\n"))


def test_a_replan_has_the_whole_matrix_without_its_file(site):
    matrix = "from_id,to_id,seconds\nD,A,60\nD,B,70\n"
    stored = travel_times(*site(["D"], ["A"], matrix)).to_files()
    day, settings = site(["D"], ["A", "B"], matrix)
    Path(settings.matrix).unlink()
    for given in (settings, settings.model_copy(update={"matrix": None})):
        assert travel_times(day, given, stored).seconds[0].tolist() == [0, 60, 70]
        assert travel_times(day, given, stored).agrees_with(stored)
    assert not travel_times(*site(["D"], ["A"], matrix.replace("60", "61")), stored).agrees_with(stored)
    with pytest.raises(InputError, match="mistyped"):
        travel_times(day, settings.model_copy(update={"matrix": "mistyped.csv"}), stored)
