"""The laws of an episode's channels, as a user's own policy and metric see them."""

import json

import numpy as np
import plain_link as plain
import plain_site
import pytest
from scipy import stats

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

FREQUENCY, SIGHT_ALONE = 915e6, "rician:k_factor_db=300"
STANDARD_ERRORS = 5


class Watcher:
    """A serving policy that keeps the estimates, and a metric that keeps the true channels."""

    name, unit = "watcher", ""

    def __init__(self):
        self.estimates, self.channels = [], []

    def choose(self, state):
        self.estimates.append(state.channel.copy())
        return np.zeros((len(state.channel), 1), int)

    def __call__(self, arrival):
        self.channels.append(arrival.channel.copy())
        return np.zeros(len(arrival.channel))


def watch(blocks=6, trials=64, **fields):
    """The estimates and the true channels of the counted blocks: (blocks, trials, K + J, M)."""
    watcher, counted = Watcher(), blocks - blocks // 3
    fields = {"schemes": ["mrt"], "power_db": 0, "antennas": 4} | fields
    scenario = vp.Scenario(
        blocks=blocks, trials=trials, serving=watcher, metrics=[watcher], **fields
    )
    vp.simulate(scenario, workers=1)

    def by_block(seen, each):
        return np.concatenate([seen[n : n + each] for n in range(0, len(seen), each)], axis=1)

    return by_block(watcher.estimates, blocks)[-counted:], by_block(watcher.channels, counted)


def assert_mean(samples, expected):
    """`samples` are (blocks, trials, ...), and only the trials are independent."""
    each = samples.swapaxes(0, 1).reshape(samples.shape[1], -1).mean(axis=1)
    error = each.std() / np.sqrt(len(each))
    assert abs(each.mean() - expected) <= STANDARD_ERRORS * error + 1e-12
    assert error < 0.02


def expected_sight(positions, antennas=4, spacing=0.5, exponent=2, gain_db=0):
    geometry = antennas, spacing, FREQUENCY, exponent, gain_db
    phases, losses = plain_site.sight_and_loss(np.array(positions, float), *geometry)
    return phases * 10 ** (-losses[:, None] / 20)


@pytest.mark.parametrize("blocks", [1, 4])
def test_a_position_gives_the_loss_and_the_phases_of_the_near_field(blocks):
    positions = [[1.5, 0.3, 0], [-2, 1, 1.2], [0, 4, -0.5]]
    _, H = watch(
        blocks,
        2,
        antennas=8,
        positions_m=positions,
        energy_users=1,
        channel=f"{SIGHT_ALONE},spacing=0.4",
        frequency_hz=FREQUENCY,
        path_loss_exponent=2.8,
        antenna_gain_db=[1, 2, 3],
        transmit_gain_db=4,
    )
    expected = expected_sight(positions, 8, 0.4, 2.8, np.array([5, 6, 7]))
    assert pytest.approx(np.broadcast_to(expected, H.shape), rel=1e-9) == H


def test_far_positions_are_the_angles_of_the_far_field():
    angles, metres = np.array([-50, 0, 20.0]), np.array([2e7, 3e7, 5e7])
    turned = metres * np.exp(1j * np.radians(angles))
    far = {"frequency_hz": FREQUENCY, "users": 3, "trials": 1}
    _, placed = watch(positions_m=np.c_[turned.real, turned.imag], channel=SIGHT_ALONE, **far)
    _, aimed = watch(distance_m=metres, channel=vp.Rician(k_factor_db=300, angles=angles), **far)
    first = placed[..., :1]  # A device's phase at the first antenna has no meaning.
    assert placed * abs(first) / first == pytest.approx(aimed, rel=1e-6, abs=0)


def test_scattering_lies_about_the_line_of_sight_of_each_position():
    positions = [[2, 1, 0], [3, -2, 0]]
    fields = {"positions_m": positions, "frequency_hz": FREQUENCY, "channel": "rician:k_factor=3"}
    relative = watch(trials=256, **fields)[1] / expected_sight(positions)
    assert_mean(relative, np.sqrt(3 / 4))
    assert_mean(abs(relative - np.sqrt(3 / 4)) ** 2, 1 / 4)


