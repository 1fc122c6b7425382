"""HDF5, with the conventions of MAT v7.3, Octave and netCDF. Nothing outside the file is read."""

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from vpswipt.formats.containers import netcdf, tree

_NUMERIC = {"", "double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_OTHERS = {"char": "text", "logical": "logical", "function_handle": "a function handle"}


@contextlib.contextmanager
def open_hdf5(path: Path, is_mat: bool, max_bytes: int) -> Iterator[tree.Contents]:
    with h5py.File(path, "r", locking=False) as file:
        scanner = _Scanner(file, is_mat, max_bytes)
        root = scanner.node(file["/"], 0)
        name = "MAT v7.3" if is_mat else "Octave HDF5" if scanner.matlab else "HDF5"
        yield tree.Contents(name, root, scanner.matlab)


class _Scanner:
    """Builds the tree. Each object is visited once, however many links and references it has."""

    def __init__(self, file: Any, matlab: bool, max_bytes: int) -> None:
        self.file, self.matlab, self.max_bytes = file, matlab, max_bytes
        self.budget = tree.Budget()
        self.seen: dict[int, tuple[tree.Node, int]] = {}

    def node(self, item: Any, depth: int) -> tree.Node:
        if depth > tree.MAX_DEPTH:
            return tree.TOO_DEEP
        address = h5py.h5o.get_info(item.id).addr
        if address in self.seen:
            node, weight = self.seen[address]
            self.budget.spend(weight)
            return node
        self.seen[address] = tree.Other("a reference to itself"), 1
        before = self.budget.spent
        self.budget.spend()
        if isinstance(item, h5py.Group):
            node = self.group(item, depth)
        elif isinstance(item, h5py.Dataset):
            node = self.dataset(item, depth)
        else:
            node = tree.Other("a data type")
        self.seen[address] = node, self.budget.spent - before
        return node

    def member(self, group: Any, name: str, depth: int) -> tree.Node:
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.HardLink):
            return self.node(group[name], depth + 1)
        if isinstance(link, h5py.SoftLink):  # its path may lead through a link to another file
            return tree.Other(f"a link to {link.path!r}; name that instead")
        return tree.Other("an external link to another file, which is not followed")

    def group(self, group: Any, depth: int) -> tree.Node:
        kind = _attribute(group, "MATLAB_class")
        sparse = "MATLAB_sparse" in group.attrs
        if kind not in (_NUMERIC if sparse else ("", "struct")):
            return _other(kind)
        from_octave = "OCTAVE_NEW_FORMAT" in group.attrs
        self.matlab |= from_octave
        names = [name for name in group if name not in ("#refs#", "#subsystem#")]
        members = {name: self.member(group, name, depth) for name in names}
        if sparse:
            return _sparse(int(group.attrs["MATLAB_sparse"]), members, self.max_bytes)
        if from_octave and "value" in members:
            return _octave_value(members["value"])
        fields = {name: node for name, node in members.items() if isinstance(node, tree.Cells)}
        # The fields of a struct array are arrays of references that have no class of their own.
        if kind and fields and not any("MATLAB_class" in group[name].attrs for name in fields):
            return tree.structs(next(iter(fields.values())).shape, fields)
        return tree.Group(members, "." if kind or self.matlab else "/")

    def dataset(self, dataset: Any, depth: int) -> tree.Node:
        if dataset.is_virtual or dataset.external:
            return tree.Other("stored in an external file, which is not followed")
        kind = _attribute(dataset, "MATLAB_class")
        if not dataset.size or "MATLAB_empty" in dataset.attrs:
            return tree.Other("empty")
        dtype, inner = dataset.dtype.base, dataset.dtype.shape
        if math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize > max(self.max_bytes, 2**26):
            return tree.Other("stored in chunks beyond the limit of --max-bytes (max_bytes=)")
        if h5py.check_ref_dtype(dtype) is h5py.Reference:
            self.budget.check(dataset.size)
            items = [
                self.node(self.file[reference], depth + 1) if reference else tree.Other("empty")
                for reference in np.ravel(dataset[()])
            ]
            return tree.Cells(dataset.shape[::-1], items)
        if kind not in _NUMERIC:
            return _other(kind)
        is_complex = dtype.kind == "c" or tree.complex_fields(dtype) is not None
        if dtype.kind not in "iuf" and not is_complex:
            return tree.Other("text" if h5py.check_string_dtype(dtype) else "not numeric")
        # MATLAB and Octave store columns first, so HDF5 shows their axes in reverse.
        reverse = self.matlab or bool(kind)
        shape = dataset.shape + inner
        fill = partial(_fill, self.file, dataset.ref, reverse)
        axes = "" if reverse or inner else self.named_axes(dataset)
        return tree.Array(shape[::-1] if reverse else shape, is_complex, fill, axes)

    def named_axes(self, dataset: Any) -> str:
        """Return letters for labelled or netCDF dimensions, if they name users and antennas."""
        if "DIMENSION_LABELS" in dataset.attrs:
            names = [axis.label for axis in dataset.dims]
        elif "DIMENSION_LIST" in dataset.attrs:
            scales = dataset.attrs["DIMENSION_LIST"]
            names = [self.file[s[0]].name.rpartition("/")[2] if len(s) else "" for s in scales]
        else:
            return ""
        return netcdf.named_axes(names, dataset.shape, dataset.dtype.kind not in "iuf")


def _attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _other(kind: str) -> tree.Other:
    return tree.Other(_OTHERS.get(kind, f"a MATLAB object of class {kind!r}"))


def _fill(file: Any, reference: Any, reverse: bool, out: NDArray[Any]) -> None:
    dataset = file[reference]
    is_netcdf = "DIMENSION_LIST" in dataset.attrs
    netcdf.fill(dataset, dataset.chunks, is_netcdf, out.T if reverse else out)


def _whole(node: tree.Node | None, max_bytes: int) -> NDArray[Any]:
    """Read one of the vectors that make up a sparse matrix or give the size of a cell."""
    if not isinstance(node, tree.Array):
        return np.zeros(0)
    tree.check_size("an index", 16 * math.prod(node.shape), max_bytes)
    values = np.empty(node.shape, complex if node.is_complex else float)
    node.fill(values)
    return values.ravel()


def _sparse(rows: int, members: dict[str, tree.Node], max_bytes: int) -> tree.Node:
    starts, data = members.get("jc"), members.get("data")
    if not isinstance(starts, tree.Array) or not isinstance(data, tree.Array):
        return tree.Other("an empty sparse matrix")

    def fill(out: NDArray[Any]) -> None:
        indices, first, values = (_whole(members[key], max_bytes) for key in ("ir", "jc", "data"))
        tree.fill_sparse(out, indices.astype(np.int64), first, values)

    return tree.Array((rows, math.prod(starts.shape) - 1), data.is_complex, fill)


def _octave_value(value: tree.Node) -> tree.Node:
    """Octave keeps a cell array as a group of `dims` and the members `_0`, `_1` and so on."""
    if isinstance(value, tree.Group) and "dims" in value.members:
        items = [node for name, node in sorted(value.members.items()) if name.startswith("_")]
        shape = tuple(int(length) for length in _whole(value.members["dims"], 1024)[::-1])
        if items and math.prod(shape) == len(items):
            return tree.Cells(shape, items)
    return value
