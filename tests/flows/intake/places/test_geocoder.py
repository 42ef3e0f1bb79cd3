"""The geocoding service, on a loopback server that answers as each service's documentation says."""

import datetime as dt
import json
import logging
import time
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import pytest
from support.command import vrpmd
from support.servers import recording_server, unanswered_url
from support.tables import DATE, FLEET, day_of, site, write

from vrpmd.flows import pipeline
from vrpmd.flows.cli.prune import remove_personal_data
from vrpmd.flows.geo.addresses.geocoder import House
from vrpmd.flows.intake.places.answers import forget_answers
from vrpmd.flows.intake.steps import refuse_if_mostly_bad
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings
from vrpmd.schemas.settings.sections import GeocoderSettings

KEY = "s3cret-key"
# What the service has for each query: street, number, town, latitude, and whether it is only estimated.
RESULTS = {
    "1 Elm St, Leeds": [("Elm Street", "1", "Leeds", 37.51, False)],
    "2 Elm St, Leeds": [("Elm Street", None, "Leeds", 37.52, False)],
    "3 Elm St, Leeds": [("Elm Street", "31", "Leeds", 37.53, False)],
    "4 Elm St, Leeds": [("Elm Street", "4", "York", 37.54, False)],
    "5 Elm St": [("Elm Street", "5", "Leeds", 37.55, False), ("Elm Street", "5", "York", 37.56, False)],
    "6 Elm St, Leeds": [("Helm Street", "6", "Leeds", 37.57, False)],
    "7 Elm St, Leeds": [],
    "8 Elm St, Leeds": [("Elm Street", "8", "Leeds", 37.58, True)],
    "서울 강남구 테헤란로 152": [("테헤란로", "152", "강남구", 37.59, False)],
}


def as_nominatim(street, number, town, lat, estimated):
    address = {"house_number": number, "road": street, "city": town, "country": "United Kingdom"}
    # As under the import style "address", where only its outline tells a building from an estimate.
    south, north, west, east = (5e-5,) * 4 if estimated else (4e-5, 7e-5, 9e-5, 8e-5)
    box = [f"{edge:.7f}" for edge in (lat - south, lat + north, 127 - west, 127 + east)]
    kind = {"class": "place", "type": "house", "boundingbox": box}
    address = {name: part for name, part in address.items() if part}
    return {
        "osm_type": "way",
        **kind,
        "lat": str(lat),
        "lon": "127",
        "display_name": street,
        "address": address,
    }


def as_feature(lat, **properties):
    properties = {name: part for name, part in properties.items() if part}
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [127, lat]},
        "properties": properties,
    }


def answer(path):
    url = urlsplit(path)
    query = parse_qs(url.query)
    found = RESULTS.get((query.get("q") or query["text"])[0], [])
    if url.path == "/search":
        assert query["addressdetails"] == ["1"] and query["format"] == ["json"]
        return 200, json.dumps([as_nominatim(*each) for each in found]).encode()
    features = {
        "/api": [
            as_feature(
                y, street=s, housenumber=n, city=t, osm_key="place", osm_value="house" + "_number" * guess
            )
            for s, n, t, y, guess in found
        ],
        "/v1/search": [
            as_feature(
                y,
                name=s,
                street=s,
                housenumber=n,
                locality=t,
                match_type="interpolated" if guess else "exact",
            )
            for s, n, t, y, guess in found
        ],
    }[url.path]
    return 200, json.dumps({"type": "FeatureCollection", "features": features}).encode()


def orders(*addresses):
    return "order_id,address\n" + "".join(f'{n},"{text}"\n' for n, text in enumerate(addresses))


def section(url, **more):
    return {"service": "nominatim", "url": url, "requests_per_s": 1000, "retries": 0, **more}


@pytest.fixture
def geocoded(tmp_path):
    def run(url, text, date=DATE, places=None, **more):
        return day_of(
            tmp_path, text, date=date, places=places, out=str(tmp_path / "out"), geocoder=section(url, **more)
        )

    return run


@pytest.mark.parametrize("service", ["nominatim", "photon", "pelias"])
def test_only_the_very_house_is_believed_and_each_address_is_sent_once(geocoded, service):
    with recording_server(answer) as (url, requests):
        for _ in range(2):
            day = geocoded(url, orders(*RESULTS, "1 ELM ST.  Leeds", "Leeds"), service=service)
            assert day.orders["lat"].tolist() == [37.51, 37.59, 37.51]
            assert set(day.orders["placed_by"]) == {"geocoder"} and len(requests) == len(RESULTS)
    assert set(day.rejected["reason"]) == {"bad_location"}
    assert "only another house, Elm Street 31, Leeds" in day.rejected["detail"][1]


