"""results.nc: the results at the root, and in the group `checkpoint` what a resumed run needs."""

import contextlib
import errno
import io
import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from vpswipt._version import __version__
from vpswipt.errors import InputError, warn
from vpswipt.formats.atomic import InUseError, atomic_path, expand, patiently
from vpswipt.metrics.catalogue import ON_REQUEST
from vpswipt.simulation.randomness import StreamSample, sample_streams
from vpswipt.simulation.results.dataset import FORMAT_VERSION, POINT, complete
from vpswipt.simulation.results.lookup import forgiving
from vpswipt.simulation.store import checkpoint
from vpswipt.simulation.store.checkpoint import ALONE, SEARCH, State
from vpswipt.simulation.store.fingerprint import Fingerprint
from vpswipt.simulation.store.identity import Identity
from vpswipt.simulation.store.lock import lock_folder
from vpswipt.simulation.store.netcdf import netcdf_bytes

FILE_NAME = "results.nc"
_GROUP = "checkpoint"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DAMAGE = (OSError, ValueError, KeyError, TypeError, RuntimeError, AttributeError)


def load_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """The results that a run or a sweep stored.

    Parameters
    ----------
    path : path
        A results.nc, or the folder that holds it.

    Returns
    -------
    xarray.Dataset
        A variable that came after the release that wrote them is NaN, and its `resolved` is false.

    Examples
    --------
    >>> import tempfile
    >>> import vpswipt as vp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = vp.simulate(vp.Scenario(schemes="zf", trials=100), out=folder)
    ...     vp.load_results(folder).identical(results)
    True
    """
    file = expand(path) / FILE_NAME if expand(path).is_dir() else expand(path)
    if not file.is_file():
        raise InputError(f"{file} does not exist; give the {FILE_NAME} of a run, or its folder")
    with _reading(file) as content:
        results = xr.load_dataset(content, engine="h5netcdf")
        if not {"ser", "trials", *POINT} <= set(results.variables):
            raise KeyError
    for name, variable in results.variables.items():
        variable.encoding = {}
        if variable.dtype == object and name not in results.indexes:
            variable.data = variable.data.astype(str)
    results.encoding = {}
    results.attrs = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in results.attrs.items()
    }
    return forgiving(complete(results))


def stored_fingerprints(out: object) -> dict[str, dict[str, Any]]:
    """Those of the points of the run in the folder `out`, if there is one."""
    if not isinstance(out, str | os.PathLike) or not (path := expand(out) / FILE_NAME).is_file():
        return {}
    with _reading(path) as content, h5py.File(content) as file:
        return checkpoint.fingerprints(file[_GROUP]) if _GROUP in file else {}


