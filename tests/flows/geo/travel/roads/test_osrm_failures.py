"""A road server that is down, slow, or not OSRM at all."""

import json
import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support.servers import recording_server, unanswered_url

from vrpmd.flows.cli.prune import remove_personal_data
from vrpmd.flows.common.failures import UnavailableError
from vrpmd.flows.common.run_log import watched
from vrpmd.flows.geo.travel.choose import travel_times
from vrpmd.flows.geo.travel.roads.client import OsrmError
from vrpmd.schemas.errors import InputError

DEPOT, ORDERS = [(47.0, 9.5)], [(47.01, 9.5)]
ON_THE_ROAD = [{"distance": 0}] * 2
TABLE = json.dumps(
    {"code": "Ok", "durations": [[0, 59.5], [None, 0]], "sources": ON_THE_ROAD, "destinations": ON_THE_ROAD}
).encode()


def test_a_server_that_is_down_fails_the_run_without_showing_its_password(site):
    with unanswered_url() as url, pytest.raises(OsrmError, match="did not answer") as caught:
        travel_times(*site(DEPOT, ORDERS, osrm=url.replace("//", "//user:secret@"), osrm_retries=0))
    assert url in str(caught.value) and "fallback_to_estimate" in str(caught.value)
    assert "secret" not in str(caught.value)
    assert isinstance(caught.value, UnavailableError)


@pytest.mark.slow
def test_the_estimate_stands_in_only_by_a_setting_and_is_recorded(site):
    with unanswered_url() as url:
        travel = travel_times(*site(DEPOT, ORDERS, osrm=url, osrm_retries=0, fallback_to_estimate=True))
    assert travel.source == "estimated" and url in travel.fallback
    assert travel_times(*site(DEPOT, ORDERS)).agrees_with(travel.to_files())
    assert not travel_times(*site(DEPOT, ORDERS, speed_kmh=20)).agrees_with(travel.to_files())


def test_a_passing_fault_is_retried(site):
    answers = iter([(503, b""), (200, TABLE)])
    with recording_server(lambda path: next(answers)) as (url, _):
        assert travel_times(*site(DEPOT, ORDERS, osrm=url)).seconds[0, 1] == 60


@pytest.mark.parametrize(
    "status, body, message, tries",
    [
        (500, b"", "HTTP 500", 2),
        (200, b"<html>", "not an OSRM server", 1),
        (404, b"", "not an OSRM server", 1),
        (200, b'{"code": "Ok", "durations": [[0]]}', "cannot be read", 1),
        (400, b'{"code": "InvalidUrl", "message": "malformed"}', "InvalidUrl: malformed", 1),
    ],
)
def test_bad_answers_are_named_and_retries_are_bounded(site, status, body, message, tries):
    with (
        recording_server(lambda path: (status, body)) as (url, asked),
        pytest.raises(OsrmError, match=message) as caught,
    ):
        travel_times(*site(DEPOT, ORDERS, osrm=url, osrm_retries=1))
    assert len(asked) == tries
    assert isinstance(caught.value, UnavailableError) == (tries > 1)


def test_a_server_that_hangs_is_given_up_on(site):
    released = threading.Event()
    with recording_server(lambda path: released.wait() and (200, b"")) as (url, _):
        with pytest.raises(OsrmError, match=r"nothing within 0\.1 s"):
            travel_times(*site(DEPOT, ORDERS, osrm=url, osrm_retries=0, osrm_timeout_s=0.1))
        released.set()


def test_losing_the_server_after_the_table_costs_only_the_lines_on_the_map(site, caplog):
    with recording_server(lambda path: (200, TABLE) if "/table/" in path else (500, b"")) as (url, asked):
        travel = travel_times(*site(DEPOT, ORDERS, osrm=url, osrm_retries=0))
        assert travel.geometry([0, 1]) is None and travel.geometry([1, 0]) is None
    assert len(asked) == 2 and "straight lines" in caplog.text


