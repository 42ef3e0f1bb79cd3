"""The sections of the settings file. docs/settings.md says what each key means."""

import codecs
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from apprise import Apprise
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

AVOIDABLE = ("toll", "motorway", "ferry")

# The policy of OpenStreetMap's own server allows a script that runs regularly four requests a minute.
_MOST_REQUESTS_PER_S = {"nominatim.openstreetmap.org": 4 / 60}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class IntakeSettings(Section):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    times_as: dict[
        Literal["orders", "fleet", "progress", "traffic", "actuals", "places"],
        Literal["hhmm", "hours", "minutes", "seconds"],
    ] = {}
    available: dict[str, bool] = {}
    orders_sheet: str | None = None
    fleet_sheet: str | None = None
    slots: dict[str, str] = {}
    marker: Literal["auto", "required", "waived"] = "auto"
    carry: tuple[str, ...] = ()
    due_statuses: tuple[str, ...] = ()
    line_items: bool | None = None
    order_totals: bool | None = None
    priorities: dict[str, int] = {}
    same_every_day: bool = False
    expectations: Path | None = None
    max_depot_km: float = Field(default=200, gt=0)
    same_door_m: float = Field(default=3, ge=0, le=500)
    max_bad_rows: int = Field(default=5, ge=0)
    max_bad_percent: float = Field(default=5, ge=0, le=100)
    unusual_count: Literal["auto", "warn", "refuse", "ignore"] = "auto"
    unusual_percent: float = Field(default=35, gt=0)

    def are_too_many(self, bad: int, rows: int) -> bool:
        """Whether so many bad rows mean a broken file."""
        return bad == rows > 0 or (bad > self.max_bad_rows and bad * 100 > self.max_bad_percent * rows)

    @field_validator("carry", "due_statuses", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str | int) else names
        return [str(n) if isinstance(n, int) else n for n in names] if isinstance(names, list) else names

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; examples are cp949 and cp1252") from None
        return codecs.lookup(name).name


def kinds_of_road(given: Any) -> tuple[str, ...]:
    """From a list, or from text such as "toll, ferry". Equal choices come out equal."""
    words = given if isinstance(given, list | tuple) else str(given).replace(",", " ").split()
    kinds = {str(word).strip().lower() for word in words}
    if unknown := sorted(kinds.difference(AVOIDABLE)):
        raise ValueError(f"takes toll, motorway and ferry, not {unknown[0]!r}")
    return tuple(kind for kind in AVOIDABLE if kind in kinds)


# With `str` in the union, an environment variable need not be JSON.
Avoided = Annotated[tuple[str, ...] | str, BeforeValidator(kinds_of_road)]


class ProfileSettings(Section):
    """One [travel.profiles.NAME]. What it leaves out is as under [travel]."""

    speed_kmh: float | None = Field(default=None, gt=0)
    detour: float | None = Field(default=None, ge=1)
    osrm: str | None = Field(default=None, pattern="^https?://")
    avoid: Avoided | None = None


