"""The [schedule] section: when the nightly run starts, how long it waits, and whom it tells."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


class ScheduleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    cron: str = Field(default="0 2 * * *", description="When the nightly run starts, in the site's zone.")
    plans: Literal["today", "tomorrow"] = Field(
        default="today", description="Which day a scheduled run plans, counted from its scheduled time."
    )
    retry_minutes: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        default=(2, 4, 8, 16, 32),
        max_length=50,
        description="The waits of a scheduled run between looks for orders that have not arrived.",
    )
    webhook: str | None = Field(
        default=None,
        exclude=True,  # often holds a token, so it is never written to a manifest or sent to Prefect
        repr=False,
        description="A URL that is told of success, failure and a missed `finish_by`.",
    )

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        from cronsim import CronSim, CronSimError

        try:
            CronSim(cron, dt.datetime.now())
        except CronSimError as error:
            raise ValueError(f"not a cron line such as '0 2 * * *' ({error})") from None
        if len(cron.split()) != 5:
            raise ValueError("needs five fields: minute, hour, day, month, weekday")
        return cron

    @field_validator("webhook")
    @classmethod
    def _is_http(cls, url: str | None) -> str | None:
        if url and not url.startswith(("http://", "https://")):
            raise ValueError("must start with http:// or https://")
        return url or None
