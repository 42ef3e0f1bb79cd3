"""A site's settings, from flags, VRPMD_ environment variables and vrpmd.toml, in that order."""

from .load import load_settings, site_names
from .model import Settings

__all__ = ["Settings", "load_settings", "site_names"]
