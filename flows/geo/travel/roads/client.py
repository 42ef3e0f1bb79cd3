"""Asking OSRM for tables and routes, in requests that are bounded in length, rate, time and tries."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray

from .....schemas.errors import InputError, VrpmdError
from .....schemas.settings.sections import TravelSettings
from ....common.failures import UnavailableError
from ....common.http_client import http_client, is_passing, patiently, retry_after_s, without_secrets

MAX_URL_LENGTH = 32_000  # OSRM hangs up without an answer on a request of about 49 KB
SAFE_URL_LENGTH = 8_000  # what HTTP asks every server and proxy to accept

_TOO_LONG = (413, 414, 431)
_HUNG_UP = (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError)
_last_asked: dict[bytes, float] = {}  # by server, since the profiles of a day may share one

Points = NDArray[np.float64]
"""Rows of (lat, lon)."""


class OsrmError(VrpmdError):
    """The server is down, or does not answer as OSRM does."""


class TooBigError(OsrmError):
    """The request is over the server's size limit."""


class TravelUnavailableError(OsrmError, UnavailableError):
    """The server is down or busy, so a scheduled run tries again later."""


class _Connection:
    def __init__(self, url: str, settings: TravelSettings) -> None:
        self.name = without_secrets(url)
        if not url.startswith(("http://", "https://")):
            raise InputError(f"--osrm needs a URL such as http://127.0.0.1:5000, not {self.name!r}.")
        self._url = url
        self._settings = settings
        self._http: httpx.Client | None = None

    def close(self) -> None:
        if self._http:
            self._http.close()
            self._http = None

    def get(self, path: str, query: Mapping[str, str]) -> httpx.Response:
        base, _, token = self._url.partition("?")
        options = [f"{name}={value}" for name, value in query.items()] + ([token] if token else [])
        url = f"{base.rstrip('/')}/{path}?{'&'.join(options)}"
        if len(url) > MAX_URL_LENGTH:
            raise self._too_long(url)
        retrying = patiently(self._settings.osrm_retries)
        try:
            return retrying(self._get_once, url)
        except httpx.InvalidURL as error:
            raise InputError(f"--osrm {self.name} cannot be asked: {error}") from None
        except httpx.HTTPError as error:
            tries = retrying.statistics["attempt_number"]
            failure = TravelUnavailableError(
                f"OSRM at {self.name} did not answer ({self._cause(error)}; tries: {tries})."
            )
            failure.retry_after_s = retry_after_s(error)
            raise failure from None

    def _get_once(self, url: str) -> httpx.Response:
        self._http = self._http or http_client(self._url, self._settings.osrm_timeout_s)
        self._keep_to_the_rate()
        try:
            response = self._http.get(url)
        except _HUNG_UP:
            if len(url) > SAFE_URL_LENGTH:
                raise self._too_long(url) from None
            raise
        if response.status_code in _TOO_LONG:
            raise self._too_long(url)
        if is_passing(response):
            response.raise_for_status()
        return response

    def _keep_to_the_rate(self) -> None:
        if rate := self._settings.osrm_requests_per_s:
            server = httpx.URL(self._url).netloc
            if server in _last_asked:
                time.sleep(max(0, _last_asked[server] + 1 / rate - time.monotonic()))
            _last_asked[server] = time.monotonic()

    def _too_long(self, url: str) -> TooBigError:
        return TooBigError(f"OSRM at {self.name} cannot take a request of {len(url):,} characters.")

    def _cause(self, error: httpx.HTTPError) -> str:
        if isinstance(error, httpx.HTTPStatusError):
            wait = retry_after_s(error)
            return f"HTTP {error.response.status_code}" + (f", come back in {wait:,.0f} s" if wait else "")
        if isinstance(error, httpx.TimeoutException):
            return f"nothing within {self._settings.osrm_timeout_s:g} s"
        return str(error) or type(error).__name__


@dataclass(frozen=True)
class Block:
    """Sources by destinations, NaN for no road, and how far each point lies from its road."""

    seconds: NDArray[np.float64]
    meters: NDArray[np.float64]
    source_snap_m: NDArray[np.float64]
    destination_snap_m: NDArray[np.float64]
    map_version: str


class OsrmClient:
    def __init__(self, url: str, settings: TravelSettings) -> None:
        self._connection = _Connection(url, settings)
        self.name = self._connection.name
        self.size = settings.osrm_table_size
        self._avoid = ",".join(settings.avoid)

    def close(self) -> None:
        self._connection.close()

    def shrink(self, refusal: TooBigError) -> None:
        """Halve the size of requests, after the server has refused one."""
        if self.size <= 2:
            raise refusal
        self.size = max(2, self.size // 2)

    def table(self, sources: Points, destinations: Points) -> Block:
        query = {"annotations": "duration,distance"}
        points = sources
        if not np.array_equal(sources, destinations):
            points = np.concatenate([sources, destinations])
            query["sources"] = ";".join(map(str, range(len(sources))))
            query["destinations"] = ";".join(map(str, range(len(sources), len(points))))
        answer = self._ask("table", points, query)
        shape = len(sources), len(destinations)
        try:
            return Block(
                seconds=_cells(answer["durations"], shape),
                meters=_cells(answer.get("distances") or np.full(shape, np.nan), shape),
                source_snap_m=_cells([point["distance"] for point in answer["sources"]], shape[:1]),
                destination_snap_m=_cells([point["distance"] for point in answer["destinations"]], shape[1:]),
                map_version=str(answer.get("data_version", "")),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise OsrmError(f"OSRM at {self.name} sent a table that cannot be read ({error!r}).") from None

    def route(self, points: Points) -> list[tuple[float, float]]:
        """The road through the points as (lon, lat). Turning at a stop is allowed, as in a table."""
        query = {"geometries": "geojson", "overview": "full", "continue_straight": "false"}
        answer = self._ask("route", points, query)
        try:
            return [(float(lon), float(lat)) for lon, lat in answer["routes"][0]["geometry"]["coordinates"]]
        except (LookupError, TypeError, ValueError) as error:
            raise OsrmError(f"OSRM at {self.name} sent a route that cannot be read ({error!r}).") from None

    def _ask(self, service: str, points: Points, query: dict[str, str]) -> dict[str, Any]:
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        if self._avoid:
            query = query | {"exclude": self._avoid}
        response = self._connection.get(f"{service}/v1/driving/{coordinates}", query)
        try:
            answer = dict(response.json())
        except (TypeError, ValueError):
            answer = {}
        code, message = answer.get("code"), str(answer.get("message", ""))
        if code == "Ok":
            return answer
        if code == "TooBig":
            raise TooBigError(f"OSRM at {self.name} refuses a {service} of {len(points)} points as too big.")
        if self._avoid and "exclude" in message.lower():
            raise InputError(
                f"OSRM at {self.name} was not built to avoid {' and '.join(self._avoid.split(','))}. "
                f"Serve the map with vrpmd roads --avoid {self._avoid}, or change `avoid` "
                "under [travel] or under the profile."
            )
        if code:
            raise OsrmError(f"OSRM at {self.name} answered {code}: {message}")
        raise OsrmError(f"{self.name} is not an OSRM server: it answered HTTP {response.status_code}.")


def _cells(rows: object, shape: tuple[int, ...]) -> NDArray[np.float64]:
    # OSRM gives slightly negative values for two points on one road segment.
    return np.maximum(np.array(rows, dtype=np.float64).reshape(shape), 0)
