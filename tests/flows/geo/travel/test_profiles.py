"""Each vehicle's own times and distances, and better times put in their place."""

import numpy as np
import pytest

from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings
from vrpmd.solver.problem import NO_ROAD

DEPOT, DOOR = (47, 9.5), (47.1, 9.5)  # 11,119.5 m apart
BY_PROFILE = "profile,from_id,to_id,seconds,meters\nvan,D,A,60,900.5\nvan,A,D,70,950\nBike,D,A,200,700\n"


def outward(travel):
    return [travel.of(name).seconds[0, 1] for name in sorted(travel.vehicle_place)]


def test_estimated_profiles_take_what_they_leave_out_from_the_site(site):
    profiles = {"Bike": {"speed_kmh": 15}, "truck": {"detour": 2}, "van": {}}
    fleet = {"profile": ["", "BIKE", "truck", "van", "bike"], "max_km": [None, 40, None, None, None]}
    travel = travel_times(*site([DEPOT] * 5, [DOOR], fleet=fleet, profiles=profiles, speed_kmh=36, detour=1))
    assert outward(travel) == [1112, 2669, 2224, 1112, 2669]
    assert list(travel.vehicle_profile.values()) == [None, "bike", "truck", None, "bike"]
    assert travel.profiles["truck"].meters(0, 1) == pytest.approx(22_239, abs=0.1)
    assert travel.profiles["bike"].distance.tolist() == [[0, 11_120], [11_120, 0]]
    assert travel.distance is None and travel.profiles["truck"].distance is None and not travel.warnings


def test_a_matrix_has_each_profiles_rows_and_holds_none_twice(site):
    travel = travel_times(
        *site(["D"] * 2, ["A"], BY_PROFILE, fleet={"profile": ["van", "bike"], "max_km": 9})
    )
    assert outward(travel) == [60, 200] and list(travel.profiles) == ["van"]
    assert travel.of("van-0").distance.tolist() == [[0, 901], [950, 0]]
    assert travel.of("van-1").distance.tolist() == [[0, 700], [NO_ROAD, 0]]


def test_a_replan_finds_a_profile_that_the_day_did_not_use(site):
    stored = travel_times(*site(["D"], ["A"], BY_PROFILE, fleet={"profile": "van"})).to_files()
    day, settings = site(["D"] * 2, ["A"], BY_PROFILE, fleet={"profile": ["van", "bike"], "max_km": 9})
    replanned = travel_times(day, settings.model_copy(update={"matrix": None}), stored)
    assert outward(replanned) == [60, 200] and replanned.of("van-0").distance[1, 0] == 950


@pytest.mark.slow
def test_another_speed_for_one_profile_is_a_change_of_times(site):
    def with_bike_at(speed):
        fleet, profiles = {"profile": ["", "../bike"]}, {"../bike": {"speed_kmh": speed}}
        return travel_times(*site([DEPOT] * 2, [DOOR], fleet=fleet, profiles=profiles))

    stored = with_bike_at(15).to_files()
    assert with_bike_at(15).agrees_with(stored) and not with_bike_at(16).agrees_with(stored)
    assert not any("/" in name for name in stored)


def test_a_profile_is_estimated_beside_a_matrix_if_every_place_has_coordinates(site):
    matrix, bike = "from_id,to_id,seconds\nD,A,900\n", {"bike": {"speed_kmh": 15, "detour": 1}}
    fleet = {"profile": ["", "bike"], "depot_lat": DEPOT[0], "depot_lon": DEPOT[1]}
    day = site(["D"] * 2, ["A"], matrix, fleet=fleet, stops={"lat": DOOR[0], "lon": DOOR[1]}, profiles=bike)
    assert outward(travel_times(*day)) == [900, 2669]
    with pytest.raises(InputError, match="needs coordinates, and the place 'A' has none"):
        travel_times(*site(["D"] * 2, ["A"], matrix, fleet=fleet, profiles=bike))


