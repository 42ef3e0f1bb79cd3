"""Near points as one door, and the places where vehicles end."""

import random
from itertools import pairwise

import pytest

from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.flows.geo.travel.places import doors_of
from vrpmd.schemas.errors import InputError

DEPOT = (46.99, 9.5)
METRES_IN_A_DEGREE = 111_195.08


def north(*metres):
    return [(47 + each / METRES_IN_A_DEGREE, 9.5) for each in metres]


def doors(travel):
    return list(travel.order_place.values())


@pytest.mark.slow
def test_points_within_the_setting_are_one_door(site):
    points = north(0, 0.01, 2.9, 20, 23.1)
    assert doors(travel_times(*site([DEPOT], points))) == [1, 1, 1, 2, 3]
    assert doors(travel_times(*site([DEPOT], points, intake={"same_door_m": 0}))) == [1, 2, 3, 4, 5]
    assert doors(travel_times(*site([DEPOT], points, intake={"same_door_m": 25}))) == [1] * 5
    assert doors(travel_times(*site(north(1), points))) == [0, 0, 0, 1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_a_street_of_near_points_does_not_chain_and_their_order_plays_no_part(seed):
    rng = random.Random(seed)
    points = north(*(rng.uniform(0, 200) for _ in range(300)))
    door = doors_of(points, 3, [DEPOT], {})
    assert max(abs(point[0] - door[point][0]) for point in points) * METRES_IN_A_DEGREE <= 3
    lats = sorted({lat for lat, _ in door.values()})
    assert min(b - a for a, b in pairwise(lats)) * METRES_IN_A_DEGREE > 3
    assert doors_of(rng.sample(points, 300), 3, [DEPOT], {}) == door


def test_a_door_may_straddle_the_date_line():
    assert len(set(doors_of([(-16.8, 179.999995), (-16.8, -179.999995)], 3, [], {}).values())) == 1


def test_a_replan_moves_no_door(site):
    first = travel_times(*site([DEPOT], north(0, 4)))
    later = site([DEPOT], north(0, 4, 2, 6.5, 50, 51))
    assert doors(travel_times(*later))[:2] == [1, 1]  # from scratch, the point between them joins the two
    replanned = travel_times(*later, first.to_files())
    assert doors(replanned) == [1, 2, 1, 2, 3, 3]
    assert replanned.seconds[:3, :3].tolist() == first.seconds.tolist()


def test_a_version_that_stored_no_doors_keeps_its_points_apart(site):
    stored = {"travel.json": b'{"source": "estimated", "speed_kmh": 30.0, "detour": 1.3}'}
    replanned = travel_times(*(day := site([DEPOT], north(0, 1), speed_kmh=30)), stored)
    assert doors(replanned) == doors(travel_times(*day, replanned.to_files())) == [1, 2]
    assert replanned.agrees_with(stored)


def test_an_end_place_is_a_point_or_another_depot_or_the_vehicles_own(site):
    fleet = {
        "depot_id": ["south", "north", "south"],
        "end_lat": [47.5, None, None],
        "end_lon": [9.5, None, None],
        "end_id": [None, None, "north"],
    }
    travel = travel_times(*site([(47, 9.5), (48, 9.5), (47, 9.5)], [], fleet=fleet, speed_kmh=60, detour=1))
    assert travel.vehicle_end == {"van-0": 2, "van-1": 1, "van-2": 1}
    assert travel.seconds[0].tolist() == [0, 6672, 3336]


def test_with_a_matrix_the_end_place_is_an_id(site):
    matrix = "from_id,to_id,seconds\nD,A,60\nA,home,70\n"
    travel = travel_times(*site(["D", "D"], ["A"], matrix, fleet={"end_id": ["home", None]}))
    assert [travel.seconds[travel.order_place["o000"], travel.vehicle_end["van-0"]]] == [70]
    assert travel.vehicle_end["van-1"] == travel.vehicle_place["van-1"]
    with pytest.raises(InputError, match="no row to 'hmoe', the end_id of vehicle 'van-0'"):
        travel_times(*site(["D"], ["A"], matrix, fleet={"end_id": "hmoe"}))


def test_an_end_place_that_the_source_cannot_find_is_refused(site):
    with pytest.raises(InputError, match="end_id"):
        travel_times(*site(["D"], ["A"], "from,to,seconds\nD,A,6\n", fleet={"end_lat": 47, "end_lon": 9.5}))
    with pytest.raises(InputError, match="end_lat"):
        travel_times(*site([DEPOT], north(0), fleet={"end_id": "home"}))
