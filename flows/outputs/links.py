"""The links to `vrpmd web`. Each is signed for one site, day and role, and changes only if revoked."""

import datetime as dt
import hashlib
import logging
import os
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from itsdangerous import BadData, URLSafeSerializer

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from ..common.http_client import without_secrets
from ..common.servers import LOOPBACK
from .store.journal import Journal

PORT = 8750

log = logging.getLogger("vrpmd")


class LinkError(VrpmdError):
    """The link opens nothing. Its text is for whoever holds it."""


@dataclass(frozen=True, eq=False)
class Link:
    settings: Settings
    date: dt.date
    vehicle: str | None  # None for the board


def links_of(settings: Settings, date: dt.date, roles: Iterable[str | None]) -> dict[str | None, str]:
    """The link of each vehicle, and for None the board's."""
    signer, revoked = _signer(settings), Journal(settings.out, date).revoked()
    url = (settings.web.url or f"http://{LOOPBACK}:{PORT}").rstrip("/")
    return {
        role: f"{url}/{signer.dumps([settings.site, str(date), role, revoked.count(role)])}/"
        for role in roles
    }


def driver_links(settings: Settings, date: dt.date, vehicles: Iterable[str]) -> dict[str, str]:
    """For the sheets of a site that has the service. No plan fails for want of them."""
    try:
        links = links_of(settings, date, vehicles) if settings.web.url else {}
    except VrpmdError as error:
        log.warning(f"The sheets lack the drivers' links. {error}")
        return {}
    return {vehicle: link for vehicle, link in links.items() if vehicle is not None}


def expiry(settings: Settings, date: dt.date) -> dt.datetime:
    midnight = dt.datetime.combine(date, dt.time(), settings.zone)
    return midnight + dt.timedelta(days=1, hours=settings.web.valid_hours)


def opened(token: str, sites: Iterable[Settings]) -> Link:
    """What a link's last part gives access to."""
    for settings in sites:
        signer = _signer(settings)
        try:
            signed = signer.loads(token)
        except BadData:
            continue
        site, day, role, revocations = signed
        if site != settings.site or signer.dumps(signed) != token:  # base 64 can spell a signature four ways
            continue
        date = dt.date.fromisoformat(day)
        if dt.datetime.now(dt.UTC) >= expiry(settings, date):
            raise LinkError(f"This link was for {date}, and has expired. Ask for today's.")
        if Journal(settings.out, date).revoked().count(role) != revocations:
            raise LinkError("This link has been revoked. Ask for the new one.")
        return Link(settings, date, role)
    raise LinkError("This link is not valid. Check that it is whole, or ask for a new one.")


def _signer(settings: Settings) -> URLSafeSerializer:

    return URLSafeSerializer(key_of(settings), "vrpmd links", signer_kwargs={"digest_method": hashlib.sha256})


def key_of(settings: Settings) -> str:
    """The key that is given, else the one that the first use made."""
    if settings.web.key:
        return settings.web.key
    file, out = settings.web.key_file, settings.out
    try:
        key = (file.read_text().strip() if file.exists() else "") or _new_key(file)
    except OSError as error:
        raise VrpmdError(
            f"Cannot use the links' key, {file}: {error.strerror}. Run as the user who owns it, "
            "or give every command the same VRPMD_WEB__KEY."
        ) from None
    # Two sites may share a folder and a name, but not `out`.
    return f"{key} {without_secrets(out) if '://' in out else os.path.relpath(out, file.parent)}"


def _new_key(file: Path) -> str:
    if not file.parent.exists():
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        (file.parent / ".gitignore").write_text("*\n")
    with FileLock(f"{file}.lock", mode=0o600):  # a plan and the service may start at once
        file.touch(mode=0o600)
        if not (key := file.read_text().strip()):
            file.chmod(0o600)
            file.write_text(key := secrets.token_urlsafe(32))
    return key
