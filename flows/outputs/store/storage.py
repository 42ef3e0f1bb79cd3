"""What the versioned store needs from the place where its files are kept."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit
from urllib.request import url2pathname

from ....schemas.errors import InputError
from ...common.buckets import BucketUri
from .local import LocalStorage


class Storage(Protocol):
    """Keys are paths below the output root, with forward slashes. Failures raise VrpmdError."""

    keeps_removed_files: bool  # known once one has been removed

    def location(self, key: str) -> str:
        """The path or URI that a user would open."""
        ...

    def folders(self, key: str) -> list[str]: ...

    def files(self, folder: str) -> dict[str, str]:
        """Every file below a folder, by its path from there, with a tag that changes when the file does."""
        ...

    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""
        ...

    def lock(self, key: str, waiting: Callable[[], object]) -> AbstractContextManager[None]:
        """Keep other runs out, and call `waiting` while one holds it. A killed run gives it up."""
        ...

    def publishing(self, day: str) -> AbstractContextManager[None]:
        """Held around the methods below, for one top folder: a day, or `current`."""
        ...

    def claim(self, folder: str) -> bool:
        """Reserve a version's name. False if another run has it."""
        ...

    def write(self, folder: str, files: Mapping[str, bytes], earlier: Sequence[str]) -> None:
        """Durably write a claimed version, the last file last.

        A document that one of the `earlier` folders has too may share its room, if it then outlives that.
        """
        ...

    def remove(self, key: str) -> None:
        """Delete a file, if it is there."""
        ...

    def append(self, key: str, content: bytes) -> None:
        """Durably add to a file's end, whoever else does so. It needs no `publishing`."""
        ...

    def swap(self, key: str, old: bytes | None, new: bytes) -> bool:
        """Atomically replace a file. False if it no longer holds `old`."""
        ...


def open_storage(out: str | Path) -> Storage:
    text = str(out)
    if "://" not in text:
        return LocalStorage(Path(text).expanduser())
    if text.startswith("file://"):
        return LocalStorage(Path(url2pathname(urlsplit(text).path)))
    if not (uri := BucketUri.parse(text)) or uri.scheme != "s3":
        raise InputError(f"--out must be a folder or an s3:// URI, not {text.partition('://')[0]}://.")
    try:
        from .s3 import S3Storage
    except ModuleNotFoundError as error:
        raise InputError(f"Plans on s3:// need {error.name}: install vrpmd with the extra [s3].") from None
    return S3Storage(uri)
