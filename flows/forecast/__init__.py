"""How long a day will really take: planning with a fit, and simulating a plan. No file is touched here.

`learning/` makes a fit, and reads and writes its file.
"""

from .intervals import Forecast, forecast_of, likely_completion

__all__ = ["Forecast", "forecast_of", "likely_completion"]
