"""The login of the Prefect server that `serve` starts, and how its owner's commands come by it."""

import logging
import os
import secrets
import shlex
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock
from platformdirs import user_state_path
from prefect.settings import PREFECT_API_AUTH_STRING, Settings, get_current_settings, update_current_profile

from ..common.environment import is_this_machine

log = logging.getLogger("vrpmd")


def state_folder() -> Path:
    """Apart from the user's own ~/.prefect, whose database may belong to another Prefect version."""
    return (
        Path(os.environ.get("PREFECT_HOME") or user_state_path("vrpmd") / "prefect").expanduser().absolute()
    )


def login_file() -> Path:
    """One for all of a user's sites."""
    return state_folder() / "login"


def new_login() -> str:
    return f"vrpmd:{secrets.token_urlsafe(24)}"


def given_login() -> str | None:
    """PREFECT_API_AUTH_STRING, from the environment or wherever else Prefect reads its settings."""
    secret = get_current_settings().api.auth_string
    return (secret.get_secret_value() or None) if secret else None


def kept_login() -> str | None:
    with suppress(OSError):
        return login_file().read_text().strip() or None
    return None


def login_for(url: str) -> str | None:
    """The kept login never leaves this machine."""
    return given_login() or (kept_login() if is_this_machine(urlsplit(url).hostname) else None)


def lasting_login() -> str:
    """The login that is given, else the one that was made at the first start."""
    if given := given_login():
        return given
    file = login_file()
    try:
        file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with FileLock(file.with_suffix(".lock"), mode=0o600):  # two sites may start at once
            file.touch(mode=0o600)
            file.chmod(0o600)
            if not (login := kept_login()):
                file.write_text(login := new_login())
    except OSError as error:
        log.warning(
            f"No login can be kept in {file} ({error.strerror}), so only the schedules can start runs. Set "
            "PREFECT_HOME to a folder that can be written, or PREFECT_API_AUTH_STRING to a user:password."
        )
        return new_login()
    _add_to_profile(login)
    return login


def login_prefix() -> str:
    """What a `prefect` command in another shell needs before it, if the profile lacks the kept login."""
    if Settings().api.auth_string or not kept_login():
        return ""
    return f'PREFECT_API_AUTH_STRING="$(cat {shlex.quote(str(login_file()))})" '


def _add_to_profile(login: str) -> None:
    """So that the owner's `prefect` commands need only the URL. Not in a profile for another server."""
    settings = get_current_settings()
    if settings.api.key or not is_this_machine(urlsplit(settings.api.url or "//localhost").hostname):
        return
    with suppress(OSError):
        if (profiles := settings.profiles_path) and profiles.exists():
            profiles.chmod(0o600)  # as Prefect makes a new one
        update_current_profile({PREFECT_API_AUTH_STRING: login})
