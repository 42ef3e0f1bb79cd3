"""Matrices that cannot be believed, beside ones that can."""

import pytest

from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.schemas.errors import InputError

KM = {"D": 0, "A": 2, "B": 5, "C": 9}  # north of the depot
POINTS = {
    "fleet": {"depot_lat": 47, "depot_lon": 9.5},
    "stops": {"lat": [47 + KM[name] / 111.195 for name in "ABC"], "lon": 9.5},
}


def matrix(seconds=lambda a, b, km: 120 * km, meters_in_a_km=1300):
    """`seconds` gives None for a pair that is left out."""
    legs = [(a, b, abs(KM[a] - KM[b])) for a in KM for b in KM]
    rows = [(a, b, seconds(a, b, km), km * meters_in_a_km) for a, b, km in legs]
    return "from_id,to_id,seconds,meters\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in rows if row[2] is not None
    )


def warnings(site, content, **columns):
    return travel_times(*site(["D"], list("ABC"), content, **columns)).warnings


@pytest.mark.parametrize(
    "seconds",
    [
        lambda a, b, km: 120 * km,
        lambda a, b, km: 30 * km,  # a motorway
        lambda a, b, km: 1200 * km,  # on foot
        lambda a, b, km: None if b == "D" else 120 * km,
        lambda a, b, km: None if a + b == "CA" else 120 * km,
    ],
)
def test_a_sound_matrix_draws_no_warning(site, seconds):
    assert warnings(site, matrix(seconds), **POINTS) == []


def half(lower):
    return matrix(lambda a, b, km: 120 * km if KM[a] < KM[b] else lower)


@pytest.mark.parametrize(
    "content, columns, words",
    [
        (
            matrix(lambda a, b, km: 0),
            POINTS,
            "every travel time is 0, even from 'D' to 'C', which are 9.0 km",
        ),
        (matrix(lambda a, b, km: 0), {}, "every travel time is 0"),
        (half(None), {}, "'A' to 'B', but the way back is taken as no road"),
        (half(0), {}, "'A' to 'B', but the way back is taken as 0 seconds"),
        (matrix(lambda a, b, km: 120 * km if a == "D" else None), {}, "one way only"),
        (matrix(lambda a, b, km: 2 * km), POINTS, "12 travel times are impossibly short, such as 18 s"),
        (matrix(lambda a, b, km: 2 * km), {}, "impossibly short for their meters"),
        (matrix(lambda a, b, km: 36_000 * km), POINTS, "far slower than walking"),
        (matrix(meters_in_a_km=1.3), POINTS | {"fleet": POINTS["fleet"] | {"max_km": 9}}, "are metres"),
    ],
    ids=range(9),
)
def test_a_matrix_that_cannot_be_believed_is_refused_unless_it_is_trusted(site, content, columns, words):
    with pytest.raises(InputError, match=f"{words}.*trust_matrix = true"):
        warnings(site, content, **columns)
    assert warnings(site, content, **columns, trust_matrix=True) == []


def test_a_few_impossible_times_are_estimated(site):
    content = matrix(lambda a, b, km: 0 if a + b == "AB" else 120 * km)
    travel = travel_times(*site(["D"], list("ABC"), content, **POINTS))
    assert "0 s from 'A' to 'B', which are 3.0 km" in travel.warnings[0]
    assert (travel.seconds[1, 2], travel.seconds[2, 1]) == (round(312 * 3**0.7), 360)


def test_distances_that_limit_nothing_are_only_noted(site):
    (warning,) = warnings(site, matrix(meters_in_a_km=1.3), **POINTS)
    assert "shorter than a straight line, such as 12 m from 'D' to 'C'" in warning