class Store:
    """The results.nc of a run that holds its folder's lock."""

    def __init__(
        self, folder: Path, fingerprints: dict[str, Fingerprint], resume: bool, overwrite: bool
    ):
        self.path, self._fingerprints = folder / FILE_NAME, fingerprints
        self.resumed: State = {}
        self.begun_with = __version__
        self.streams = [sample_streams()]
        """Of this NumPy, and then of each that drew other numbers for this run before."""
        self._failing = False
        if resume and self.path.exists():
            self.resumed = self._read()
        elif resume:
            warn(f"{folder} holds no run to resume, so this one starts from the beginning")
        elif self.path.exists() and not overwrite:
            raise InputError(
                f"{self.path} exists; continue that run with --resume (resume=True), replace it "
                "with --overwrite (overwrite=True), or give another folder"
            )
        self.doubts = list(dict.fromkeys(x for own in fingerprints.values() for x in own.doubts))

    def checkpoint(self, results: xr.Dataset, state: State) -> None:
        """Save a run that goes on. A failure is only a warning, since the next try may succeed."""
        try:
            _write(self.path, self._content(results, state), overwrite=True)
        except OSError as error:
            if not self._failing:
                warn(f"{self._explain(error)}. The run goes on, and keeps trying to save")
            self._failing = True
        else:
            self._failing = False

    def save(self, results: xr.Dataset, state: State) -> None:
        """Save a run that ends. If the file is in use, the error names another that has it."""
        content = self._content(results, state)
        try:
            _write(self.path, content, overwrite=True)
        except OSError as error:
            then = "What was saved before is intact; continue it with --resume (resume=True)"
            if isinstance(error, InUseError):
                spare = self.path.with_stem(time.strftime("results-%Y%m%d-%H%M%S"))
                with contextlib.suppress(OSError, InputError):
                    _write(spare, content, overwrite=False)
                    then = (
                        f"The run is saved as {spare}; rename that to {FILE_NAME}, and continue "
                        "with --resume (resume=True)"
                    )
            raise OSError(error.errno, f"{self._explain(error)}. {then}") from None

    def _explain(self, error: OSError) -> str:
        if isinstance(error, InUseError):
            return str(error.strerror)
        remedy = "make room" if error.errno in _FULL else "check that its folder can be written to"
        return f"cannot save {self.path} ({error.strerror or error}); {remedy}"

    def _content(self, results: xr.Dataset, state: State) -> bytes:
        """The file is built in memory, since HDF5 copes badly with a full disk."""
        seen: dict[int, Identity] = {}
        points = dict.fromkeys(map(checkpoint.point_of, state))
        fields = {key: self._fingerprints[key].to_store(seen) for key in points}
        group = checkpoint.as_dataset(state, fields)
        group.attrs["random_streams"] = json.dumps(self.streams)
        return netcdf_bytes(results, {_GROUP: group})

    def _read(self) -> State:
        with _reading(self.path) as content, h5py.File(content) as file:
            if _GROUP not in file:
                raise InputError(f"{self.path} holds no running sums, so it cannot be resumed")
            group = file[_GROUP]
            self.begun_with = _text(file.attrs["version"])
            earlier = map(StreamSample._make, json.loads(group.attrs.get("random_streams", "[]")))
            self.streams += [sample for sample in earlier if sample.differs_from(self.streams[0])]
            state = checkpoint.take(group, _number(file.attrs["format_version"]))
            stored = checkpoint.fingerprints(group)
            self._check_kind(stored)
            for key, fields in stored.items():
                if key.startswith(SEARCH):
                    self._drop_metrics(key, fields, state)
                where = self.path if key == ALONE else f"{self.path} at {checkpoint.in_words(key)}"
                self._fingerprints[key].resume(fields, where)
            return state

    def _drop_metrics(self, point: str, stored: dict[str, Any], state: State) -> None:
        """A search's limits may change, and a metric that came on request goes with its limit."""
        lost = {metric.name for metric in ON_REQUEST}.intersection(stored["metrics"])
        lost -= set(self._fingerprints[point].metrics)
        stored["metrics"] = [name for name in stored["metrics"] if name not in lost]
        for key in state if lost else ():
            if checkpoint.point_of(key) == point:
                state[key] = checkpoint.without(state[key], lost)

    def _check_kind(self, stored: dict[str, dict[str, Any]]) -> None:
        was, now = (any(x.startswith(SEARCH) for x in y) for y in (stored, self._fingerprints))
        if stored and was != now:
            made = (
                "size, which alone can continue it" if was else "a run, which size cannot continue"
            )
            raise InputError(f"cannot resume {self.path}: it was made by {made}")
        if ALONE in stored and ALONE not in self._fingerprints:
            raise InputError(f"cannot resume {self.path}: it is no sweep; give another folder")
        if ALONE not in stored and ALONE in self._fingerprints:
            raise InputError(f"cannot resume {self.path}: it is a sweep; give its values too")
        if lost := [key for key in stored if key not in self._fingerprints]:
            held = (
                f"{checkpoint.in_words(lost[0])}, which this search lacks. Schemes and values"
                if now
                else f"the point {lost[0]}, which this sweep lacks. Values"
            )
            raise InputError(
                f"cannot resume {self.path}: it holds {held} may be added; keep the others, or "
                "start afresh in another folder"
            )


@contextlib.contextmanager
def open_store(
    out: str | os.PathLike[str] | None,
    fingerprints: Callable[[], dict[str, Fingerprint]],
    resume: bool,
    overwrite: bool,
) -> Iterator[Store | None]:
    """The store in the folder `out`, which is locked meanwhile; None without a folder."""
    if out is None:
        if resume:
            raise InputError("resume is set, but there is no folder to resume from; give out")
        yield None
        return
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out is {out!r}; give the path of a folder")
    with lock_folder(expand(out)):
        yield Store(expand(out), fingerprints(), resume, overwrite)


def _write(path: Path, content: bytes, overwrite: bool) -> None:
    with atomic_path(path, overwrite) as temporary:
        temporary.write_bytes(content)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[io.BufferedReader]:
    """The open file, once its format is known. A run may replace it meanwhile without harm."""
    with patiently(lambda: path.open("rb")) as content:
        try:
            with h5py.File(content) as file:
                version = _number(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format_version {version}, and vpswipt {__version__} reads up to "
                    f"{FORMAT_VERSION}; install a newer vpswipt"
                )
            content.seek(0)
            yield content
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{path} is damaged, or is not the results of a run; give a {FILE_NAME} that "
                "vpswipt wrote"
            ) from None


def _number(value: Any) -> int:
    return int(np.ravel(value)[0])


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
