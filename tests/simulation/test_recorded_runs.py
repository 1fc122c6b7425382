import warnings

import numpy as np
import pytest

from vpswipt import sweep
from vpswipt.errors import InputError, ResultWarning
from vpswipt.link import complex_normal
from vpswipt.simulation import Scenario, simulate

BASE = Scenario(schemes=["zf", "vp"], power_db=15, trials=5000)


def channels(*shape):
    return complex_normal(np.random.default_rng(0), shape)


def width(results, metric="harvested_power"):
    return (results[f"{metric}_high"] - results[f"{metric}_low"]).values


def test_a_file_gives_the_numbers_of_its_array_and_says_how_it_was_read(tmp_path):
    H = channels(30, 2, 3)
    np.save(tmp_path / "h.npy", H.transpose(1, 2, 0))
    results = simulate(BASE.replace(channel_file=tmp_path / "h.npy", axes="kmn"))
    assert results.equals(simulate(BASE.replace(channel=H)))
    assert "h.npy" in results.notes
    assert '"users": 2, "antennas": 3' in results.scenario


def test_reuse_does_not_narrow_the_intervals():
    H = channels(200, 1, 2)
    results = simulate(BASE.replace(channel=H, power_db=0, trials=100_000))
    gains = np.sum(abs(H) ** 2, axis=(1, 2))
    assert results.harvested_power.values == pytest.approx(gains.mean())
    assert width(results) == pytest.approx(2 * 1.96 * gains.std() / np.sqrt(200), rel=0.15)
    assert "reuse 200 recorded channels" in results.notes


def test_a_pool_counts_its_disjoint_channels():
    results = simulate(BASE.replace(channel=channels(10, 7, 2), users=2))
    assert results.sizes["user"] == 2
    assert "draws 2 of the 7" in results.notes
    assert "reuse 30 recorded channels" in results.notes


def test_a_weak_channel_warns_and_normalize_mends_it():
    H = channels(50, 2, 2)
    H /= np.sqrt(np.mean(abs(H) ** 2))
    with pytest.warns(ResultWarning, match=r"No usable SNR.*-120\.0 dB.*--normalize"):
        simulate(BASE.replace(channel=1e-6 * H))
    with warnings.catch_warnings():
        warnings.simplefilter("error", ResultWarning)
        mended = simulate(BASE.replace(channel=1e-6 * H, normalize=True))
    assert mended.ser.values == pytest.approx(simulate(BASE.replace(channel=H)).ser.values)


def test_singular_realisations_stop_the_run_or_are_counted():
    H = channels(20, 2, 2)
    H[[3, 11], 1] = 2 * H[[3, 11], 0]
    scenario = BASE.replace(channel=H, trials=18_000)
    with pytest.raises(InputError, match=r"2 of the 20 .* indices 3, 11.*--skip-singular"):
        simulate(scenario)
    with pytest.warns(ResultWarning, match="2 of the 20 .* skipped"):
        skipped = simulate(scenario.replace(skip_singular=True))
    clean = simulate(scenario.replace(channel=np.delete(H, [3, 11], axis=0)))
    assert (skipped.skipped_channels, clean.skipped_channels) == (2, 0)
    assert skipped.ser.values == pytest.approx(clean.ser.values, rel=0.05)
    assert np.isfinite(simulate(scenario.replace(schemes=["rzf", "mmse-vp"])).ser).all()


def test_singular_draws_from_a_pool():
    H = channels(1, 4, 2)
    H[0, 1] = H[0, 0]  # one pair in six
    scenario = BASE.replace(channel=H, users=2, trials=6000)
    with pytest.raises(InputError, match=r"singular.*realisations 0,.*--skip-singular"):
        simulate(scenario)
    with pytest.warns(ResultWarning, match="of the 6000 channels drawn were singular"):
        results = simulate(scenario.replace(skip_singular=True))
    assert results.skipped_channels == pytest.approx(1000, abs=4 * 29)
    assert (results.trials == 6000 - results.skipped_channels).all()


def test_ill_conditioned_channels_and_short_searches_are_counted_and_warned_of_once():
    with pytest.warns(ResultWarning, match="5000 of vp") as caught:
        results = simulate(BASE.replace(channel=[[1, 1], [1, 1 + 1e-9]]))
    assert len(caught) == 1
    assert results.inexact.sel(scheme="vp") == 5000
    with pytest.warns(ResultWarning, match="max_nodes"):
        results = simulate(BASE.replace(users=10, antennas=10, max_nodes=5, trials=100))
    assert results.inexact.sel(scheme="vp") > 0 == results.inexact.sel(scheme="zf")


@pytest.mark.filterwarnings("ignore::vpswipt.errors.ResultWarning")
def test_the_rank_deficient_test_bed_file(data):
    scenario = BASE.replace(channel_file=data / "public/rank-deficient-16x16.hdf5")
    with pytest.raises(InputError, match="16 users cannot be separated"):
        simulate(scenario)
    results = simulate(scenario.replace(users=4, normalize=True))
    assert (results.trials == 5000).all()
    assert ((results.ser > 0) & (results.ser < 0.76)).all()


def drops_file(folder, seed, drops=30, subcarriers=64):
    """In Sionna's order. A drop's subcarriers share 90 % of their power."""
    rng = np.random.default_rng(seed)
    shared = complex_normal(rng, (drops, 2, 1, 1, 4, 1, 1), 0.9)
    H = shared + complex_normal(rng, (drops, 2, 1, 1, 4, 1, subcarriers), 0.1)
    np.save(folder / f"{seed}.npy", H)
    return folder / f"{seed}.npy"


@pytest.mark.parametrize("trials", [60, 4000])
def test_only_drops_count_as_independent(tmp_path, trials):
    files = [drops_file(tmp_path, seed) for seed in range(40)]
    link = {"axes": "sionna", "schemes": "zf", "power_db": 0, "trials": trials}
    runs = sweep(link, {"channel_file": files})
    truth = 3 / 2  # ZF gives the two users (M − K + 1)·P in all, on average.
    held = (runs.harvested_power_low <= truth) & (truth <= runs.harvested_power_high)
    assert held.sum() >= 33  # Fewer come once in 1,400 tests of an interval that holds 95 %.
    assert runs.independent_channels == 30 and "not independent" in runs.notes
    apart = simulate(Scenario(**link | {"axes": "nkkmmnn"}, channel_file=files[0]))
    assert apart.harvested_power.item() == runs.harvested_power.values[0, 0, 0]


def test_one_drop_is_a_fixed_channel(tmp_path):
    file = drops_file(tmp_path, 0, drops=1)
    results = simulate(Scenario(channel_file=file, axes="sionna", schemes="zf", power_db=0))
    assert "There is one drop" in results.notes and "independent_channels" not in results.attrs
    assert results.harvested_power_high < 1.01 * results.harvested_power


def test_deepmimos_scale_is_warned_of_unless_the_run_normalises(tmp_path):
    np.save(tmp_path / "H.npy", complex_normal(np.random.default_rng(0), (20, 1, 4, 8)))
    link = {"channel_file": tmp_path / "H.npy", "axes": "deepmimo", "users": 2, "trials": 9}
    scenario = Scenario(**link, schemes="zf", power_db=20, path_loss_db=-27.1)
    with pytest.warns(ResultWarning, match="DeepMIMO") as caught:
        results = simulate(scenario)
    assert len(caught) == 1 and "DeepMIMO" in results.notes and results.independent_channels == 10
    assert "DeepMIMO" not in simulate(scenario.replace(normalize=True, path_loss_db=0)).notes
