"""Files and folders, on disk or behind a URI."""

import datetime as dt
import gzip
import io
import os
import re
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pyarrow import fs

from ....schemas.errors import InputError, NotArrivedError, VrpmdError
from ....schemas.limits import MAX_UNPACKED_MB
from ...common.buckets import BucketUri
from ...common.failures import UnavailableError

MAX_BYTES = MAX_UNPACKED_MB * 2**20
_MAY_PASS = re.compile("NETWORK_CONNECTION|SERVICE_UNAVAILABLE|SLOW_DOWN|INTERNAL_FAILURE|REQUEST_TIMEOUT")


class AbsentError(NotArrivedError):
    """There is nothing for the day, as opposed to something unfinished. --allow-empty excuses it."""

    def __init__(self, absence: str, remedy: str = "", other_days: Collection[dt.date] = ()) -> None:
        super().__init__(f"{absence} {remedy}".rstrip())
        self.absence, self.other_days = absence, other_days


@dataclass(frozen=True)
class Source:
    name: str  # for messages, without credentials
    filesystem: Any
    info: Any
    bucket: BucketUri | None = None

    @classmethod
    def at(cls, location: str) -> "Source":
        name = display_name(location)
        with _explained(name):
            filesystem, path = _filesystem(location)
            info = filesystem.get_file_info(path)
        if info.type == fs.FileType.NotFound:
            if "*" in name.rpartition("/")[2]:  # no wait will bring it, and it does not mean an empty day
                raise InputError(
                    f"{name} does not exist, and * is no wildcard here. Name the folder instead."
                )
            raise AbsentError(f"{name} does not exist.")
        return cls(name, filesystem, info, BucketUri.parse(location))

    @property
    def is_folder(self) -> bool:
        return self.info.type == fs.FileType.Directory

    def children(self, *, recursive: bool = False) -> list["Source"]:
        """By name, each folder before what it holds."""
        with _explained(self.name):
            found = self.filesystem.get_file_info(fs.FileSelector(self.info.path, recursive=recursive))
        found.sort(key=lambda info: info.path.split("/"))
        return [
            Source(self.name + info.path.removeprefix(self.info.path), self.filesystem, info)
            for info in found
        ]

    def has_any(self, paths: list[str]) -> bool:
        """Whether one of these exists on the same file system. One that may not be looked at does not."""
        for path in paths:
            with _explained(self.name):
                try:
                    if self.filesystem.get_file_info(path).type != fs.FileType.NotFound:
                        return True
                except OSError as error:
                    if _MAY_PASS.search(str(error)):
                        raise
        return False

    @contextmanager
    def open(self) -> Iterator[Any]:
        with _explained(self.name), self.filesystem.open_input_file(self.info.path) as file:
            yield file

    def magic(self) -> bytes:
        with self.open() as file:
            return file.read(4)

    def read(self) -> bytes:
        refuse_if_large(self.name, self.info.size)
        with self.open() as file:
            return file.read()


def display_name(location: str) -> str:
    if "://" not in location:
        return location
    if uri := BucketUri.parse(location):
        return f"{uri.scheme}://{uri.path}"
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", location).rstrip("/")


def refuse_if_large(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_UNPACKED_MB} MB unpacked. Export only what the day needs."
        )


def unpacked(name: str, data: bytes) -> bytes:
    """The data itself, or what it holds if it is gzip."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        refuse_if_large(name, gzip.GzipFile(fileobj=io.BytesIO(data)).seek(MAX_BYTES + 1))  # keeps nothing
        return gzip.decompress(data)
    except (EOFError, OSError, zlib.error):
        raise unfinished(name) from None


def unfinished(name: str) -> NotArrivedError:
    return NotArrivedError(f"{name} is half-written or damaged. Wait for the export to end, or repeat it.")


def _filesystem(location: str) -> tuple[Any, str]:
    if "://" not in location:
        return fs.LocalFileSystem(), Path(location).absolute().as_posix()
    try:
        filesystem, path = _remote(location)
    except (ValueError, ImportError, NotImplementedError):
        raise InputError(
            f"{display_name(location)} is not a URI that pyarrow can open, such as s3://bucket/orders."
        ) from None
    # A key is taken as it is written, and failing that as one with escapes such as %20.
    if unquote(path) != path and filesystem.get_file_info(path).type == fs.FileType.NotFound:
        return filesystem, unquote(path)
    return filesystem, path


def _remote(location: str) -> tuple[Any, str]:
    if location.startswith("file:///"):
        return fs.LocalFileSystem(), location.removeprefix("file://").rstrip("/")
    if uri := BucketUri.parse(location):
        return fs.FileSystem.from_uri(uri.without_key())[0], uri.path
    return fs.FileSystem.from_uri(location)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remote = UnavailableError if _MAY_PASS.search(str(error)) else VrpmdError
        kind = remote if "://" in name else InputError
        raise kind(f"Cannot read {name}: {os.strerror(error.errno) if error.errno else error}.") from None
