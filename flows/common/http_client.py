"""What the callers of HTTP services share."""

import datetime as dt
import ipaddress
import logging
import os
import re
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from urllib.request import getproxies

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from ...schemas.errors import VrpmdError

MAX_RETRY_AFTER_S = 120

_back_off = wait_exponential(multiplier=0.5, max=10)
_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")


def http_client(url: str, timeout: float) -> httpx.Client:
    """A client that uses the machine's proxy, except for a server on this machine."""
    if is_this_machine(httpx.URL(url).host):
        return httpx.Client(timeout=timeout, trust_env=False)
    refuse_unknown_proxies()
    return httpx.Client(timeout=timeout)


def is_this_machine(host: str | None) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_address(host or "")
        return address.is_loopback or address.is_unspecified
    return f".{host}".lower().endswith(".localhost")


def proxy_variables() -> dict[str, str]:
    """The variables that keep calls to this machine from the proxy, and name it as every library does."""
    if not (proxies := _proxies()):
        return {}
    mended = {name: re.sub("^socks://", "socks5://", url) for name, url in proxies.items()}  # as desktops do
    exempt = getproxies().get("no", "").replace(",", " ").split()
    services = ("PREFECT_API_URL", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3")
    named = re.findall(r"://(?:[^/@ ]*@)?([\w.]+)", " ".join(os.environ.get(name, "") for name in services))
    hosts = dict.fromkeys([*exempt, "localhost", "127.0.0.1", "::1", *filter(is_this_machine, named)])
    return mended if "*" in exempt else mended | dict.fromkeys(("NO_PROXY", "no_proxy"), ",".join(hosts))


def refuse_unknown_proxies() -> None:
    """httpx gives up on any proxy variable that it does not understand, even one that it would not use."""
    for name, url in _proxies().items():
        scheme, found, _ = url.partition("://")
        if found and scheme.lower() not in _PROXY_SCHEMES:
            raise VrpmdError(f"{name} names a {scheme} proxy. Use an http or socks5 proxy, or unset it.")


def _proxies() -> dict[str, str]:
    names = ("http_proxy", "https_proxy", "all_proxy")
    return {name: url for name, url in os.environ.items() if name.lower() in names and url}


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
