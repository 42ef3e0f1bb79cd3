"""Versions in a folder: written aside, flushed to disk and renamed into place, one run at a time."""

import errno
import os
import shutil
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ....schemas.errors import InputError, VrpmdError
from .manifest import LOCK_FILE
from .stored import holds_data

ASIDE = ".writing"


class LocalStorage:
    keeps_removed_files = False

    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        self._held: set[str] = set()

    def location(self, key: str) -> str:
        return str(self._root / key)

    def folders(self, key: str) -> list[str]:
        with self._explained("read"):
            try:
                return [path.name for path in (self._root / key).iterdir() if path.is_dir()]
            except FileNotFoundError:
                return []

    def files(self, folder: str) -> dict[str, str]:
        top, tags = self._root / folder, {}
        with self._explained("read"):
            for parent, _, names in os.walk(top, onerror=_raise_unless_gone):
                for path in (Path(parent, name) for name in names):
                    with suppress(FileNotFoundError):
                        status = path.lstat()
                        tags[path.relative_to(top).as_posix()] = f"{status.st_size}-{status.st_mtime_ns}"
        return tags

    def read(self, key: str) -> bytes | None:
        with self._explained("read"):
            try:
                return (self._root / key).read_bytes()
            except FileNotFoundError:
                return None

    @contextmanager
    def lock(self, key: str, waiting: Callable[[], object]) -> Generator[None]:
        """The system drops the lock with its process. Its file is empty, so a full disk has room for it."""
        path, had_root = self._root / key, self._root.exists()
        lock = FileLock(path, thread_local=False)
        with self._explained("write"):
            while not lock.is_locked:
                try:
                    lock.acquire(timeout=1)
                except Timeout:
                    waiting()
                except FileNotFoundError:
                    path.parent.mkdir(parents=True, exist_ok=True)  # the run before has cleared it away
        self._held.add(key)
        try:
            yield
        finally:
            self._held.remove(key)
            with suppress(OSError):  # a run that was refused leaves nothing behind
                if list(path.parent.iterdir()) == [path]:
                    path.unlink()
                    path.parent.rmdir()
                    if not had_root:
                        self._root.rmdir()
            lock.release()

    @contextmanager
    def publishing(self, day: str) -> Generator[None]:
        key, aside = f"{day}/{LOCK_FILE}", self._root / day / ASIDE
        with nullcontext() if key in self._held else self.lock(key, lambda: None), self._explained("write"):
            _flush_folder(self._root)
            shutil.rmtree(aside, ignore_errors=True)  # left by a killed run
            try:
                yield
            finally:
                shutil.rmtree(aside, ignore_errors=True)

    def claim(self, folder: str) -> bool:
        return not (self._root / folder).exists()

    def write(self, folder: str, files: Mapping[str, bytes], earlier: Sequence[str]) -> None:
        """Data is never shared, so that a version can stand in for one that is damaged."""
        aside = self._aside(folder)
        for name, content in files.items():
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            if holds_data(name) or not any(
                _link(self._root / old / name, aside / name, content) for old in earlier
            ):
                _write_durably(aside / name, content)
        for written in {(aside / name).parent for name in files}:
            _flush_folder(written)
        self._move_into_place(folder)

    def remove(self, key: str) -> None:
        (self._root / key).unlink(missing_ok=True)
        with suppress(OSError):  # as on S3, a folder goes with its last file
            for folder in Path(key).parents[:-2]:
                (self._root / folder).rmdir()

    def append(self, key: str, content: bytes) -> None:
        path = self._root / key
        with self._explained("write"):
            is_new = not path.exists()
            path.parent.mkdir(exist_ok=True)
            _write_durably(path, content, "ab")
            for folder in path.parents[: 2 * is_new]:
                _flush_folder(folder)

    def swap(self, key: str, old: bytes | None, new: bytes) -> bool:
        if self.read(key) != old:
            return False
        _write_durably(self._aside(key), new)
        self._move_into_place(key)
        return True

    def _aside(self, key: str) -> Path:
        (folder := self._root / key.partition("/")[0] / ASIDE).mkdir(exist_ok=True)
        return folder / f"{Path(key).name}.part"

    def _move_into_place(self, key: str) -> None:
        if not (self._root / key).parent.is_dir():
            (self._root / key).parent.mkdir(parents=True)
        self._aside(key).replace(self._root / key)
        _flush_folder((self._root / key).parent)

    @contextmanager
    def _explained(self, verb: str) -> Generator[None]:
        try:
            yield
        except (NotADirectoryError, FileExistsError):
            raise InputError(f"--out {self._root} must be a folder, but a file is in the way.") from None
        except OSError as error:
            remedy = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Check the folder"
            raise VrpmdError(
                f"Cannot {verb} plans in {self._root}: {error.strerror or error}. "
                f"Published versions are unharmed. {remedy} and run again."
            ) from None


def _raise_unless_gone(error: OSError) -> None:
    """A folder that may not be listed must not pass for an empty one."""
    if not isinstance(error, FileNotFoundError):
        raise error


def _link(old: Path, new: Path, content: bytes) -> bool:
    """A second name, which outlives the first. Not every file system has them."""
    with suppress(OSError):
        if old.read_bytes() == content:
            new.hardlink_to(old)
            return True
    return False


def _write_durably(path: Path, content: bytes, mode: str = "wb") -> None:
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _flush_folder(folder: Path) -> None:
    """Make new names survive a power cut, on the systems and file systems that can."""
    if os.name != "posix":
        return
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(handle)
