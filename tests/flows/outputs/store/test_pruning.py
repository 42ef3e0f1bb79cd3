"""vrpmd prune, on a disk and on S3."""

import datetime as dt
import io
import itertools
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.command import vrpmd
from support.servers import s3_server
from support.stores import RELEASED_DAY, OutFolder, released_files

from vrpmd.flows import read_plan
from vrpmd.flows.outputs.store.history import read_history
from vrpmd.flows.outputs.store.local import LocalStorage
from vrpmd.flows.outputs.store.manifest import PrunedError
from vrpmd.flows.outputs.store.pruning import impersonal_file
from vrpmd.flows.outputs.store.versions import Store

OLD, KEPT = dt.date(2026, 3, 3), dt.date(2026, 3, 4)
PERSONAL = ("Secret", "010-5555", "37.51", "127.00", "48.85", "수취인")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def leaks(files):
    """Of the files that are not the kept day's, those that hold personal data or could hide some."""

    def text(name, content):
        if name.endswith(".parquet"):
            table = pq.read_table(io.BytesIO(content))
            return str([table.to_pylist(), table.schema.metadata])
        return content.decode() if name.endswith((".json", ".lock")) or ".claims" in name else "Secret"

    older = {name: text(name, content) for name, content in files.items() if str(KEPT) not in name}
    return [name for name in older if any(word in older[name] for word in PERSONAL)]


@pytest.mark.slow
def test_nothing_personal_is_left_and_the_figures_are(two_days, folder):
    folder.write(two_days | released_files())
    folder.write(
        {f"{OLD}/v002/new.bin": b"Secret", f"{OLD}/v003/stops.csv": b"Secret", f"{OLD}/a.txt": b"Secret"}
    )
    history, stops = read_history(folder.uri), read_plan(folder.uri, OLD).table("stops")
    assert f"{OLD}/v001/manifest.json" in leaks(two_days)

    ran = vrpmd("prune", "--out", folder.uri, "--before", KEPT, "--force", "--json")
    assert ran.json["days"] == [str(RELEASED_DAY), str(OLD)]
    files = folder.files()
    assert leaks(files) == []
    assert all(files[name] == two_days[name] for name in two_days if str(KEPT) in name)
    assert read_history(folder.uri) == history
    left = pq.read_table(io.BytesIO(files[f"current/stops/delivery_date={OLD}/part-0.parquet"]))
    assert left.select(["vehicle_id", "end", "leg_m"]) == stops.select(["vehicle_id", "end", "leg_m"])
    assert set(left["order_id"].to_pylist()) == {"A", None}
    for version in (None, "v001"):
        with pytest.raises(PrunedError, match=f"{OLD} was pruned on"):
            read_plan(folder.uri, OLD, version)
    assert Store(folder.uri).prune(KEPT) == []


def test_a_column_or_figure_that_is_added_later_is_not_kept():
    pq.write_table(pa.table({"email": ["a@b"], "door_x": [1.5], "count": [2]}), buffer := io.BytesIO())
    table = pq.read_table(io.BytesIO(impersonal_file("stops.parquet", buffer.getvalue())))
    assert table.to_pylist() == [{"email": None, "door_x": None, "count": 2}]
    kpis = json.dumps({"worst": {"who": "Ada", "lat": 1.5, "late_s": 3}}).encode()
    assert json.loads(impersonal_file("kpis.json", kpis)) == {"worst": {"who": "", "lat": None, "late_s": 3}}


def test_only_ids_that_are_plain_codes_are_kept():
    codes, others = (
        ["007", "#1001", "SO-2026/7", "4711", "SO-20260302-01", "S0001234"],
        ["Ada Lee", "김하나", "a@b.org", "010-5555-0001", "+82105550", "tel:555-0123", "A/212.555.0123x4"],
    )
    pq.write_table(pa.table({"order_id": codes + others}), buffer := io.BytesIO())
    table = pq.read_table(io.BytesIO(impersonal_file("changes.parquet", buffer.getvalue())))
    assert table["order_id"].to_pylist() == codes + [None] * len(others)


@pytest.mark.parametrize(
    "name", ["latest.json", "v002/manifest.json", "v002/stops.parquet", "v002/kpis.json"]
)
def test_a_damaged_day_is_pruned_too(two_days, tmp_path, name):
    folder = OutFolder(tmp_path / "out")
    folder.write(two_days | {f"{OLD}/{name}": two_days[f"{OLD}/{name}"][:-9]})
    assert Store(folder.uri).prune(KEPT) == [OLD]
    assert leaks(folder.files()) == []


@pytest.mark.slow
def test_a_prune_that_is_cut_short_keeps_the_history_and_the_next_one_ends_it(
    two_days, tmp_path, monkeypatch
):
    swap = LocalStorage.swap
    for point in itertools.count():
        folder, calls = OutFolder(tmp_path / str(point)), itertools.count()
        folder.write(two_days)
        history = read_history(folder.uri)

        def dying(*args, calls=calls, point=point):
            if next(calls) == point:
                raise KeyboardInterrupt
            return swap(*args)

        monkeypatch.setattr(LocalStorage, "swap", dying)
        try:
            Store(folder.uri).prune(KEPT)
            break
        except KeyboardInterrupt:
            assert read_history(folder.uri) == history
        assert Store(folder.uri).prune(KEPT) == [OLD]
        assert leaks(folder.files()) == []
    assert point > 10


@pytest.mark.parametrize(
    ("answer", "flags", "status", "is_pruned"),
    [("y\n", [], 0, True), ("n\n", [], 2, False), ("", [], 2, False), ("y\n", ["--dry-run"], 0, False)],
)
def test_it_asks_first(two_days, tmp_path, monkeypatch, answer, flags, status, is_pruned):
    folder = OutFolder(tmp_path / "out")
    folder.write(two_days)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    ran = vrpmd("prune", "--out", folder.uri, "--before", KEPT, *flags)
    assert (ran.status, folder.files() != two_days) == (status, is_pruned)
    assert f"the personal data of {OLD}" in ran.stdout + ran.stderr


def test_a_day_that_is_not_over_or_whose_orders_still_wait_is_pointed_out(tmp_path):
    kpis = json.dumps({"close": {"carried_over": 3}}).encode()
    Store(tmp_path).publish(dt.date(2999, 1, 1), lambda version: {"kpis.json": kpis}, {})
    said = vrpmd("prune", "--out", tmp_path, "--before", "2999-01-02", "--dry-run").stderr
    assert "2999-01-01 is not over yet" in said and "the 3 orders in the carry_over" in said


def test_a_folder_without_plans_is_refused(tmp_path):
    ran = vrpmd("prune", "--out", tmp_path / "typo", "--before", KEPT, "--force")
    assert (ran.status, "Check --out" in ran.stderr, (tmp_path / "typo").exists()) == (2, True, False)


def test_a_bucket_that_keeps_what_is_removed_is_pointed_out(caplog):
    with s3_server() as s3:
        s3.put_bucket_versioning(Bucket="depot", VersioningConfiguration={"Status": "Enabled"})
        (folder := OutFolder(None, s3)).write({f"{OLD}/v001/stops.csv": b"Secret"})
        Store(folder.uri).prune(KEPT)
    assert "versioning" in caplog.text
