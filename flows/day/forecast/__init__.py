"""How long a day will really take: planning with a fit, and simulating a plan."""

from .intervals import Forecast, forecast_of, likely_completion

__all__ = ["Forecast", "forecast_of", "likely_completion"]
