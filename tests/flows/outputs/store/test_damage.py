"""A store that has lost a file, or has run out of room."""

import datetime as dt
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.command import vrpmd

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.outputs.store.manifest import DamagedPlanError
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.flows.pipeline import close, replan, undo

DAY = dt.date(2026, 3, 2)
FOLDER = Path("out", str(DAY))

pytestmark = pytest.mark.usefixtures("tables_only")


def run(*words):
    return vrpmd(*words, "--date", DAY, "--direct")


def follow(message):
    assert (
        vrpmd(*re.search(r"vrpmd (undo --to \w+ --date [\d-]+)", message)[1].split(), "--direct").status == 0
    )


def assert_nothing_is_forgotten():
    latest = read_plan("out", DAY)
    assert sorted(latest.stops["order_id"]) == ["A1", "A2", "N1"]
    assert set(pd.read_parquet("out/current/stops")["version"]) == {latest.version}


def test_every_command_reports_a_lost_pointer_and_its_advice_mends_it(fault):
    settings = fault("missing-latest")
    pipeline.plan(settings, DAY)
    replan(settings, DAY, now="08:05", add="new.csv", progress="progress.csv")
    (FOLDER / "latest.json").unlink()
    shutil.rmtree("out/current")
    for command in (
        ["history"],
        *([name, "--date", DAY, "--direct"] for name in ("plan", "replan", "undo", "close")),
    ):
        ran = vrpmd(*command)
        assert ran.status and re.search("is damaged: .* newest whole version is v002", ran.stderr)
    follow(ran.stderr)
    assert_nothing_is_forgotten()


@pytest.mark.parametrize(
    ("lost", "advised"),
    [("v003/stops.parquet", "v003"), ("v003/inputs", "v002"), ("v003", "v002"), ("latest.json", "v003")],
)
def test_undo_restores_a_whole_version_and_the_day_goes_on(fault, lost, advised):
    settings = fault("damaged-latest-no-undo")
    pipeline.plan(settings, DAY)
    replan(settings, DAY, now="08:05", add="new.csv", progress="progress.csv")
    replan(settings, DAY, now="08:10")
    shutil.rmtree(path) if (path := FOLDER / lost).is_dir() else path.write_text("")
    message = run("plan").stderr
    assert f"--to {advised} --date" in message and "--force" not in message
    undo(settings, DAY, to="v002")
    assert_nothing_is_forgotten()
    closed = close(settings, DAY)
    assert next(Store("out").last_versions(DAY)) == closed.version


def test_a_version_whose_inputs_are_left_loses_nothing(fault, folder):
    settings = fault("damaged-latest-no-undo", out=folder.uri)
    pipeline.plan(settings, DAY)
    replan(settings, DAY, now="08:05", add="new.csv", progress="progress.csv")
    folder.write({f"{DAY}/v002/stops.parquet": None})
    with pytest.raises(DamagedPlanError, match=r"undo --to v002 .* newest whole version is v001"):
        replan(settings, DAY, now="08:10")
    undo(settings, DAY, to="v002")
    assert sorted(read_plan(folder.uri, DAY).stops["order_id"]) == ["A1", "A2", "N1"]


def test_a_first_plan_that_was_never_published_is_no_damage(fault, monkeypatch):
    settings = fault("missing-latest")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Store, "_point_to", lambda *args: sys.exit())
        pipeline.plan(settings, DAY)
    assert (FOLDER / "v001").is_dir() and Store("out").latest(DAY) is None
    assert pipeline.plan(settings, DAY).version == "v002"
    (FOLDER / "latest.json").unlink()
    with pytest.raises(DamagedPlanError, match="newest whole version is v002"):
        Store("out").latest(DAY)
    shutil.rmtree(FOLDER)  # a day that is deleted whole is still in current/
    assert pipeline.plan(settings, DAY).version == "v001"


def test_a_repeated_close_repairs_current(fault, monkeypatch):
    settings = fault("stale-current-after-kill")
    pipeline.plan(settings, DAY)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Store, "repair_current", lambda *args: sys.exit())
        close(settings, DAY, progress="progress.csv")
    for dry_run, version in ((True, "v001"), (False, "v002")):
        assert close(settings, DAY, progress="progress.csv", dry_run=dry_run).version == "v002"
        assert list(pd.read_parquet("out/current/kpis")["version"]) == [version]


@pytest.mark.slow
def test_prune_makes_its_own_room_on_a_full_disk(fault):
    settings = fault("prune-on-full-disk")
    Path("disk").mkdir()
    on_a_disk = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m tmpfs disk && eval "$0"']
    if not shutil.which("unshare") or subprocess.run([*on_a_disk, "true"]).returncode:
        pytest.skip("needs a mount namespace of its own")
    pipeline.plan(settings, DAY)
    for lock in Path("out").rglob("*.lock"):
        lock.unlink()
    prune = f"{Path(sys.executable).with_name('vrpmd')} prune --before 2026-03-03 --force --out disk"
    script = f"cp -R out/. disk; cat /dev/zero > disk/fill; {prune} && cp -R disk pruned"
    done = subprocess.run([*on_a_disk, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(pd.read_parquet("pruned/current/kpis")["pruned"]) == [True]
    assert Store("pruned").prune(dt.date.max, dry_run=True) == []
