"""Merging flags, environment and file into one Settings, with messages for what is wrong."""

import difflib
import logging
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from ..errors import InputError
from ..limits import MAX_SETTINGS_KB
from ..text import decode_naming_encoding
from .model import Settings
from .sections import WebSettings

DEFAULT_FILE = Path("vrpmd.toml")
_PATHS_OR_URIS = ("orders", "fleet", "matrix", "traffic", "learned", "places", "out", "replan.progress")
_NOT_TO_SHARE = ("out", "replan.progress", "learned", "orders")
_PREFIX = "VRPMD_"


class _Variables(Settings, BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True)


def load_settings(config: Path | str | None = None, **flags: Any) -> Settings:
    """A flag beats the environment, which beats the file. Flags that are None were not given.

    A section's flags are a dict, as in `replan={"time_limit": 5}`. Paths come back absolute.
    `site` chooses among the file's [sites.NAME], whose keys beat the file's others.
    """
    layers, sharers = _layers(config, _given(flags))
    settings = _of_layers(layers)
    for name in ("out", "replan.progress", *["learned"] * bool(settings.schedule.learn_cron)):
        if name in sharers:
            raise InputError(
                f"The sites {settings.site!r} and {sharers[name]!r} have the same {name}. "
                "Put {site} in its path, or give each its own."
            )
    settings._sharers = sharers
    return settings


def settings_from(values: Mapping[str, Any], origin: str) -> Settings:
    """These alone, with no file or variable. Messages name the `origin`."""
    return _of_layers({origin: _with_full_paths(values, Path.cwd(), str(values.get("site", "default")))})


def _of_layers(layers: Mapping[str, Mapping[str, Any]]) -> Settings:
    try:
        return Settings(**reduce(_merge, layers.values(), {}))
    except ValidationError as error:
        raise InputError("\n".join(_explain(problem, layers) for problem in error.errors())) from None


def site_names(config: Path | str | None = None) -> list[str]:
    """Those of the file's [sites.NAME], if it has any."""
    return list(_read_toml(settings_file(config)).get("sites", ()))


def settings_file(config: Path | str | None) -> Path | None:
    config = config or os.environ.get(f"{_PREFIX}CONFIG")
    return Path(config) if config else DEFAULT_FILE if DEFAULT_FILE.exists() else None


def whom_to_tell(config: Path | str | None, site: str | None) -> Settings:
    """Just the name and the webhook, of a site whose other settings may be broken."""
    found = {"site": site or "vrpmd", "schedule": {"webhook": os.environ.get(f"{_PREFIX}SCHEDULE__WEBHOOK")}}
    with suppress(InputError, ValidationError, LookupError, TypeError):
        merged = reduce(_merge, _layers(config, _given({"site": site}))[0].values(), found)
        schedule = {key: merged["schedule"][key] for key in merged["schedule"] if key.startswith("webhook")}
        return Settings.model_validate({"site": merged["site"], "schedule": schedule})
    with suppress(ValidationError):
        return Settings.model_validate(found)
    return Settings()


def _layers(config: Path | str | None, flags: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """One site's values by their origin, lowest first. And for each path that it shares, another site."""
    file, environment = settings_file(config), _read_environment()
    common, folder = _read_toml(file), (file or DEFAULT_FILE).absolute().parent
    sites, name = common.pop("sites", {}), flags.get("site") or environment.get("site")
    if sites and not name and len(sites) == 1:
        (name,) = sites
    if sites and name not in sites:
        fault = f"has no site {name!r}" if name else "has several sites"
        raise InputError(
            f"{file} {fault}. Name one of {', '.join(sites)}, with --site, VRPMD_SITE or the parameter site."
        )

    def values_of(site: str) -> dict[str, Any]:
        own = sites[site] | {"site": site} if sites else {}
        beside_it = {"out": "out/{site}" if sites else "out", "web": {"key_file": WebSettings().key_file}}
        layers = {
            str(file): (_merge(beside_it, common), folder),
            f"{file}, [sites.{site}]": (own, folder),
            "the environment": (environment, Path.cwd()),
            "the command line": (flags, Path.cwd()),
        }
        return {origin: _with_full_paths(layer, base, site) for origin, (layer, base) in layers.items()}

    def places_of(site: str) -> dict[str, str]:
        merged = reduce(_merge, values_of(site).values())
        paths = {key: _at(merged, key) for key in _NOT_TO_SHARE if not _at(flags, key)}
        return {
            key: os.path.realpath(path).casefold() for key, path in paths.items() if isinstance(path, str)
        }

    name = str(name or common.get("site", "default"))
    if sites:
        _check_site(f"{file}, [sites.{name}]", name, sites[name])
    places, sharers = places_of(name) if sites else {}, {}
    for other in sites:
        with suppress(TypeError, ValueError, RuntimeError):  # its faults are its own
            theirs = places_of(other) if other != name else {}
            sharers |= {key: other for key, place in theirs.items() if places.get(key) == place}
    return values_of(name), sharers


def _check_site(origin: str, name: str, values: Any) -> None:
    if not isinstance(values, dict) or values.get("site", name) != name:
        raise InputError(f"{origin}: write the site's name in the heading, and its settings below that.")
    if not re.fullmatch(r"\w([\w .-]*\w)?", name):  # it becomes part of paths, and of Prefect's names
        raise InputError(
            f"{origin}: name the site with letters and digits, and - _ . or spaces between them."
        )
    _refuse_escapes(origin, values)


def _at(values: Any, name: str) -> Any:
    for key in name.split("."):
        values = values.get(key) if isinstance(values, dict) else None
    return values


def setting_fields() -> Iterator[tuple[str, Any]]:
    """Each setting's dotted name and its pydantic field."""
    for name, field in Settings.model_fields.items():
        section = field.annotation
        if isinstance(section, type) and issubclass(section, BaseModel):
            yield from ((f"{name}.{key}", inner) for key, inner in section.model_fields.items())
        else:
            yield name, field


_PATHS = [
    name
    for name, field in setting_fields()
    if name in _PATHS_OR_URIS or Path in (field.annotation, *get_args(field.annotation))
]


def _read_toml(file: Path | None) -> dict[str, Any]:
    if not file:
        return {}
    try:
        if file.stat().st_size > MAX_SETTINGS_KB * 1024:
            raise InputError(f"{file} is over {MAX_SETTINGS_KB} KB. Is it the settings file?")
        text, encoding = decode_naming_encoding(file.read_bytes(), str(file), remedy="save it as UTF-8")
    except OSError as error:
        raise InputError(f"Cannot read the settings file {file}: {error.strerror}.") from None
    if not encoding.startswith("utf"):
        logging.getLogger("vrpmd").warning(
            f"{file} is not Unicode, and is read as {encoding}. Save it as UTF-8."
        )
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")  # as pasted from a web page
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None
    if not isinstance(values.get("sites", {}), dict):
        raise InputError(f"{file}: give each site a section, such as [sites.north].")
    for key in values:
        if key not in (*Settings.model_fields, "sites"):
            raise InputError(f"{file}: {_unknown(key)}")
    _refuse_escapes(str(file), values)
    return values


def _refuse_escapes(origin: str, values: Mapping[str, Any]) -> None:
    for key in _PATHS:
        if re.search(r"[\x00-\x1f]", str(_at(values, key))):
            raise InputError(
                f"{origin}: a backslash in {key} was read as an escape. Use / or 'single quotes'."
            )


def _toml_hint(text: str, error: str) -> str:
    at = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1 if at else -1]
    if re.search("[“”‘’]", line):
        return ' Use straight quotes ("), not curly ones.'
    if "\\" in line:
        return " Write paths with / or in 'single quotes'."
    if re.search(r"=\s*(?!true|false)[^\"'\s\[{]", line):
        return ' Text and times need quotes, as in timezone = "Asia/Seoul"; decimals need a point.'
    return ""


