"""Numba compilation with a cache that survives read-only installs and never goes stale."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys

from ..problem import NO_ROAD, OPEN
from .parts import Part

Function = TypeVar("Function", bound=Callable[..., Any])
_FLAGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, and so can do without reference counting."""
    return _cached(function, _nrt=False)


def part(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    return cast(Function, Part(function, forceinline=False, **_FLAGS))  # or it would be inherited


def inlined(function: Function) -> Function:
    """A `part` small or hot enough to be copied into its callers."""
    return cast(Function, Part(function, forceinline=True, **_FLAGS))


def are_cached(*kernels: Any) -> bool:
    """Whether these kernels are loaded or on disk."""
    return all(kernel.signatures or _on_disk(kernel) for kernel in kernels)


def _on_disk(kernel: Any) -> bool:
    index = getattr(kernel._cache, "_cache_file", None)
    return index is not None and bool(index._load_index())


def _cached(function: Function, **flags: Any) -> Function:
    compiled: Any = numba.njit(function, nogil=True, **_FLAGS, **flags)
    if _folder_of(function):
        compiled._cache = _SourceCache(function)
    return cast(Function, compiled)


class _SourceLocator(caching._CacheLocator):
    """Numba goes by a file's path and date, and would compile again after every install."""

    def __init__(self, function: Any) -> None:
        self._function, self._py_file = function, inspect.getfile(function)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_SourceLocator":
        return cls(py_func)

    def get_cache_path(self) -> Any:
        return str(_folder_of(self._function))

    def get_source_stamp(self) -> Any:
        return numba.__version__

    def get_disambiguator(self) -> Any:
        return f"numba{numba.__version__}"


class _SourceCacheImpl(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_SourceLocator,)


class _SourceCache(caching.FunctionCache):
    _impl_class: Any = _SourceCacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load its whole compiler, and SciPy. Compiled code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _folder_of(function: Any) -> Path | None:
    return _cache_folder(Path(inspect.getfile(function)).parent)


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after the package's source: numba itself misses edits to callees."""
    compilers = [Path(__file__).with_name(name) for name in ("arguments.py", "jit.py", "parts.py")]
    sources = [path.read_bytes() for path in (*sorted(package.rglob("*.py")), *compilers)]
    name = hashlib.sha256(b"".join(sources) + repr((NO_ROAD, OPEN)).encode()).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [os.environ.get("NUMBA_CACHE_DIR"), Path(user_cache, "vrpmd", "kernels")]
    for root in filter(None, roots):
        if _is_writable(folder := Path(root, name)):
            return folder
    return _private_temporary_folder(name)


def _private_temporary_folder(name: str) -> Path | None:
    """Cached code gets run, so a folder that another user could have prepared will not do."""
    if not hasattr(os, "getuid"):
        return None
    root = Path(tempfile.gettempdir(), f"vrpmd-kernels-{os.getuid()}")
    if _is_writable(root) and root.lstat().st_uid == os.getuid() and not root.lstat().st_mode & 0o022:
        return root / name
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