def test_a_profile_without_times_is_never_passed_over(site):
    with pytest.raises(InputError, match=r"'bkie' of vehicle 'van-0' has no.*\n.* are 'bike', 'van'"):
        travel_times(*site(["D"], ["A"], BY_PROFILE, fleet={"profile": "bkie"}))
    with pytest.raises(InputError, match="vehicle 'van-0' has none of them"):
        travel_times(*site(["D"], ["A"], BY_PROFILE))
    # A site that defines no profile may have had the column for its own purposes.
    (warning,) = travel_times(*site([DEPOT], [DOOR], fleet={"profile": "car"})).warnings
    assert "car = {} under [travel.profiles]" in warning
    mixed = {"fleet": {"profile": ["car", "bike"]}}
    with pytest.raises(InputError, match=r"bike = {}.*\n.*car = {}"):
        travel_times(*site([DEPOT] * 2, [DOOR], **mixed))
    assert not travel_times(*site([DEPOT] * 2, [DOOR], **mixed, profiles={"car": {}, "bike": {}})).warnings
    assert outward(travel_times(*site(["D"], ["A"], "profile,from_id,to_id,seconds\ncar,D,A,60\n"))) == [60]


def test_settings_that_play_no_part_are_named(site):
    profiles = {"bike": {"speed_kmh": 15}, "truck": {"speed_kmh": 20}}
    day = site(["D"], ["A"], BY_PROFILE, fleet={"profile": "bike"}, profiles=profiles, avoid="toll")
    unused, overruled, avoid = travel_times(*day).warnings
    assert "profile 'truck'" in unused and "'bike', so its section is not used" in overruled
    assert "travel.avoid plays no part" in avoid


@pytest.mark.parametrize("rows", ["\nD,A,60\nA,D,60", ",meters\nD,A,60,\nA,D,60,500"])
def test_max_km_is_refused_on_a_matrix_that_lacks_meters(site, rows):
    with pytest.raises(InputError, match="has a max_km or a cost_per_km, but the matrix has no meters"):
        travel_times(*site(["D"], ["A"], f"from_id,to_id,seconds{rows}\n", fleet={"max_km": 10}))


def test_retiming_replaces_only_real_drives_and_is_not_stored(site):
    def slower_vans(legs):
        assert legs.source == "matrix" and np.isnan(legs.straight_m).all()
        return legs.seconds * 1.5 + 10 if legs.profile == "van" else legs.seconds * np.nan

    day, settings = site(["D"] * 2, ["A", "B"], BY_PROFILE, fleet={"profile": ["van", "bike"]})
    travel = travel_times(day, settings, retiming=slower_vans)
    assert travel.of("van-0").seconds[:2].tolist() == [[0, 100, NO_ROAD], [115, 0, NO_ROAD]]
    assert outward(travel) == [100, 200]
    without_the_file = settings.model_copy(update={"matrix": None})
    assert outward(travel_times(day, without_the_file, travel.to_files())) == [60, 200]
    by_distance = travel_times(*site([DEPOT], [DOOR]), retiming=lambda legs: legs.straight_m / 10)
    assert outward(by_distance) == [1112]


@pytest.mark.parametrize(
    "section, message",
    [
        ("avoid = ['tolls']", "takes toll, motorway and ferry, not 'tolls'"),
        ("profiles.bike.speed = 15", "bike.speed is not a setting. A profile takes speed_kmh"),
        ("profiles.bike.speed_kmh = 0", "bike.speed_kmh should be greater than 0"),
        ("profiles.bike.osrm = 'localhost:5001'", "bike.osrm needs a URL"),
        ("profiles.speed_kmh = 15", r"such as \[travel.profiles.bike\]"),
        ("profiles = { bike = {}, Bike = {} }", "a name of its own"),
    ],
)
def test_bad_settings_are_named(tmp_path, section, message):
    (tmp_path / "vrpmd.toml").write_text(f"[travel]\n{section}\n")
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "vrpmd.toml")


def test_the_environment_needs_no_json(monkeypatch):
    monkeypatch.setenv("VRPMD_TRAVEL__AVOID", "Ferry, toll")
    monkeypatch.setenv("VRPMD_TRAVEL__PROFILES__BIKE__SPEED_KMH", "15")
    travel = load_settings().travel
    assert (travel.avoid, travel.profiles["bike"].speed_kmh) == (("toll", "ferry"), 15)
