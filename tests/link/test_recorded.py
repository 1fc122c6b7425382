from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chisquare

from vpswipt.errors import InputError
from vpswipt.link import complex_normal
from vpswipt.link.channels.recorded import RecordedSource
from vpswipt.link.channels.spectrum import Spectrum
from vpswipt.link.knowledge.kinds import Perfect
from vpswipt.link.knowledge.learner import Learner
from vpswipt.scene.layout import Scene


def source(channels, users, normalize=False):
    return RecordedSource(channels + 0j, users, normalize, np.random.default_rng(0))


def draw(recorded, first, count, csi_error=0.0):
    fading = next(recorded.episode(first, count, np.random.default_rng(1), None))
    (drawn,) = learner(csi_error).after([fading], np.random.default_rng(2))
    return drawn.estimate[:, 0], drawn.actual[:, 0]


def learner(error):
    return Learner(
        kind=Perfect(),
        phase_error=0.0,
        law=None,
        spectrum=Spectrum(),
        error=error,
        largest_gain=1.0,
        largest_variance=None,
        draws_ahead=False,
        follows_rows=True,
    )


def test_every_realisation_is_used_before_any_is_reused():
    recorded = source(np.arange(1.0, 51).reshape(50, 1, 1), 1)
    used = np.concatenate([draw(recorded, first, 25)[1].real.ravel() for first in (0, 25, 50)])
    assert sorted(used[:50]) == list(range(1, 51)) != list(used[:50])
    assert len(set(used[50:])) == 25


def test_a_pool_gives_every_ordered_choice_of_users_alike():
    recorded = source(np.arange(5.0).reshape(1, 5, 1) * np.ones(3), 3)
    rows, counts = np.unique(draw(recorded, 0, 30_000)[1][..., 0].real, axis=0, return_counts=True)
    assert len(rows) == 5 * 4 * 3
    assert all(len(set(row)) == 3 for row in rows)
    assert chisquare(counts).pvalue > 1e-3


def test_the_estimate_follows_each_users_gain():
    gains = np.array([1e-6, 4e-8])
    channels = complex_normal(np.random.default_rng(3), (20_000, 2, 3)) * np.sqrt(gains)[:, None]
    estimate, H = draw(source(channels, 2), 0, 20_000, csi_error=0.3)
    E = H - estimate
    assert np.mean(abs(E) ** 2, axis=(0, 2)) == pytest.approx(0.3 * gains, rel=0.025)
    assert (abs(np.mean(E * estimate.conj(), axis=(0, 2))) < 0.01 * gains).all()


def test_each_antenna_has_a_gain_of_its_own_which_scales_the_error_too():
    gains = np.array([[[1.0, 4.0, 0.25], [0.01, 0.02, 0.09]]])
    channels = np.exp(2j * np.pi * np.random.default_rng(3).random((20_000, 2, 3)))
    fading = next(source(channels, 2).episode(0, 20_000, np.random.default_rng(1), None))
    (drawn,) = learner(0.3).after([fading], np.random.default_rng(2))
    truth, known = next(
        learner(0.3).episode([drawn], Scene(gains, gains.mean(axis=2), None), None, None)
    )[:2]
    assert truth.channel.shape == known.estimate.shape == (20_000, 1, 2, 3)
    assert np.mean(abs(truth.channel) ** 2, axis=0) == pytest.approx(gains)
    errors = np.mean(abs(truth.channel - known.estimate) ** 2, axis=0)
    assert errors == pytest.approx(0.3 * gains, rel=0.04)
    assert known.error_variance[0] == pytest.approx([0.3 * 1.75, 0.3 * 0.04])


def test_normalize_sets_the_mean_gain_to_one_and_keeps_the_ratios():
    channels = np.array([[[3e-5, 0], [0, 4e-5]]])
    _, H = draw(source(channels, 2, normalize=True), 0, 1)
    assert pytest.approx(channels / 2.5e-5) == H


def test_a_recording_of_zeros_is_refused():
    with pytest.raises(InputError, match="mean gain of 0"):
        source(np.zeros((3, 2, 2)), 2)


def test_each_realisation_draws_alike_from_its_own_users():
    channels = np.array([[0, 1, 2, 3, 0], [4, 0, 0, 0, 0], [5, 6, 0, 7, 8]])[..., None] + 0j
    recorded = RecordedSource(channels, 2, False, np.random.default_rng(0), channels[..., 0] == 0)
    pairs, counts = np.unique(draw(recorded, 0, 24_000)[1][..., 0].real, axis=0, return_counts=True)
    expected = [*permutations([1, 2, 3], 2), *permutations([5, 6, 7, 8], 2)]
    assert list(map(tuple, pairs)) == expected
    assert chisquare(counts, [2000] * 6 + [1000] * 12).pvalue > 1e-3
    assert recorded.recorded_gain == pytest.approx((1 + 4 + 9 + 25 + 36 + 49 + 64) / 7)
    assert (recorded.population().independent, recorded.skipped) == (3, 1)


def test_what_trials_are_worth_against_counting_their_drops():
    drops, H = np.repeat(np.arange(4), [1, 2, 5, 12]), np.ones((20, 2, 3), complex)
    population = RecordedSource(H, 2, False, np.random.default_rng(0), None, drops).population()
    assert population.independent == 4
    rng = np.random.default_rng(1)
    for trials in 1, 7, 20, 53:
        orders = rng.permuted(np.tile(drops, (4000, 1)), axis=1)[:, np.arange(trials) % 20]
        squares = sum((orders == drop).sum(axis=1) ** 2 for drop in range(4))
        found = trials**2 / population.worth(np.array(float(trials)))
        assert abs(found - squares.mean()) <= 4 * squares.std() / np.sqrt(4000) + 1e-9


def test_a_pools_users_are_independent_within_a_drop():
    left_out = (
        np.arange(6) >= np.array([6, 2, 4, 1])[:, None]
    )  # 3, 1, 2 and 0 channels of two users.
    H, drops = np.ones((4, 6, 3), complex), np.array([0, 0, 1, 1])
    source = RecordedSource(H, 2, False, np.random.default_rng(0), left_out, drops)
    assert source.population() == (6, 5, 2, 0)
