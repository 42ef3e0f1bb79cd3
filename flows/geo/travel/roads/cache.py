"""Recent OSRM tables on disk, so that checking, planning and sizing one day fetch it once."""

import datetime as dt
import hashlib
import logging
import time
import uuid
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from .....schemas.settings import Settings
from .....schemas.settings.sections import TravelSettings
from .table import RoadTable

log = logging.getLogger("vrpmd")


class TableCache:
    """One table for each `key`. A cache that cannot be read or written only costs time."""

    def __init__(self, key: str, settings: TravelSettings) -> None:
        self._path = _folder(settings) / f"osrm-{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
        self._lifetime = settings.cache_hours * 3600

    def load(self) -> RoadTable | None:
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            if not self._expired(self._path):
                return RoadTable.from_bytes(self._path.read_bytes())
        return None

    def save(self, content: bytes) -> None:
        if not self._lifetime:
            return
        aside = self._path.with_suffix(f".{uuid.uuid4().hex}.npz")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._drop_expired()
            aside.write_bytes(content)
            aside.replace(self._path)
        except OSError as error:
            log.warning(f"The OSRM table could not be cached in {self._path.parent}: {error.strerror}.")
            with suppress(OSError):
                aside.unlink()

    def _drop_expired(self) -> None:
        for path in self._path.parent.glob("osrm-*.npz"):
            with suppress(FileNotFoundError):  # another run may be clearing up too
                if self._expired(path):
                    path.unlink()

    def _expired(self, path: Path) -> bool:
        return not self._lifetime or time.time() - path.stat().st_mtime > self._lifetime


def forget_tables(settings: Settings, before: dt.date, *, dry_run: bool) -> int:
    """A table holds customers' points and no date, so all of them go."""
    tables = list(_folder(settings.travel).glob("osrm-*.npz"))
    for path in [] if dry_run else tables:
        path.unlink(missing_ok=True)
    return len(tables)


def _folder(settings: TravelSettings) -> Path:
    return (settings.cache or user_cache_path("vrpmd") / "osrm").expanduser()