class TravelSettings(Section):
    speed_kmh: float | None = Field(default=None, gt=0)
    detour: float | None = Field(default=None, ge=1)
    avoid: Avoided = ()
    profiles: dict[str, ProfileSettings] = {}
    max_leg_hours: float = Field(default=168.0, gt=0, le=100_000)
    trust_matrix: bool = False
    max_snap_m: float = Field(default=500.0, gt=0)
    fallback_to_estimate: bool = False
    osrm_table_size: int = Field(default=100, ge=2)
    osrm_timeout_s: float = Field(default=30.0, gt=0)
    osrm_retries: int = Field(default=4, ge=0, le=10)
    osrm_requests_per_s: float | None = Field(default=None, ge=0.001)
    cache: Path | None = None
    cache_hours: float = Field(default=24.0, ge=0)

    @field_validator("profiles", mode="wrap")
    @classmethod
    def _by_lower_case_name(cls, given: Any, validate: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        try:
            sections = validate(given)
        except ValidationError as error:
            raise ValueError(_profile_fault(error.errors()[0])) from None
        named = {name.strip().casefold(): section for name, section in sections.items()}
        if len(named) < len(sections) or "" in named:
            raise ValueError("each profile needs a name of its own, whatever its case")
        return named

    @property
    def on_the_curve(self) -> bool:
        return self.speed_kmh is None and self.detour is None

    def of_profile(self, name: str) -> "TravelSettings":
        own = self.profiles.get(name, ProfileSettings())
        return self.model_copy(update=own.model_dump(exclude_none=True, exclude={"osrm"}))

    def osrm_of(self, name: str, site_url: str | None) -> str | None:
        """A profile with a speed or a detour, and no server of its own, is estimated."""
        own = self.profiles.get(name, ProfileSettings())
        return own.osrm or (None if own.speed_kmh or own.detour else site_url)


def _profile_fault(problem: Any) -> str:
    keys = ", ".join(ProfileSettings.model_fields)
    if len(problem["loc"]) < 2:
        return f"write a section such as [travel.profiles.bike], with any of {keys}"
    name = ".".join(map(str, problem["loc"][:2]))
    if problem["type"] == "extra_forbidden":
        return f"{name} is not a setting. A profile takes {keys}"
    if problem["type"] == "string_pattern_mismatch":
        return f"{name} needs a URL such as http://127.0.0.1:5001"
    return f"{name} {problem['msg'].removeprefix('Value error, ').removeprefix('Input ')}"


class GeocoderSettings(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    service: Literal["nominatim", "photon", "pelias"] | None = None
    url: str | None = None
    key: str | None = Field(default=None, exclude=True, repr=False)
    contact: str | None = Field(default=None, pattern="^[ -~]+$")
    language: str | None = Field(default=None, pattern="^[A-Za-z][A-Za-z0-9,-]*$")
    requests_per_s: float = Field(default=1, ge=0.001)
    max_requests: int = Field(default=1000, ge=1)
    timeout_s: float = Field(default=10, gt=0)
    retries: int = Field(default=3, ge=0, le=10)
    answers: Path | None = None

    @property
    def seconds_between_requests(self) -> float:
        host = (urlsplit(self.url or "").hostname or "").rstrip(".")
        return 1 / min(self.requests_per_s, _MOST_REQUESTS_PER_S.get(host, self.requests_per_s))

    @field_validator("url")
    @classmethod
    def _plain_url(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "")
        if url and (parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0):
            raise ValueError("should be a URL such as http://127.0.0.1:8080")
        if parts.query or parts.fragment:
            raise ValueError("should end before any ? or #. A key belongs in the setting key")
        return url

    @model_validator(mode="after")
    def _service_and_url(self) -> Self:
        if bool(self.service) != bool(self.url):
            raise ValueError("needs both service and url, so that addresses go only where you say")
        return self


class ScheduleSettings(Section):
    cron: str = "0 2 * * *"
    plans: Literal["today", "tomorrow"] = "today"
    close_cron: str | None = None
    closes: Literal["today", "yesterday"] = "today"
    learn_cron: str | None = None
    retry_minutes: tuple[Annotated[float, Field(ge=0)], ...] = Field(default=(2, 4, 8, 16, 32), max_length=50)
    # It often holds a token, so it is never written to a manifest or sent to Prefect.
    webhook: str | None = Field(default=None, exclude=True, repr=False)
    webhook_format: Literal["auto", "json", "slack", "google_chat", "discord", "teams"] = "auto"

    @field_validator("cron", "close_cron", "learn_cron")
    @classmethod
    def _has_five_fields(cls, cron: str | None) -> str | None:
        """Prefect checks the rest when the schedule is deployed."""
        if cron is not None and len(cron.split()) != 5:
            raise ValueError("needs five fields, as in '0 2 * * *': minute, hour, day, month, weekday")
        return cron

    @field_validator("webhook")
    @classmethod
    def _can_be_told(cls, url: str | None) -> str | None:
        if url and not url.startswith(("http://", "https://")) and not Apprise().add(url):
            raise ValueError("must start with http:// or https://, or be an Apprise URL, such as mailto://")
        return url or None


Status = Literal[
    "delivered", "failed", "collected", "not_collected", "returned", "cancelled", "pending", "undone"
]
"""What a progress report can say."""


class ReplanSettings(Section):
    time_limit: float = Field(default=10, gt=0)
    min_gain_min: float = Field(default=5, ge=0)
    loaded_min: float = Field(default=15, ge=0, le=1440)
    call_out_min: float = Field(default=30, ge=0, le=1440)
    silence_min: float = Field(default=60, ge=0)
    progress: str | None = None
    statuses: dict[str, Status] = {}
    max_vanished_orders: int = Field(default=5, ge=0)
    max_vanished_share: float = Field(default=0.05, ge=0, le=1)


class ForecastSettings(Section):
    """The spreads are what is assumed until `vrpmd learn` has measured them."""

    leg_percent: float = Field(default=25, ge=0, le=200)
    service_percent: float = Field(default=40, ge=0, le=200)
    pace_percent: float = Field(default=10, ge=0, le=200)
    day_percent: float = Field(default=35, ge=0, le=200)
    runs: int = Field(default=1000, ge=100, le=10_000)
    learn_days: int = Field(default=90, ge=1)


class WebSettings(Section):
    url: str | None = None
    valid_hours: float = Field(default=24, ge=0, le=24 * 31)
    key: str | None = Field(default=None, min_length=32, exclude=True, repr=False)
    key_file: Path = Path(".vrpmd/web-key")

    @field_validator("url")
    @classmethod
    def _plain_url(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "")
        is_plain = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if url and not (is_plain and set(url).isdisjoint("?#@ ")):
            raise ValueError("should be a URL such as https://plans.example.com")
        return url


class DocumentSettings(Section):
    language: Literal["en", "ko"] = "en"
    paper: Literal["a4", "letter"] = "a4"
    navigation: Literal["google", "kakao", "geo", "none"] = "google"
    tiles: str | None = None
    tiles_attribution: str = ""

    @field_validator("language", "paper", "navigation", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _tiles_are_a_template(self) -> Self:
        if self.tiles is not None:
            url = urlsplit(self.tiles)
            if url.scheme not in ("http", "https") or not all(f"{{{x}}}" in self.tiles for x in "zxy"):
                raise ValueError("tiles must be an http(s) URL that holds {z}, {x} and {y}")
            if not url.netloc or "{" in url.netloc:
                raise ValueError("tiles must name one host: write the subdomain out in place of {s}")
        return self
