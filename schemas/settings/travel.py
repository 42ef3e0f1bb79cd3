"""The [travel] section: the estimate's assumptions, and how OSRM is asked."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field


class TravelSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    speed_kmh: float = Field(default=30.0, gt=0, description="The estimate's driving speed.")
    detour: float = Field(
        default=1.3, ge=1, description="The estimate's ratio of road distance to great-circle distance."
    )
    max_leg_hours: float = Field(
        default=168.0,
        gt=0,
        le=100_000,
        description="A longer travel time, such as a matrix's 999999999, means no road.",
    )
    max_snap_m: float = Field(
        default=500.0, gt=0, description="With OSRM, an order farther from a road is `bad_location`."
    )
    fallback_to_estimate: bool = Field(
        default=False, description="Plan on the estimate when OSRM is down, and say so in the KPIs."
    )
    osrm_table_size: int = Field(
        default=100,
        ge=2,
        description="Sources, and destinations, in one OSRM request. Halved if the server finds it too big.",
    )
    osrm_timeout_s: float = Field(default=30.0, gt=0, description="How long to wait for one OSRM answer.")
    osrm_retries: int = Field(
        default=3, ge=0, le=10, description="How often a failed OSRM request is repeated."
    )
    cache: Path | None = Field(
        default=None, description="The folder for OSRM tables. Default: the user's cache folder."
    )
    cache_hours: float = Field(
        default=24.0, ge=0, description="How long a cached OSRM table is used. 0 turns the cache off."
    )
