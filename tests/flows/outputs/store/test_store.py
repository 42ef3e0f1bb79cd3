"""The store's promises, on a disk and on an S3-compatible server."""

import datetime as dt
import json
import shutil
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.servers import unanswered_url

from vrpmd.flows import read_plan
from vrpmd.flows.outputs.store.manifest import DamagedPlanError
from vrpmd.flows.outputs.store.s3 import S3Storage
from vrpmd.flows.outputs.store.versions import StaleParentError, Store
from vrpmd.schemas.errors import InputError, VrpmdError

DAY = dt.date(2026, 3, 2)


@pytest.fixture
def bucket(s3):
    return f"s3://depot/{uuid.uuid4().hex}"


@pytest.fixture(params=["disk", "s3"])
def out(request, tmp_path):
    return str(tmp_path / "out") if request.param == "disk" else request.getfixturevalue("bucket")


@pytest.fixture
def overwrite(out, s3):
    def write(key, content):
        if out.startswith("s3://"):
            s3.put_object(Bucket="depot", Key=f"{out.removeprefix('s3://depot/')}/{key}", Body=content)
        else:
            Path(out, key).write_bytes(content)

    return write


def publish(out, mark="", *, date=DAY, site="north", parent=None, force=False, meanwhile=lambda: None):
    def build(version):
        meanwhile()
        kpis = json.dumps({"version": version, "mark": mark}).encode()
        return {"kpis.json": kpis, "inputs/day.json": b"{}", "sheets/밴 1.pdf": b"sheet"}

    return Store(out).publish(date, build, {"site": site}, parent=parent, force=force)


def test_versions_count_up_and_stay_as_published(out):
    assert (Store(out).latest(DAY), Store(out).dates()) == (None, [])
    publish(out, "first")
    publish(out, "second")
    assert Store(out).dates() == [DAY]
    assert read_plan(out, "2026-03-02").kpis == {"version": "v002", "mark": "second"} == Store(out).kpis(DAY)
    first = read_plan(out, DAY, "v001")
    assert (first.kpis["mark"], first.inputs, first.changes) == ("first", {"day.json": b"{}"}, None)
    assert first.location == f"{out}/2026-03-02/v001"


def test_a_day_or_version_that_is_not_there_is_named(out):
    with pytest.raises(InputError, match="No plan for 2026-03-02"):
        read_plan(out, DAY)
    publish(out)
    with pytest.raises(InputError, match="no version v007"):
        read_plan(out, DAY, "v007")


def test_a_new_plan_supersedes_a_replan_only_by_force(out):
    publish(out)
    assert publish(out, parent="v001").manifest["parent_version"] == "v001"
    for refused in (lambda: publish(out), lambda: Store(out).refuse_if_replanned(DAY)):
        with pytest.raises(InputError, match=r"replanned \(v002\).*--force"):
            refused()
    assert publish(out, force=True).version == "v003"


def test_one_out_belongs_to_one_site(out):
    publish(out)
    for date in (DAY, DAY + dt.timedelta(days=1)):
        with pytest.raises(InputError, match="'north', not 'south'"):
            publish(out, date=date, site="south")
    assert publish(out, site="south", force=True).version == "v002"


@pytest.mark.parametrize("force", [False, True])
def test_a_replan_never_builds_on_a_stale_parent(out, force):
    publish(out)
    publish(out)
    with pytest.raises(StaleParentError, match="built on v001, but v002"):
        publish(out, parent="v001", force=force)
    assert Store(out).latest(DAY) == "v002"


def at_once(count, work):
    gate = threading.Barrier(count)

    def run(number):
        gate.wait()
        try:
            return work(number)
        except StaleParentError:
            return None

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


def test_runs_at_once_each_give_a_whole_version(out):
    plans = at_once(4, lambda number: publish(out, number))
    assert sorted(plan.version for plan in plans) == ["v001", "v002", "v003", "v004"]
    assert [read_plan(out, DAY, plan.version).kpis["mark"] for plan in plans] == [0, 1, 2, 3]
    assert Store(out).latest(DAY) == "v004"


def test_of_replans_at_once_only_one_follows_the_parent(out):
    publish(out)
    (winner,) = filter(None, at_once(4, lambda number: publish(out, number, parent="v001")))
    assert read_plan(out, DAY).kpis == winner.kpis
    for loser in {"v002", "v003", "v004", "v005"} - {winner.version}:
        with pytest.raises(InputError, match="no version"):
            read_plan(out, DAY, loser)


def test_a_changed_file_is_noticed(out, overwrite):
    publish(out)
    overwrite("2026-03-02/v001/sheets/밴 1.pdf", b"signed and saved again")
    assert Store(out).read(DAY).version == "v001"  # a replan does not need the sheets
    with pytest.raises(DamagedPlanError, match=r"밴 1\.pdf does not match its checksum"):
        read_plan(out, DAY)
    overwrite("2026-03-02/v001/inputs/day.json", b"[]")
    with pytest.raises(DamagedPlanError, match=r"day\.json does not match"):
        Store(out).read(DAY)


