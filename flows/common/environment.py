"""The variables of a process of ours. Every command loads this twice, so it imports no library."""

import ipaddress
import os
import re
from contextlib import suppress
from urllib.request import getproxies

from ...schemas.errors import VrpmdError

_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def own_environment() -> dict[str, str]:
    """For a process of ours: what its libraries take from the environment and from nowhere else."""
    return NO_TELEMETRY | os.environ | _proxy_variables()


def is_this_machine(host: str | None) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_address(host or "")
        return address.is_loopback or address.is_unspecified
    return f".{host}".lower().endswith(".localhost")


def _proxy_variables() -> dict[str, str]:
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
