import json
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
import vrplib
from support.command import vrpmd

from vrpmd.solver import NO_ROAD, OPEN, Options, solve
from vrpmd.solver.vrplib.instance import read_instance, read_vrplib

INSTANCES = Path(__file__).parents[4] / "shared/instances"
HEAD = "NAME : toy-n3-k2\nCOMMENT : (Optimum: 7)\nTYPE : CVRP\nDIMENSION : 3\nCAPACITY : 10\n"
LOADS = "DEMAND_SECTION\n1 0\n2 4\n3 6\nDEPOT_SECTION\n1\n-1\nEOF\n"
POINTS = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 2.5\n"
TOY = HEAD + POINTS + LOADS
TRAVEL = [[0, 5, 3], [5, 0, 3], [3, 3, 0]]


def explicit(form, weights):
    kind = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    return f"{HEAD}{kind}EDGE_WEIGHT_SECTION\n{weights}\n{LOADS}"


def read(folder, text, vehicles=None):
    (folder / "toy.vrp").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_vrplib(folder / "toy.vrp", vehicles)


SAME = {
    "plain": TOY,
    "windows": TOY.replace("\n", "\r\n").encode("utf-16"),
    "loose": "# note\n"
    + TOY.lower().replace(" : ", ":\t").replace("_section", "_section :").replace("eof", ""),
    "shuffled rows": TOY.replace("2 4\n3 6", "3 6\n2 4"),
    "no dimension": TOY.replace("DIMENSION : 3\n", ""),
    "depot last": HEAD + "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 3 4\n2 0 2.5\n3 0 0\n"
    "DEMAND_SECTION\n1 4\n2 6\n3 0\nDEPOT_SECTION\n3\n",
    "decimal loads": TOY.replace(": 10", ": 1").replace("2 4\n3 6", "2 0.4\n3 0.6"),
    "remarks": "BEST KNOWN : 7\nAuthor: nobody\nCOMMENT one more: this\n" + TOY,
    "said twice": "TYPE: CVRP\nDISTANCE: 0\n\f" + TOY,
    "no colons": TOY.replace(" : ", " "),
    "from zero, shuffled": TOY.replace("1 0 0\n2 3 4\n3 0 2.5", "1 3 4\n0 0 0\n2 0 2.5")
    .replace("1 0\n2 4\n3 6", "1 4\n0 0\n2 6")
    .replace("1\n-1", "0\n-1"),
    "float noise": TOY.replace(": 10", ": 1").replace("2 4\n3 6", "2 0.4\n3 0.6000000000000001"),
    "infinite diagonal": explicit("FULL_MATRIX", "inf 5.0 3\n5 inf 3\n3 3\ninf"),
    "full": explicit("FULL_MATRIX", "9999 5 3 5\n9999 3 3 3 9999"),
    "lower": explicit("LOWER_ROW", "5 3\n3"),
    "upper with diagonal": explicit("UPPER_DIAG_ROW", "0 5 3\n0 3\n0"),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_ways_to_write_one_instance(tmp_path, text):
    problem = read(tmp_path, text)
    assert problem.travel.tolist() == TRAVEL
    assert (problem.demand.tolist(), problem.capacity.tolist()) == ([[4], [6]], [[10], [10]])


@pytest.mark.parametrize("kind", ["FLOOR_2D", "CEIL_2D", "EXACT_2D"])
def test_other_roundings_equal_the_vrplib_package(tmp_path, kind):
    problem = read(tmp_path, TOY.replace("EUC_2D", kind))
    assert (problem.travel == vrplib.read_instance(tmp_path / "toy.vrp")["edge_weight"]).all()


@pytest.mark.skipif(not INSTANCES.exists(), reason="the public instances are not beside the checkout")
def test_public_instances_equal_the_vrplib_package():
    paths = [*INSTANCES.glob("proof/*.vrp"), *INSTANCES.glob("search/*.vrp")]
    assert paths
    for path in paths:
        problem, expected = read_vrplib(path), vrplib.read_instance(path)
        assert (problem.travel == np.floor(expected["edge_weight"] + 0.5)).all(), path
        assert problem.demand[:, 0].tolist() == expected["demand"][1:].tolist(), path


def test_service_times_and_fleet_size(tmp_path):
    problem = read(tmp_path, "VEHICLES: 3\nSERVICE_TIME: 7\n" + TOY)
    assert (len(problem.vehicles), problem.column("service").tolist()) == (3, [7, 7])
    problem = read(tmp_path, TOY.replace("EOF", "SERVICE_TIME_SECTION\n1 0\n2 1\n3 2"), vehicles=1)
    assert (len(problem.vehicles), problem.column("service").tolist()) == (1, [1, 2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CVRP", "VRPTW", "TYPE VRPTW"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9", "TIME_WINDOW_SECTION is not supported"),
        ("CAPACITY", "DISTANCE : 9\nCAPACITY", "DISTANCE is not supported"),
        ("EUC_2D", "GEO", "EDGE_WEIGHT_TYPE GEO"),
        ("1\n-1", "1\n2\n-1", "several depots"),
        ("3 6\n", "", "DEMAND_SECTION must have 3 rows"),
        ("3 6\n", "2 6\n", "each node"),
        ("3 6\n", "3 -6\n", "DEMAND_SECTION holds -6"),
        ("2.5", "2,5", "'2,5', which is not a number"),
        ("2.5", "1e12", "too far apart"),
        ("CAPACITY : 10\n", "", "CAPACITY is missing"),
        ("-k2", "", "--vehicles"),
        (TOY, explicit("LOWER_ROW", "5 3"), "has 2 values"),
        (TOY, explicit("LOWER_ROW", "5 3 -0.5"), "holds -0.5"),
        (TOY, "", "not a VRPLIB"),
    ],
    ids=range(15),
)
def test_what_would_be_ignored_or_misread_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=rf"toy\.vrp: .*{message}"):
        read(tmp_path, TOY.replace(old, new))


