"""Telling the site's webhook how a run goes. A webhook that fails never fails the run."""

import datetime as dt
import html
import logging
import re
import textwrap
from collections.abc import Callable, Generator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import copy_context
from typing import Any

import httpx
from apprise import Apprise, NotifyFormat, NotifyType
from tenacity import Retrying, wait_exponential

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from ..common.failures import in_words
from ..common.http_client import http_client, patiently, unlogged
from ..common.redaction import redacted, remembering_cells
from ..common.words import counted, unlikely_target
from .store.stored import StoredPlan
from .store.versions import Store

TRIES = 3
TIMEOUT_S = 10
CHAT_LENGTH = 2000  # Discord's limit, the lowest
WARNINGS_IN_TEXT = 5

_FORMAT_OF_HOST = {
    "chat.googleapis.com": "google_chat",
    "discord.com": "discord",
    "discordapp.com": "discord",
    "hooks.slack.com": "slack",
    "api.powerplatform.com": "teams",
    "logic.azure.com": "teams",
}
_MENTION = re.compile(r"(?<=@)(?=\w)|(?<=<)(?=[!@#]|at>|users/)")

log = logging.getLogger("vrpmd")


@contextmanager
def told(settings: Settings, date: dt.date, job: str = "") -> Generator[Callable[[StoredPlan], None]]:
    """Tell of a failure inside the block. The function given tells of a version, if the block made it."""
    started = dt.datetime.now(dt.UTC).replace(microsecond=0)

    def tell(plan: StoredPlan) -> None:
        if dt.datetime.fromisoformat(plan.manifest["published_at"]) >= started:
            inside.run(tell_success, settings, plan)

    with remembering_cells() if settings.schedule.webhook else nullcontext():
        inside = copy_context()  # which knows the cells, should `tell` be called after the block
        try:
            yield tell
        except Exception as error:
            tell_site_failure(settings, date, in_words(error), job)
            raise


def run_told(
    work: Callable[..., StoredPlan], settings: Settings, date: dt.date, **arguments: Any
) -> StoredPlan:
    """The pipeline's `plan`, `replan`, `undo` or `close`, and then the webhook, which hears of no dry run."""
    if arguments.get("dry_run"):
        return work(settings, date, **arguments)
    with told(settings, date) as tell:
        published = work(settings, date, **arguments)
    tell(published)
    return published


def tell_success(settings: Settings, plan: StoredPlan) -> None:
    if not (schedule := settings.schedule).webhook:
        return
    kpis = redacted(plan.kpis)
    warnings = kpis.get("warnings", [])
    about = {"site": kpis["site"], "date": str(plan.date), "version": plan.version, "location": plan.location}
    about |= {"warnings": warnings, "kpis": kpis}
    title = f"{kpis['site']} {plan.date} {plan.version}"
    texts = _of_a_close(title, plan) if kpis.get("close") else _of_a_plan(title, plan, settings)
    for event, text in texts.items():
        lines = [text] if event == "finish_by_missed" else [text, *_warning_lines(warnings)]
        _post(schedule.webhook, schedule.webhook_format, {"event": event, "text": "\n".join(lines), **about})


def tell_late(settings: Settings, date: dt.date, error: str, wait_s: float) -> None:
    error = redacted(error)
    text = f"{settings.site} {date}: the orders are late. The run waits {wait_s / 60:.0f} min more. {error}"
    message = {"event": "orders_late", "text": text, "site": settings.site, "date": str(date), "error": error}
    _post(settings.schedule.webhook, settings.schedule.webhook_format, message)


def tell_failure(
    url: str | None, site: str | None, date: dt.date | None, error: str, form: str = "auto", job: str = ""
) -> None:
    """`job` names work other than planning, whose failure must not read as that of the night's plan."""
    error = redacted(error)
    text = " ".join(filter(None, [site or "vrpmd", str(date or "run"), job, f"failed: {error}"]))
    message = {"event": "failure", "text": text, "site": site, "date": date and str(date), "error": error}
    _post(url, form, message)


def tell_site_failure(settings: Settings, date: dt.date | None, error: str, job: str = "") -> None:
    tell_failure(settings.schedule.webhook, settings.site, date, error, settings.schedule.webhook_format, job)


def _of_a_plan(title: str, plan: StoredPlan, settings: Settings) -> dict[str, str]:
    kpis = plan.kpis
    done = _last_done(kpis["completion_time"], plan.date)
    restores = f" restores {kpis['restores']}" if kpis.get("restores") else ""
    planned = counted(kpis["orders_planned"], "order")
    texts = {"success": f"{title}{restores}: {planned} planned{done}; {kpis['orders_unplanned']} unplanned."}
    met, met_before = kpis["finish_by_met"], _parent_met_target(settings, plan)
    target = kpis["finish_by"] and f"its finish_by target of {_clock(kpis['finish_by'], plan.date)}"
    if met and met_before is False:
        texts["success"] += f" Its timetable now meets {target}."
    if met is False and met_before is not False:
        verb = "will probably miss" if unlikely_target(kpis) else "misses"
        texts["finish_by_missed"] = f"{title} {verb} {target}{done}."
    return texts


