import json
from itertools import pairwise

import pytest

from vrpmd.data import generate_day
from vrpmd.flows.cli import main

pytestmark = pytest.mark.usefixtures("tables_only")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VRPMD_FORECAST__DAY_PERCENT", "5")
    monkeypatch.setenv("VRPMD_INTAKE__SAME_DOOR_M", "0")

    def run(*flags, status=0):
        day = ["--date", "2026-03-02", "--timezone", "Asia/Seoul", "--out", "out", "--iterations", "12000"]
        with pytest.raises(SystemExit) as stopped:
            main(["fleet-size", "--orders", "orders.csv", "--fleet", "fleet.csv", *day, *flags])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return json.loads(printed.out) if "--json" in flags else printed.out + printed.err

    return run


def hourly_orders(folder, orders, fleet, **columns):
    """Orders at the depot's own door that take an hour each, so k vans need ceil(orders / k) hours."""
    header = ",".join(["order_id,lat,lon,service_min", *columns])
    rows = [
        ",".join([f"o{n},37.5,{127 + n * 1e-9:.9f},60", *(c[n] for c in columns.values())])
        for n in range(orders)
    ]
    (folder / "orders.csv").write_text("\n".join([header, *rows]))
    vans = [f"{van},37.5,127" for van in fleet]
    (folder / "fleet.csv").write_text(
        "\n".join(["vehicle_id,capacity,shift_end,skills,depot_lat,depot_lon", *vans])
    )


def hours(result):
    return {p["vehicles"]: p["completion_s"] and p["completion_s"] / 3600 for p in result["points"]}


def test_the_curve_and_the_fewest_vehicles(run, tmp_path):
    hourly_orders(tmp_path, 6, ["a,9,,", "b,9,,"])
    result = run("--finish-by", "10:00", "--json")
    assert hours(result) == {1: 6, 2: 3, 3: 2, 4: 2}
    assert (result["fleet"], result["fewest_vehicles"]) == (2, 3)
    assert result["points"][2]["completion_time"] == "2026-03-02T10:00:00+09:00"
    assert result["points"][2]["vehicle_ids"] == ["a", "b", "a"]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["fleet-size-2026-03-02.html"]
    assert "finish by 10:00: 3." in (tmp_path / result["chart"]).read_text(encoding="utf-8")
    assert "No fleet of up to 4 was found that delivers everything by 09:59" in run("--finish-by", "09:59")


def test_a_confidence_asks_for_more_vehicles_than_the_timetable_does(run, tmp_path):
    """Three vans end at 10:00 sharp, which 90% of days do not. Six have an hour to spare."""
    hourly_orders(tmp_path, 6, [f"v{n},9,," for n in range(6)])
    result = run("--finish-by", "10:30", "--confidence", "90", "--json")
    assert (hours(result)[3], result["fewest_vehicles"], result["forecast_source"]) == (2, 6, "assumed")
    likely = [point["likely_completion_s"] for point in result["points"]]
    assert likely == sorted(likely, reverse=True) and likely[2] > 2.5 * 3600 >= likely[5] > 3600
    printed = run("--finish-by", "10:30", "--confidence", "90")
    assert "90% of days" in printed and "assumed" in printed
    assert "such as 90" in run("--confidence", "0.9", status=2)


def test_second_trips_count_towards_what_a_fleet_can_carry(run, tmp_path):
    hourly_orders(tmp_path, 4, [], demand=["1"] * 4)
    fleet = "vehicle_id,capacity,max_trips,reload_min,depot_lat,depot_lon\na,1,2,30,37.5,127"
    (tmp_path / "fleet.csv").write_text(fleet)
    assert hours(run("--json")) == {1: None, 2: 2.5, 3: 2.5, 4: 1}


def test_a_target_that_one_order_rules_out_names_that_order(run, tmp_path):
    hourly_orders(tmp_path, 2, ["a,9,,"], window_start=["", "13:00"])
    assert "No fleet can finish by 12:00: order o1 cannot be done before 14:00." in run(
        "--finish-by", "12:00"
    )


def test_the_fewest_is_exact_between_the_sizes_first_tried(run, tmp_path):
    hourly_orders(tmp_path, 20, [f"v{n:02},20,," for n in range(40)])
    result = run("--finish-by", "11:00", "--json")
    assert result["fewest_vehicles"] == 7
    assert (hours(result)[6], hours(result)[7]) == (4, 3)


def test_a_fleet_that_is_early_because_it_leaves_orders_out_does_not_count(run, tmp_path):
    hourly_orders(tmp_path, 6, ["a,9,10:00,", "b,9,10:00,"])
    result = run("--finish-by", "10:00", "--json")
    assert hours(result) == {1: None, 2: None, 3: 2, 4: 2}
    assert [point["orders_unplanned"] for point in result["points"]] == [4, 2, 0, 0]
    assert result["fewest_vehicles"] == 3
    assert run("--finish-by", "10:00", "--max-vehicles", "2", "--json")["fewest_vehicles"] is None


def test_sizes_reach_the_load_and_an_impossible_order_rules_none_out(run, tmp_path):
    hourly_orders(tmp_path, 6, ["a,1,,"], demand=["1"] * 5 + ["99"])
    result = run("--finish-by", "12:00", "--json")
    assert hours(result) == {1: None, 5: 1, 6: 1, 7: 1}
    assert result["fewest_vehicles"] == 5


def test_the_one_van_that_some_orders_need_is_kept(run, tmp_path):
    hourly_orders(tmp_path, 3, ["a,9,,", "b,9,,", "z,9,,chilled"], requires=["chilled", "", ""])
    assert run("--max-vehicles", "1", "--json")["points"][0]["vehicle_ids"] == ["z"]


def test_the_curve_never_rises_however_short_the_search(run, tmp_path):
    generate_day(60, vehicles=8).write(tmp_path)
    times = [time for time in hours(run("--iterations", "1", "--json")).values() if time]
    assert len(times) > 2
    assert all(more <= fewer for fewer, more in pairwise(times))


def test_a_day_without_orders_is_refused(run, tmp_path):
    hourly_orders(tmp_path, 0, ["a,9,,"])
    assert "no orders" in run(status=2)
