"""Datasets as a netCDF-4 file, laid out as xarray's `to_netcdf` lays them out.

That method looks every dimension up anew for each variable, and so takes longer than a small run.
This one knows only what results hold: numbers, truth values and texts.
"""

import io
from collections.abc import Hashable, Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

from vpswipt._version import __version__

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."

_Scales = dict[Hashable, tuple[int, Any]]
"""The number of each dimension, and the HDF5 dataset that stands for it."""


def netcdf_bytes(root: xr.Dataset, groups: Mapping[str, xr.Dataset] | None = None) -> bytes:
    """The file, built in memory. A group shares the dimensions that the root has."""
    content = io.BytesIO()
    scales: _Scales = {}
    with h5py.File(content, "w", track_order=True) as file:
        library = f"hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}"
        file.attrs["_NCProperties"] = np.bytes_(f"version=2,vpswipt={__version__},{library}")
        _fill(file, root, scales)
        for name, dataset in (groups or {}).items():
            _fill(file.create_group(name, track_order=True), dataset, scales)
    return content.getvalue()


def _fill(group: Any, dataset: xr.Dataset, scales: _Scales) -> None:
    variables = dataset.variables
    stored = {name: _create(group, str(name), x) for name, x in variables.items()}
    for name, size in dataset.sizes.items():
        if name not in scales:
            scale = stored[name] if name in stored else group.create_dataset(name, (size,), ">f4")
            scale.make_scale(name if name in stored else f"{_BARE_DIMENSION}{size:10}")
            scale.attrs["_Netcdf4Dimid"] = np.int32(len(scales))
            scales[name] = len(scales), scale
    extra = {str(x): set(variables[x].dims) for x in dataset.coords if x not in dataset.dims}
    unclaimed = set(extra)
    for name, variable in variables.items():
        own, dims = stored[name], variable.dims
        if dims:
            own.attrs["_Netcdf4Coordinates"] = np.array([scales[x][0] for x in dims], np.int32)
        for axis, dim in enumerate(() if name in dims else dims):
            h5py.h5ds.attach_scale(own.id, scales[dim][1].id, axis)
        along = [x for x in extra if extra[x] <= set(dims) and name not in dataset.coords]
        unclaimed -= set(along)
        _describe(own, variable.attrs, along)
    _describe(group, dataset.attrs, list(unclaimed))


def _create(group: Any, name: str, variable: xr.Variable) -> Any:
    values, kind = variable.values, variable.dtype.kind
    if kind in "UO":
        values = values.astype(object).astype(h5py.string_dtype())
    elif kind not in "biuf":
        raise TypeError(f"cannot store {name}, which holds {values.dtype}")
    missing = values.dtype.type(np.nan) if kind == "f" else None
    data = values.astype(np.int8) if kind == "b" else values
    stored = group.create_dataset(name, data=data, fillvalue=missing, track_order=True)
    if kind == "f":
        stored.attrs["_FillValue"] = np.array([missing])
    elif kind == "b":
        stored.attrs["dtype"] = "bool"
    return stored


def _describe(stored: Any, attributes: Mapping[Any, Any], coordinates: list[str]) -> None:
    named = {"coordinates": " ".join(sorted(coordinates))} if coordinates else {}
    for key, value in {**attributes, **named}.items():
        stored.attrs[key] = str(value) if isinstance(value, str) else np.atleast_1d(value)