def _of_a_close(title: str, plan: StoredPlan) -> dict[str, str]:
    close = plan.kpis["close"]
    done = _last_done(close["actual_completion_time"], plan.date)
    if done and close["planned_completion_time"]:
        done += f" (planned for {_clock(close['planned_completion_time'], plan.date)})"
    rest = ", ".join(
        f"{close[name]} {name.replace('_', ' ')}" for name in ("late", "failed", "unreported", "carried_over")
    )
    return {"closed": f"{title} closes the day: {close['delivered']} delivered{done}; {rest}."}


def _last_done(moment: str | None, date: dt.date) -> str:
    return f", the last done at {_clock(moment, date)}" if moment else ""


def _parent_met_target(settings: Settings, plan: StoredPlan) -> bool | None:
    if plan.kpis["finish_by"] and (parent := plan.manifest["parent_version"]):
        with suppress(VrpmdError):  # better one message too many
            return Store(settings.out).kpis(plan.date, parent)["finish_by_met"]
    return None


def _warning_lines(warnings: list[str]) -> list[str]:
    lines = [f"Warning: {textwrap.shorten(warning, 300)}" for warning in warnings[:WARNINGS_IN_TEXT]]
    if rest := len(warnings) - len(lines):
        lines.append(f"The report has {counted(rest, 'more warning')}.")
    return lines


def _clock(moment: str, date: dt.date) -> str:
    time = dt.datetime.fromisoformat(moment)
    return f"{time:%H:%M}" if time.date() == date else f"{time:%H:%M on %Y-%m-%d}"


def _post(url: str | None, form: str, message: dict[str, Any]) -> None:
    if not url:
        return
    retrying = patiently(TRIES - 1).copy(wait=wait_exponential())  # no run waits long for a webhook
    try:
        if url.startswith(("http://", "https://")):
            body = _body(_format_of(url) if form == "auto" else form, message)
            with http_client(url, TIMEOUT_S) as client, unlogged("httpx"):
                retrying(lambda: client.post(url, json=body).raise_for_status())
        else:
            _through_apprise(url, message, retrying)
    except Exception as error:
        log.warning(f"The webhook could not be told of this {message['event']}: {_cause(error)}.")


def _format_of(url: str) -> str:
    address = httpx.URL(url)
    if address.path.endswith("/slack"):  # Discord's endpoint for Slack's format
        return "json"
    named = (form for host, form in _FORMAT_OF_HOST.items() if f".{address.host}".endswith(f".{host}"))
    return next(named, "json")


def _body(form: str, message: dict[str, Any]) -> dict[str, Any]:
    message = message | {"text": (text := _without_mentions(message["text"]))}
    text = text if len(text) <= CHAT_LENGTH else text[: CHAT_LENGTH - 1] + "…"
    match form:
        case "discord":
            return {"content": text, "allowed_mentions": {"parse": []}}
        case "google_chat":
            return {"text": text.replace("<", "‹")}
        case "slack":
            return {"text": html.escape(text, quote=False)}
        case "teams":  # beside the object, which other workflows on these hosts may read
            runs = [{"type": "TextRun", "text": line} for line in text.splitlines()]  # never read as Markdown
            lines = [{"type": "RichTextBlock", "inlines": [run]} for run in runs]
            card = {"type": "AdaptiveCard", "version": "1.2", "body": lines}
            attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
            return message | {"type": "message", "attachments": [attachment]}
    return message


def _without_mentions(text: str) -> str:
    """An export must not be able to call a whole channel, and any URL may be a chat's, as Mattermost's is."""
    return _MENTION.sub("\N{ZERO WIDTH SPACE}", text)


def _through_apprise(urls: str, message: dict[str, Any], retrying: Retrying) -> None:
    """Each service is tried by itself, so that one which fails makes no other hear the message again."""
    kinds = {"success": NotifyType.SUCCESS, "closed": NotifyType.INFO, "failure": NotifyType.FAILURE}
    about = [message["site"] or "vrpmd", message["date"], message["event"].replace("_", " ")]
    untold = list(Apprise(urls))

    def told_to(service: Any) -> object:
        return Apprise(service).notify(
            _without_mentions(message["text"]),
            title=" ".join(filter(None, about)),
            notify_type=kinds.get(message["event"], NotifyType.WARNING),
            body_format=NotifyFormat.TEXT,
        )

    for attempt in retrying:
        with attempt, unlogged("apprise"):
            if untold := [service for service in untold if not told_to(service)]:
                raise httpx.ConnectError("")


def _cause(error: Exception) -> str:
    """Never a library's own text, which would show the URL, a secret."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    return str(error).rstrip(".") if isinstance(error, VrpmdError) else type(error).__name__
