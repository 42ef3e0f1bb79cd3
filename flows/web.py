"""What the callers of HTTP services share."""

import re

import httpx

_THIS_MACHINE = {"127.0.0.1", "::1", "localhost"}


def http_client(url: str, timeout: float) -> httpx.Client:
    """A client that uses the machine's proxy, except for a server on this machine."""
    return httpx.Client(timeout=timeout, trust_env=httpx.URL(url).host not in _THIS_MACHINE)


def without_secrets(url: str) -> str:
    """The URL without its password and query, fit for messages and published files."""
    return re.sub(r"(?<=://)[^/]*@", "", url.partition("?")[0]).rstrip("/")
