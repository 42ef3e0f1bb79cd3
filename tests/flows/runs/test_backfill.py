"""Which days a backfill plans, skips and fails. tests/flows/orchestration runs one on Dask."""

import json

import pytest
from support.sites import FLEET, ORDERS, write_site

from vrpmd.flows.cli import main

pytestmark = pytest.mark.usefixtures("tables_only")

DAYS = ["2026-03-02", "2026-03-03"]


@pytest.fixture
def backfill(tmp_path, capsys):
    def run(*flags):
        with pytest.raises(SystemExit) as stop:
            site = ["--config", str(tmp_path / "vrpmd.toml"), "--direct", "--json"]
            main(["backfill", "--from", DAYS[0], "--to", DAYS[1], *site, *flags])
        output = capsys.readouterr()
        if not output.out:
            return stop.value.code, output.err
        return stop.value.code, [(day["result"], day["version"]) for day in json.loads(output.out)["days"]]

    return run


@pytest.mark.slow
def test_a_rerun_plans_only_what_failed_or_changed(tmp_path, backfill):
    write_site(tmp_path)
    assert backfill() == (2, [("failed", None)] * 2)
    write_site(tmp_path, DAYS[1:])
    assert backfill() == (1, [("failed", None), ("planned", "v001")])
    write_site(tmp_path, DAYS)
    assert backfill() == (0, [("planned", "v001"), ("skipped", "v001")])
    (tmp_path / f"orders-{DAYS[1]}.csv").write_text(ORDERS.replace("37.52", "37.53"))
    assert backfill() == (0, [("skipped", "v001"), ("planned", "v002")])
    assert backfill("--then", "waiting") == (0, [("planned", "v002"), ("planned", "v003")])


def test_a_replanned_day_is_left_alone_unless_forced(tmp_path, backfill, capsys):
    config = write_site(tmp_path, DAYS[:1])
    backfill()
    with pytest.raises(SystemExit):
        main(["replan", "--config", str(config), "--date", DAYS[0], "--now", "07:00", "--direct"])
    capsys.readouterr()
    assert backfill()[1][0] == ("skipped", "v002")
    assert backfill("--force")[1][0] == ("planned", "v003")


def test_a_method_that_does_not_suit_the_day_is_bad_usage(tmp_path, backfill):
    write_site(tmp_path, DAYS[:1])
    (tmp_path / "fleet.csv").write_text(FLEET.replace("10\n", "20\n", 1))
    assert backfill("--method", "paper") == (2, [("failed", None)] * 2)


def test_mistakes_in_the_request_are_refused_before_any_day(tmp_path, backfill):
    config = write_site(tmp_path, DAYS)
    for flags, message in [
        (["--config", str(config)], "Give each its own out"),
        (["--to", "2026-03-01"], "is before --from"),
        (["--dask", "local"], "cannot be combined with --direct"),
    ]:
        status, error = backfill(*flags)
        assert status == 2 and message in error
    assert not (tmp_path / "out").exists()
