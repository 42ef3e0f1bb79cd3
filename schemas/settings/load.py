"""Merging flags, environment and file into one Settings, with messages for what is wrong."""

import difflib
import logging
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from ..errors import InputError
from ..limits import MAX_SETTINGS_KB
from ..text import decode_naming_encoding
from .model import Settings

DEFAULT_FILE = Path("vrpmd.toml")
_PATHS_OR_URIS = ("orders", "fleet", "matrix", "traffic", "learned", "places", "out", "replan.progress")
_PREFIX = "VRPMD_"


class _Variables(Settings, BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True)


def load_settings(config: Path | str | None = None, **flags: Any) -> Settings:
    """A flag beats the environment, which beats the file. Flags that are None were not given.

    A section's flags are a dict, as in `replan={"time_limit": 5}`. Paths come back absolute.
    """
    config = config or os.environ.get(f"{_PREFIX}CONFIG")
    file = Path(config) if config else DEFAULT_FILE
    in_file = _read_toml(file) if config or file.exists() else {}
    layers = {
        str(file): _with_full_paths({"out": "out", **in_file}, file.absolute().parent),
        "the environment": _with_full_paths(_read_environment(), Path.cwd()),
        "the command line": _with_full_paths(_given(flags), Path.cwd()),
    }
    return _of_layers(layers)


def settings_from(values: Mapping[str, Any], origin: str) -> Settings:
    """These alone, with no file or variable. Messages name the `origin`."""
    return _of_layers({origin: _with_full_paths(values, Path.cwd())})


def _of_layers(layers: Mapping[str, Mapping[str, Any]]) -> Settings:
    merged: dict[str, Any] = {}
    for layer in layers.values():
        merged = _merge(merged, layer)
    try:
        return Settings(**merged)
    except ValidationError as error:
        raise InputError("\n".join(_explain(problem, layers) for problem in error.errors())) from None


def setting_fields() -> Iterator[tuple[str, Any]]:
    """Each setting's dotted name and its pydantic field."""
    for name, field in Settings.model_fields.items():
        section = field.annotation
        if isinstance(section, type) and issubclass(section, BaseModel):
            yield from ((f"{name}.{key}", inner) for key, inner in section.model_fields.items())
        else:
            yield name, field


def _read_toml(file: Path) -> dict[str, Any]:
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
    for key in values:
        if key not in Settings.model_fields:
            raise InputError(f"{file}: {_unknown(key)}")
    for key in _PATHS_OR_URIS:
        if re.search(r"[\x00-\x1f]", str(values.get(key, ""))):
            raise InputError(f"{file}: a backslash in {key} was read as an escape. Use / or 'single quotes'.")
    return values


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


def _with_full_paths(layer: Mapping[str, Any], base: Path) -> dict[str, Any]:
    layer = _merge({}, layer)
    for name, field in setting_fields():
        if name in _PATHS_OR_URIS or Path in (field.annotation, *get_args(field.annotation)):
            section, _, key = name.rpartition(".")
            values = layer.get(section) if section else layer
            value = values.get(key) if isinstance(values, dict) else None
            if values and value and isinstance(value, str | Path) and "://" not in str(value):
                values[key] = os.path.normpath(base / Path(value).expanduser())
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
        (source for source in reversed(list(layers)) if _holds(layers[source], path)), "the settings"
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
