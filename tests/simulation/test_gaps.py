"""Runs on a recording in which some realisations lack an entry."""

import numpy as np
import pytest

import vpswipt as vp
from vpswipt.errors import InputError, ResultWarning


def check_one_is_skipped(**fields):
    fields |= {"schemes": ["mrt"], "power_db": [10], "trials": 40}
    with pytest.raises(InputError, match="skip_singular"):
        vp.simulate(vp.Scenario(**fields))
    with pytest.warns(ResultWarning, match="1 of .* realisations .* left out"):
        results = vp.simulate(vp.Scenario(**fields, skip_singular=True))
    assert results.attrs["skipped_channels"] == 1
    return results


def test_a_gap_is_left_out_counted_and_in_no_mean(tmp_path):
    H = np.full((10, 1, 6), 0.1j)
    H[4, 0, :2] = np.nan, 1000
    np.save(tmp_path / "a.npy", H)
    results = check_one_is_skipped(channel_file=tmp_path / "a.npy", axes="nkm", normalize=True)
    assert "mean gain of -20.0 dB" in str(results.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "axes"), [("classic.nc", "knm"), ("one-gap.nc", "knm"), ("unwritten.nc", None)]
)
def test_the_samples(data, name, axes):
    check_one_is_skipped(channel_file=data / "faults" / name, axes=axes)
