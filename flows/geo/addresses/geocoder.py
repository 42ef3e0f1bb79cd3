"""Asking a geocoding service for a house, and believing it only if it answers with that very house."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

import httpx
from geopy import exc, geocoders
from geopy.adapters import BaseSyncAdapter

from ....schemas.errors import VrpmdError
from ....schemas.settings.sections import GeocoderSettings
from ...common.http_client import http_client, patiently, unlogged, without_secrets
from .locality import locality_of, plain_postcode, state_code
from .parsing import Reading, parse
from .same_place import is_one_place
from .spelling import Words, folded, same_name, words_of

_PARTS_OF_A_HOUSE = ("road", "street", "place"), ("house_number", "housenumber"), ("postcode", "postalcode")
_PARTS_OF_A_TOWN = (
    *("city", "town", "village", "hamlet", "municipality", "locality", "localadmin"),
    *("borough", "city_district", "district", "suburb", "quarter", "neighbourhood"),
)
_REGIONS = ("county", "state", "state_district", "province", "region", "region_a", "country")
_HOUSE_AS_A_WAY = "way", "place", "house"
_BOX_OF_A_POINT = 0.0001  # degrees each way, which Nominatim gives to what has no outline

_RESULTS = 5  # more than one, to see that an address fits several places
_NO_MATCH = "Unable to geocode"  # as LocationIQ says it
_KEY_PARAMETERS = {"pelias": "api_key"}


@dataclass(frozen=True)
class House:
    street: str
    number: str
    postcode: str
    towns: tuple[str, ...]
    regions: tuple[str, ...]

    def __str__(self) -> str:
        town = " ".join(filter(None, (self.postcode, *self.towns[:1])))
        return ", ".join(filter(None, (f"{self.street} {self.number}", town)))

    def is_at(self, address: str) -> bool:
        """Services forgive much: they answer with the next number, a like street or another town."""
        asked = parse(address)
        for own in map(parse, (f"{self.street} {self.number}", f"{self.number} {self.street}")):
            is_whole = not own.reading().locality.names
            if (
                is_whole
                and own.number == asked.number
                and any(
                    same_name(reading.street, own.reading().street) and self._lies_in(reading, asked.in_front)
                    for reading in asked.readings()
                )
            ):
                return True
        return False

    def _lies_in(self, reading: Reading, in_front: Sequence[Words]) -> bool:
        asked = reading.locality
        names = [tuple(words_of(folded(name))) for name in (*self.towns, *self.regions)]
        if asked.postcodes and self.postcode:  # which excuses a town's name in another language
            is_the_street = locality_of(reading.near_the_street).is_made_of([*names, *in_front])
            return is_the_street and plain_postcode(folded(self.postcode)) in asked.postcodes
        states = {code for name in self.regions if (code := state_code(name))}
        is_elsewhere = asked.provinces and states and asked.provinces.isdisjoint(states)
        return asked.is_made_of(names) and bool(asked.names or not asked.postcodes) and not is_elsewhere


def _house_in(result: Mapping[str, Any]) -> House | None:
    """Nominatim names the parts one way, and Photon and Pelias another."""
    parts = result.get("properties") or result.get("address") or {}
    street, number, postcode = (
        next((str(parts[key]) for key in keys if parts.get(key)), "") for keys in _PARTS_OF_A_HOUSE
    )
    towns, regions = (
        tuple(str(parts[key]) for key in keys if parts.get(key)) for keys in (_PARTS_OF_A_TOWN, _REGIONS)
    )
    is_a_house = street and number and not _is_estimated({**result, **parts})
    return House(street, number, postcode, towns, regions) if is_a_house else None


def _is_estimated(said: Mapping[str, Any]) -> bool:
    """For Nominatim such a number is a way of place=house. So may a building be, but that has an outline."""
    if (said.get("osm_type"), said.get("class") or said.get("category"), said.get("type")) == _HOUSE_AS_A_WAY:
        south, north, west, east = map(float, said.get("boundingbox") or [0] * 4)
        sides = north - south, east - west
        return not all(sides) or all(math.isclose(side, _BOX_OF_A_POINT, abs_tol=1e-6) for side in sides)
    return (
        (said.get("osm_key"), said.get("osm_value")) == ("place", "house_number")
        or said.get("match_type") in ("interpolated", "fallback")
        or said.get("accuracy") == "centroid"
    )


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
        try:
            with unlogged("httpx"):
                return self.http.get(
                    httpx.URL(url).copy_merge_params(key), headers=headers
                ).raise_for_status()
        finally:
            self._last_asked = time.time()


class GeocodingService:
    """Asked through geopy: paced, bounded in tries, and never logged.

    `last_asked` is the Unix time of an earlier run's last request.
    """

    def __init__(self, settings: GeocoderSettings, last_asked: float = 0) -> None:
        if not (settings.service and settings.url):
            raise ValueError("no geocoding service is named")  # geopy would turn to a host of its own
        self._settings = settings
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
        try:
            return self._judged(address, patiently(self._settings.retries)(self._geocode, address) or [])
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
        houses = [(house, result) for result in results if (house := _house_in(result.raw))]
        right = [(house, (at.latitude, at.longitude)) for house, at in houses if house.is_at(address)]
        if not right:
            return Answer(None, f"only another house, {houses[0][0]}" if houses else "no house")
        if not is_one_place([point for _, point in right]):
            return Answer(None, "several places: " + "; ".join(str(house) for house, _ in right))
        return Answer(right[0][1], str(right[0][0]))
