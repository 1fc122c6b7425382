"""Our writer of netCDF-4 against xarray's own."""

import io

import h5py
import numpy as np
import pytest
import xarray as xr

import vpswipt as vp
from vpswipt.simulation.store.netcdf import netcdf_bytes

SMALL = {"schemes": ["zf"], "power_db": [0, 9], "trials": 10}
ODD = xr.Dataset(
    {
        "flag": (("a", "bare"), [[True], [False]], {"note": "η $x$\n冷", "count": 3}),
        "single": ("a", np.array([np.nan, np.inf], np.float32)),
        "alone": 2.5,
    },
    {"a": ["", "冷蔵"], "scalar": "text", "unused": ("b", [1, 2, 3]), "place": ("a", [0.5, 1])},
    {"empty": "", "ratio": 0.25},
)
DATASETS = {
    "odd": lambda: ODD,
    "run": lambda: vp.simulate(vp.Scenario(**SMALL, cdf=True, energy_users=1, energy_need_dbm=0)),
    "sweep": lambda: vp.sweep(
        SMALL, {"antennas": [2, 3], "channel": ["rayleigh", "rician:k_factor=4"]}
    ),
    "size": lambda: vp.size(SMALL, tune={"qam": [4, 16]}, rate=1),
}


def layout(content):
    """All that HDF5 knows of each object. Its writer and its dimensions' numbers may differ."""
    found = {}
    with h5py.File(io.BytesIO(content)) as file:
        for name, item in [("/", file), *file.items()]:
            keys = set(item.attrs) - {"_NCProperties", "REFERENCE_LIST", "DIMENSION_LIST"}
            keys -= {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
            found[name] = {key: repr(item.attrs[key]) for key in keys}
            if name != "/":
                scales = [dim[0] for dim in item.dims if len(dim)] or [item] * item.ndim
                numbers = [scale.attrs["_Netcdf4Dimid"] for scale in scales]
                assert list(item.attrs.get("_Netcdf4Coordinates", numbers)) == numbers
                found[name]["."] = item.dtype, item.shape, repr(item.fillvalue)
                found[name]["dims"] = [scale.name for scale in scales]
    return found


@pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")
@pytest.mark.parametrize("name", DATASETS)
def test_the_file_is_what_xarray_would_write(name):
    dataset = DATASETS[name]()
    ours, theirs = netcdf_bytes(dataset), bytes(dataset.to_netcdf(engine="h5netcdf"))
    assert layout(ours) == layout(theirs)
    read, expected = (xr.load_dataset(io.BytesIO(x), engine="h5netcdf") for x in (ours, theirs))
    assert read.identical(dataset) and list(read.variables) == list(expected.variables)


def test_a_group_shares_the_roots_dimensions_and_has_its_own():
    inner = xr.Dataset({"sums": (("a", "own"), np.arange(6.0).reshape(2, 3))}, attrs={"n": 4})
    content = netcdf_bytes(ODD, {"inner": inner})
    assert xr.load_dataset(io.BytesIO(content), engine="h5netcdf", group="inner").identical(inner)
    with h5py.File(io.BytesIO(content)) as file:
        assert [dim[0].name for dim in file["inner/sums"].dims] == ["/a", "/inner/own"]


def test_what_results_never_hold_is_refused():
    with pytest.raises(TypeError, match="cannot store z"):
        netcdf_bytes(xr.Dataset({"z": 1j}))
