"""Stores that speak S3 in their own way: moto, behind a layer that behaves as each is reported to."""

import datetime as dt
import io

import pandas as pd
import pytest
from support.servers import s3_server, unanswered_url
from support.sites import ORDERS, write_site

from vrpmd.flows import read_plan
from vrpmd.flows.common.failures import UnavailableError
from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.flows.outputs.store.storage import open_storage
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.schemas.errors import VrpmdError
from vrpmd.schemas.settings import load_settings

DAY, OUT = dt.date(2026, 3, 2), "s3://depot/plans"


def publish(out=OUT, parent=None):
    return Store(out).publish(DAY, lambda version: {"kpis.json": b"{}"}, {}, parent=parent).version


def bare_tags_only(request):
    if request.get("HTTP_IF_MATCH", "").startswith('"'):
        return 412, "PreconditionFailed"


def quoted_tags_only(request):
    if not request.get("HTTP_IF_MATCH", '"').startswith('"'):
        return 412, "PreconditionFailed"


def no_checksums(request):
    if any("CHECKSUM" in name or "TRAILER" in name for name in request):
        return 400, "InvalidArgument"


@pytest.mark.parametrize("dialect", [bare_tags_only, quoted_tags_only, no_checksums])
def test_versions_follow_each_other(dialect):
    with s3_server(dialect):
        assert [publish(), publish(parent="v001"), read_plan(OUT, DAY).version] == ["v001", "v002", "v002"]
        storage = open_storage(OUT)  # one that has claimed nothing must find out for itself
        assert storage.swap("a/b", None, b"1") and storage.swap("a/b", b"1", b"2")
        assert list(storage.files("a")) == ["b"]


def test_a_store_that_takes_no_tag_is_refused_before_the_first_version():
    with s3_server(lambda request: "HTTP_IF_MATCH" in request and (412, "PreconditionFailed")):
        with pytest.raises(VrpmdError, match="refuses If-Match with the right ETag"):
            publish()
        assert Store(OUT).dates() == []


def test_a_store_that_refuses_quoted_tags_and_ignores_bare_ones_is_refused():
    def dialect(request):
        if request.pop("HTTP_IF_MATCH", "").startswith('"'):
            return 412, "PreconditionFailed"

    with s3_server(dialect), pytest.raises(VrpmdError, match="ignores conditional writes"):
        publish()


@pytest.mark.parametrize("status, passing", [(503, True), (403, False)])
def test_an_outage_is_told_from_a_refusal(status, passing, monkeypatch):
    faults = []
    with s3_server(lambda request: faults and faults[0]):
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        faults.append((status, "Fault"))
        with pytest.raises(VrpmdError) as failure:
            publish()
        monkeypatch.undo()
    assert isinstance(failure.value, UnavailableError) == passing


def test_a_store_on_this_machine_is_not_reached_through_the_proxy(proxy_variables, monkeypatch):
    with s3_server(), unanswered_url() as proxy:
        proxy_variables(HTTP_PROXY=proxy)
        assert publish() == "v001"
        monkeypatch.undo()


@pytest.mark.parametrize("name", ["north depot", "주문", "100%", "a%20b"])
def test_a_key_is_taken_as_written_where_the_uri_names_the_server(name, tmp_path, monkeypatch):
    with s3_server() as s3, unanswered_url() as elsewhere:
        parquet = pd.read_csv(io.StringIO(ORDERS)).to_parquet()
        s3.put_object(Bucket="depot", Key=f"{name}/orders.parquet", Body=parquet)
        monkeypatch.setenv("AWS_ENDPOINT_URL", elsewhere)
        server = (
            f"?endpoint_override={s3.meta.endpoint_url.removeprefix('http://')}&scheme=http&region=us-east-1"
        )
        settings = load_settings(write_site(tmp_path), orders=f"s3://depot/{name}/orders.parquet{server}")
        assert len(validate_day(read_day(settings, DAY), settings).orders) == 4
        publish(f"s3://depot/{name}/plans{server}")
        assert s3.head_object(Bucket="depot", Key=f"{name}/plans/{DAY}/latest.json")
        monkeypatch.undo()
