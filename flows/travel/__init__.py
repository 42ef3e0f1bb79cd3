"""Travel times between a day's places, from an estimate, a matrix table or an OSRM server."""

from .base import Travel
from .choose import travel_times

__all__ = ["Travel", "travel_times"]
