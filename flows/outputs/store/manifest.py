"""manifest.json: what a version holds, where it came from, and which format it is in."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from ....schemas.errors import InputError, VrpmdError

FORMAT_VERSION = 4
MANIFEST_FILE = "manifest.json"
KPIS_FILE = "kpis.json"
LOCK_FILE = ".lock"
POINTER_FILE = "latest.json"
VERSION = re.compile(r"v\d{3,}")


class DamagedPlanError(VrpmdError):
    """A published file is missing, or is not what was written."""


class PrunedError(InputError):
    """The version's personal data has been removed, and with it what a plan is made of."""


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_manifest(
    facts: Mapping[str, Any], files: Mapping[str, bytes], date: dt.date, version: str, parent: str | None
) -> bytes:
    manifest = {
        "format_version": FORMAT_VERSION,
        "product_version": metadata.version("vrpmd"),
        "delivery_date": date.isoformat(),
        "version": version,
        "parent_version": parent,
        "published_at": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        **facts,
        "files": {name: checksum(files[name]) for name in sorted(files)},
    }
    return manifest_bytes(manifest)


def manifest_bytes(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=2, ensure_ascii=False).encode() + b"\n"


def parse_manifest(content: bytes | None, location: str) -> dict[str, Any] | None:
    """None if it is missing or unreadable."""
    try:
        manifest = json.loads(content or b"")
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{location} has format_version {manifest['format_version']}, and this vrpmd "
                f"({metadata.version('vrpmd')}) reads up to {FORMAT_VERSION}. Upgrade vrpmd."
            )
        return manifest | {"files": dict(manifest["files"]), "parent_version": manifest["parent_version"]}
    except (KeyError, TypeError, ValueError):
        return None


def version_number(version: str) -> int:
    return int(version[1:])
