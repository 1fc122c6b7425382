"""The metrics `sum_capacity` and `shannon_rate`. The plain link and site hold them to more cases.

Run as a script with commit 1ed80ef's package first on PYTHONPATH, this file writes its checkpoints.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.special import entr

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

FOLDER = Path(__file__).parent / "1ed80ef"
OLD = {"schemes": ["zf", "mmse-vp"], "power_db": [0, 20], "qam": 16, "block_length": 4}
OLD |= {"metrics": ["shannon_rate"]}
BOTH = ["shannon_rate", "sum_capacity"]


def simulate(**fields):
    return vp.simulate(vp.Scenario(**{"trials": 64, "metrics": BOTH} | fields), workers=1)


def uniform_input(variance, tau):
    """log₂τ² less the entropy of the wrapped noise, by adaptive quadrature."""

    def density(y):
        images = y + tau * np.arange(-40, 41)
        return np.exp(-(images**2) / variance).sum() / np.sqrt(np.pi * variance)

    half, _ = quad(lambda y: entr(density(y)), 0, min(tau / 2, 9 * np.sqrt(variance)))
    return np.log2(tau**2) - 4 * half / np.log(2)


def under_modulo(variance, tau=4, energy=2):
    return min(uniform_input(variance, tau), max(np.log2(energy / variance), 0))


@pytest.mark.parametrize("tau", [0.3, 4, 7.226])
def test_the_rate_of_a_uniform_input(tau):
    from vpswipt.modulation.entropy import uniform_rate

    variances = tau**2 * np.array([1e-12, 1e-5, *np.geomspace(1e-3, 3, 40)])
    wanted = [uniform_input(variance, tau) for variance in variances]
    assert uniform_rate(variances, tau) == pytest.approx(wanted, abs=1e-6)
    assert uniform_rate(np.array([np.inf]), tau) == 0


def test_one_user_under_the_modulo():
    """Every vector of 4-QAM has γ = 2, so D = 2/P. The energy limits the rate at the low powers."""
    power_db = np.array([-10, 0, 1, 3, 6, 10, 40])
    results = simulate(channel=[[1]], schemes=["vp", "zf"], power_db=power_db)
    powers = 10 ** (power_db / 10)
    wanted = [under_modulo(2 / power) for power in powers]
    assert results.shannon_rate.values[0] == pytest.approx(wanted, abs=1e-6)
    assert results.shannon_rate.values[1] == pytest.approx(np.log2(1 + powers))


class TwoGains:
    """It sends u·a with a of 1 and ½ in turn, and leaves a bias of 0.6 in half of each kind."""

    name, whole_blocks = "two-gains", True

    def transmit(self, H, u, context):
        t = np.arange(u.shape[1])[:, None]
        size, bias = np.where(t % 2, 0.5, 1.0), 0.6 * (t % 4 < 2)
        ones = np.ones(u.shape[:2])
        gain = np.ones(u.shape) / size
        return vp.Transmission(
            (u + bias) * size, 0 * u, ones, ones > 0, gain, modulo=True, block_scaled=True
        )


def test_interference_is_averaged_over_the_vectors_that_share_a_gain():
    results = simulate(
        channel=[[1]], schemes=[TwoGains()], power_db=10, noise_db=-10, block_length=8
    )
    wanted = np.mean([under_modulo(noise + 0.6**2 / 2) for noise in (0.1, 0.4)])
    assert results.shannon_rate.item() == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("qam", [4, 16])
def test_in_blocks_of_100_no_schemes_rates_add_up_to_more(qam):
    from vpswipt.precoding import SCHEMES

    link = {"users": 4, "antennas": 4, "qam": qam, "block_length": 100, "power_db": "0:10:30"}
    results = simulate(schemes=[scheme.name for scheme in SCHEMES], **link)
    for name in ("rate", "shannon_rate"):
        assert (4 * results[name] <= results.sum_capacity).all()
    assert "capacity" not in results.attrs["warnings"]
    assert (results.sum_capacity == results.sum_capacity[0]).all()


@pytest.mark.parametrize("metrics", [BOTH, ["shannon_rate"]])
def test_a_run_warns_where_a_gain_for_each_vector_flatters_a_rate(metrics):
    link = {"schemes": ["vp", "mmse-vp"], "qam": 16, "power_db": [-10, 20], "trials": 2000}
    with pytest.warns(vp.ResultWarning, match="shannon_rate of mmse-vp adds up .* 1 of 2 powers"):
        results = simulate(metrics=metrics, **link)
    assert ("sum_capacity" in results) == (metrics == BOTH)


@pytest.mark.parametrize(
    ("receiver", "snrs", "time"),
    [
        ("ideal", [40, 10], 1),
        (vp.PowerSplit([0.75, 0.5], conversion_noise_db=0), [8, 10 / 3], 1),
        (vp.PowerSplit([1, 0.5]), [10], 1),
        (vp.TimeSwitch([0.6, 0.3]), [40, 10], 0.7),
        (vp.TimeSwitch([1, 0.3]), [10], 0.7),
        (vp.TimeSwitch(1), [1], 0),
    ],
)
def test_it_is_that_of_the_users_detectors_on_the_true_channel(receiver, snrs, time):
    """The rows are orthogonal, and all that decode are above the water. The last is a tag's."""
    link = {"channel": np.diag([2.0, 1, 9]), "energy_users": 1, "csi_error": 0.3, "power_db": 10}
    results = simulate(schemes="rzf", receiver=receiver, transmit_evm=0.1, **link)
    level = (1 + np.sum(1 / np.array(snrs))) / len(snrs)
    wanted = time * np.log2(level * np.array(snrs)).sum()
    assert results.sum_capacity.item() == pytest.approx(wanted, abs=1e-5)


