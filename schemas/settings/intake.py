"""The [intake] and [columns] sections: how tables are read and judged."""

import codecs
from typing import Literal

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
    orders_sheet: str | None = Field(
        default=None, description="The orders' tab, if a workbook has several that fit."
    )
    fleet_sheet: str | None = Field(
        default=None, description="The fleet's tab, if a workbook has several that fit."
    )
    max_depot_km: float = Field(
        default=200, gt=0, description="A point farther than this from every depot is a bad location."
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
