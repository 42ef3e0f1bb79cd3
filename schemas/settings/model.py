"""Every setting, with its default and its limits. docs/settings.md says what each means."""

import datetime as dt
import difflib
from collections.abc import Mapping
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import tzlocal
from pydantic import ConfigDict, Field, field_validator

from ..clock import parse_clock
from ..columns import check_mapping
from ..limits import MAX_HOURS
from .sections import (
    DocumentSettings,
    ForecastSettings,
    GeocoderSettings,
    IntakeSettings,
    ReplanSettings,
    ScheduleSettings,
    Section,
    TravelSettings,
    WebSettings,
)


def _machine_zone() -> str:
    try:
        return tzlocal.get_localzone_name() or "UTC"
    except LookupError:
        return "UTC"


class Settings(Section):
    """Built from its arguments alone, so stored settings mean the same anywhere. See `load_settings`."""

    model_config = ConfigDict(validate_default=True, coerce_numbers_to_str=True)

    site: str = Field(default="default", min_length=1)
    timezone: str = Field(default_factory=_machine_zone)
    orders: str | None = None
    fleet: str | None = None
    matrix: str | None = None
    osrm: str | None = None
    traffic: str | None = None
    learned: str | None = None
    places: str | None = None
    out: str = Field(default="out", min_length=1)
    time_limit: float = Field(default=30, gt=0)
    iterations: int | None = Field(default=None, ge=1)
    seed: int = Field(default=0, ge=0)
    threads: int | None = Field(default=None, ge=1)
    objective: Literal[
        "completion", "return", "open-total", "closed-total", "cost", "waiting", "longest-wait"
    ] = "completion"
    then: Literal["driving", "waiting", "balance", "cost"] = "cost"
    slack_min: float = Field(default=0, ge=0, le=1440)
    regulars_days: int = Field(default=0, ge=0, le=366)
    method: Literal["auto", "search", "paper", "compact", "partition"] = "auto"
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    allow_empty: bool = False
    service_min: float = Field(default=3, ge=0, le=1440)
    max_hours: float | None = Field(default=12, gt=0, le=MAX_HOURS)
    stop_min: float = Field(default=0, ge=0, le=1440)
    reload_min: float = Field(default=15, ge=0, le=1440)
    window_margin_min: float = Field(default=0, ge=0, le=1440)
    late_min: float = Field(default=0, ge=0, le=1440)
    early_min: float = Field(default=10, ge=0, le=1440)
    carry_over: bool = True
    max_attempts: int = Field(default=3, ge=1)
    finish_by: dt.time | None = None

    columns: dict[str, str | list[str] | dict[str, str | list[str]]] = Field(default={})
    intake: IntakeSettings = IntakeSettings()
    travel: TravelSettings = TravelSettings()
    geocoder: GeocoderSettings = GeocoderSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    replan: ReplanSettings = ReplanSettings()
    forecast: ForecastSettings = ForecastSettings()
    documents: DocumentSettings = DocumentSettings()
    web: WebSettings = WebSettings()

    _sharers: Mapping[str, str] = {}  # for each path that another site of its file has too, that site

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (LookupError, ValueError, OSError):
            zones = {
                key.lower(): zone for zone in available_timezones() for key in (zone, *zone.split("/")[-1:])
            }
            close = difflib.get_close_matches(name.lower(), zones, n=1, cutoff=0.75)
            hint = f"did you mean {zones[close[0]]}?" if close else "use a name such as Asia/Seoul"
            raise ValueError(f"{name!r} is not a time zone; {hint}") from None

    @field_validator("finish_by", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> Any:
        if value is None or isinstance(value, dt.time):
            return value
        return (dt.datetime.min + dt.timedelta(seconds=parse_clock(str(value)))).time()

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, mapping: dict[str, Any]) -> dict[str, Any]:
        check_mapping(mapping)
        return mapping