def test_no_match_is_an_answer_even_as_a_404(geocoded):
    def locationiq(path):
        return (404, b'{"error":"Unable to geocode"}') if "q=7" in path else answer(path)

    with recording_server(locationiq) as (url, requests):
        for _ in range(2):
            day = geocoded(url, orders("7 Elm St, Leeds", "1 Elm St, Leeds"))
            assert day.orders["lat"].tolist() == [37.51] and len(requests) == 2


@pytest.mark.parametrize(
    ("service", "key"), [("nominatim", "accept-language"), ("photon", "lang"), ("pelias", "lang")]
)
def test_towns_are_asked_for_in_the_orders_language(geocoded, monkeypatch, service, key):
    def translated(path):
        town = "München" if parse_qs(urlsplit(path).query).get(key) == ["de"] else "Munich"
        monkeypatch.setitem(RESULTS, "Auweg 1, München", [("Auweg", "1", town, 37.51, False)])
        return answer(path)

    with recording_server(translated) as (url, _):
        assert len(geocoded(url, orders("Auweg 1, München"), service=service, language="de").orders) == 1


@pytest.mark.parametrize(
    ("asked", "street", "number", "is_right"),
    [
        ("2140 S 600 E, Millbrook, UT", "South 600 East", "2140", True),
        ("600 S 2140 E, Millbrook, UT 84107", "South 600 East", "2140", False),
        ("Corner Diner, 88 Elm St Lot 2, Millbrook, UT 84107", "Elm Street", "88", True),
        ("88 Elm St North, Millbrook, UT 84107", "Elm Street", "88", False),
        ("88 Elm St, Millbrook, AL", "Elm Street", "88", False),
        ("Rua 9 de Julho, 1.200, Millbrook", "Rua Nove de Julho", "1200", True),
        ("Rua 9, 120, Millbrook", "Rua 9 de Julho", "120", False),
    ],
)
def test_a_like_street_or_another_state_is_not_believed(asked, street, number, is_right):
    assert House(street, number, "84107", ("Millbrook",), ("Utah",)).is_at(asked) == is_right


def test_only_what_the_book_lacks_and_is_due_is_sent(geocoded, tmp_path):
    book = write(tmp_path / "book.csv", "address,lat,lon\n2 Elm Street,37.5,127\n")
    text = "order_id,address,cancelled,lat,lon\nA,2 Elm St,,,\nB,3 Elm St,yes,,\nC,4 Elm St,,37.5,127\n"
    with recording_server(answer) as (url, requests):
        day = geocoded(url, text, places=str(book))
    assert not requests and day.rejected["reason"].tolist() == ["cancelled"]


def test_a_correction_in_the_file_holds_however_a_spreadsheet_saves_it(geocoded, tmp_path):
    file = write(
        tmp_path / "out" / "geocoded.csv",
        "address;lat;lon;found;last_used;who\n7 Elm St, Leeds;37,577;127;no house;02.03.2026;Kim\n",
    )
    with recording_server(answer) as (url, requests):
        day = geocoded(url, orders("7 Elm St, Leeds", "1 Elm St, Leeds"))
        assert day.orders["lat"].tolist() == [37.577, 37.51] and len(requests) == 1
        assert "Kim" in file.read_text()
        write(file, file.read_text().replace("37.577", "here"))
        with pytest.raises(InputError, match="row 2, column 'lat': 'here'"):
            geocoded(url, orders("1 Elm St, Leeds"))


def test_requests_are_paced_retried_and_limited(geocoded):
    times = []

    def busy_at_first(path):
        times.append(time.time())
        return (429, b"") if len(times) == 1 else answer(path)

    with recording_server(busy_at_first) as (url, _):
        day = geocoded(url, orders(*RESULTS), retries=1, requests_per_s=10, max_requests=3)
    assert len(times) == 4 and all(later - first >= 0.09 for first, later in pairwise(times))
    assert len(day.orders) == 1 and "max_requests" in day.rejected["detail"].iloc[-1]


@pytest.mark.parametrize(
    ("reply", "tries", "said"),
    [
        ((503, b""), 2, "HTTP 503"),
        ((403, KEY.encode()), 1, "check its key"),
        ((200, b"<html>"), 1, "check service"),
        ((404, b'{"error": "No such path"}'), 1, "HTTP 404"),
    ],
)
def test_a_failing_service_is_left_alone_and_asked_again_by_the_next_run(geocoded, reply, tries, said):
    with recording_server(lambda path: reply) as (url, requests):
        day = geocoded(url, orders(*RESULTS), retries=1, key=KEY)
    assert len(requests) == tries and set(day.rejected["reason"]) == {"bad_location"}
    with pytest.raises(InputError, match=said) as refusal:
        refuse_if_mostly_bad(day, site())
    assert KEY not in str(refusal.value)
    with recording_server(answer) as (url, _):
        assert len(geocoded(url, orders(*RESULTS)).orders) == 2


