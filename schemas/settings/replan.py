"""The `[replan]` section."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ReplanSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    time_limit: float = Field(
        default=10, gt=0, description="Seconds that a replan may spend solving. `--time-limit` overrides it."
    )
    min_gain_min: float = Field(
        default=5, ge=0, description="A driver's stops are rearranged only to gain more minutes than this."
    )
    loaded_min: float = Field(
        default=15,
        ge=0,
        le=1440,
        description="A vehicle counts as loaded, and keeps its parcels, from this long before it leaves.",
    )
    silence_min: float = Field(
        default=60,
        ge=0,
        description="A vehicle whose next report is overdue by more than this is carried on by its plan.",
    )
    progress: str | None = Field(
        default=None,
        description="The file or folder of reports, if `--progress` gives none. May hold {date}.",
    )
    statuses: dict[str, Literal["delivered", "failed", "returned", "cancelled", "pending"]] = Field(
        default={}, description="What a delivery app's own words in the reports mean."
    )
    max_vanished_orders: int = Field(
        default=5,
        ge=0,
        description="A replan is refused if more open orders than this, and than the share, left `--orders`.",
    )
    max_vanished_share: float = Field(
        default=0.05, ge=0, le=1, description="That share of the open orders: 0.05 is 5%."
    )
