"""What `vrpmd learn` has fitted: the content of the file that `--learned` names."""

import datetime as dt
import tomllib
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
import tomlkit
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from .limits import MAX_SERVICE_MIN

FIT_FILE = "learned.toml"

Basis = Literal["distance", "matrix", "osrm"]
Minutes = Annotated[float, Field(ge=0, le=MAX_SERVICE_MIN)]
Percent = Annotated[float, Field(ge=0, le=300)]
ByHour = Annotated[tuple[Annotated[float, Field(ge=0.1, le=20)], ...], Field(min_length=24, max_length=24)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class ServiceTimes(_Section):
    """Minutes at the door, for orders that have no service_min of their own."""

    order_min: Minutes = Field(description="for each order")
    visit_min: Minutes = Field(default=0, description="once for each visit to a door")


class DriveCurve(_Section):
    """A drive takes minutes * size ** power. Its size is straight km, or the matrix's or OSRM's minutes."""

    profile: str = Field(default="", description="blank for the site's own vehicles")
    against: Basis
    minutes: float = Field(gt=0, le=MAX_SERVICE_MIN)
    power: float = Field(gt=0, le=2, description="under 1 where short drives are slower")
    up_to: float = Field(gt=0, description="the records end about here; beyond, no faster than unlearned")
    drives: int = Field(default=0, description="how many were fitted")

    def seconds(self, size: NDArray[np.float64], unlearned_s: NDArray[np.float64]) -> NDArray[np.float64]:
        within = np.minimum(size, self.up_to)
        slope = 60 * self.minutes * self.power * self.up_to ** (self.power - 1)
        beyond = (size - within) * np.maximum(slope, unlearned_s / np.maximum(size, self.up_to))
        return 60 * self.minutes * within**self.power + beyond


class HourFactors(_Section):
    """Factors on every drive, for each hour from midnight."""

    weekdays: ByHour
    weekends: ByHour


class Stands(_Section):
    """How often drivers stand before a stop, and for how long."""

    share: float = Field(default=0, ge=0, le=1, description="of the drives have one")
    median_min: Minutes = 0
    spread_percent: Percent = 0


class Pauses(Stands):
    """Long stands between two stops that no plan foresaw, such as lunch."""

    allowance_min: Minutes = Field(
        default=0, description="added to each drive, so that whole routes are right"
    )
    before_the_last_stop: Stands | None = None  # which some drivers leave for the evening


class Spreads(_Section):
    """How far real times stray from the plan's: standard deviations of their logarithms, in per cent."""

    leg_percent: Percent = Field(description="one drive")
    service_percent: Percent = Field(description="one service")
    pace_percent: Percent = Field(description="one driver's whole day")
    day_percent: Percent = Field(description="all vehicles of one day")
    level: float = Field(
        default=1, ge=0.1, le=10, description="the mean of real over planned, without pauses"
    )


class Accuracy(_Section):
    """Of the time from a route's start to the end of each of its stops."""

    error_percent: float = Field(description="the median error")
    ratio: float = Field(description="the median of predicted over actual")
    inside_percent: float = Field(description="between eta_low and eta_high; 80 is right")


class HeldOut(_Section):
    """How a fit of the other days did on days that it had not seen. The fit above then uses all days."""

    days: int
    stops: int
    is_better: bool
    before: Accuracy
    after: Accuracy


class LearnedFrom(_Section):
    """What was learned from."""

    first_day: dt.date
    last_day: dt.date
    days: int
    rows: int
    rows_used: int
    rows_in_batches: int = Field(default=0, description="of those used; they count only towards whole routes")
    rows_after_pauses: int = Field(default=0, description="likewise")
    under_traffic_table: bool = Field(default=False, description="if so, the hours multiply that table")
    beside_the_curve: bool = Field(default=False, description="if not, unlearned drives are at one speed")
    dropped: dict[str, int] = {}


class Fit(_Section):
    """Times fitted by `vrpmd learn`. Plan with them through --learned, or the setting `learned`."""

    format: Literal[1] = 1
    service: ServiceTimes | None = None
    travel: tuple[DriveCurve, ...] = ()
    hours: HourFactors | None = None
    pauses: Pauses = Pauses()
    spreads: Spreads
    records: LearnedFrom
    held_out: HeldOut | None = None

    def curve(self, profile: str, against: str) -> DriveCurve | None:
        return next(
            (each for each in self.travel if (each.profile, each.against) == (profile, against)), None
        )

    def to_bytes(self) -> bytes:
        """TOML, with each section's and each value's meaning as a comment."""
        return "\n".join([f"# {Fit.__doc__}", *_lines(self, ""), ""]).encode()

    @staticmethod
    def stored_in(inputs: Mapping[str, bytes]) -> "Fit | None":
        """The fit with which a version was planned."""
        return Fit.from_text(inputs[FIT_FILE].decode()) if FIT_FILE in inputs else None

    @staticmethod
    def from_text(text: str) -> "Fit":
        """From TOML or JSON. Raises ValueError."""
        if text.lstrip().startswith("{"):
            return Fit.model_validate_json(text)
        return Fit.model_validate(tomllib.loads(text))


def _lines(section: BaseModel, path: str) -> list[str]:
    values, sections = [], []
    for name, field in type(section).model_fields.items():
        value, inner = getattr(section, name), f"{path}.{name}".lstrip(".")
        if isinstance(value, BaseModel):
            sections += ["", *[f"# {value.__doc__}"] * (not path), f"[{inner}]", *_lines(value, inner)]
        elif name == "travel":
            for curve in value:
                sections += ["", f"# {curve.__doc__}", f"[[{inner}]]", *_lines(curve, inner)]
        elif isinstance(value, dict):
            sections += ["", f"[{inner}]", *tomlkit.dumps(value).splitlines()] * bool(value)
        elif value is not None:
            remark = f"  # {field.description}" if field.description else ""
            values.append(f"{name} = {tomlkit.item(value).as_string()}{remark}")
    return values + sections
