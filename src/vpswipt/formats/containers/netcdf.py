"""netCDF: its conventions, which xarray decodes, and its version 3. Version 4 is HDF5."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.formats.containers import tree
from vpswipt.formats.tables.words import axis_letter, counts_paths

_CODING = ("_FillValue", "missing_value", "_Unsigned", "scale_factor", "add_offset")


@contextlib.contextmanager
def open_version_3(path: Path, max_bytes: int) -> Iterator[tree.Contents]:
    """Read the file whole, since SciPy cannot close the memory map of a truncated file."""
    import xarray as xr

    tree.check_size("a netCDF-3 file", path.stat().st_size, max_bytes)
    with xr.open_dataset(path, engine="scipy", decode_cf=False, mmap=False) as dataset:
        members = {str(name): _node(x) for name, x in dataset.variables.items()}
        yield tree.Contents("netCDF-3", tree.Group(members, "/"))


def _node(variable: Any) -> tree.Node:
    if variable.dtype.kind not in "iuf" or not variable.size:
        return tree.Other("text" if variable.size else "empty")
    axes = named_axes(variable.dims, variable.shape, is_complex=False)
    return tree.Array(variable.shape, False, partial(fill, variable, None, True), axes)


def named_axes(names: Sequence[str], shape: tree.Shape, is_complex: bool) -> str:
    """Return letters for the dimensions, if their names include users and antennas."""
    letters = "".join("p" if counts_paths(x) else axis_letter(x) or "?" for x in names)
    if letters.count("k") != 1 or letters.count("m") != 1:
        return ""
    unclear = not is_complex and ("?", 2) in zip(letters, shape, strict=True)
    return "" if unclear else letters.replace("?", "n")


def fill(source: Any, chunks: tree.Shape | None, is_netcdf: bool, out: NDArray[Any]) -> None:
    """Unpack a dataset of h5py or xarray into `out`. An entry marked as missing becomes NaN.

    One that was never written becomes inf, since a row of NaN would pass for a blocked user.
    """
    coding = {name: source.attrs[name] for name in _CODING if name in source.attrs}
    for index in tree.blocks(source.shape, chunks):
        part, block = out[index], np.asarray(source[index])
        if not coding:
            tree.store(part, block)
        elif fields := tree.complex_fields(block.dtype):
            part.real, part.imag = (_decoded(block[name], coding) for name in fields)
        elif block.dtype.kind == "c":
            part.real, part.imag = _decoded(block.real, coding), _decoded(block.imag, coding)
        else:
            part[...] = _decoded(block, coding)
        if is_netcdf and "_FillValue" not in coding and block.dtype.kind in "iuf":
            np.copyto(part, np.inf, where=_unwritten(block) & ~np.isnan(part))


def _decoded(block: NDArray[Any], coding: dict[str, Any]) -> NDArray[Any]:
    import xarray as xr

    attributes = {}
    for name, value in coding.items():
        if name == "_Unsigned":
            attributes[name] = np.asarray(value).astype(str).item().lower()
        elif np.asarray(value).dtype.kind in "iufc":
            # xarray computes in the precision of the factors.
            kind = np.float64 if name in ("scale_factor", "add_offset") else None
            attributes[name] = np.asarray(np.real(value), kind).squeeze()[()]
    packed = xr.Dataset({"block": ("entry", block.ravel(), attributes)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # Such as of two fill values.
        return xr.decode_cf(packed)["block"].values.reshape(block.shape)


def _unwritten(block: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark where netCDF's default fill stands, which xarray takes for data.

    Packed integers reach that value by right, so there it counts only along a whole axis.
    """
    from h5netcdf.legacyapi import default_fillvals

    found = np.asarray(block == default_fillvals.get(block.dtype.str[1:], np.nan))
    if block.dtype.kind == "f":
        return found
    runs = np.zeros(block.shape, bool)
    for axis, length in enumerate(block.shape):
        if length > 1 and block.itemsize > 1:  # Bytes have no default that marks them missing.
            runs |= found.all(axis, keepdims=True)
    return runs