def _read_environment() -> dict[str, Any]:
    known = [_PREFIX + name.upper().replace(".", "__") for name, _ in setting_fields()]
    for name in os.environ:
        section = name.removeprefix(_PREFIX).split("__")[0].lower()
        if name.startswith(_PREFIX) and section not in (*Settings.model_fields, "config"):
            # Only a near miss is an error: container platforms add variables such as VRPMD_PORT.
            bare = [other.removeprefix(_PREFIX) for other in known]
            if close := difflib.get_close_matches(name.removeprefix(_PREFIX), bare, n=1, cutoff=0.8):
                raise InputError(f"The variable {name} is not a setting. Did you mean {_PREFIX}{close[0]}?")
    try:
        return EnvSettingsSource(_Variables)()
    except SettingsError as error:
        raise InputError(f"The environment: {error}. Set one key as VRPMD_SECTION__KEY.") from None


def _given(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {k: _given(v) if isinstance(v, Mapping) else v for k, v in flags.items() if v is not None}


def _with_full_paths(layer: Mapping[str, Any], base: Path, site: str) -> dict[str, Any]:
    layer = _merge({}, layer)
    for name in _PATHS:
        if (value := _at(layer, name)) and isinstance(value, str | Path):
            section, _, key = name.rpartition(".")
            path = str(value).replace("{site}", site)
            values = layer[section] if section else layer
            values[key] = path if "://" in path else os.path.normpath(base / Path(path).expanduser())
    return layer


def _merge(low: Mapping[str, Any], high: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(low)
    for key, value in high.items():
        below = merged.get(key)
        merged[key] = (
            _merge(below if isinstance(below, dict) else {}, value) if isinstance(value, dict) else value
        )
    return merged


def _explain(problem: Mapping[str, Any], layers: Mapping[str, Mapping[str, Any]]) -> str:
    path = [str(part) for part in problem["loc"][:2]]
    name = ".".join(path)
    origin = next(
        (source for source in reversed(list(layers)) if layers[source] and _holds(layers[source], path)),
        "the settings",
    )
    origin = origin.replace("the ", "The ", 1) if origin.startswith("the ") else origin
    if problem["type"] == "extra_forbidden":
        return f"{origin}: {_unknown(name)}"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{origin}: {name or 'settings'}: {message}" + ("" if message.endswith(("?", ".")) else ".")


def _holds(layer: Any, path: list[str]) -> bool:
    if not path or not isinstance(layer, Mapping):
        return True
    return path[0] in layer and _holds(layer[path[0]], path[1:])


def _unknown(name: str) -> str:
    names = [*Settings.model_fields, *(known for known, _ in setting_fields())]
    section, _, key = name.lower().replace("-", "_").rpartition(".")
    misplaced = [known for known in names if known.rpartition(".")[2] == key]
    siblings = {known.rpartition(".")[2]: known for known in names if known.rpartition(".")[0] == section}
    anywhere = {known.rpartition(".")[2]: known for known in names}
    close = misplaced or [
        among[match] for among in (siblings, anywhere) for match in difflib.get_close_matches(key, among, n=1)
    ]
    if not close:
        return f"{name} is not a setting. The keys here are {', '.join(siblings)}."
    home, _, right = close[0].rpartition(".")
    place = "" if home == section else f" under [{home}]" if home else " above the first [section]"
    return f"{name} is not a setting. Did you mean {right}{place}?"
