"""The Prefect flows and their deployments, with Prefect's telemetry off."""

import io
from contextlib import redirect_stderr, redirect_stdout

# Prefect reports its own import if it sees a terminal, before any setting can be changed.
with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
    from prefect.settings import get_current_settings

# For a program that calls the flows itself, and for the temporary server that Prefect then starts.
_settings = get_current_settings()
_settings.server = _settings.server.model_copy(update={"analytics_enabled": False})
_settings.cloud.enable_orchestration_telemetry = False
_settings.telemetry.enable_resource_metrics = False

from .day_flows import close_day, plan_day, replan_day  # noqa: E402

__all__ = ["close_day", "plan_day", "replan_day"]
