"""The decorators that compile kernels, and the cache that keeps the machine code."""

import contextlib
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from vpswipt.simd.ahead import claim, release
from vpswipt.simd.notice import KEPT, announce

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts (`_nrt`).
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^(?:from|import) +([\w.]+)", re.MULTILINE)

_NO_FOLDER = "in every run, until NUMBA_CACHE_DIR names a writable folder with room"
_NEW_NUMBA = f"in every run, until vpswipt is updated for the cache of Numba {numba.__version__}"


def step(function: F, **options: Any) -> F:
    """Compile a function that only other compiled functions call."""
    compiled = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    # Numba would compile it again for each constant that is passed to it.
    with contextlib.suppress(AttributeError):
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, keys: template([*map(unliteral, args)], keys)
    return cast(F, compiled)


def inline(function: F) -> F:
    """A step so small or so hot that a call would cost more than it does."""
    return step(function, forceinline=True)


def kernel(function: F, takes_objects: bool = False) -> F:
    """Compile a function that Python calls, on first use, and keep it on disk where possible.

    One that `takes_objects`, such as a random generator, needs all of Numba, which loads in 0.3 s.
    """
    compiled = numba.njit(**({"nogil": True} if takes_objects else _OPTIONS))(function)
    with contextlib.suppress(AttributeError):  # A Numba that keeps its cache elsewhere.
        compiled._cache = _Cache(function, compiled._cache, takes_objects)
    return cast(F, compiled)


class _Cache:
    """Numba's cache, but never stale and never fatal. All that it uses of Numba is private."""

    def __init__(self, function: Callable[..., Any], no_cache: Any, takes_objects: bool):
        self._inner, self._on_disk, self._how_often = no_cache, False, _NEW_NUMBA
        self._module = function.__module__
        self._name = f"{self._module}.{function.__name__}"
        try:
            from numba.core.caching import FunctionCache

            disk = FunctionCache(function)
            disk._cache_file = _LabelledFiles(disk._cache_file, self._module)
            # Numba's public method first imports its whole library, which finished code never uses.
            self._load = disk.load_overload if takes_objects else disk._load_overload
        except RuntimeError:  # Numba found no folder that it may write to.
            self._how_often = _NO_FOLDER
        except Exception:  # Its interface has changed.
            pass
        else:
            self._inner, self._on_disk, self._how_often = disk, True, KEPT

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *args: Any, **options: Any) -> Any:
        if (found := self._find(*args, **options)) is None:
            announce(self._module, self._how_often)
            if self._on_disk and claim(self._name) and (found := self._find(*args, **options)):
                release()
        return found

    def _find(self, *args: Any, **options: Any) -> Any:
        try:
            return self._load(*args, **options) if self._on_disk else None
        except Exception:  # A damaged file can fail to unpickle in any way.
            with contextlib.suppress(Exception):
                self._inner.flush()
        return None

    def save_overload(self, *args: Any, **options: Any) -> None:
        try:
            self._inner.save_overload(*args, **options)
        except Exception as error:
            announce(self._module, _NO_FOLDER if isinstance(error, OSError) else _NEW_NUMBA)
        release()


class _LabelledFiles:
    """Numba's files, with each piece of machine code labelled by all that it was made from.

    Numba writes its index before the code, and reuses file names. So after a failed write, a kill
    or a race, the index may lead to older code, or to that of another signature.
    """

    def __init__(self, files: Any, module: str):
        self._files, self._module, self._stamp = files, module, files._source_stamp

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def save(self, key: Any, code: Any) -> None:
        label = self._label(key)
        self._files.save(label, (label, code))

    def load(self, key: Any) -> Any:
        label = self._label(key)
        found, code = self._files.load(label) or (None, None)
        return code if found == label else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return key, numba.__version__, self._stamp, _source_digest(self._module)


@functools.cache
def _source_digest(module: str) -> str:
    """Of a kernel's module and all that it imports, directly or not, from its package or ours."""
    packages = {name.partition(".")[0] for name in (module, __name__)}
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name.partition(".")[0] in packages:
            sources[name], imported = _read_module(name)
            waiting += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


def _read_module(name: str) -> tuple[bytes, list[str]]:
    """A loaded module's source, and the names of the modules that it imports."""
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None)
    source = Path(file).read_bytes() if file and Path(file).is_file() else b""
    imported = [found.decode() for found in _IMPORT.findall(source)]
    if module and not hasattr(module, "__path__"):  # A package also holds whatever else was loaded.
        imported += [value.__name__ for value in vars(module).values() if inspect.ismodule(value)]
    return source, imported
