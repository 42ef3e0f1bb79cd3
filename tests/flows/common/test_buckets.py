"""Parsing only: nothing here makes a file system or a client."""

import os
from urllib.parse import parse_qsl, urlsplit

import pytest

from vrpmd.flows.common.buckets import BucketUri
from vrpmd.flows.intake.files.source import display_name

KEYS = ["a b/주문.csv", "100%.csv", "run #2.csv", "why?.csv", "why?/date=2026-03-02", "#?#", "me@depot/a.csv"]
SERVER = {"endpoint_override": "127.0.0.1:9000", "scheme": "http", "region": "us-east-1"}


@pytest.fixture(autouse=True)
def no_aws_variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)


def as_pyarrow_sees(uri):
    parts = urlsplit(uri.without_key())
    return parts.netloc, parts.path + parts.fragment, dict(parse_qsl(parts.query))


@pytest.mark.parametrize("key", KEYS)
def test_no_key_hides_the_endpoint(key):
    location = f"s3://depot/{key}?endpoint_override=127.0.0.1:9000&scheme=http"
    uri = BucketUri.parse(location)
    assert (uri.path, uri.endpoint) == (f"depot/{key}", "http://127.0.0.1:9000")
    assert as_pyarrow_sees(uri) == ("depot", "", SERVER)
    assert uri.for_deltalake("")["aws_endpoint_url"] == "http://127.0.0.1:9000"
    assert display_name(location) == f"s3://depot/{key}"


@pytest.mark.parametrize("rest", [*KEYS, "a.csv?region=us-east-1"])
def test_the_environment_s_endpoint_holds_for_every_key(monkeypatch, rest):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9000/")
    assert as_pyarrow_sees(BucketUri.parse(f"s3://depot/{rest}")) == ("depot", "", SERVER)


def test_a_hash_in_the_bucket_or_an_option_hides_nothing():
    uri = BucketUri.parse("s3://dep#ot/a?region=x#&endpoint_override=http://127.0.0.1:9000")
    assert as_pyarrow_sees(uri) == ("dep%23ot", "", SERVER | {"region": "x#"})


def test_a_misspelled_option_is_left_for_pyarrow_to_refuse():
    assert BucketUri.parse("s3://depot/a.csv?endpoint=x").without_key() == "s3://depot?endpoint=x"


def test_credentials_are_passed_on_and_never_shown():
    location = "s3://id:se%2Fcret@depot/orders/"
    uri = BucketUri.parse(location)
    assert uri.without_key() == "s3://id:se%2Fcret@depot"
    assert uri.for_deltalake("").items() >= {
        ("aws_access_key_id", "id"),
        ("aws_secret_access_key", "se/cret"),
    }
    assert "cret" not in repr(uri) + display_name(location)
