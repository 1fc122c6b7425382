"""The letter p, and impulse responses that would be taken for realisations."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from vpswipt.errors import ResultWarning
from vpswipt.formats.channels import load_channels, read_channels

pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
same = np.testing.assert_array_equal


@pytest.mark.parametrize(
    ("axes", "sums"), [("npkm", "npkm->nkm"), ("pfkm", "pnkm->nkm"), ("ppkm", "pqkm->km")]
)
def test_paths_are_summed(tmp_path, H, axes, sums):
    np.save(path := tmp_path / "a.npy", given := H.reshape(4, 10, 3, 5))
    same(load_channels(path, axes=axes), np.einsum(sums, given).reshape(-1, 3, 5))


def test_a_path_of_nan_is_padding_and_a_lone_nan_is_an_error(tmp_path, H, refusal):
    padded = H.copy()
    padded[30:, 1] = np.nan
    np.save(path := tmp_path / "a.npy", padded)
    same(load_channels(path, axes="pkm")[0], [H[:, 0].sum(0), H[:30, 1].sum(0), H[:, 2].sum(0)])
    padded[0, 0, 0] = np.nan
    np.save(path, padded)
    assert "NaN" in refusal(load_channels, path, axes="pkm")


def test_a_dimension_named_path_is_summed(tmp_path, H):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        stored = file.create_dataset("H", data=H)
        for axis, name in zip(stored.dims, ["path", "user", "antenna"], strict=True):
            axis.label = name
    found = read_channels(path)
    same(found.channels, [H.sum(axis=0)])
    assert found.description.endswith("summed over 40 paths")


@pytest.mark.parametrize(
    ("axes", "shape", "delays", "letters"),
    [
        ("sionna", (3, 1, 1, 4, 10, 2), (3, 1, 10), "kkmmpf"),
        ("sionna", (5, 3, 1, 1, 4, 10, 1), (5, 3, 1, 1, 4, 10), "nkkmmpf"),
        ("deepmimo", (3, 1, 4, 10), (3, 10), "kkmp"),
    ],
)
def test_a_generators_paths_are_refused(tmp_path, refusal, axes, shape, delays, letters):
    np.savez(path := tmp_path / "a.npz", a=np.ones(shape, complex), tau=np.ones(delays))
    message = refusal(load_channels, path, "a", axes)
    assert "look like paths" in message and f"as {letters} for their sum" in message
    assert (load_channels(path, "a", letters) == 10).all()
    assert (load_channels(path, "a", letters.replace("p", "f")) == 1).all()


def test_delays_that_do_not_fit_or_lie_elsewhere_say_nothing(tmp_path):
    response = np.ones((3, 1, 1, 4, 1, 64), complex)
    others = {"tau": np.ones((3, 1, 10)), "delay_spread": np.ones(64), "old/tau": np.ones(64)}
    np.savez(path := tmp_path / "a.npz", h=response, **others)
    assert load_channels(path, axes="sionna").shape == (64, 3, 4)


@pytest.mark.parametrize("axes", [None, "kmn"])
@pytest.mark.parametrize("shape", [(40, 1), (1, 40), (3, 40)])
def test_paths_that_are_read_as_realisations_get_a_warning(tmp_path, H, axes, shape):
    savemat(path := tmp_path / "a.mat", {"cir": {"h": H.transpose(1, 2, 0), "ToA": np.ones(shape)}})
    with pytest.warns(ResultWarning, match="'cir.ToA' holds as many delays; .* kmp for their sum"):
        same(load_channels(path, axes=axes), H)


def test_unclear_axes_name_the_paths(tmp_path, refusal):
    np.savez(path := tmp_path / "a.npz", h=np.ones((3, 4, 5), complex), delays=np.ones(5))
    assert "length 5 look like paths" in refusal(load_channels, path)


def test_the_sample_with_delays(data, refusal):
    path = data / "faults/paths-with-delays.npz"
    expected = np.einsum("urxtps->ut", np.load(path)["a"])
    np.testing.assert_allclose(load_channels(path, axes="kkmmpf"), [expected], rtol=1e-13)
    for axes in (None, "sionna"):
        assert "as kkmmpf for their sum" in refusal(load_channels, path, axes=axes)


@pytest.mark.parametrize("heading", ["path,azimuth,amplitude", "delay (ns),real,imag"])
def test_a_table_of_paths_is_refused(write, refusal, heading):
    path = write(f"{heading}\n1,0.5,0.25\n2,0.1,0.5\n")
    assert "table of paths, with no channel matrix" in refusal(load_channels, path)


def test_the_sample_table_of_paths(data, refusal):
    assert "table of paths" in refusal(load_channels, data / "faults/path-list.csv", axes="kmn")


def test_a_long_table_is_not_told_to_call_its_paths_realisations(write, refusal):
    path = write("user,antenna,path,real,imag\n1,1,1,0.5,1\n1,1,2,0.25,1\n")
    assert "give their sum in one row" in refusal(load_channels, path)


def test_one_antennas_impulse_responses_need_no_m(tmp_path, H, refusal):
    np.save(path := tmp_path / "a.npy", taps := H[:, 0].T)
    np.testing.assert_array_equal(load_channels(path, axes="pn"), taps.sum(0).reshape(40, 1, 1))
    assert "with m" in refusal(load_channels, path, axes="kn")


def test_the_sample_of_taps_by_snapshots(data):
    found = load_channels(data / "faults/taps-by-snapshots.mat", axes="pn")
    assert found.shape == (100, 1, 1) and found[0, 0, 0] == pytest.approx(0.002 + 0.002j)
