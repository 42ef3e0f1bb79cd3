"""The [intake] and [columns] sections: how tables are read and judged."""

import codecs
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


class IntakeSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    encoding: str | None = Field(
        default=None, description="The code page of text files that are not Unicode, such as cp949 or cp1252."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, for files in which 1,234 could be read both ways."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="How to read a date such as 03/04/2026 when its column does not tell."
    )
    times_as: dict[
        Literal["orders", "fleet", "progress", "traffic", "actuals", "places"],
        Literal["hhmm", "hours", "minutes", "seconds"],
    ] = Field(
        default_factory=dict, description="By table, what a time that is a bare number, such as 840, counts."
    )
    available: dict[str, bool] = Field(
        default_factory=dict,
        description="For the fleet's own status words, whether such a vehicle may drive.",
    )
    orders_sheet: str | None = Field(
        default=None, description="The orders' tab, if a workbook has several that fit."
    )
    fleet_sheet: str | None = Field(
        default=None, description="The fleet's tab, if a workbook has several that fit."
    )
    slots: dict[str, str] = Field(
        default_factory=dict, description='The hours of named windows, such as morning = "08:00-12:00".'
    )
    marker: Literal["auto", "required", "waived"] = Field(
        default="auto",
        description="Whether a folder of Parquet parts needs _SUCCESS to count as arrived; "
        "auto asks for it where other days have it.",
    )
    carry: tuple[str, ...] = Field(
        default=(), description="Headers that are known to play no part in the plan."
    )
    due_statuses: tuple[str, ...] = Field(
        default=(), description="Only orders with one of these statuses are planned."
    )
    line_items: bool | None = Field(
        default=None, description="Whether rows that share an id are one order, whose loads are summed."
    )
    order_totals: bool | None = Field(
        default=None, description="Whether each line item repeats the load of its whole order."
    )
    priorities: dict[str, int] = Field(
        default_factory=dict, description="The worth of priorities in words, such as gold = 10."
    )
    same_every_day: bool = Field(
        default=False, description="Whether undated orders may be the same as the day before's."
    )
    max_depot_km: float = Field(
        default=200, gt=0, description="A point farther than this from every depot is a bad location."
    )
    same_door_m: float = Field(
        default=3, ge=0, le=500, description="Points within this many metres of each other are one door."
    )
    max_bad_rows: int = Field(
        default=5, ge=0, description="A day is refused if its bad rows exceed both this and max_bad_percent."
    )
    max_bad_percent: float = Field(
        default=5,
        ge=0,
        le=100,
        description="A day is refused if its bad rows exceed both this and max_bad_rows.",
    )
    unusual_count: Literal["auto", "warn", "refuse", "ignore"] = Field(
        default="auto",
        description="What is done when the number of orders is far from usual for the weekday; "
        "auto refuses under a third of it, and else warns.",
    )
    unusual_percent: float = Field(
        default=35, gt=0, description="How far from the usual number of orders is unusual."
    )

    @field_validator("carry", "due_statuses", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str | int) else names
        return (
            [str(name) if isinstance(name, int) else name for name in names]
            if isinstance(names, list)
            else names
        )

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
