import numpy as np
import pytest

from vpswipt import Scenario, specs
from vpswipt.errors import InputError
from vpswipt.link import CHANNELS, Rayleigh, Rician
from vpswipt.simulation.resolve.plan import resolve

N = 40_000
ERROR = 5 / np.sqrt(N)  # five standard errors of a mean of unit-variance terms


def draw(model, users=2, antennas=4, csi_error=0.0):
    scenario = Scenario(
        channel=model, users=users, antennas=antennas, csi_error=csi_error, schemes="mrt"
    )
    sampler = resolve(scenario).experiment.sampler
    size = sampler.chunk_size
    blocks = [next(sampler.draw(chunk, size)[0]) for chunk in range(N // size + 1)]
    pairs = [(block.knowledge.estimate[:, 0], block.truth.channel[:, 0]) for block in blocks]
    return np.concatenate(pairs, axis=1)[:, :N]


def covariance(A, B):
    return np.einsum("nm,nl->ml", A, B.conj()) / len(A)


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_antennas_are_exponentially_correlated_and_users_are_not(rho):
    _, H = draw(Rayleigh(correlation=rho))
    lags = abs(np.arange(4)[:, None] - np.arange(4))
    assert abs(covariance(H[:, 0], H[:, 0]) - rho**lags).max() < ERROR
    assert abs(covariance(H[:, 0], H[:, 1])).max() < ERROR
    assert abs((H**2).mean(axis=0)).max() < 2 * ERROR


@pytest.mark.parametrize("k_factor", [{"k_factor": 4}, {"k_factor_db": 10 * np.log10(4)}])
def test_the_rician_mean_is_the_steering_vector(k_factor):
    _, H = draw(Rician(**k_factor, angles=[0, 30], correlation=0.5))
    steering = np.array([[1, 1, 1, 1], [1, 1j, -1, -1j]])
    S = H - np.sqrt(0.8) * steering
    assert abs(S.mean(axis=0)).max() < ERROR
    assert abs(covariance(S[:, 1], S[:, 1])[0] - 0.2 * 0.5 ** np.arange(4)).max() < 0.2 * ERROR


def test_random_angles_give_the_bessel_correlation():
    from scipy.special import j0

    _, H = draw(Rician(k_factor=1e9))
    assert abs(covariance(H[:, 0], H[:, 0])[0] - j0(np.pi * np.arange(4))).max() < ERROR


@pytest.mark.parametrize(("model", "scattered"), [(Rayleigh(), 1), (Rician(k_factor=3), 0.25)])
def test_the_estimation_error_is_independent_and_keeps_the_variance(model, scattered):
    estimate, H = draw(model, csi_error=0.2)
    E = H - estimate
    assert np.mean(abs(H) ** 2) == pytest.approx(1, rel=ERROR)
    assert np.mean(abs(E) ** 2) == pytest.approx(0.2 * scattered, rel=ERROR)
    assert abs(covariance(E[:, 0], estimate[:, 0])).max() < ERROR * np.sqrt(0.2 * scattered)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rayleigh:correlation=1", "correlation is 1"),
        ("rician", "needs one K-factor"),
        ("rician:k_factor=1,k_factor_db=0", "needs one K-factor"),
        ("rician:k_factor=-1", "k_factor is -1"),
        ("rician:k_factor=1,angles=[0,north]", "angles is 'north'"),
        ("rician:k_factor=1,spacing=0", "spacing is 0"),
    ],
)
def test_bad_models_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        specs.build(text, CHANNELS, "channel")
