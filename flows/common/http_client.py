"""What the callers of HTTP services share."""

import datetime as dt
import logging
import re
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from .environment import is_this_machine, refuse_unknown_proxies

MAX_RETRY_AFTER_S = 120

_back_off = wait_exponential(multiplier=0.5, max=10)


def http_client(url: str, timeout: float) -> httpx.Client:
    """A client that uses the machine's proxy, except for a server on this machine."""
    if is_this_machine(httpx.URL(url).host):
        return httpx.Client(timeout=timeout, trust_env=False)
    refuse_unknown_proxies()
    return httpx.Client(timeout=timeout)


def without_secrets(url: str) -> str:
    """The URL without its password and query, fit for messages and published files."""
    return re.sub(r"(?<=://)[^/]*@", "", url.partition("?")[0]).rstrip("/")


def is_passing(response: httpx.Response) -> bool:
    """Whether the server is only busy or broken for now."""
    return response.is_server_error or response.status_code in (408, 429)


def patiently(retries: int) -> Retrying:
    """Repeats a request that may yet be answered, after as long as the server asks."""
    return Retrying(
        retry=retry_if_exception(_is_worth_waiting_for),
        stop=stop_after_attempt(retries + 1),
        wait=_pause_before_retry,
        reraise=True,
    )


def _is_worth_waiting_for(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError) and not is_passing(error.response):
        return False
    return isinstance(error, httpx.HTTPError) and (retry_after_s(error) or 0) <= MAX_RETRY_AFTER_S


def _pause_before_retry(state: RetryCallState) -> float:
    return max(_back_off(state), retry_after_s(state.outcome and state.outcome.exception()) or 0)


def retry_after_s(error: BaseException | None) -> float | None:
    """The header holds seconds or a date."""
    if not isinstance(error, httpx.HTTPStatusError):
        return None
    asked = error.response.headers.get("Retry-After", "").strip()
    if asked.replace(".", "", 1).isdecimal():
        return float(asked)
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(asked)
        return max(0, moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() - time.time())
    return None


@contextmanager
def unlogged(library: str) -> Generator[None]:
    """It would log the URL, which may hold a secret or an address."""

    def nothing(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger(library).addFilter(nothing)
    try:
        yield
    finally:
        logging.getLogger(library).removeFilter(nothing)
