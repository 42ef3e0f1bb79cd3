"""Every setting, with its default and its meaning."""

import datetime as dt
import difflib
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import tzlocal
from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from ..clock import parse_clock
from ..columns import check_mapping
from ..limits import MAX_HOURS
from .documents import DocumentSettings
from .forecast import ForecastSettings
from .geocoder import GeocoderSettings
from .intake import IntakeSettings
from .replan import ReplanSettings
from .schedule import ScheduleSettings
from .travel import TravelSettings


def _machine_zone() -> str:
    try:
        return tzlocal.get_localzone_name() or "UTC"
    except LookupError:
        return "UTC"


class Settings(BaseSettings):
    """Built from its arguments alone, so stored settings mean the same anywhere. See `load_settings`."""

    model_config = SettingsConfigDict(
        env_prefix="VRPMD_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    site: str = Field(
        default="default", min_length=1, description="The site's name, written into every table."
    )
    timezone: str = Field(
        default_factory=_machine_zone, description="The site's time zone, such as Asia/Seoul."
    )
    orders: str | None = Field(
        default=None, description="The orders: a file, a Parquet folder or a URI. May hold {date}."
    )
    fleet: str | None = Field(default=None, description="The fleet table. May hold {date}.")
    matrix: str | None = Field(default=None, description="A table of travel times between named places.")
    osrm: str | None = Field(default=None, description="The URL of an OSRM server, for road travel times.")
    traffic: str | None = Field(default=None, description="A table of factors on travel times, by the clock.")
    learned: str | None = Field(default=None, description="The times that `vrpmd learn` has fitted.")
    places: str | None = Field(default=None, description="An address book, for orders with no coordinates.")
    out: str = Field(default="out", min_length=1, description="The folder or URI where plans are published.")
    time_limit: float = Field(default=30, gt=0, description="Seconds to spend solving.")
    iterations: int | None = Field(
        default=None, ge=1, description="A work limit in place of the clock: same input and seed, same plan."
    )
    seed: int = Field(default=0, ge=0, description="The seed of the search.")
    threads: int | None = Field(
        default=None, ge=1, description="Threads to solve with: all cores if unset, one under `iterations`."
    )
    objective: Literal["completion", "return", "open-total", "closed-total"] = Field(
        default="completion", description="What is minimised, once the most priority is served."
    )
    then: Literal["driving", "waiting", "balance"] = Field(default="driving", description="What breaks ties.")
    method: Literal["auto", "search", "paper", "compact", "partition"] = Field(
        default="auto", description="How the day is solved."
    )
    solver: Literal["auto", "gurobi", "highs"] = Field(default="auto", description="The MIP solver.")
    allow_empty: bool = Field(
        default=False, description="Publish an empty day if the orders are missing or none is due."
    )
    service_min: float = Field(
        default=3, ge=0, le=1440, description="Minutes at each order that has no service_min of its own."
    )
    max_hours: float | None = Field(
        default=12, gt=0, le=MAX_HOURS, description="The longest day of a vehicle with no limit of its own."
    )
    stop_min: float = Field(
        default=0, ge=0, le=1440, description="Minutes for each visit to a door that has no stop_min."
    )
    reload_min: float = Field(
        default=15, ge=0, le=1440, description="Minutes to reload a vehicle that has no reload_min."
    )
    window_margin_min: float = Field(
        default=0, ge=0, le=1440, description="Plan to arrive this much before a window closes."
    )
    carry_over: bool = Field(
        default=True, description="Follow each order across days, and plan again what failed or had no route."
    )
    max_attempts: int = Field(
        default=3, ge=1, description="An order that has failed so often is not carried over again."
    )
    finish_by: dt.time | None = Field(
        default=None, description="The local time by which the last delivery should be done."
    )

    columns: dict[str, str | list[str] | dict[str, str | list[str]]] = Field(
        default_factory=dict, description='Which header holds which column, as in order_id = "Ref".'
    )
    intake: IntakeSettings = Field(default_factory=IntakeSettings, description="Reading and validation.")
    travel: TravelSettings = Field(default_factory=TravelSettings, description="Travel times.")
    geocoder: GeocoderSettings = Field(
        default_factory=GeocoderSettings, description="A service for addresses that the book lacks."
    )
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings, description="The nightly run.")
    replan: ReplanSettings = Field(default_factory=ReplanSettings, description="Replanning during the day.")
    forecast: ForecastSettings = Field(
        default_factory=ForecastSettings, description="Intervals and learning."
    )
    documents: DocumentSettings = Field(default_factory=DocumentSettings, description="Sheets and report.")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)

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
