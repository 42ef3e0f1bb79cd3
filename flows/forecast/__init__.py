"""How long a day will really take: planning with a fit, and simulating a plan. `learning/` makes the fit."""

from .fit_file import fit_for
from .fitted_model import as_learned, fitted_model, retiming_of
from .intervals import Forecast, forecast_of, likely_completion

__all__ = [
    "Forecast",
    "as_learned",
    "fit_for",
    "fitted_model",
    "forecast_of",
    "likely_completion",
    "retiming_of",
]