@contextmanager
def gateway(refusal):
    """Tables of 60 s. `refusal(path)` may give a status and headers instead; status 0 hangs up."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers = refusal(self.path) or (200, {})
            if status:
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(self.table() if status == 200 else b"")

        def table(self):
            path, _, query = self.path.partition("?")
            lists = dict(pair.split("=") for pair in query.split("&"))
            rows, columns = (lists.get(end, path).count(";") + 1 for end in ("sources", "destinations"))
            ends = {"sources": [{"distance": 0}] * rows, "destinations": [{"distance": 0}] * columns}
            return json.dumps({"code": "Ok", "durations": [[60] * columns] * rows, **ends}).encode()

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    """The seconds of each sleep, on a clock that only sleeping moves."""
    taken = []
    monkeypatch.setattr(time, "sleep", taken.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(taken))
    monkeypatch.setattr(time, "time", lambda: 1_800_000_000 + sum(taken))
    return taken


def street(doors):
    return [(47.001 + door / 1000, 9.5) for door in range(doors)]


@pytest.mark.parametrize(
    "status, retry_after, pause",
    [(429, "7", 7), (503, formatdate(1_800_000_040, usegmt=True), 40), (429, "soon", 0.5), (503, "0", 0.5)],
)
def test_retry_after_is_heeded(site, pauses, status, retry_after, pause):
    refusals = iter([(status, {"Retry-After": retry_after})])
    with gateway(lambda path: next(refusals, None)) as url:
        assert travel_times(*site(DEPOT, ORDERS, osrm=url)).seconds[0, 1] == 60
    assert pauses == [pause]


def test_a_long_retry_after_is_left_to_the_schedule(site, pauses):
    with (
        gateway(lambda path: (429, {"Retry-After": "3600"})) as url,
        pytest.raises(UnavailableError, match="come back in 3,600 s; tries: 1") as caught,
    ):
        travel_times(*site(DEPOT, ORDERS, osrm=url))
    assert (caught.value.retry_after_s, pauses) == (3600, [])


def test_an_outage_of_some_seconds_is_sat_out(site, pauses):
    with gateway(lambda path: (0, {}) if sum(pauses) < 7 else None) as url:
        assert travel_times(*site(DEPOT, ORDERS, osrm=url)).seconds[0, 1] == 60


def test_the_rate_holds_across_the_profiles_of_one_server(site, pauses):
    asked_at = []
    with gateway(lambda path: asked_at.append(sum(pauses))) as url:
        two = {"fleet": {"profile": ["", "truck"]}, "profiles": {"truck": {"avoid": "toll"}}}
        travel_times(*site(DEPOT * 2, street(3), osrm=url, osrm_table_size=2, osrm_requests_per_s=4, **two))
    assert asked_at == [request / 4 for request in range(8)]


@pytest.mark.parametrize("status", [0, 413, 414, 431])
def test_blocks_shrink_for_a_gateway_that_takes_only_short_urls(site, status):
    with gateway(lambda path: (status, {}) if len(path) > 8192 else None) as url:
        travel = travel_times(*site(DEPOT, street(420), osrm=url, osrm_table_size=500, osrm_retries=0))
    assert travel.seconds.sum() == 60 * 421 * 420


def test_a_server_that_cannot_avoid_the_roads_is_refused_and_not_estimated(site):
    answer = b'{"code": "InvalidValue", "message": "Exclude flag combination is not supported."}'
    with (
        recording_server(lambda path: (400, answer)) as (url, _),
        pytest.raises(InputError, match="not built to avoid toll and ferry"),
    ):
        travel_times(*site(DEPOT, ORDERS, osrm=url, avoid=["ferry", "toll"], fallback_to_estimate=True))


def test_a_profile_whose_server_is_down_falls_back_on_its_own_speed(site):
    with unanswered_url() as url:
        profiles = {"bike": {"osrm": url.replace("//", "//user:secret@"), "speed_kmh": 15}}
        given = {"fleet": {"profile": ["", "bike"]}, "osrm_retries": 0, "fallback_to_estimate": True}
        travel = travel_times(*site(DEPOT * 2, ORDERS, profiles=profiles, **given))
    assert (travel.seconds[0, 1], travel.of("van-1").seconds[0, 1]) == (336, 347) and url in travel.fallback
    assert not any(b"secret" in content for content in travel.to_files().values())


def test_a_warm_cache_is_checked_without_a_count_of_places(site):
    with gateway(lambda path: None) as url, watched((said := []).append):
        day = site(DEPOT, ORDERS, osrm=url)
        travel_times(*day)
        assert said.pop().endswith("places: 100%")
        said.clear()
        travel_times(*day)
    assert said == ["Checking the cached travel times against OSRM"]


def test_prune_empties_the_cache(site, tmp_path):
    with gateway(lambda path: None) as url:
        day, settings = site(DEPOT, ORDERS, osrm=url)
        travel_times(day, settings)
    (tmp_path / "out" / "current").mkdir(parents=True)  # prune refuses a folder with no plans
    assert remove_personal_data(settings, day.date, dry_run=True).elsewhere == {"cached road table": 1}
    assert remove_personal_data(settings, day.date).elsewhere == {"cached road table": 1}
    assert not list((tmp_path / "cache").iterdir())
