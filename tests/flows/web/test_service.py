"""The service's addresses, in this process. test_whole_day.py has the real server, in a browser."""

import datetime as dt
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from support.command import vrpmd
from support.served_site import sync, tap, under_way
from support.servers import s3_server, wait_for

from vrpmd.flows.outputs.links import links_of
from vrpmd.flows.outputs.store.journal import Journal
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.flows.web.app import service
from vrpmd.flows.web.live import live
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")


def served(site):
    links = links_of(site.loaded, site.date, ["a", "b", None])
    return TestClient(service([site.loaded])), *links.values()


def states(plan):
    return dict(zip(plan.stops["order_id"], plan.stops["state"], strict=True))


def seconds_ago(plan, order):
    return time.time() - plan.stops.set_index("order_id").loc[order, "end"].timestamp()


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.slow)])
def out(request, tmp_path):
    if request.param == "disk":
        yield str(tmp_path / "out")
        return
    with s3_server():
        yield "s3://depot/plans"


def test_taps_count_once_in_a_replan_and_the_close_and_are_pruned(tmp_path, out):
    site = under_way(tmp_path, out=out)
    client, a, b, _ = served(site)
    slip = tap("B", "failed", ago=20)
    taps = [tap("A", ago=60), slip, tap("B", "undone", ago=10, undoes=slip["id"])]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: sync(client, a, *taps).json(), range(4)))
    assert all([each["id"] for each in answer["taps"]] == [each["id"] for each in taps] for answer in answers)

    replanned = site.replan(None, progress="V,delivered,")  # other progress does not hide them
    assert states(replanned) == dict.fromkeys("BCWX", "planned") | dict.fromkeys("AV", "delivered")
    sync(served(site)[0], b, tap("W", "failed"))
    outcomes = site.close(force=True).table("outcomes").to_pandas().set_index("order_id")
    assert list(outcomes.loc[["A", "W"], "outcome"]) == ["delivered", "failed"]
    assert outcomes["failed_attempts"].to_dict() == dict.fromkeys("ABCVX", 0) | {"W": 1}

    Store(out).prune(site.date + dt.timedelta(days=1))
    assert sync(client, a, tap("C")).status_code == 403
    assert not Journal(out, site.date).tags()


@pytest.mark.parametrize("clock", [-86_400 * 9000, -3600, 7200])
def test_a_wrong_clock_still_gives_the_right_time(tmp_path, clock):
    site = under_way(tmp_path)
    client, a, *_ = served(site)
    began = time.time()
    sync(client, a, tap("A", ago=300, clock=clock), clock=clock)
    replanned = site.replan(None)
    assert 299 <= seconds_ago(replanned, "A") <= 302 + time.time() - began
    assert not [text for text in replanned.kpis["warnings"] if "--now" in text]


def test_a_clock_that_is_set_between_the_tap_and_its_sending_costs_no_report(tmp_path):
    site = under_way(tmp_path)
    client, a, b, _ = served(site)
    sync(client, a, tap("A", clock=-5 * 3600), tap("B", clock=1e12))
    sync(client, b, tap("V", clock=-1e12))
    replanned = site.replan(None)
    assert [states(replanned)[order] for order in "ABV"] == ["delivered"] * 3
    assert all(-2 < seconds_ago(replanned, order) < 1800 for order in "ABV")


def test_taps_after_now_keep_their_status_and_get_their_time_later(tmp_path):
    site = under_way(tmp_path, minutes_ago=40)
    client, a, *_ = served(site)
    slip = tap("A", "failed")
    sync(client, a, slip, tap("A", "undone", undoes=slip["id"]), tap("A"), second := tap("B"))
    earlier = dt.datetime.now(site.loaded.zone) - dt.timedelta(minutes=5)
    assert [states(site.replan(f"{earlier:%H:%M}"))[order] for order in "AB"] == ["delivered"] * 2
    sync(client, a, tap("B", "undone", undoes=second["id"]))
    later = site.replan(f"{earlier + dt.timedelta(minutes=7):%H:%M}")
    assert [states(later)[order] for order in "AB"] == ["delivered", "planned"]
    assert seconds_ago(later, "A") < 240 and later.kpis["failed_attempts"] == 0


def test_a_line_that_a_crash_cut_short_spoils_no_other(tmp_path):
    site = under_way(tmp_path)
    client, a, *_ = served(site)
    sync(client, a, tap("A"), second := tap("B"))
    (file,) = (tmp_path / "out" / str(site.date) / "taps").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    sync(client, a, second)
    assert [each["order_id"] for each in Journal(site.loaded.out, site.date).taps()] == ["A", "B"]


def test_a_link_changes_only_stops_that_are_or_were_its_vans(tmp_path):
    site = under_way(tmp_path, minutes_ago=-60)
    client, a, b, board = served(site)
    site.plan("order_id,requires A,east B,east C,west V,west", force=True)
    theirs = sync(client, b, tap("V"), tap("C", "failed")).json()["taps"]
    refused = [tap("V"), tap("nothing"), tap("C", "undone", time=theirs[1]["time"])]
    refused += [tap("C", "undone", undoes=theirs[1]["id"])]
    answer = sync(client, a, *refused, tap("C")).json()
    assert [each["id"] for each in answer["refused"]] == [each["id"] for each in refused]
    assert [(each["order_id"], each["vehicle_id"]) for each in answer["taps"]] == [("C", "a")]

    assert client.get(f"{board}stops.csv").status_code == 200
    for name in ("stops.csv", "status", "job", "%2e%2e/latest.json"):
        assert client.get(a + name).status_code in (403, 404)
    assert client.get(f"{board}%2e%2e/latest.json").status_code == 404
    assert client.post(f"{a}job", json={"wish": {"action": "close"}}).status_code == 403
    assert sync(client, board, tap("A")).status_code == 403