@pytest.mark.parametrize("name", ["latest.json", "v001/manifest.json"])
@pytest.mark.parametrize("content", [b"", b"[]", b'{"version": "../x", "format_version": 1}'])
def test_a_damaged_day_is_refused_until_forced_and_stops_no_other_day(out, overwrite, name, content):
    publish(out)
    overwrite(f"2026-03-02/{name}", content)
    with pytest.raises(DamagedPlanError, match="is damaged"):
        publish(out)
    assert publish(out, date=DAY + dt.timedelta(days=1)).version == "v001"
    publish(out, force=True)
    assert read_plan(out, DAY).version == "v002"


def test_a_newer_format_is_neither_read_nor_superseded(out, overwrite):
    publish(out)
    overwrite("2026-03-02/v001/manifest.json", b'{"format_version": 99}')
    for refused in (lambda: read_plan(out, DAY), lambda: publish(out), lambda: publish(out, force=True)):
        with pytest.raises(InputError, match=r"format_version 99.*Upgrade vrpmd"):
            refused()


def test_an_out_that_cannot_hold_plans_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="must be a folder"):
        publish(tmp_path / "file")
    with pytest.raises(InputError, match="folder or an s3:// URI"):
        Store("ftp://127.0.0.1/plans")


def test_on_s3_a_slow_plan_does_not_move_the_pointer_back(bucket):
    slow = publish(bucket, "slow", meanwhile=lambda: publish(bucket, "quick"))
    assert read_plan(bucket, DAY, slow.version).kpis == {"version": "v001", "mark": "slow"}
    assert read_plan(bucket, DAY).kpis == {"version": "v002", "mark": "quick"}


def test_on_s3_a_plan_yields_to_a_replan_made_while_it_was_writing(bucket):
    publish(bucket)
    with pytest.raises(InputError, match="has been replanned"):
        publish(bucket, meanwhile=lambda: publish(bucket, "replan", parent="v001"))
    assert read_plan(bucket, DAY).kpis["mark"] == "replan"


def test_on_s3_the_pointer_is_swapped_only_if_unchanged_since_it_was_read(bucket, monkeypatch):
    publish(bucket)
    put = S3Storage._put

    def overtaken(self, key, content, **condition):
        if key.endswith("latest.json"):
            monkeypatch.undo()
            publish(bucket, "rival", parent="v001")
        put(self, key, content, **condition)

    monkeypatch.setattr(S3Storage, "_put", overtaken)
    with pytest.raises(StaleParentError):
        publish(bucket, parent="v001")
    assert read_plan(bucket, DAY).kpis["mark"] == "rival"
    with pytest.raises(InputError, match="no version v002"):
        read_plan(bucket, DAY, "v002")


def test_on_s3_a_swap_whose_answer_was_lost_still_counts(bucket, monkeypatch):
    publish(bucket)
    swap = S3Storage.swap
    monkeypatch.setattr(S3Storage, "swap", lambda *args: swap(*args) and False)
    assert publish(bucket, parent="v001").version == read_plan(bucket, DAY).version == "v002"


def lose_the_answer(monkeypatch, meanwhile):
    swap = S3Storage.swap

    def unanswered(*args):
        monkeypatch.undo()
        assert swap(*args)
        meanwhile()
        return False

    monkeypatch.setattr(S3Storage, "swap", unanswered)


@pytest.mark.parametrize("parent", [None, "v001"])
def test_on_s3_it_also_counts_when_replans_have_followed_it(bucket, monkeypatch, parent):
    publish(bucket)
    lose_the_answer(monkeypatch, lambda: [publish(bucket, parent=version) for version in ("v002", "v003")])
    assert publish(bucket, "mine", parent=parent).version == "v002"
    assert (read_plan(bucket, DAY, "v002").kpis["mark"], Store(bucket).latest(DAY)) == ("mine", "v004")


def test_on_s3_a_version_that_may_have_been_the_latest_is_kept(bucket, monkeypatch):
    publish(bucket)
    lose_the_answer(monkeypatch, lambda: publish(bucket, force=True))
    with pytest.raises(StaleParentError):
        publish(bucket, "mine", parent="v001")
    assert read_plan(bucket, DAY, "v002").kpis["mark"] == "mine"


def test_a_server_that_ignores_conditional_writes_is_refused(bucket, monkeypatch):
    put = S3Storage._put
    monkeypatch.setattr(S3Storage, "_put", lambda self, key, content, **_: put(self, key, content))
    with pytest.raises(VrpmdError, match="ignores conditional writes"):
        publish(bucket)
    assert Store(bucket).dates() == []


def test_a_missing_bucket_or_server_is_explained(s3, monkeypatch):
    with pytest.raises(VrpmdError, match=r"s3://absent/plans.*NoSuchBucket"):
        publish("s3://absent/plans")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    with unanswered_url() as url, pytest.raises(VrpmdError, match="Could not connect"):
        publish(f"s3://depot/plans?endpoint_override={url}")


def test_an_unchanged_document_takes_no_more_room_and_outlives_its_first_version(tmp_path):
    store, files = Store(tmp_path), {"kpis.json": b"{}", "sheets/a.pdf": b"a", "sheets/b.pdf": b"b"}
    first = Path(store.publish(DAY, lambda _: files, {}).location)
    (first / "sheets/b.pdf").write_bytes(b"marked up")
    second = Path(store.publish(DAY, lambda _: files, {}, parent="v001").location)
    assert [name for name in files if (first / name).samefile(second / name)] == ["sheets/a.pdf"]
    shutil.rmtree(first)
    assert read_plan(tmp_path, DAY).version == "v002"
