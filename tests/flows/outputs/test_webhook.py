import datetime as dt
import json
import logging
from dataclasses import replace

import pytest
from support.servers import recording_server, socks_proxy, unanswered_url

from vrpmd.flows.outputs import webhook
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.flows.outputs.webhook import _format_of, tell_failure, tell_site_failure, tell_success
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings

DAY = dt.date(2026, 3, 2)


def test_a_webhook_with_a_passing_fault_is_tried_again():
    statuses = iter([503, 200])
    with recording_server(lambda path: (next(statuses), b"")) as (url, told):
        tell_failure(url, "north", DAY, "No orders.")
    text = "north 2026-03-02 failed: No orders."
    message = {"event": "failure", "text": text, "site": "north", "date": "2026-03-02", "error": "No orders."}
    assert told == [("/", message)] * 2


@pytest.mark.parametrize("status", [302, 404])
def test_a_webhook_that_refuses_costs_a_warning_that_keeps_its_secret(status, caplog):
    with recording_server(lambda path: (status, b"")) as (url, told):
        tell_failure(f"{url}/secret", "north", DAY, "No orders.")
    assert len(told) == 1
    assert f"HTTP {status}" in caplog.text and "secret" not in caplog.text


def test_chat_services_get_only_the_fields_that_they_take():
    with recording_server(lambda path: (204, b"")) as (url, told):
        for form in ("google_chat", "slack", "discord"):
            tell_failure(url, "north", DAY, "Row <users/all> & @everyone.", form)
        tell_failure(url, "north", DAY, "x" * 5000, "discord")
    google, slack, discord, long = (body for _, body in told)
    assert google == {"text": "north 2026-03-02 failed: Row ‹\u200busers/all> & @\u200beveryone."}
    assert slack == {"text": "north 2026-03-02 failed: Row &lt;\u200busers/all&gt; &amp; @\u200beveryone."}
    assert discord == {
        "content": "north 2026-03-02 failed: Row <\u200busers/all> & @\u200beveryone.",
        "allowed_mentions": {"parse": []},
    }
    assert len(long["content"]) == 2000


@pytest.mark.parametrize(
    "url, form",
    [
        ("https://chat.googleapis.com/v1/spaces/A/messages?key=k", "google_chat"),
        ("https://ptb.discord.com/api/webhooks/1/t", "discord"),
        ("https://discord.com/api/webhooks/1/t/slack", "json"),
        ("https://prod-1.westeurope.logic.azure.com:443/workflows/1/triggers/manual", "teams"),
        ("https://a1.b2.environment.api.powerplatform.com/powerautomate/automations", "teams"),
        ("https://notdiscord.com/hook", "json"),
    ],
)
def test_the_format_is_told_from_the_host(url, form):
    assert _format_of(url) == form


def test_other_schemes_go_through_apprise():
    with recording_server(lambda path: (200, b"")) as (url, told):
        settings = load_settings(site="north", schedule={"webhook": url.replace("http", "json") + "/secret"})
        tell_site_failure(settings, DAY, "No orders.")
    ((path, body),) = told
    assert (path, body["type"], body["title"]) == ("/secret", "failure", "north 2026-03-02 failure")
    assert body["message"] == "north 2026-03-02 failed: No orders."
    with pytest.raises(InputError, match="Apprise URL") as refusal:
        load_settings(schedule={"webhook": "htps://127.0.0.1/secret"})
    assert "secret" not in str(refusal.value)


