"""What a manifest says about a run, and what a replan takes back from it."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...schemas.settings import Settings
from ..common.http_client import without_secrets
from ..day.model import records
from ..intake.day import Day
from ..intake.files.source import AbsentError, Source
from ..intake.validation import without_results

_LOCATIONS = ("orders", "fleet", "matrix", "osrm", "traffic", "learned", "places", "out")
_ASKING = {"cache", "cache_hours", "osrm_table_size", "osrm_timeout_s", "osrm_retries", "osrm_requests_per_s"}
_PER_RUN = {*_LOCATIONS, "time_limit", "iterations", "threads", "method", "allow_empty", "schedule"}
_INHERITED = Settings.model_fields.keys() - _PER_RUN | {"places"}
_FIRST_DEFAULTS: dict[str, Any] = {
    "service_min": 0,
    "max_hours": None,
    "carry_over": False,
    "then": "driving",
    "early_min": 1440,
    "travel": {"speed_kmh": 30, "detour": 1.3, "trust_matrix": True},
    "forecast": {"day_percent": 5},
}
"""Those that have changed since. Stored fingerprints leave them out, and a stored day may lack one."""


def manifest_facts(settings: Settings, day: Day) -> dict[str, Any]:
    return {
        "site": settings.site,
        "seed": settings.seed,
        "settings": _public(settings),
        "sources": day.sources,
        "readings": day.readings,
        "validation": without_results(day.validation),
    }


def fingerprint(settings: Settings, day: Day) -> str:
    """Equal for two runs with the same validated rows, other files and settings, wherever the files lie."""
    files = ("matrix", "traffic", "learned")
    unshaping = dict.fromkeys(
        ("orders", "fleet", "places", "geocoder", *files, "out", "threads", "schedule", "web"), True
    )
    orders = day.orders if settings.learned else day.orders.drop(columns="service_given")
    # Defaults and blanks are left out, so that a new setting or column changes no fingerprint.
    given = settings.model_dump(mode="json", exclude={**unshaping, "travel": _ASKING}, exclude_defaults=True)
    for name, first in _FIRST_DEFAULTS.items():
        section, values, firsts = given, vars(settings), {name: first}
        if isinstance(first, dict):
            section, values, firsts = given.setdefault(name, {}), vars(values[name]), first
        for key, value in firsts.items():
            section[key] = values[key]
            if values[key] == value:
                del section[key]
    shaping = {name: value for name, value in given.items() if value != {}}
    tables = [
        [{name: cell for name, cell in row.items() if cell not in (None, ())} for row in records(table)]
        for table in (orders, day.fleet, day.rejected)
    ]
    checksums = {}
    for name in files:
        if location := getattr(settings, name):
            with suppress(AbsentError):  # the schedule may have yet to write a fit
                checksums[name] = _checksum(Source.at(location.replace("{date}", str(day.date))))
    content = [day.date, day.zone.key, shaping, tables, checksums]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A manifest's settings under today's names. Formats 1 and 2 have a second reload_min, under `replan`."""
    replan = dict(stored.get("replan", {}))
    older, own = replan.pop("reload_min", None), stored.get("reload_min")
    reload = older if own is None else own
    return {**stored, "replan": replan} | ({} if reload is None else {"reload_min": reload})


def with_stored_defaults(settings: Settings, stored: Mapping[str, Any]) -> Settings:
    """What was not set for this run is as it was for the parent. The day keeps its time zone."""
    kept = {name: value for name, value in upgraded(stored).items() if name in _INHERITED}
    return _over(kept, settings, exclude={"timezone"})


def with_defaults_of_then(settings: Settings, stored: Mapping[str, Any]) -> Settings:
    """What these settings meant when a day was stored, so that an upgrade alone changes no day."""
    if "max_hours" not in stored:
        return _over({}, settings)
    changed = set() if "early_min" in stored else {"then", "early_min"} - settings.model_fields_set
    return settings.model_copy(update={name: _FIRST_DEFAULTS[name] for name in changed})


def _over(stored: Mapping[str, Any], settings: Settings, exclude: set[str] | None = None) -> Settings:
    kept: dict[str, Any] = {}
    for layer in (_FIRST_DEFAULTS, stored, settings.model_dump(exclude_unset=True, exclude=exclude)):
        for name, value in layer.items():
            kept[name] = {**kept.get(name, {}), **value} if isinstance(value, dict) else value
    kept |= {"geocoder": settings.geocoder, "web": settings.web}  # whose keys are in no dump
    return Settings(**kept)


def _checksum(source: Source) -> str:
    """Of a file's bytes, or of those of a folder's files."""
    if source.is_folder:
        return hashlib.sha256("".join(map(_checksum, source.children())).encode()).hexdigest()
    digest = hashlib.sha256()
    with source.open() as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _public(settings: Settings) -> dict[str, Any]:
    """Without the sections that may hold secrets."""
    values = settings.model_dump(mode="json", exclude={"schedule", "geocoder", "web"})
    for profile in values["travel"].get("profiles", {}).values():
        profile["osrm"] = profile["osrm"] and without_secrets(profile["osrm"])
    return values | {name: without_secrets(values[name]) for name in _LOCATIONS if "://" in str(values[name])}
