"""The [travel] section: the estimate's assumptions, how OSRM is asked, and the vehicles' profiles."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

AVOIDABLE = ("toll", "motorway", "ferry")


def kinds_of_road(given: Any) -> tuple[str, ...]:
    """From a list, or from text such as "toll, ferry". Equal choices come out equal."""
    words = given if isinstance(given, list | tuple) else str(given).replace(",", " ").split()
    kinds = {str(word).strip().lower() for word in words}
    if unknown := sorted(kinds.difference(AVOIDABLE)):
        raise ValueError(f"takes toll, motorway and ferry, not {unknown[0]!r}")
    return tuple(kind for kind in AVOIDABLE if kind in kinds)


# With `str` in the union, an environment variable need not be JSON.
Avoided = Annotated[tuple[str, ...] | str, BeforeValidator(kinds_of_road)]


class ProfileSettings(BaseModel):
    """One [travel.profiles.NAME]. What it leaves out is as under [travel]."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    speed_kmh: float | None = Field(default=None, gt=0)
    detour: float | None = Field(default=None, ge=1)
    osrm: str | None = Field(default=None, pattern="^https?://")
    avoid: Avoided | None = None


class TravelSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    speed_kmh: float | None = Field(
        default=None, gt=0, description="One speed in place of the estimate's curve; 30 with only `detour`."
    )
    detour: float | None = Field(
        default=None, ge=1, description="Road over straight distance, 1.3 if unset. Also replaces the curve."
    )
    avoid: Avoided = Field(
        default=(), description="The roads that OSRM keeps off: any of `toll`, `motorway` and `ferry`."
    )
    profiles: dict[str, ProfileSettings] = Field(
        default={},
        description="`[travel.profiles.NAME]` gives the vehicles of that `profile` their own "
        "`speed_kmh`, `detour`, `osrm` or `avoid`.",
    )
    max_leg_hours: float = Field(
        default=168.0,
        gt=0,
        le=100_000,
        description="A longer travel time, such as a matrix's 999999999, means no road.",
    )
    trust_matrix: bool = Field(
        default=False, description="Take the matrix as it is, even where it looks impossible or half filled."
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
        default=4, ge=0, le=10, description="How often a failed OSRM request is repeated."
    )
    osrm_requests_per_s: float | None = Field(
        default=None, ge=0.001, description="The most requests that one OSRM server is sent in a second."
    )
    cache: Path | None = Field(
        default=None, description="The folder for OSRM tables. Default: the user's cache folder."
    )
    cache_hours: float = Field(
        default=24.0, ge=0, description="How long a cached OSRM table is used. 0 turns the cache off."
    )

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

    def of_profile(self, section: ProfileSettings) -> "TravelSettings":
        return self.model_copy(update=section.model_dump(exclude_none=True, exclude={"osrm"}))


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
