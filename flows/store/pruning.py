"""Pruning one day's folder, in two passes, either of which may be cut short and run again.

The first marks each version's manifest and drops its checksums, so that nothing serves its personal data
while the KPIs stay readable. The second rewrites or deletes the files, and puts the new checksums in.
"""

import datetime as dt
from typing import Any

from ...schemas.errors import VrpmdError
from .manifest import (
    FORMAT_VERSION,
    LOCK_FILE,
    MANIFEST_FILE,
    POINTER_FILE,
    VERSION,
    checksum,
    manifest_bytes,
    parse_manifest,
)
from .personal import LASTING_FILES, PRUNE_RULES, impersonal_facts, impersonal_file
from .storage import Storage
from .stored import holds_data

_BOOKKEEPING = (POINTER_FILE, LOCK_FILE, ".claims")


class DayPruner:
    def __init__(self, storage: Storage, date: dt.date) -> None:
        self._storage, self._day = storage, str(date)

    def is_done(self) -> bool:
        versions, strays = self._contents()
        manifests = {version: self._manifest(version) for version in versions}
        return not strays and all(
            manifest.get("prune_rules") == PRUNE_RULES
            and versions[version] == {MANIFEST_FILE, *manifest["files"]}
            for version, manifest in manifests.items()
        )

    def mark(self) -> None:
        now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        with self._storage.publishing(self._day):
            versions = self._contents()[0]
            for version, names in versions.items():  # the documents go first, to make room on a full disk
                for name in (name for name in names if not holds_data(name)):
                    self._storage.remove(f"{self._day}/{version}/{name}")
            for version in versions:
                facts = {"pruned_at": now} | impersonal_facts(self._manifest(version))
                self._replace(version, MANIFEST_FILE, manifest_bytes(facts | {"files": {}}))

    def clean(self) -> None:
        with self._storage.publishing(self._day):
            versions, strays = self._contents()
            for name in strays:
                self._storage.remove(f"{self._day}/{name}")
            for version, names in versions.items():
                if "pruned_at" in (manifest := self._manifest(version)):  # else published since the marking
                    checksums = self._clean_files(version, names - {MANIFEST_FILE})
                    self._replace(version, MANIFEST_FILE, manifest_bytes(manifest | {"files": checksums}))

    def _clean_files(self, version: str, names: set[str]) -> dict[str, str]:
        checksums = {}
        for name in sorted(names):
            key = f"{self._day}/{version}/{name}"
            if name in LASTING_FILES and (content := impersonal_file(name, self._storage.read(key))):
                self._replace(version, name, content)
                checksums[name] = checksum(content)
            else:
                self._storage.remove(key)
        return checksums

    def _contents(self) -> tuple[dict[str, set[str]], list[str]]:
        """Each version's files, and the files that belong to none."""
        versions: dict[str, set[str]] = {}
        strays = []
        for path in self._storage.files(self._day):
            top, _, name = path.partition("/")
            if VERSION.fullmatch(top) and name:
                versions.setdefault(top, set()).add(name)
            elif top not in _BOOKKEEPING:
                strays.append(path)
        return versions, strays

    def _manifest(self, version: str) -> dict[str, Any]:
        """A version that is damaged, or that a killed run left unfinished, holds personal data too."""
        folder = f"{self._day}/{version}"
        content = self._storage.read(f"{folder}/{MANIFEST_FILE}")
        blank = {"format_version": FORMAT_VERSION, "version": version, "parent_version": None}
        return parse_manifest(content, self._storage.location(folder)) or blank

    def _replace(self, version: str, name: str, content: bytes) -> None:
        key = f"{self._day}/{version}/{name}"
        if (old := self._storage.read(key)) != content and not self._storage.swap(key, old, content):
            raise VrpmdError(f"Another run is changing {self._storage.location(key)}. Prune again after it.")
