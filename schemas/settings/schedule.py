"""The [schedule] section: when the runs start, how long they wait, and whom they tell."""

from typing import Annotated, Literal

from apprise import Apprise
from pydantic import BaseModel, ConfigDict, Field, field_validator


class ScheduleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    cron: str = Field(default="0 2 * * *", description="When the nightly run starts, in the site's zone.")
    plans: Literal["today", "tomorrow"] = Field(
        default="today", description="Which day a scheduled run plans, counted from its scheduled time."
    )
    close_cron: str | None = Field(
        default=None, description="When the day is closed, from `replan.progress`. Unset, only on request."
    )
    closes: Literal["today", "yesterday"] = Field(
        default="today", description="Which day a scheduled close is for, counted from its scheduled time."
    )
    learn_cron: str | None = Field(
        default=None, description="When `learned` is fitted anew to the closed days. Unset, only on request."
    )
    retry_minutes: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        default=(2, 4, 8, 16, 32),
        max_length=50,
        description="The waits of a scheduled run between tries, while the orders or a service are away.",
    )
    webhook: str | None = Field(
        default=None,
        exclude=True,  # often holds a token, so it is never written to a manifest or sent to Prefect
        repr=False,
        description="An HTTP or Apprise URL that is told how each run goes.",
    )
    webhook_format: Literal["auto", "json", "slack", "google_chat", "discord", "teams"] = Field(
        default="auto", description="What an HTTP webhook is sent. `auto` goes by the URL's host."
    )

    @field_validator("cron", "close_cron", "learn_cron")
    @classmethod
    def _has_five_fields(cls, cron: str | None) -> str | None:
        """Prefect checks the rest when the schedule is deployed."""
        if cron is not None and len(cron.split()) != 5:
            raise ValueError("needs five fields, as in '0 2 * * *': minute, hour, day, month, weekday")
        return cron

    @field_validator("webhook")
    @classmethod
    def _can_be_told(cls, url: str | None) -> str | None:
        if url and not url.startswith(("http://", "https://")) and not Apprise().add(url):
            raise ValueError("must start with http:// or https://, or be an Apprise URL, such as mailto://")
        return url or None
