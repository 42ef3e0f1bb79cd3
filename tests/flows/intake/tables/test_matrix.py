import pytest
from support.tables import write

from vrpmd.flows.intake.tables.matrix import read_matrix
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings

HEADER = "from_id,to_id,seconds\n"


def seconds(folder, content):
    pairs = read_matrix(write(folder / "m.csv", content)).fillna(-1)
    return {(start, end): time for start, end, time, _ in pairs.values}


def test_cells(tmp_path):
    rows = 'NA,01,60.5\n01,NA,\na,b,NaN\nb,a,inf\na,a,9\na,c,1e30\nc,a,"1,200"\nc,a,1200\nb,c,0:02:05\n'
    assert list(seconds(tmp_path, HEADER + rows).items()) == [
        (("NA", "01"), 61),
        (("01", "NA"), -1),
        (("a", "b"), -1),
        (("b", "a"), -1),
        (("a", "a"), 0),
        (("a", "c"), 1e30),
        (("c", "a"), 1200),
        (("b", "c"), 125),
    ]


def test_two_places_may_differ_only_in_case(tmp_path):
    assert seconds(tmp_path, HEADER + "a,hub,1\nA,hub,2\n") == {("a", "hub"): 1, ("A", "hub"): 2}


def test_units_in_headers_are_converted(tmp_path):
    pairs = read_matrix(write(tmp_path / "m.csv", "From;To;Duration (min);Distance (km)\na;b;2,5;1,5\n"))
    assert pairs.values.tolist() == [["a", "b", 150, 1500]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,b,1\nb,a,-5\n", "row 3, column 'seconds': '-5' from b to a is negative"),
        (HEADER + "a,b,far\n", "row 2, column 'seconds': 'far' is not a number"),
        (HEADER + "a,b,1\nb,a,1\na,b,2\n", "rows 2 and 4 give different values from a to b"),
        (HEADER + "a,,1\n", "row 2, column 'to_id'"),
        (HEADER + "a,b,1,200\n", "row 2: The row has 4 cells"),
        (HEADER + "Hub,a,1\na,Hub,1\nhub,b,1\n", "'hub' is in another case too"),
        (",a,b\na,0,1\nb,1,0\n", "a row for each pair"),
    ],
)
def test_refusals_name_the_cell(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        seconds(tmp_path, content)


def test_a_pair_stands_once_for_each_profile(tmp_path):
    content = "Profile,from_id,to_id,seconds\nBike,a,b,9\nbike,a,b,9\nvan,a,b,5\n,a,b,7\n"
    pairs = read_matrix(write(tmp_path / "m.csv", content))
    assert pairs[["profile", "seconds"]].values.tolist() == [["bike", 9], ["van", 5], ["", 7]]
    with pytest.raises(InputError, match="rows 4 and 6 give different values from a to b"):
        read_matrix(write(tmp_path / "m.csv", content + "VAN,a,b,6\n"))


def test_a_column_that_is_not_read_is_named_until_it_is_carried(tmp_path):
    path = write(tmp_path / "m.csv", "from_id,to_id,seconds,closed\na,b,9,yes\n")
    (warning,) = read_matrix(path).attrs["warnings"]
    assert "closed" in warning and "carry" in warning
    assert not read_matrix(path, Settings(intake={"carry": ["closed"]})).attrs["warnings"]
