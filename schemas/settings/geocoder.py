"""The [geocoder] section: a service for the addresses that the address book lacks."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

# The policy of OpenStreetMap's own server allows a script that runs regularly four requests a minute.
_MOST_REQUESTS_PER_S = {"nominatim.openstreetmap.org": 4 / 60}


class GeocoderSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    service: Literal["nominatim", "photon", "pelias"] | None = Field(
        default=None, description="The kind of service. Unless one is named, no address is sent anywhere."
    )
    url: str | None = Field(default=None, description="Where the service is. There is no default.")
    key: str | None = Field(
        default=None, exclude=True, repr=False, description="Its key, best given as VRPMD_GEOCODER__KEY."
    )
    contact: str | None = Field(
        default=None, pattern="^[ -~]+$", description="An e-mail address by which its operator can reach you."
    )
    language: str | None = Field(
        default=None,
        pattern="^[A-Za-z][A-Za-z0-9,-]*$",
        description="The language in which the orders name their towns, such as de or pt-BR.",
    )
    requests_per_s: float = Field(default=1, ge=0.001, description="The most requests in a second.")
    max_requests: int = Field(default=1000, ge=1, description="The most addresses sent for one table.")
    timeout_s: float = Field(default=10, gt=0, description="Seconds to wait for one answer.")
    retries: int = Field(default=3, ge=0, le=10, description="Further tries of a request that fails.")
    answers: Path | None = Field(
        default=None, description="The CSV file that keeps its answers. Default: geocoded.csv in out."
    )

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
