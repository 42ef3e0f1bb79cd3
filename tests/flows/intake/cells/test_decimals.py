import pytest
from support.tables import read

from vrpmd.schemas.errors import InputError


def demands(folder, content, **settings):
    return read(folder / "o.csv", content, **settings).numbers("demand").tolist()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,demand\nA,1.250\n", [1.25]),
        ("id;demand\nA;1,250\nB;2,5\n", [1.25, 2.5]),
        ("id;demand\nA;1.250\nB;2,5\n", [1250, 2.5]),
        ('id,demand\nA,"1,250"\nB,2.5\n', [1250, 2.5]),
        ("id;lat;demand\nA;37,554;1.250\n", [1250]),
        ('id,lat,demand\nA,37.554,"1,250"\n', [1250]),
        ("id;demand\nA;0,125\nB;1'250\nC;1e2\nD;1.000.000\n", [0.125, 1250, 100, 1e6]),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(tmp_path, content, expected):
    assert demands(tmp_path, content) == expected


@pytest.mark.parametrize(
    "content", ["id;demand\nA;1,250\n", "id;lat;demand\nA;37.5;1,250\n", "id;demand\nA;1,250\nB;1,5\nC;1.5\n"]
)
def test_what_stays_ambiguous_needs_the_setting(tmp_path, content):
    with pytest.raises(InputError, match=r"row 2: '1,250' could be 1250 or 1\.25.*decimal"):
        demands(tmp_path, content)
    assert demands(tmp_path, content, intake={"decimal": ","})[0] == 1.25
    assert demands(tmp_path, content, intake={"decimal": "."})[0] == 1250


def test_coordinates_do_not_settle_a_file_with_semicolons(tmp_path):
    with pytest.raises(InputError, match=r"could be 1\.25 or 1250"):
        demands(tmp_path, "id;lat;demand\nA;37.56;1.250\n")


@pytest.mark.parametrize(
    "minutes",
    [
        {"0:30": 30, "00:05": 5, "0:02:30": 2.5, "1h": 60, "1h30": 90, "1 hr 5 mins": 65, "1,5 Std": 90},
        {"90s": 1.5, "PT5M": 5, "1시간 30분": 90, "30 min": 30, "0 days 00:05:00": 5},
        {"0:30": None, "1:30": None, "5 miles": None, "h": None, "1.250h": None, "5": 5},
    ],
)
def test_lengths_of_time(tmp_path, minutes):
    found = read(tmp_path / "o.csv", "id;service_min\n" + "".join(f"A;{cell}\n" for cell in minutes))
    assert found.numbers("service_min").fillna(0).tolist() == [each or 0 for each in minutes.values()]


def test_a_setting_that_the_column_contradicts_is_refused(tmp_path):
    with pytest.raises(InputError, match="contradict"):
        demands(tmp_path, "id,demand\nA,1.250\nB,2.5\n", intake={"decimal": ","})


def test_only_a_unit_of_the_column_s_measure_may_follow_a_number(tmp_path):
    table = read(tmp_path / "o.csv", "id;demand_kg\nA;2.5 KG\nB;500 l\nC;1,2,3\nD;12 34\nE;n/a\n")
    assert table.numbers("demand_kg").dropna().tolist() == [2.5]
    assert table.unreadable["demand_kg"].dropna().tolist() == ["500 l", "1,2,3", "12 34"]
