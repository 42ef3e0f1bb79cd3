"""A run that is killed, or runs out of disk, at every point of publishing."""

import datetime as dt
import errno
import itertools
import json
import os
import subprocess
import sys
import uuid
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from support.servers import s3_server

from vrpmd.flows import read_plan
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.schemas.errors import VrpmdError

DAY = dt.date(2026, 3, 2)

# For each line on its input, forks a replan that gets SIGKILL at its n-th step: before each
# call to the file system, or each request to S3. Forking saves importing pandas every time.
KILLER = """
import datetime, json, os, signal, sys
from vrpmd.flows.outputs.store.versions import Store
import pandas, vrpmd.flows.outputs.store.local, vrpmd.flows.outputs.store.s3

CALLS = {"open", "write", "flush", "fsync", "mkdir", "rename", "rmdir", "unlink", "flock", "close"}

for request in sys.stdin:
    out, parent, left = json.loads(request)
    store = Store(out)
    if not (child := os.fork()):
        def tick(**_):
            global left
            if (left := left - 1) < 0:
                os.kill(os.getpid(), signal.SIGKILL)

        def trace(frame, event, function):
            if event == "c_call" and (function.__name__ in CALLS or function is os.replace):
                tick()

        if out.startswith("s3://"):
            store.repair_current = lambda date: None
            store._storage._s3.meta.events.register("before-send", tick)
        else:
            sys.setprofile(trace)
        def files(version):
            return {"kpis.json": json.dumps({"version": version}).encode(), "inputs/day.json": b"{}"}

        store.publish(datetime.date(2026, 3, 2), files, {}, parent=parent)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def replan(out):
    def files(version):
        return {"kpis.json": json.dumps({"version": version}).encode(), "inputs/day.json": b"{}"}

    store = Store(out)
    return store.publish(DAY, files, {}, parent=store.latest(DAY))


def kill_at_every_point(root):
    """The versions that were the latest after each kill."""
    survivors = []
    with subprocess.Popen(
        [sys.executable, "-c", KILLER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as killer:
        for point in itertools.count():
            out = f"{root}/{point}"
            print(json.dumps([out, replan(out).version, point]), file=killer.stdin, flush=True)
            status = int(killer.stdout.readline())
            if status == 0:
                return survivors
            assert status == -9
            survivors.append(read_plan(out, DAY).version)
            if "://" not in out:
                assert_newest_folder_is_whole(out)
                assert version_in_current(out) in ("v001", survivors[-1])
                Store(out).repair_current()
                assert version_in_current(out) == survivors[-1]
            assert replan(out).manifest["parent_version"] == survivors[-1]
            assert read_plan(out, DAY).version > survivors[-1]


def version_in_current(out):
    (version,) = pq.read_table(f"{out}/current/kpis")["version"].to_pylist()
    return version


def assert_newest_folder_is_whole(out):
    read_plan(out, DAY, max(path.name for path in Path(out, str(DAY)).glob("v*")))


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_sigkill_at_any_call_leaves_a_whole_version_and_the_next_run_working(tmp_path):
    survivors = kill_at_every_point(tmp_path)
    assert len(survivors) > 30 and set(survivors) == {"v001", "v002"}
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_sigkill_before_any_request_to_s3_does_the_same(monkeypatch):
    monkeypatch.setattr(Store, "repair_current", lambda *args: None)  # it would treble the requests
    with s3_server():
        assert len(kill_at_every_point(f"s3://depot/{uuid.uuid4().hex}")) > 8


@pytest.mark.parametrize("call", ["fsync", "mkdir", "replace"])
def test_a_disk_that_fills_at_any_call_leaves_a_whole_version(tmp_path, monkeypatch, call):
    real = getattr(os, call)
    replan(tmp_path)
    for room in itertools.count():
        calls = itertools.count()

        def filling(*args, calls=calls, room=room, **options):
            if next(calls) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return real(*args, **options)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, filling)
            try:
                replan(tmp_path)
                break
            except VrpmdError as error:
                assert "No space left on device" in str(error) and "Free some space" in str(error)
        read_plan(tmp_path, DAY)
        assert_newest_folder_is_whole(tmp_path)
        assert not (tmp_path / str(DAY) / ".writing").exists()
    assert room >= 2


def test_a_write_that_the_kernel_cuts_short_publishes_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    replan(tmp_path)
    script = (
        "import datetime, sys; from vrpmd.flows.outputs.store.versions import Store; "
        "Store(sys.argv[1]).publish(datetime.date(2026, 3, 2), lambda v: {'stops.csv': bytes(2**21)}, {})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)),
        capture_output=True,
        text=True,
    )
    assert "Cannot write plans" in done.stderr
    assert read_plan(tmp_path, DAY).version == "v001"
    assert replan(tmp_path).version == "v002"
