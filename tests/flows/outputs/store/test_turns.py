"""Runs of one site at the same moment, on a disk and on an S3-compatible server."""

import datetime as dt
import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from support.servers import wait_for

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.outputs.store.versions import StaleParentError, Store
from vrpmd.flows.pipeline import close, replan, undo
from vrpmd.schemas.errors import InputError, NotArrivedError

DAY, NEXT = dt.date(2026, 3, 2), dt.date(2026, 3, 3)
HOLDER = """
import datetime, sys
from vrpmd.flows.outputs.store import s3, versions
s3.LEASE_S = 1
with versions.Store(sys.argv[1]).turn(datetime.date(2026, 3, 2)) as turn:
    turn.take(lambda: print(flush=True))
    sys.stdin.read()
"""

pytestmark = pytest.mark.usefixtures("tables_only")


@pytest.fixture
def waiting(caplog):
    """Starts a run, and gives its future once it says that it waits."""
    caplog.set_level(logging.INFO, "vrpmd")

    def start(work, *args, **options):
        before, future = caplog.text.count("Waiting for another run"), pool.submit(work, *args, **options)
        wait_for(lambda: future.done() or caplog.text.count("Waiting for another run") > before, "a wait")
        assert not future.done(), future.result()
        return future

    with ThreadPoolExecutor(5) as pool:
        yield start


@contextmanager
def under_way(work, *args, **options):
    """A run that stands just short of publishing while the block lasts."""
    arrived, go_on = threading.Event(), threading.Event()

    def step(name, function, *args):
        if name == "publish":
            arrived.set()
            go_on.wait()
        return function(*args)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, *args, step=step, **options)
        try:
            wait_for(lambda: arrived.is_set() or future.done(), "the run to solve")
            yield
        finally:
            go_on.set()
        future.result()


@pytest.mark.slow
def test_replans_sent_together_all_get_their_order_in(fault, folder, waiting):
    settings = fault("burst-replans", out=folder.uri)
    first = pipeline.plan(settings, DAY)
    with under_way(replan, settings, DAY, now="08:31", add="add0.csv"):
        others = [waiting(replan, settings, DAY, now="08:30", add=f"add{k}.csv") for k in range(1, 5)]
    assert sorted(future.result().version for future in others) == ["v003", "v004", "v005", "v006"]
    latest = read_plan(settings.out, DAY)
    assert len(set(latest.stops["order_id"]) - set(first.stops["order_id"])) == 5
    assert latest.kpis["replanned_at"] == "2026-03-02T08:31:00+00:00"


def test_a_run_goes_by_what_its_caller_could_have_seen(fault, waiting):
    settings, long_ago = fault("missing-latest"), dt.datetime(2020, 1, 1, tzinfo=dt.UTC)
    pipeline.plan(settings, DAY)
    replan(settings, DAY, now="08:05")
    with under_way(replan, settings, DAY, now="08:10", add="new.csv"):
        undos = [waiting(undo, settings, DAY, to=to) for to in (None, "v001")]
        mistaken = waiting(replan, settings, DAY, now="08:01")
    for refused in (*(future.result for future in undos), lambda: undo(settings, DAY, asked_at=long_ago)):
        with pytest.raises(StaleParentError, match="v003 of 2026-03-02 was published after this undo"):
            refused()
    for refused in (mistaken.result, lambda: replan(settings, DAY, now="08:09")):
        with pytest.raises(InputError, match="before the latest replan"):
            refused()
    assert "T08:10" in replan(settings, DAY, now="08:09", asked_at=long_ago).kpis["replanned_at"]


def test_the_night_waits_for_a_close_but_a_replan_not_for_the_night(fault, waiting, tmp_path):
    settings = fault("missing-latest", intake={"same_every_day": True})
    pipeline.plan(settings, DAY)
    with under_way(pipeline.plan, settings, NEXT):
        replan(settings, DAY, now="08:00", add="new.csv")
        pipeline.plan(settings, NEXT, dry_run=True)
    (tmp_path / "failed.csv").write_text("order_id,status,time\nN1,failed,09:00\n")
    with under_way(close, settings, DAY, progress=str(tmp_path / "failed.csv")):
        night = waiting(pipeline.plan, settings, NEXT, force=True)
    assert "N1" in set(night.result().stops["order_id"])
    with under_way(undo, settings, DAY):
        pruning = waiting(Store(settings.out).prune, NEXT)
    assert pruning.result() == [DAY] and "pruned_at" in Store(settings.out).manifest(DAY, "v004")


def test_a_run_holds_no_turn_while_it_waits_for_its_orders(fault, tmp_path):
    settings = fault("missing-latest", carry_over=True)

    def step(name, function, *args):
        with pytest.raises(NotArrivedError):
            function(*args)
        assert not (tmp_path / "site/out").exists()
        assert pipeline.plan(settings, DAY).version == "v001"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pipeline.plan(settings.model_copy(update={"orders": str(tmp_path / "late.csv")}), DAY, step=step)


@pytest.mark.slow
def test_a_process_keeps_its_turn_until_it_is_killed(folder, waiting, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.outputs.store.s3.LEASE_S", 3)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        Store(folder.uri).turn(DAY) as turn,
        subprocess.Popen([sys.executable, "-c", HOLDER, folder.uri], **pipes) as holder,
    ):
        holder.stdout.readline()
        mine = waiting(turn.take, holder.poll)
        with pytest.raises(TimeoutError):
            mine.result(timeout=4 if folder.s3 else 0)  # longer than a lease lasts unless it is renewed
        holder.kill()
        mine.result()