@pytest.mark.parametrize(("inner", "exponent"), [(0.5, 3), (2, 2.5)])
def test_a_placement_is_even_by_area_and_stays_through_an_episode(inner, exponent):
    fields = {"frequency_hz": FREQUENCY, "path_loss_exponent": exponent, "channel": SIGHT_ALONE}
    _, H = watch(3, 640, users=3, placement=f"disc:inner_m={inner},outer_m=4", **fields)
    assert H[1] == pytest.approx(H[0], rel=1e-9)

    # The loss is that of free space within the first metre, and tells the radius.
    beyond = abs(H[0, ..., 0]) ** -2 / 10 ** (plain.path_loss_db(1, FREQUENCY, 2, 0) / 10)
    radii = beyond ** (1 / np.where(beyond < 1, 2, exponent))
    assert stats.kstest((radii.ravel() ** 2 - inner**2) / (16 - inner**2), "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(radii.T)[0, 1]) < STANDARD_ERRORS / np.sqrt(640)

    rng = np.random.default_rng(0)
    places = np.sqrt(rng.uniform(inner**2, 16, 9000)) * np.exp(2j * np.pi * rng.random(9000))
    expected = expected_sight(np.c_[places.real, places.imag, np.zeros(9000)])
    steps = (np.angle(x[..., 2] / x[..., 1]).ravel() for x in (H[0], expected))
    assert stats.ks_2samp(*steps).pvalue > 1e-4


@pytest.mark.parametrize("memory", [0, 0.5, 0.9, 1])
def test_the_scattered_part_fades_with_its_memory(memory):
    channel = vp.Rician(k_factor=1, angles=(0, 0, 0), correlation=0.6)
    _, H = watch(9, 512, users=3, channel=channel, channel_memory=memory)
    S = np.sqrt(2) * H - 1
    assert_mean(S, 0)
    for block in 0, -1:
        assert_mean(abs(S[[block]]) ** 2, 1)
    for lag in 1, 3:
        assert_mean(abs(S[lag:] - S[:-lag]) ** 2 / 2, 1 - memory**lag)
    assert_mean(S[..., 1:] * S[..., :-1].conj(), 0.6)


def test_random_angles_stay_through_an_episode():
    _, H = watch(channel=SIGHT_ALONE, trials=512)
    assert H[-1] == pytest.approx(H[0])
    angles = np.degrees(np.arcsin(np.angle(H[0, :, 0, 1]) / np.pi))
    assert stats.kstest(angles, stats.uniform(-90, 180).cdf).pvalue > 1e-4


class Gaussian:
    name = "gaussian"

    def draw(self, rng, count, users, antennas):
        return plain.gaussian(rng, (count, users, antennas))


class InParts(Gaussian):
    scattered_gain = 0.5

    def draw(self, rng, *shape):
        return sum(self.draw_parts(rng, *shape))

    def draw_parts(self, rng, *shape):
        return np.full(shape, np.sqrt(0.5), complex), np.sqrt(0.5) * plain.gaussian(rng, shape)


@pytest.mark.parametrize("error", [0, 0.2])
@pytest.mark.parametrize("memory", [0.5, 0.9])
def test_the_scattered_part_of_a_model_of_your_own_fades_with_any_memory(memory, error):
    estimate, H = watch(9, 512, channel=InParts(), channel_memory=memory, csi_error=error)
    S = np.sqrt(2) * H - 1
    assert_mean(S, 0)
    assert_mean(abs(S) ** 2, 1)
    for lag in 1, 3:
        assert_mean(abs(S[lag:] - S[:-lag]) ** 2 / 2, 1 - memory**lag)
    assert_mean(abs(H - estimate) ** 2, error / 2)


def test_results_hold_the_positions_of_the_antennas():
    fields = {"positions_m": [[2, 1], [3, -2]], "frequency_hz": 299_792_458 / 2, "antennas": 3}
    results = vp.simulate(vp.Scenario(channel="rician:k_factor=1,spacing=0.4", trials=8, **fields))
    assert json.loads(results.antennas_m) == [[0, -0.8, 0], [0, 0, 0], [0, 0.8, 0]]


SOURCES = {
    "rayleigh": ("rayleigh", 1),
    "rician": ("rician:k_factor=3", 1 / 4),
    "own": (Gaussian(), 1),
    "own, in parts": (InParts(), 1 / 2),
    "recording": (np.exp(2j * np.pi * np.random.default_rng(0).random((5000, 2, 4))), 1),
}


@pytest.mark.parametrize("memory", [0, 1])
@pytest.mark.parametrize(("channel", "scattered"), SOURCES.values(), ids=SOURCES)
def test_each_block_has_an_error_of_its_own_in_the_estimate(channel, scattered, memory):
    estimate, H = watch(trials=512, channel=channel, csi_error=0.2, channel_memory=memory)
    error = (H - estimate) / np.sqrt(0.2 * scattered)
    assert_mean(abs(H) ** 2, 1)
    assert_mean(abs(error) ** 2, 1)
    assert_mean(error * estimate.conj(), 0)
    # Of the error, the share ε is the channel's own, which a still room keeps.
    assert_mean(error[1:] * error[:-1].conj(), 0.2 * memory)
    assert np.array_equal(H[1], H[0]) == bool(memory)


@pytest.mark.parametrize("memory", [0, 1])
def test_an_episode_keeps_its_rows_of_a_pool(memory):
    realisations, rows = np.mgrid[1:6, 1:8]
    pool = np.repeat((realisations + 1j * rows)[..., None], 4, axis=2)
    H = watch(30, 128, channel=pool, users=2, energy_users=1, channel_memory=memory)[1][..., 0]
    assert (H.imag == H.imag[0]).all()
    assert (np.diff(np.sort(H.imag[0]), axis=1) > 0).all()
    assert set(H.imag[0, :, 2]) == set(range(1, 8))
    assert (H.real == H.real[..., :1]).all()
    assert_mean(H.real[1:] == H.real[:-1], 1 if memory else 1 / 5)
    assert stats.chisquare(np.unique(H.real[-1, :, 0], return_counts=True)[1]).pvalue > 1e-4