def test_decimals_are_scaled_and_missing_roads_stay_missing(tmp_path):
    problem = read(tmp_path, "SERVICE_TIME: 0.25\n" + explicit("LOWER_ROW", "1.1 inf 3"))
    assert problem.travel.tolist() == [[0, 110, NO_ROAD], [110, 0, 300], [NO_ROAD, 300, 0]]
    assert problem.column("service").tolist() == [25, 25]
    assert read(tmp_path, "SERVICE_TIME: 0.5\n" + TOY).travel[0].tolist() == [0, 50, 30]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TOY.replace("2 4\n", f"2 {1 / 3}\n"), "demands are rounded down to 11 decimals"),
        (TOY.replace("2 3 4\n3 0 2.5", "2 0.3 0.4\n3 0 0.25"), "Pass --unrounded"),
    ],
    ids=["demands", "coordinates"],
)
def test_rounding_that_loses_something_is_announced(tmp_path, text, warning):
    (tmp_path / "toy.vrp").write_text(text)
    assert warning in read_instance(tmp_path / "toy.vrp").warnings[0]


@pytest.mark.parametrize(
    ("decimals", "objective", "status"),
    [(2, "completion", "optimal"), (12, "closed-total", "feasible"), (12, "return", "feasible")],
)
def test_solve_answers_in_the_unit_of_a_file_with_decimals(tmp_path, decimals, objective, status):
    weights = np.random.default_rng(1).uniform(1, 50, (5, 5)).round(decimals)
    fields = {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX", "SERVICE_TIME": 1.5}
    vrplib.write_instance(tmp_path / "a-k1.vrp", {"DIMENSION": 5, **fields, "EDGE_WEIGHT_SECTION": weights})

    def value(route):
        driving = sum(weights[leg] for leg in pairwise((0, *route)))
        return (
            driving
            + 4 * 1.5 * (objective != "closed-total")
            + weights[route[-1], 0] * (objective != "completion")
        )

    flags = ["--iterations", 500, "--objective", objective, "--solver", "highs"]
    ran = vrpmd("solve", tmp_path / "a-k1.vrp", "--json", *flags)
    answer, best = json.loads(ran.stdout), min(map(value, permutations(range(1, 5))))
    assert answer["status"] == status
    assert answer["objective_value"] == pytest.approx(best, rel=1e-13)
    assert value(answer["routes"][0]) == pytest.approx(best, rel=1e-13)
    assert best - 0.01 < answer["lower_bound"] <= answer["objective_value"]
    assert ("rounded down to 6" in ran.stderr) == (status == "feasible")


@pytest.mark.parametrize(
    ("form", "weights"),
    [("LOWER_ROW", "5 3 3"), ("LOWER_DIAG_ROW", "0 5 0 3 3 0"), ("FULL_MATRIX", "0 5 3 5 0 3 3 3 0")],
)
def test_weights_alone_are_an_instance(tmp_path, form, weights):
    text = explicit(form, weights).replace(HEAD, "CAPACITY: inf\n").replace(LOADS, "")
    problem = read(tmp_path, text, vehicles=1)
    assert (problem.travel.tolist(), problem.vehicles[0].capacity) == (TRAVEL, (OPEN,))


MIXED = (
    "TYPE: HFVRP\nVEHICLES: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 2.5\n"
    "CAPACITY_SECTION\n1 10\n2 4\n3 6\nVEHICLES_FIXED_COST_SECTION\n1 30\n2 1.5\n3 2\n"
    f"VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 2\n3 1\n{LOADS}"
)


@pytest.mark.parametrize(("rounded", "cost"), [(True, 1.5 + 2 * 10 + 2 + 6), (False, 1.5 + 2 * 10 + 2 + 5)])
def test_a_mixed_fleet_is_costed_in_the_files_unit(tmp_path, rounded, cost):
    (tmp_path / "mixed.vrp").write_text(MIXED)
    instance = read_instance(tmp_path / "mixed.vrp", rounded=rounded)
    solution = solve(instance.problem, Options(objective="cost", method="search", iterations=300))
    assert solution.routes == ((), (0,), (1,))
    assert instance.figures(solution, "cost").objective_value == pytest.approx(cost)


def test_a_listed_fleet_needs_a_row_for_each_vehicle_and_takes_no_other_size(tmp_path):
    with pytest.raises(ValueError, match=r"CAPACITY_SECTION must have 4 rows \(VEHICLES\)"):
        read(tmp_path, MIXED.replace("VEHICLES: 3", "VEHICLES: 4"))
    with pytest.raises(ValueError, match="leave out --vehicles"):
        read(tmp_path, MIXED, vehicles=2)