def test_links_are_signed_expire_and_can_be_revoked(tmp_path, monkeypatch):
    site = under_way(tmp_path)
    client, a, b, board = served(site)
    others = [
        links_of(load_settings(**site.settings | other), site.date, ["a"])["a"]
        for other in ({"site": "north"}, {"out": str(tmp_path / "other")}, {"web": {"key": "k" * 32}})
    ]
    respelled = [a[:-2] + letter + "/" for letter in map(chr, range(ord(a[-2]) - 3, ord(a[-2]) + 4))]
    for link in others + [link for link in respelled if link != a and link[-2].isalnum()]:
        assert "not valid" in sync(client, link).json()["detail"]
    old = links_of(site.loaded, site.date - dt.timedelta(days=2), ["a"])["a"]
    assert "expired" in client.get(old, headers={"Accept": "text/html"}).text

    monkeypatch.chdir(tmp_path)  # where the settings would be
    flags = "links", "--json", "--date", site.date
    assert vrpmd(*flags).json == {"board": board, "drivers": {"a": a, "b": b}}
    new = vrpmd(*flags, "--revoke", "a").json["drivers"]["a"]
    assert [sync(client, link).status_code for link in (a, new, b)] == [403, 200, 200]
    vrpmd(*flags, "--revoke", "all")
    assert {client.get(f"{link}board.js").status_code for link in (new, b, board)} == {403}
    assert vrpmd(*flags, "--revoke", "c").status == 2
    assert Path(".vrpmd/web-key").stat().st_mode & 0o077 == 0


def test_no_version_holds_the_key_and_every_version_has_the_same_links(tmp_path, monkeypatch):
    views = []
    monkeypatch.setattr(
        "vrpmd.flows.outputs.draft.render_documents", lambda view, *_: views.append(view) or {}
    )
    site = under_way(tmp_path, web={"url": "https://plans.example.com/north/", "key": "Secret" * 6})
    site.replan(None, delay=["a=5"]), site.undo()
    assert [view.links for view in views] == [links_of(site.loaded, site.date, "ab")] * 3
    assert re.fullmatch(r"https://plans\.example\.com/north/[\w.-]+/", views[0].links["a"])
    files = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert not any(b"Secret" in content or b"example.com" in content for content in files)


def test_requests_are_limited_by_link(tmp_path):
    client, a, b, _ = served(under_way(tmp_path))
    assert sync(client, a, tap("A" * 300_000)).status_code == 413
    assert sync(client, a, tap("A", "eaten")).status_code == 422
    wait_for(lambda: 429 in [sync(client, a).status_code for _ in range(250)], "a's limit")
    wait_for(lambda: 429 in [client.get("/guess/").status_code for _ in range(65)], "the strangers' limit")
    assert sync(client, b).status_code == 200


def test_the_day_as_of_now(tmp_path):
    site = under_way(tmp_path, minutes_ago=45)  # by the plan, all three stops are over
    client, a, *_ = served(site)
    sync(client, a, tap("B"))
    day = live(site.loaded, site.date)
    late, silent = day.vans
    assert (late.reported, late.stops, late.late_s // 300, late.silent_s) == ({"delivered": 1}, 3, 3, 0)
    assert (silent.reported, silent.late_s, silent.silent_s // 300) == ({}, 0, 6)
    assert [row[0::3] for row in day.unresolved] == [("A", "skipped")]
    assert day.likely_end[0] > day.now + 600


def test_the_day_as_of_now_follows_parts_shipments_and_a_rescue(tmp_path):
    site = under_way(tmp_path)
    orders = "order_id,demand,split,from_id,assigned_to A,6,yes,,a B,1,,,a W,1,,V,b X,1,,V,b"
    site.plan(orders, force=True, fleet=site.file("vehicle_id,capacity,max_trips a,4,3 b,4,3"))
    client, a, b, _ = served(site)
    sync(client, a, tap("A", part=1))
    sync(client, b, tap("W", "collected"), tap("X", "not_collected"))
    for _ in range(2):
        day = live(site.loaded, site.date)
        assert [van.reported for van in sorted(day.vans, key=lambda van: van.id)] == [{"delivered": 1}, {}]
        assert day.unresolved[0] == ("X", "b", "outcome", "failed")
        site.replan(None, rescue=["b"])
    assert [van.id for van in day.vans if van.is_out] == ["b"]


@pytest.mark.slow
def test_publishing_does_what_the_dry_run_showed_or_says_so(tmp_path):
    progress = tmp_path / "progress.csv"
    site = under_way(tmp_path, minutes_ago=-60, replan={"progress": str(progress)})
    client, *_, board = served(site)

    def done(address, **body):
        assert client.post(board + address, json=body).status_code == 200
        page = wait_for(
            lambda: "data-running" not in (text := client.get(f"{board}job").text) and text, "a job"
        )
        return re.search('data-job="(.*?)"', page)[1], page

    wish = {"action": "replan", "changes": [{"kind": "add", "name": "N", "cells": {"requires": "east"}}]}
    stale, _ = done("job", wish=wish)
    site.replan(None, delay=["b=1"])
    assert "v002 was published" in client.post(f"{board}publish", json={"job": stale}).json()["detail"]

    job, _ = done("job", wish=wish)
    progress.write_text("order_id,status\nC,cancelled\n")
    _, page = done("publish", job=job)
    assert "Published v003" in page and "C: a → Cancelled" in page
    assert client.post(f"{board}publish", json={"job": job}).status_code == 409  # a second click
    assert Store(site.loaded.out).latest(site.date) == "v003"
