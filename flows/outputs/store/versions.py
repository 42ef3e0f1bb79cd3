"""The versioned store: OUT/DATE/v001, v002, … and the pointer latest.json, which moves last."""

import datetime as dt
import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....schemas.errors import InputError, VrpmdError
from .current import CURRENT, update_current
from .damage import DayRemains, is_source, named_by
from .manifest import (
    KPIS_FILE,
    MANIFEST_FILE,
    POINTER_FILE,
    DamagedPlanError,
    PrunedError,
    checksum,
    parse_manifest,
    version_number,
    write_manifest,
)
from .pruning import DayPruner, impersonal_file
from .storage import open_storage
from .stored import StoredPlan, holds_data
from .turns import Turn

POINTER_TRIES = 100

log = logging.getLogger("vrpmd")


class StaleParentError(VrpmdError):
    """Another version became the latest while a run was waiting or working."""


class Store:
    def __init__(self, out: str | Path) -> None:
        self._storage = open_storage(out)

    def dates(self) -> list[dt.date]:
        """The days that have a plan, whole or damaged, oldest first."""
        return [
            date
            for date in self.date_folders()
            if self._pointer(date) is not None or DayRemains(self._storage, date).was_published()
        ]

    def latest(self, date: dt.date) -> str | None:
        """None if the day has no plan. DamagedPlanError if it had one, and has lost its pointer."""
        return self._version_in(self._pointer(date), date)

    def last_versions(self, date: dt.date) -> Iterator[str]:
        """The latest version, and then each that a new first plan superseded, the newest first."""
        below = version_number(self.latest(date) or "v000") + 1
        for version in DayRemains(self._storage, date).versions():
            with suppress(DamagedPlanError):  # such as a run that never finished
                if version_number(first := version) < below:
                    while parent := self.manifest(date, first)["parent_version"]:
                        first = parent
                    below = version_number(first)
                    yield version

    def manifest(self, date: dt.date, version: str) -> dict[str, Any]:
        content = self._storage.read(f"{date}/{version}/{MANIFEST_FILE}")
        if manifest := parse_manifest(content, self._storage.location(f"{date}/{version}")):
            return manifest
        raise self._damaged(date, version, MANIFEST_FILE, "is missing or unreadable")

    def as_seen(self, date: dt.date, at: dt.datetime | None) -> dict[str, Any]:
        """The manifest of the version that was the latest at a moment, by default now. Empty if none was."""

        def is_newer(manifest: Mapping[str, Any]) -> bool:
            published = manifest.get("published_at")  # in the future, it is from a clock that runs ahead
            return bool(
                at and published and at < dt.datetime.fromisoformat(published) <= dt.datetime.now(dt.UTC)
            )

        with suppress(DamagedPlanError):
            version = self.latest(date)
            while version and is_newer(manifest := self.manifest(date, version)):
                version = manifest["parent_version"]
            return self.manifest(date, version) if version else {}
        return {}

    def turn(self, date: dt.date, *, whole_site: bool = False, dry_run: bool = False) -> Turn:
        """`whole_site` is for runs that read or change what days hand on to each other."""
        return Turn(self._storage, date, whole_site, dry_run)

    def kpis(self, date: dt.date, version: str | None = None) -> dict[str, Any]:
        """The KPIs of a version, by default the latest, without the cost of its tables."""
        version = self._published(date, version)
        if content := self.file(date, version, KPIS_FILE, self.manifest(date, version)):
            return json.loads(content)
        raise self._damaged(date, version, KPIS_FILE, "is missing")

    def file(self, date: dt.date, version: str, name: str, manifest: Mapping[str, Any]) -> bytes | None:
        """The KPIs or a Parquet table, also of a pruned version. None if the version has no such file."""
        if name in manifest["files"]:
            return self._verified(date, version, name, manifest)
        if "pruned_at" in manifest:  # and the prune has not ended
            return impersonal_file(name, self._storage.read(f"{date}/{version}/{name}"))
        return None

    def intact_files(self, date: dt.date, version: str | None) -> Callable[[str], bytes | None]:
        """Gives a file of the version by its name, or None unless it is there as it was published."""
        remains = DayRemains(self._storage, date)
        return remains.intact_files(version) if version else lambda name: None

    def read(self, date: dt.date, version: str | None = None, *, verify_all: bool = False) -> StoredPlan:
        """Only the files read are verified by default: a re-saved workbook must not block a replan."""
        return self._read(date, self._published(date, version), lambda name: verify_all or holds_data(name))

    def read_sources(self, date: dt.date, version: str | None = None) -> StoredPlan:
        """Just what an undo needs. By default of the latest version, or else the newest that has it."""
        version = self._published(date, version or DayRemains(self._storage, date).newest(is_source))
        return self._read(date, version, is_source)

    def is_whole(self, date: dt.date) -> bool:
        with suppress(DamagedPlanError):
            return bool(self.read(date, verify_all=True))
        return False

    def _read(self, date: dt.date, version: str, wanted: Callable[[str], bool]) -> StoredPlan:
        manifest = self.manifest(date, version)
        if "pruned_at" in manifest:
            raise PrunedError(
                f"{date} was pruned on {manifest['pruned_at'][:10]}: its names, addresses and points are "
                f"gone. vrpmd history and {self._storage.location(CURRENT)} still have its figures."
            )
        files = {
            name: self._verified(date, version, name, manifest) for name in manifest["files"] if wanted(name)
        }
        return self._plan(date, version, manifest, files)

    def refuse_if_replanned(self, date: dt.date, site: str | None = None) -> None:
        """Refuse a new plan that would supersede a replan, or mix with another site's plans."""
        self._refuse_new_plan(date, self.latest(date), site)

    def refuse_another_site(self, manifest: Mapping[str, Any], site: str) -> None:
        if (owner := manifest.get("site")) and owner != site:
            raise InputError(
                f"{self._storage.location('')} holds plans of the site {owner!r}, not {site!r}. "
                "Give each site its own --out, or use --force if the site was renamed."
            )

    def publish(
        self,
        date: dt.date,
        build: Callable[[str], Mapping[str, bytes]],
        manifest: Mapping[str, Any],
        *,
        parent: str | None = None,
        force: bool = False,
    ) -> StoredPlan:
        """Publish the files that `build(version)` gives. With a `parent`, it must still be the latest."""

        def check(pointer: bytes | None) -> str | None:
            if manifest.get("restores") and parent == DayRemains(self._storage, date).newest(is_source):
                return named_by(pointer)  # an undo follows what is left of a damaged day
            return self._check_successor(date, pointer, parent, manifest.get("site"), force)

        with self._storage.publishing(str(date)):
            version = self._claim(date, latest := check(pointer := self._pointer(date)))
            files = dict(build(version))
            files[MANIFEST_FILE] = write_manifest(manifest, files, date, version, parent)
            earlier = [f"{date}/{each}" for each in (latest, manifest.get("restores")) if each]
            self._storage.write(f"{date}/{version}", files, earlier)
            self._point_to(date, version, lambda old: named_by(old) if old == pointer else check(old))
        self.repair_current(date)
        return self._plan(date, version, json.loads(files[MANIFEST_FILE]), files)

    def repair_current(self, *changed: dt.date) -> None:
        """Bring current/ into line with the versions. It is only a copy, so its failure fails no run."""
        try:
            if changed or self.date_folders():
                update_current(self._storage, self, changed)
        except VrpmdError as error:
            log.warning(f"{CURRENT}/ may be out of date until the next run. {error}")

    def prune(self, before: dt.date, *, dry_run: bool = False) -> list[dt.date]:
        """Remove the personal data of the days before a date. Gives those that still had some."""
        folders = self.date_folders()
        if not folders and CURRENT not in self._storage.folders(""):
            raise InputError(f"No plan is published in {self._storage.location('')}. Check --out.")
        pruners = {date: DayPruner(self._storage, date) for date in folders if date < before}
        due = {date: pruner for date, pruner in pruners.items() if not pruner.is_done()}
        if dry_run:
            return list(due)
        for date, pruner in due.items():
            with self.turn(date) as turn:
                turn.take(pruner.mark)
        update_current(self._storage, self, due)  # before the days count as done
        for date, pruner in due.items():
            with self.turn(date) as turn:
                turn.take(pruner.clean)
        if self._storage.keeps_removed_files:
            log.warning(
                f"{self._storage.location('')} is in a bucket with versioning, which still has what was "
                "removed. Give it a lifecycle rule that expires noncurrent versions."
            )
        return list(due)

    def _claim(self, date: dt.date, latest: str | None) -> str:
        taken = DayRemains(self._storage, date).versions()
        number = max(map(version_number, [*taken, latest or "v000"])) + 1
        while not self._storage.claim(f"{date}/v{number:03}"):
            number += 1
        return f"v{number:03}"

    def _point_to(self, date: dt.date, version: str, check: Callable[[bytes | None], str | None]) -> None:
        """Compare and swap: whatever allowed this version is checked again against the pointer replaced."""
        new = json.dumps({"version": version}).encode() + b"\n"
        maybe_written = False  # a swap that reports a lost race may only have lost the server's answer
        for _ in range(POINTER_TRIES):
            old = self._pointer(date)
            if old == new:
                return
            try:
                latest = check(old)
            except (InputError, StaleParentError):
                ancestor = self._traced_back(old, version, date) if maybe_written else 0
                if ancestor == version_number(version):
                    return  # it was the latest, and has been replanned already
                if ancestor < version_number(version):
                    folder = f"{date}/{version}"
                    for name in sorted(self._storage.files(folder), key=lambda name: name != MANIFEST_FILE):
                        self._storage.remove(f"{folder}/{name}")
                raise
            if latest and version_number(latest) > version_number(version):
                log.warning(f"{version} of {date} is published, but another run's {latest} is the latest.")
                return
            if self._storage.swap(f"{date}/{POINTER_FILE}", old, new):
                return
            maybe_written = True
        raise VrpmdError(f"{self._storage.location(f'{date}/{POINTER_FILE}')} keeps changing. Run again.")

    def _traced_back(self, pointer: bytes | None, version: str, date: dt.date) -> int:
        """The number reached by following parents from the latest until `version`, an older one or a plan.

        The pointer only moves up, so a line of replans that skips a version shows it was never the latest.
        """
        at = self._version_in(pointer, date) or "v000"
        while version_number(at) > version_number(version) and (
            parent := self.manifest(date, at)["parent_version"]
        ):
            at = parent
        return version_number(at)

    def _check_successor(
        self, date: dt.date, pointer: bytes | None, parent: str | None, site: str | None, force: bool
    ) -> str | None:
        """The version that `pointer` names, if a new one may follow it."""
        if force and not parent:
            with suppress(DamagedPlanError):  # forcing is the way out of a damaged day
                if latest := self._version_in(pointer, date):
                    self.manifest(date, latest)  # but not out of a newer format
                return latest
            return None
        latest = self._version_in(pointer, date)
        if not parent:
            self._refuse_new_plan(date, latest, site)
        elif latest != parent:
            raise StaleParentError(
                f"This replan of {date} built on {parent}, but {latest} has been published since. "
                "Nothing was changed. Run the replan again."
            )
        return latest

    def _refuse_new_plan(self, date: dt.date, latest: str | None, site: str | None) -> None:
        manifest = self.manifest(date, latest) if latest else None
        if manifest and manifest["parent_version"]:
            with suppress(PrunedError):
                self.read(date, latest)  # a damaged day has other advice
            raise InputError(
                f"{date} has been replanned ({latest}), and a new plan would ignore what the vans have done. "
                "Use vrpmd replan, or --force to start the day afresh."
            )
        if site:
            self.refuse_another_site(manifest or self.newest_manifest(), site)

    def newest_manifest(self) -> dict[str, Any]:
        for date in reversed(self.date_folders()):
            with suppress(DamagedPlanError, InputError):  # another day's damage must not stop today's plan
                if latest := self.latest(date):
                    return self.manifest(date, latest)
        return {}

    def date_folders(self) -> list[dt.date]:
        dates = []
        for name in self._storage.folders(""):
            with suppress(ValueError):
                if str(date := dt.date.fromisoformat(name)) == name:
                    dates.append(date)
        return sorted(dates)

    def _pointer(self, date: dt.date) -> bytes | None:
        return self._storage.read(f"{date}/{POINTER_FILE}")

    def _version_in(self, pointer: bytes | None, date: dt.date) -> str | None:
        if pointer is None:
            if not DayRemains(self._storage, date).was_published():
                return None
            pointer = self._pointer(date)  # unless that has only just happened
        if version := named_by(pointer):
            return version
        raise self._damaged(date, None, POINTER_FILE, "is missing" if pointer is None else "names no version")

    def _published(self, date: dt.date, version: str | None) -> str:
        if version and version not in self._storage.folders(str(date)):
            raise InputError(f"{self._storage.location(str(date))} has no version {version}.")
        if version := version or self.latest(date):
            return version
        absent = f"No plan for {date} is published in {self._storage.location('')}"
        if others := self.dates():
            nearest = min(others, key=lambda other: abs(other - date))
            raise InputError(
                f"{absent}; the nearest day is {nearest}. Check --date, or run vrpmd plan first."
            )
        raise InputError(f"{absent}. Go to the site's folder, check --out, or run vrpmd plan first.")

    def _verified(self, date: dt.date, version: str, name: str, manifest: Mapping[str, Any]) -> bytes:
        content = self._storage.read(f"{date}/{version}/{name}")
        if content is None:
            raise self._damaged(date, version, name, "is missing")
        if checksum(content) != manifest["files"].get(name):
            raise self._damaged(date, version, name, "does not match its checksum in the manifest")
        return content

    def _damaged(self, date: dt.date, version: str | None, name: str, fault: str) -> DamagedPlanError:
        location = self._storage.location(f"{date}/{version}/{name}" if version else f"{date}/{name}")
        return DayRemains(self._storage, date).error(f"{location} {fault}", version)

    def _plan(
        self, date: dt.date, version: str, manifest: dict[str, Any], files: Mapping[str, bytes]
    ) -> StoredPlan:
        data = {name: content for name, content in files.items() if holds_data(name)}
        return StoredPlan(date, version, self._storage.location(f"{date}/{version}"), manifest, data)
