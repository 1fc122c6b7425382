"""The dimensions that results vary along, and the results at each of their values."""

import itertools
import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from vpswipt.simulation.results import reading


def swept(results: xr.Dataset) -> list[str]:
    """The fields that were swept, whether or not `.sel` has since fixed them."""
    return [name for name in json.loads(results.attrs.get("sweep", "{}")) if name in results.coords]


def tuned_keys(results: xr.Dataset) -> dict[str, str]:
    """The fields of which the best value was chosen, by the variables that hold those values."""
    keys = json.loads(results.attrs.get("tuned", "{}"))
    return {name: key for name, key in keys.items() if name in results}


def dimensions(results: xr.Dataset) -> list[str]:
    """Those of a point: the power, and each that was swept."""
    return [name for name in ("power_db", *swept(results)) if name in results.dims]


def varying(results: xr.Dataset) -> list[str]:
    """The dimensions with several values."""
    return [name for name in dimensions(results) if results.sizes[name] > 1]


def slices(results: xr.Dataset, along: str) -> Iterator[tuple[str, xr.Dataset]]:
    """The results with that one dimension left, each with a title that says where it lies."""
    others, titled = [name for name in dimensions(results) if name != along], varying(results)
    if results[along].dtype.kind != "U":
        results = results.sortby(along)
    for index in itertools.product(*(range(results.sizes[name]) for name in others)):
        part = results.isel(dict(zip(others, index, strict=True)))
        yield ", ".join(place(part, name) for name in others if name in titled), part


def place(point: xr.Dataset, name: str) -> str:
    """Such as "antennas = 4" or "20 dB", where the dimension has one value."""
    (text,) = texts(point, name)
    return f"{text} {reading.power_unit(point)}" if name == "power_db" else f"{name} = {text}"


def texts(results: xr.Dataset, name: str) -> list[str]:
    """A dimension's values, for a table."""
    values = reading.transmit_power(results) if name == "power_db" else results[name].values
    return [
        f"{x:.10g}" if isinstance(x, float) else reading.one_line(x)
        for x in np.ravel(values).tolist()
    ]