def test_users_that_take_turns_all_count():
    H = [[1.0], [3], [2]]
    results = simulate(
        channel=H, schemes="zf", serving="round-robin:users=1", blocks=9, power_db=10
    )
    assert results.sum_capacity.item() == pytest.approx(np.log2(91))
    assert 3 * results.shannon_rate.item() == pytest.approx(np.log2([11, 91, 41]).mean())


@pytest.mark.parametrize("estimator", ["conditional", "counting", "importance"])
def test_each_estimator_gives_the_mean_over_rayleigh_fading(estimator):
    link = {"users": 1, "antennas": 1, "schemes": "zf", "power_db": [20, 0], "trials": 20_000}
    found = simulate(estimator=estimator, **link).squeeze()
    wanted = [quad(lambda g, P=P: np.log2(1 + P * g) * np.exp(-g), 0, 50)[0] for P in (100, 1)]
    assert (
        abs(found.sum_capacity - wanted) < found.sum_capacity_high - found.sum_capacity_low
    ).all()


@pytest.mark.parametrize(("metrics", "solves"), [(BOTH, 2), ("shannon_rate", 2), ("served", 0)])
def test_it_is_solved_once_for_each_block_that_counts(metrics, solves, monkeypatch):
    from vpswipt.metrics import capacity

    calls, solve = [], capacity.greatest_determinant
    monkeypatch.setattr(capacity, "greatest_determinant", lambda *x: calls.append(1) or solve(*x))
    simulate(schemes=["zf", "rzf", "vp"], power_db="0:1:40", blocks=3, trials=4, metrics=metrics)
    assert len(calls) == solves


def test_a_resumed_run_has_the_same_capacity_and_one_that_adds_it_has_a_gap(tmp_path):
    scenario = vp.Scenario(power_db=[0, 10], trials=300, metrics=BOTH)
    vp.simulate(scenario.replace(trials=100), out=tmp_path / "a")
    resumed = vp.simulate(scenario, out=tmp_path / "a", resume=True)
    assert resumed.sum_capacity.equals(vp.simulate(scenario).sum_capacity)
    assert "began" not in resumed.attrs["warnings"]

    vp.simulate(scenario.replace(trials=100_000, metrics=[]), out=tmp_path / "b")
    added = vp.simulate(scenario.replace(trials=100_100), out=tmp_path / "b", resume=True)
    assert added.sum_capacity.isnull().all() and "capacity." not in added.attrs["notes"]


def test_a_capacity_that_is_not_proved_is_reported():
    with pytest.warns(vp.ResultWarning, match="100% of the blocks, the sum capacity could not"):
        simulate(channel=[[1, 0.3], [0.7, 0.21]], schemes="mrt", power_db=[0, 300])


class Doubling:
    name = "doubling"

    def __call__(self, x):
        return 2 * x


class Mine:
    name, unit = "sum_capacity", ""

    def __call__(self, arrival):
        return np.full(len(arrival.x), 1e-3)


def test_an_amplifier_that_may_send_more_is_refused():
    with pytest.raises(vp.InputError, match=r"sum_capacity .* may send more"):
        simulate(amplifier=Doubling())
    assert "shannon_rate" in simulate(amplifier=Doubling(), metrics="shannon_rate", power_db=10)


def test_a_users_own_metric_keeps_the_name_and_bounds_nothing():
    results = simulate(schemes="zf", power_db=[10, 20], metrics=[Mine(), "shannon_rate"])
    assert results.sum_capacity.values == pytest.approx(1e-3) and not results.attrs["warnings"]
    assert vp.plot(results, "rate").axes[0].get_legend_handles_labels()[1] == ["zf"]


def test_tags_alone_have_none():
    results = simulate(users=0, energy_users=2, schemes="energy-beam", power_db=0)
    assert results.sum_capacity.item() == 0


def test_a_released_checkpoint_goes_on_as_it_began(tmp_path):
    shutil.copy(FOLDER / "rates-100.nc", tmp_path / "results.nc")
    wanted = xr.load_dataset(FOLDER / "rates-9000.nc")
    for trials in (5000, 9000):  # The second resumes what this version stored.
        with pytest.warns(vp.ResultWarning, match="ignores the modulo, as it did when this run"):
            results = vp.simulate(vp.Scenario(trials=trials, **OLD), out=tmp_path, resume=True)
    np.testing.assert_allclose(results.user_shannon_rate, wanted.user_shannon_rate, rtol=1e-9)
    fresh = simulate(trials=9000, **OLD).shannon_rate
    np.testing.assert_allclose(fresh[0], wanted.shannon_rate[0], rtol=1e-9)
    assert (fresh[1] < wanted.shannon_rate_low[1]).all()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for count in (100, 9000):
        with tempfile.TemporaryDirectory() as out:
            vp.simulate(vp.Scenario(trials=count, **OLD), out=out)
            shutil.copy(Path(out, "results.nc"), FOLDER / f"rates-{count}.nc")
