"""Commands over a settings file with several sites."""

import json
import tomllib

import pandas as pd
import pytest
from support.command import vrpmd
from support.sites import FLEET

from vrpmd.flows import read_plan

DAY = "2026-03-02"
HEADER = "site,order_id,lat,lon,demand\n"
DIRECT = ["--date", DAY, "--direct"]


@pytest.fixture(autouse=True)
def sites(tmp_path, monkeypatch, tables_only):
    monkeypatch.chdir(tmp_path)
    rows = "north,A,37.51,127,1\nsouth,B,37.52,127,1\nsouth,C,37.49,127,1\n"
    (tmp_path / "orders.csv").write_text(HEADER + rows)
    (tmp_path / "fleet.csv").write_text(FLEET)
    (tmp_path / "vrpmd.toml").write_text(
        'orders = "orders.csv"\nfleet = "fleet.csv"\nmethod = "search"\niterations = 100\n'
        '[sites.north]\ntimezone = "Asia/Seoul"\n[sites.south]\ntimezone = "Europe/Lisbon"\n'
    )


def orders_of(site):
    return sorted(read_plan(f"out/{site}", DAY).stops["order_id"])


def test_a_site_that_fails_stops_no_other(tmp_path):
    config = tmp_path / "vrpmd.toml"
    config.write_text(config.read_text().replace("[sites.north]", "[sites.typo]\nsed = 1\n[sites.north]"))
    ran = vrpmd("plan", *DIRECT, "--json")
    typo, north, south = json.loads(ran.stdout)["sites"].values()
    assert (ran.status, north["orders_planned"], south["orders_planned"]) == (1, 1, 2)
    assert "Did you mean seed" in typo["error"] and "1 of 3 sites failed: typo" in ran.stderr
    assert south["completion_time"].endswith("+00:00") and orders_of("south") == ["B", "C"]
    assert vrpmd("check", "--date", DAY, "--site", "south", "--json").json["orders_valid"] == 2
    ran = vrpmd("backfill", "--from", DAY, "--to", DAY, "--direct")
    assert (ran.status, ran.stdout.splitlines()[-1]) == (1, "0 planned, 2 skipped, 1 failed.")

    ran = vrpmd("history")
    lines = {words[0]: words[1:3] for line in ran.stdout.splitlines() if (words := line.split())}
    assert (ran.status, lines["north"], lines["south"]) == (1, ["1", "1.0"], ["1", "2.0"])
    assert list(pd.read_parquet("history.parquet")["site"]) == ["north", "south"]


def test_new_orders_go_to_their_own_site_only(tmp_path):
    assert vrpmd("plan", *DIRECT).status == 0
    replan = ["replan", *DIRECT, "--now", "06:00", "--add", "new.csv"]
    (tmp_path / "new.csv").write_text("order_id,lat,lon,demand\nN,37.5,127.01,1\n")
    ran = vrpmd(*replan)
    assert ran.status == 2 and "no column site" in ran.stderr
    (tmp_path / "new.csv").write_text(HEADER + "south,N,37.5,127.01,1\n")
    assert vrpmd(*replan).status == 0
    assert (read_plan("out/north", DAY).version, orders_of("south")) == ("v001", ["B", "C", "N"])


@pytest.mark.parametrize(
    "words", ["plan --out plans", "replan --unavailable van-1", "close --progress done.csv"]
)
def test_what_can_only_mean_one_site_needs_its_name(words, tmp_path):
    ran = vrpmd(*words.split(), *DIRECT)
    assert ran.status == 2 and "--site" in ran.stderr and not list(tmp_path.glob("*/*"))


def test_an_export_that_does_not_tell_the_sites_apart_is_noticed(tmp_path):
    (tmp_path / "orders.csv").write_text("order_id,lat,lon,demand\nN,37.5,127.01,1\n")
    assert "every site that reads it plans all of it" in vrpmd("check", "--date", DAY).stderr


def test_check_writes_what_it_proposes_under_the_sites_own_section(tmp_path):
    (tmp_path / "orders.csv").write_text("site,order_id,lat,lon,demand,SKU\nnorth,N,37.5,127.01,1,x1\n")
    assert vrpmd("check", "--date", DAY, "--site", "north", "--write").status == 0
    settings = tomllib.loads((tmp_path / "vrpmd.toml").read_text())
    assert settings["sites"]["north"]["intake"] == {"carry": ["SKU"]} and "intake" not in settings
