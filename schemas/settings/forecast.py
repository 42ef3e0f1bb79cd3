"""The [forecast] section: how far times are assumed to stray, until `vrpmd learn` has measured it."""

from pydantic import BaseModel, ConfigDict, Field


class ForecastSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    leg_percent: float = Field(default=25, ge=0, le=200, description="The assumed spread of one drive.")
    service_percent: float = Field(default=40, ge=0, le=200, description="The assumed spread of one service.")
    pace_percent: float = Field(
        default=10, ge=0, le=200, description="The assumed spread of one driver's pace over a whole day."
    )
    day_percent: float = Field(
        default=35, ge=0, le=200, description="The doubt about the level of all times, which a day shares."
    )
    runs: int = Field(default=1000, ge=100, le=10_000, description="How many times the day is simulated.")
    learn_days: int = Field(
        default=90, ge=1, description="How many of the latest closed days `vrpmd learn` reads."
    )
