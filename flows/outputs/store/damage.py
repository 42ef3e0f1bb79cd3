"""What is left of a day that has lost a file, and the way back that loses least."""

import datetime as dt
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .current import CURRENT, current_names
from .manifest import (
    KPIS_FILE,
    MANIFEST_FILE,
    POINTER_FILE,
    VERSION,
    DamagedPlanError,
    checksum,
    parse_manifest,
    version_number,
)
from .storage import Storage
from .stored import holds_data


def is_source(name: str) -> bool:
    """Whether an undo needs this file. From these it makes all the others."""
    return name.startswith("inputs/") or name == KPIS_FILE


def named_by(pointer: bytes | None) -> str | None:
    with suppress(KeyError, TypeError, ValueError):
        if VERSION.fullmatch(version := json.loads(pointer or b"")["version"]):
            return version
    return None


class DayRemains:
    def __init__(self, storage: Storage, date: dt.date) -> None:
        self._storage, self._date = storage, date

    def versions(self) -> list[str]:
        """Every folder, whole or not, the newest first."""
        names = filter(VERSION.fullmatch, self._storage.folders(str(self._date)))
        return sorted(names, key=version_number, reverse=True)

    def was_published(self) -> bool:
        """A first plan that was killed before its pointer has no successor, and is not in current/."""
        versions = self.versions()
        return bool(versions) and (
            any(self._manifest(version).get("parent_version") for version in versions)
            or any(self._storage.read(f"{CURRENT}/{name}") for name in current_names(self._date))
        )

    def newest(self, needs: Callable[[str], bool], but: str | None = None) -> str | None:
        """The newest version that has the files it `needs`, of those that led to the latest."""
        latest = self._latest()
        limit = version_number(latest) if latest else float("inf")
        for version in self.versions():
            if version_number(version) <= limit and (manifest := self._manifest(version)):
                files = map(self.intact_files(version), filter(needs, manifest["files"]))
                if version != but and "pruned_at" not in manifest and None not in files:
                    return version
                if manifest["parent_version"]:  # those in between are what killed runs left
                    limit = version_number(manifest["parent_version"])
        return None

    def error(self, fault: str, version: str | None = None) -> DamagedPlanError:
        """`version` is the one at fault, unless the pointer is."""
        return DamagedPlanError(f"{self._date} is damaged: {fault}. {self._advice(version)}")

    def _advice(self, version: str | None) -> str:
        if version and version != (latest := self._latest()):
            return f"Restore {version} from a backup." + f" The latest version is {latest}." * bool(latest)
        best, whole = self.newest(is_source), self.newest(holds_data, but=version)
        if not best:
            return "No version is whole. Restore the day from a backup, or plan it anew: vrpmd plan --force."
        command = f"vrpmd undo --to {best} --date {self._date}"
        if best == whole:
            since = f", and then give again what changed after {best}" * bool(version)
            return f"Its newest whole version is {whole}. Restore that with {command}{since}."
        older = f" The newest whole version is {whole} (vrpmd undo --to {whole})." * bool(whole)
        return f"To make the files of {best} again, with nothing lost, run {command}.{older}"

    def _latest(self) -> str | None:
        return named_by(self._storage.read(f"{self._date}/{POINTER_FILE}"))

    def _manifest(self, version: str) -> dict[str, Any]:
        """Empty if it is missing or unreadable."""
        folder = f"{self._date}/{version}"
        content = self._storage.read(f"{folder}/{MANIFEST_FILE}")
        return parse_manifest(content, self._storage.location(folder)) or {}

    def intact_files(self, version: str) -> Callable[[str], bytes | None]:
        listed = self._manifest(version).get("files", {})

        def read(name: str) -> bytes | None:
            content = self._storage.read(f"{self._date}/{version}/{name}") if name in listed else None
            return content if content is not None and checksum(content) == listed[name] else None

        return read
