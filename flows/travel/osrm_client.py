"""OSRM's HTTP services, with time-outs and bounded retries."""

from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings.travel import TravelSettings
from ..web import http_client, without_secrets

Points = NDArray[np.float64]
"""Rows of (lat, lon)."""


class OsrmError(VrpmdError):
    """The server is down, or does not answer as OSRM does."""


class TooBigError(OsrmError):
    """The request is over the server's size limit."""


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
        if not url.startswith(("http://", "https://")):
            raise InputError(f"--osrm needs a URL such as http://127.0.0.1:5000, not {url!r}.")
        self.name = without_secrets(url)
        self.size = settings.osrm_table_size
        self._url = url
        self._settings = settings
        self._http: httpx.Client | None = None

    def close(self) -> None:
        if self._http:
            self._http.close()
            self._http = None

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
        base, _, token = self._url.partition("?")
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        options = [f"{name}={value}" for name, value in query.items()] + ([token] if token else [])
        response = self._get(f"{base.rstrip('/')}/{service}/v1/driving/{coordinates}?{'&'.join(options)}")
        try:
            answer = dict(response.json())
        except (TypeError, ValueError):
            answer = {}
        if answer.get("code") == "Ok":
            return answer
        if answer.get("code") == "TooBig" or response.status_code == httpx.codes.REQUEST_URI_TOO_LONG:
            raise TooBigError(f"OSRM at {self.name} refuses a {service} of {len(points)} points as too big.")
        if "code" in answer:
            raise OsrmError(f"OSRM at {self.name} answered {answer['code']}: {answer.get('message', '')}")
        raise OsrmError(f"{self.name} is not an OSRM server: it answered HTTP {response.status_code}.")

    def _get(self, url: str) -> httpx.Response:
        tries = self._settings.osrm_retries + 1
        retrying = Retrying(
            retry=retry_if_exception_type((httpx.RequestError, httpx.HTTPStatusError)),
            stop=stop_after_attempt(tries),
            wait=wait_exponential(multiplier=0.5, max=10),
            reraise=True,
        )
        try:
            return retrying(self._get_once, url)
        except httpx.InvalidURL as error:
            raise InputError(f"--osrm {self.name} cannot be asked: {error}") from None
        except httpx.HTTPStatusError as error:
            cause = f"HTTP {error.response.status_code}"
        except httpx.TimeoutException:
            cause = f"nothing within {self._settings.osrm_timeout_s:g} s"
        except httpx.RequestError as error:
            cause = str(error) or type(error).__name__
        raise OsrmError(f"OSRM at {self.name} did not answer ({cause}; tries: {tries}).")

    def _get_once(self, url: str) -> httpx.Response:
        self._http = self._http or http_client(self._url, self._settings.osrm_timeout_s)
        response = self._http.get(url)
        if response.is_server_error or response.status_code == httpx.codes.TOO_MANY_REQUESTS:
            response.raise_for_status()
        return response


def _cells(rows: object, shape: tuple[int, ...]) -> NDArray[np.float64]:
    # OSRM gives slightly negative values for two points on one road segment.
    return np.maximum(np.array(rows, dtype=np.float64).reshape(shape), 0)