def test_teams_gets_a_card_of_plain_text():
    with recording_server(lambda path: (202, b"")) as (url, told):
        tell_failure(url, "north", DAY, "No **orders**.", "teams")
    ((_, body),) = told
    (card,) = body["attachments"]
    assert (body["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert card["content"]["type"] == "AdaptiveCard"
    assert card["content"]["body"][0]["inlines"] == [{"type": "TextRun", "text": body["text"]}]


@pytest.mark.parametrize("scheme, path", [("http", "/hooks/key"), ("http", "/1/slack"), ("mmost", "/key")])
def test_no_service_is_made_to_call_a_channel_and_no_log_has_the_url(scheme, path, caplog):
    caplog.set_level(logging.INFO)
    with recording_server(lambda path: (200, b"")) as (url, told):
        tell_failure(url.replace("http", scheme) + path, "north", DAY, "Row @channel <!here> <@U1>.")
    ((_, body),) = told
    assert "channel" in body["text"] and not any(call in body["text"] for call in ("@channel", "<!", "<@"))
    assert path not in caplog.text


def test_an_apprise_url_that_fails_is_tried_again_alone():
    statuses = iter([503, 200])
    with recording_server(lambda path: (next(statuses) if path == "/bad" else 200, b"")) as (url, told):
        url = url.replace("http", "json")
        tell_failure(f"{url}/good {url}/bad", "north", DAY, "No orders.")
    assert sorted(path for path, _ in told) == ["/bad", "/bad", "/good"]


def publish_and_tell(settings, parent=None, **kpis):
    kpis = {
        "site": "north",
        "completion_time": "2026-03-02T14:10:00+09:00",
        "finish_by": "2026-03-02T14:00:00+09:00",
        "finish_by_met": True,
        "orders_planned": 3,
        "orders_unplanned": 0,
    } | kpis
    files = {"kpis.json": json.dumps(kpis).encode()}
    plan = Store(settings.out).publish(DAY, lambda version: files, {}, parent=parent)
    tell_success(settings, plan)
    return plan.version


def test_a_missed_target_is_told_when_the_verdict_changes(tmp_path):
    with recording_server(lambda path: (200, b"")) as (url, told):
        settings, version = load_settings(out=str(tmp_path), schedule={"webhook": url}), None
        for met in (False, False, True, True, False):
            version = publish_and_tell(settings, version, finish_by_met=met)
    assert [body["version"] for _, body in told if body["event"] == "finish_by_missed"] == ["v001", "v005"]
    assert [body["version"] for _, body in told if "now meets" in body["text"]] == ["v003"]


def test_an_undo_and_a_close_are_told_as_what_they_are(tmp_path):
    close = {"delivered": 2, "late": 1, "failed": 1, "unreported": 0, "carried_over": 1}
    close |= {
        "actual_completion_time": "2026-03-03T00:10+09:00",
        "planned_completion_time": "2026-03-02T14:10",
    }
    with recording_server(lambda path: (200, b"")) as (url, told):
        settings = load_settings(out=str(tmp_path), schedule={"webhook": url})
        publish_and_tell(settings, publish_and_tell(settings, restores="v000"), close=close)
    assert [(body["event"], body["text"].removeprefix("north 2026-03-02 ")) for _, body in told] == [
        ("success", "v001 restores v000: 3 orders planned, the last done at 14:10; 0 unplanned."),
        (
            "closed",
            "v002 closes the day: 2 delivered, the last done at 00:10 on 2026-03-03 (planned for 14:10); "
            "1 late, 1 failed, 0 unreported, 1 carried over.",
        ),
    ]


def test_a_version_from_before_the_run_is_not_told_again(tmp_path):
    with recording_server(lambda path: (200, b"")) as (url, heard):
        settings = load_settings(out=str(tmp_path), schedule={"webhook": url})
        plan = Store(settings.out).read(DAY, publish_and_tell(settings))
        with webhook.told(settings, DAY) as tell:
            tell(replace(plan, manifest=plan.manifest | {"published_at": "2026-03-02T02:00:00+00:00"}))
        with pytest.raises(InputError), webhook.told(settings, DAY):
            raise InputError("No orders.")
    assert [body["event"] for _, body in heard] == ["success", "failure"]


def test_the_runs_warnings_are_told(tmp_path):
    warnings = [f"Column {number} is not read." for number in range(7)]
    with recording_server(lambda path: (200, b"")) as (url, told):
        publish_and_tell(load_settings(out=str(tmp_path), schedule={"webhook": url}), warnings=warnings)
    ((_, body),) = told
    assert body["warnings"] == warnings
    assert body["text"].splitlines()[1:] == [
        *(f"Warning: {warning}" for warning in warnings[:5]),
        "The report has 2 more warnings.",
    ]


@pytest.fixture
def as_if_remote(monkeypatch):
    """Have a server on loopback treated as any other, for which the proxy applies."""
    monkeypatch.setattr("vrpmd.flows.common.http_client.is_this_machine", lambda host: False)


@pytest.mark.parametrize("scheme", ["socks5", "socks5h"])
def test_a_webhook_is_reached_through_a_socks_proxy(scheme, proxy_variables, as_if_remote):
    with recording_server(lambda path: (200, b"")) as (url, told), socks_proxy(url) as (address, asked):
        proxy_variables(ALL_PROXY=f"{scheme}://{address}")
        tell_failure(url.replace("127.0.0.1", "localhost") + "/night", "north", DAY, "No orders.")
    assert (asked, [path for path, _ in told]) == (["localhost"], ["/night"])


def test_a_proxy_that_cannot_be_used_costs_a_warning(proxy_variables, as_if_remote, caplog):
    with unanswered_url() as url:
        proxy_variables(ALL_PROXY=url.replace("http", "socks4"))
        tell_failure(url.replace("127.0.0.1", "localhost") + "/night", "north", DAY, "No orders.")
    assert "ALL_PROXY names a socks4 proxy" in caplog.text


def test_a_webhook_on_this_machine_is_not_sent_to_the_proxy(proxy_variables):
    with recording_server(lambda path: (200, b"")) as (url, told), unanswered_url() as proxy:
        proxy_variables(HTTP_PROXY=proxy)
        tell_failure(url, "north", DAY, "No orders.")
    assert len(told) == 1