def test_a_service_that_is_down_costs_only_its_orders(geocoded, caplog):
    with unanswered_url() as url:
        day = geocoded(url, "order_id,address,lat,lon\nA,1 Elm St,,\nB,,37.5,127\n")
    refuse_if_mostly_bad(day, site())
    assert day.orders["order_id"].tolist() == ["B"] and "left without an answer: 1" in caplog.text


@pytest.mark.slow
def test_check_and_a_dry_run_send_nothing_and_a_plan_keeps_no_key(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VRPMD_GEOCODER__KEY", KEY)
    write(tmp_path / "orders.csv", orders("1 Elm St, Leeds", "1 elm st leeds", "7 Elm St, Leeds"))
    write(tmp_path / "fleet.csv", FLEET)
    write(tmp_path / "new.csv", 'order_id,address\nnew,"서울 강남구 테헤란로 152"\n')
    paths = []
    with recording_server(lambda path: paths.append(path) or answer(path)) as (url, _):
        write(
            tmp_path / "vrpmd.toml",
            'orders = "orders.csv"\nfleet = "fleet.csv"\ntimezone = "Asia/Seoul"\niterations = 100\n'
            f'method = "search"\n[geocoder]\nservice = "pelias"\nurl = "{url}"\nrequests_per_s = 1000\n',
        )
        for command in (["check"], ["plan", "--dry-run"]):
            ran = vrpmd(*command, "--date", DATE)
            assert ran.status == 0 and "2 address(es) would be sent" in ran.stderr
        assert not paths and not (tmp_path / "out" / "geocoded.csv").exists()
        with caplog.at_level(logging.DEBUG, "httpx"), caplog.at_level(logging.DEBUG, "geopy"):
            settings = load_settings()
            assert len(pipeline.plan(settings, DATE).stops) == 2
            pipeline.replan(settings, DATE, now="07:00", add="new.csv", dry_run=True)
            assert len(paths) == 2
            assert len(pipeline.replan(settings, DATE, now="07:00", add="new.csv").stops) == 3
    assert len(paths) == 3 and all(f"api_key={KEY}" in path for path in paths)
    assert KEY not in caplog.text + repr(settings)
    assert not any(KEY.encode() in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())


def test_a_depot_is_geocoded_too(tmp_path):
    fleet = 'vehicle_id,depot_address\nvan,"1 Elm St, Leeds"\n'
    with recording_server(answer) as (url, _):
        day = day_of(tmp_path, orders(), fleet, out=str(tmp_path), geocoder=section(url))
    assert day.fleet["depot_lat"].tolist() == [37.51]


def test_prune_forgets_the_addresses_that_no_later_day_has_used(geocoded, tmp_path):
    later = DATE + dt.timedelta(days=1)
    with recording_server(answer) as (url, _):
        geocoded(url, orders("1 Elm St, Leeds", "7 Elm St, Leeds"))
        geocoded(url, orders("1 Elm St, Leeds"), date=later)
    (tmp_path / "out" / "current").mkdir()
    settings = site(out=str(tmp_path / "out"), travel={"cache": tmp_path})
    for dry_run in (True, False):
        assert remove_personal_data(settings, later, dry_run=dry_run).elsewhere == {"geocoded place": 1}
    kept = (tmp_path / "out" / "geocoded.csv").read_text()
    assert "1 Elm St" in kept and "7 Elm St" not in kept


def test_settings_name_the_host_and_keep_to_a_public_servers_policy():
    """Only settings are made here: nothing is sent."""
    with pytest.raises(ValueError, match="both service and url"):
        GeocoderSettings(service="nominatim")
    public = GeocoderSettings(
        service="nominatim", url="https://nominatim.openstreetmap.org", requests_per_s=9
    )
    assert public.seconds_between_requests == pytest.approx(15)


@pytest.mark.parametrize(("old", "forgotten"), [("15/01/2026", 1), ("05/01/2026", 2)])
def test_dates_that_a_spreadsheet_rewrote_are_read_by_their_column_or_as_the_earlier(
    tmp_path, old, forgotten
):
    rows = f"address,lat,lon,found,last_used\n1 Elm St,37.5,127,,{old}\n2 Elm St,37.5,127,,01/03/2026\n"
    write(tmp_path / "geocoded.csv", rows)
    assert forget_answers(site(out=str(tmp_path)), dt.date(2026, 2, 1), dry_run=False) == forgotten
