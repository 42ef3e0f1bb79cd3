"""The `[documents]` section: driver sheets, the workbook and the report."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class DocumentSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    language: Literal["en", "ko"] = Field(
        default="en", description="Labels of the sheets, workbook and report."
    )
    paper: Literal["a4", "letter"] = Field(
        default="a4", description="Paper size of the sheets and the workbook."
    )
    navigation: Literal["google", "kakao", "geo", "none"] = Field(
        default="google",
        description="What a sheet's QR codes open: Google Maps, Kakao Map, the phone's own map, or no codes.",
    )
    tiles: str | None = Field(
        default=None,
        description="Background tiles for the report's map, as a URL with {z}, {x} and {y}. "
        "The URL is written into report.html. Without it the report makes no network request.",
    )
    tiles_attribution: str = Field(default="", description="The credit that the tiles' provider asks for.")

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
