"""Times, numbers and fleets that were misread or refused (tests/faults), and the advice followed."""

import shutil
from pathlib import Path

import pytest
from support.advice import followed
from support.paths import TESTS
from support.tables import DATE, clocks

from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings


@pytest.fixture(autouse=True)
def folder(request, tmp_path, monkeypatch):
    name = request.node.originalname.removeprefix("test_").replace("_", "-")
    monkeypatch.chdir(shutil.copytree(TESTS / "faults" / name, tmp_path / name))


def day(config="vrpmd.toml"):
    settings = load_settings(Path(config))
    return validate_day(read_day(settings, DATE), settings)


def refusal(match):
    with pytest.raises(InputError, match=match) as error:
        day()
    return str(error.value)


def follow(message):
    Path("vrpmd.toml").write_text(followed(Path("vrpmd.toml").read_text(), message))


def edit(name, old, new, count=-1):
    Path(name).write_text(Path(name).read_text().replace(old, new, count))


def hours(moments):
    return [each and each.removeprefix("02 ") for each in clocks(moments)]


def test_after_two():
    assert hours(day().orders["window_start"]) == ["14:00", "15:00", "09:00"]


def test_decimal_guess():
    follow(refusal(r"'1\.250' could be 1\.25 or 1250"))
    assert day().orders["demand_kg"].tolist() == [1.25, 80]


def test_minutes_as_clock():
    follow(refusal("look like minutes after midnight"))
    assert hours(day().orders["window_start"]) == ["14:00", "15:00", "12:00"]


def test_shift_nine_to_five():
    read = day()
    assert hours(read.fleet["shift_end"]) == ["17:00"]
    assert hours(read.orders["window_start"]) == ["13:00", "10:00", "14:00"]


def test_one_depot_two_points():
    refusal("both have the depot_id 'Main'. Give each place its own")
    edit("fleet.csv", "van-2,Main", "van-2,West")
    assert day().fleet["depot_id"].tolist() == ["Main", "West"]


def test_one_driver_two_vans():
    refusal("row 3, column 'driver': 'Robin Example' drives two vehicles at once")
    edit("fleet.csv", "08:00,16:00", "16:00,20:00", 1)
    assert len(day().fleet) == 2


def test_van_status_used():
    follow(refusal("row 4, column 'status': 'stolen' is no known status"))
    assert day().fleet["vehicle_id"].tolist() == ["van-1"]


def test_van_weekdays():
    assert day().fleet["vehicle_id"].tolist() == ["van-1"]


@pytest.mark.parametrize(
    ("fleet", "latest", "minutes"), [("fleet.csv", "12:00", 60), ("fleet2.csv", "13:00", 30)]
)
def test_break_as_written(fleet, latest, minutes):
    edit("vrpmd.toml", "fleet.csv", fleet)
    van = day().fleet.iloc[0]
    assert (hours(van[["break_start", "break_end"]]), van["break_s"]) == (["12:00", latest], minutes * 60)


def test_deadline_eod():
    assert hours(day().orders["window_end"]) == ["10:30", "17:00", "17:00", "10:30"]
    edit("vrpmd.toml", "EOD", "other")
    assert hours(day().orders["window_end"]) == ["10:30", None, None, "10:30"]


def test_split_shift():
    for fleet in ("fleet2.csv", "fleet.csv"):
        Path("vrpmd.toml").write_text(f'timezone = "Europe/Berlin"\norders = "orders.csv"\nfleet = "{fleet}"')
        refusal("For a split shift, give each part a row with a vehicle_id of its own")
    edit("fleet.csv", "van-1", "van-1-am", 1)
    assert hours(day().fleet["shift_start"]) == ["16:00", "08:00"]


def test_unpadded_times():
    assert hours(day().orders["window_start"]) == ["09:00", "07:00", "10:30"]


@pytest.mark.parametrize("config", ["vrpmd.toml", "advised.toml"])
def test_windows_in_seconds(config):
    assert hours(day(config).orders["window_start"]) == ["10:00", "14:00", "09:00"]
