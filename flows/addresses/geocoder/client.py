"""Requests to a geocoding service through geopy: paced, bounded in tries, and never logged."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

import httpx
from geopy import exc, geocoders
from geopy.adapters import BaseSyncAdapter
from tenacity import Retrying, retry_if_exception, stop_after_attempt

from ....schemas.errors import VrpmdError
from ....schemas.settings.geocoder import GeocoderSettings
from ...web import http_client, is_worth_waiting_for, pause_before_retry, without_secrets
from ..distance import is_one_place
from .houses import HOUSE_IN

_RESULTS = 5  # more than one, to see that an address fits several places
_NO_MATCH = "Unable to geocode"  # as LocationIQ says it
_KEY_PARAMETERS = {"pelias": "api_key"}


class GeocoderDownError(VrpmdError):
    """No further address is worth sending in this run."""


@dataclass(frozen=True)
class Answer:
    point: tuple[float, float] | None
    found: str  # the house, or why there is none


class _PacedAdapter(BaseSyncAdapter):
    """geopy logs its URLs, so the key is added only here. Redirects are not followed."""

    def __init__(self, settings: GeocoderSettings, last_asked: float) -> None:
        super().__init__(proxies=None, ssl_context=None)
        self._settings, self._last_asked = settings, last_asked
        self.http = http_client(settings.url or "", settings.timeout_s)

    def get_json(self, url: str, *, timeout: float, headers: Mapping[str, str]) -> Any:
        return self._get(url, headers).json()

    def get_text(self, url: str, *, timeout: float, headers: Mapping[str, str]) -> Any:
        return self._get(url, headers).text

    def _get(self, url: str, headers: Mapping[str, str]) -> httpx.Response:
        settings, gap = self._settings, self._settings.seconds_between_requests
        key = {_KEY_PARAMETERS.get(settings.service or "", "key"): settings.key} if settings.key else {}
        time.sleep(min(gap, max(0, self._last_asked + gap - time.time())))

        def silence(record: logging.LogRecord) -> bool:
            return False

        logging.getLogger("httpx").addFilter(silence)  # it would log the address and the key
        try:
            return self.http.get(httpx.URL(url).copy_merge_params(key), headers=headers).raise_for_status()
        finally:
            logging.getLogger("httpx").removeFilter(silence)
            self._last_asked = time.time()


class GeocodingService:
    """`last_asked` is the Unix time of an earlier run's last request."""

    def __init__(self, settings: GeocoderSettings, last_asked: float = 0) -> None:
        if not (settings.service and settings.url):
            raise ValueError("no geocoding service is named")  # geopy would turn to a host of its own
        self._settings, self._house_in = settings, HOUSE_IN[settings.service]
        self._name, self._adapter = without_secrets(settings.url), _PacedAdapter(settings, last_asked)
        scheme, _, domain = settings.url.partition("://")
        contact = f" ({settings.contact})" if settings.contact else ""
        kind: Any = geocoders.get_geocoder_for_service(settings.service)
        geocoder = kind(
            domain=domain,
            scheme=scheme.lower(),
            user_agent=f"vrpmd/{metadata.version('vrpmd')}{contact}",
            adapter_factory=lambda **_: self._adapter,
        )
        options = {"nominatim": {"limit": _RESULTS, "addressdetails": True}, "photon": {"limit": _RESULTS}}
        self._geocode: Callable[[str], Any] = partial(
            geocoder.geocode,
            exactly_one=False,
            language=settings.language,
            **options.get(settings.service, {}),
        )

    def close(self) -> None:
        self._adapter.http.close()

    def ask(self, address: str) -> Answer:
        retrying = Retrying(
            retry=retry_if_exception(is_worth_waiting_for),
            stop=stop_after_attempt(self._settings.retries + 1),
            wait=pause_before_retry,
            reraise=True,
        )
        try:
            return self._judged(address, retrying(self._geocode, address) or [])
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            if status == 404 and _NO_MATCH in error.response.text:  # any other 404 is a wrong URL
                return self._judged(address, [])
            cause = f"HTTP {status}" + "; check its key and its terms" * (status in (401, 402, 403))
            cause += "; check that it has this language" * bool(status == 400 and self._settings.language)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = type(error).__name__  # its text may quote the URL
        except (exc.GeopyError, ValueError, LookupError, TypeError, AttributeError):
            cause = f"its answer is not one of {self._settings.service}; check service and url"
        raise GeocoderDownError(f"The geocoding service at {self._name} failed ({cause}).")

    def _judged(self, address: str, results: list[Any]) -> Answer:
        houses = [(house, result) for result in results if (house := self._house_in(result.raw))]
        right = [(house, (at.latitude, at.longitude)) for house, at in houses if house.is_at(address)]
        if not right:
            return Answer(None, f"only another house, {houses[0][0]}" if houses else "no house")
        if not is_one_place([point for _, point in right]):
            return Answer(None, "several places: " + "; ".join(str(house) for house, _ in right))
        return Answer(right[0][1], str(right[0][0]))
