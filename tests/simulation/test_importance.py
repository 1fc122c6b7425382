import itertools

import numpy as np
import pytest
from agreement import assert_near, over_seeds, stored
from oracles import FOR_ANY_BLOCK
from scipy import stats

from vpswipt import PowerSplit, theory
from vpswipt.errors import ResultWarning
from vpswipt.simulation import Scenario, simulate
from vpswipt.simulation.estimators import discrete_gaussian
from vpswipt.simulation.estimators.tilts import TiltedRayleigh

pytestmark = pytest.mark.filterwarnings(
    "error::vpswipt.ResultWarning", "ignore:A user's SER is several times", "ignore:block_length is"
)


@pytest.mark.parametrize("width", [0.05, 0.3, 0.45, 0.8, 1.6, 20.0])
def test_the_discrete_gaussian_has_its_law(width):
    support = np.arange(-300, 301)
    mass = np.exp(-0.5 * (support / width) ** 2)
    assert discrete_gaussian.log_normaliser(np.array([width])) == pytest.approx(np.log(mass.sum()))
    draws = discrete_gaussian.draw(np.full(50_000, width), np.random.default_rng(0))
    cdf = np.searchsorted(np.sort(draws), support, side="right") / len(draws)
    assert abs(cdf - mass.cumsum() / mass.sum()).max() < 2 / np.sqrt(len(draws))


@pytest.mark.parametrize(
    ("gains", "antennas"), [([1], 2), ([1, 1], 2), ([1, 1, 1], 5), ([1, 2, 0.5], 3)]
)
def test_the_weights_restore_the_plain_law(gains, antennas):
    users, gains = len(gains), np.array(gains, float)
    W, weights, _ = TiltedRayleigh(gains, antennas, 1e3).draw(60_000, np.random.default_rng(1))
    fade = stats.gamma.ppf(1e-6, users * antennas)
    distance = 1 / np.sum(abs(np.linalg.pinv(W)[..., 0]) ** 2, axis=1)
    # Each combination's squared length is ‖Da‖²·Gamma(M), so the mean count of short ones is known.
    combinations = itertools.product([0, 1, 1j, -1, -1j], repeat=users)
    distinct = [a for a in combinations if next(filter(None, a), 0) == 1]
    vectors = np.array(distinct) * np.sqrt(gains / gains.min())
    short = sum(np.sum(abs(np.einsum("k,nkm->nm", v, W)) ** 2, axis=1) < 0.05 for v in vectors)
    for count, mean in [
        (1, 1),
        (np.sum(abs(W) ** 2, axis=(1, 2)) < fade, 1e-6),
        (distance < 1e-3, stats.gamma.cdf(1e-3, antennas - users + 1)),
        (short, stats.gamma.cdf(0.05 / np.sum(abs(vectors) ** 2, axis=1), antennas).sum()),
    ]:
        samples = weights * count
        assert abs(samples.mean() - mean) < 4 * stats.sem(samples) < 0.4 * mean


# A weighted trial's deviation has no closed form, and belongs to the sampler under test. The next
# two tests fix each relative standard error, at the spread of 30 seeds: a noisier sampler fails.
@pytest.mark.parametrize(
    ("users", "antennas", "qam", "power_db", "spread"),
    [
        (2, 2, 4, [20, 70, 123], [0.021, 0.033, 0.033]),
        (4, 4, 16, [60, 135], 0.042),
        (2, 4, 4, [25, 45], 0.055),
        (1, 3, 64, [30, 57], 0.019),
    ],
)
def test_zero_forcing_down_to_1e_12(users, antennas, qam, power_db, spread):
    size, trials = {"users": users, "antennas": antennas, "qam": qam}, 60_000
    results = simulate(
        Scenario(**size, schemes="zf", power_db=power_db, estimator="importance", trials=trials)
    )
    P = 10 ** (np.array(power_db) / 10)
    truth = theory.zf_ser(users, antennas, qam, P)
    assert truth.min() < 1e-12
    assert_near(results.ser, truth, truth * spread)
    assert (results.ser_high < 1.3 * results.ser).all()
    # The harvest is a multiple of Gamma(M − K + 1), and comes from the plain fifth of the trials.
    harvest = theory.zf_harvested_power(users, antennas, P)
    error = harvest / np.sqrt((antennas - users + 1) * trials / 5)
    assert_near(results.harvested_power, harvest, error)


def test_the_tails_of_the_papers_schemes():
    schemes, spread = ["vp", "vp-swipt", "vp-eh"], [[0.01], [0.03], [0.03]]
    results = simulate(
        Scenario(schemes=schemes, power_db="40:10:60", estimator="importance", trials=600_000)
    )
    truth, error, _ = stored("tail", *schemes)
    assert_near(results.ser, truth, np.hypot(error, truth * spread))
    assert results.resolved.all()


@pytest.mark.parametrize(
    "link",
    [
        {"power_db": [0, 21]},
        {
            "power_db": [20, 28],
            "path_loss_db": [0, 10, 4],
            "block_length": 2,
            "receiver": "power-split",
        },
    ],
)
def test_agreement_with_the_conditional_estimator(link):
    schemes, runs = FOR_ANY_BLOCK, 32
    scenario = Scenario(users=3, antennas=3, schemes=schemes, trials=1500, **link)
    # A spread says nothing of an event that no run met, so allow for one trial of this size.
    unseen = {"ser": 1, "ber": 1, "outage": 1, "rate": 2, "harvested_power": 0}
    plain, plain_error = over_seeds(scenario, range(runs), list(unseen))
    tilted, tilted_error = over_seeds(
        scenario.replace(estimator="importance"), range(runs, 2 * runs), list(unseen)
    )
    for metric, size in unseen.items():
        error = np.hypot(plain_error[metric], tilted_error[metric])
        error = np.hypot(error, size / (runs * scenario.trials))
        assert_near(tilted[metric], plain[metric].values, error)


def test_a_tail_beyond_float64_is_unresolved():
    with pytest.warns(ResultWarning, match="condition number is above 1e8"):
        results = simulate(Scenario(schemes="zf", power_db=280, estimator="importance"))
    assert not results.resolved.item()
    assert results.ser_high.item() > theory.zf_ser(2, 2, 4, 1e28)


def test_a_tags_fade_is_not_sought_so_it_is_not_vouched_for():
    link = {"users": 2, "antennas": 4, "energy_users": 1, "energy_need_dbm": 30}
    results = simulate(Scenario(**link, schemes="zf", power_db=50, estimator="importance"))
    truth = -np.expm1(-1e-5) / 3  # The tag hears an exponential share of 1e5 W, and needs 1 W.
    assert results.energy_outage_low <= truth <= results.energy_outage_high
    assert not results.energy_outage_resolved and not results.user_energy_outage_resolved.any()
    assert results.resolved and results.ser < 1e-12


def test_nor_is_the_noise_that_fails_a_codeword_on_a_good_channel():
    link = {"antennas": 4, "power_db": 22, "block_length": 32, "code": "nr-ldpc:rate=0.5"}
    scenario = Scenario(**link, schemes="vp-beam:ser_target=0.025", trials=20_000)
    results = simulate(scenario.replace(estimator="importance"))
    # No error in n plain trials allows 3.7/n, and about a fifth of these are plain.
    for name in "bler", "coded_ber", "user_bler":
        assert (results[f"{name}_high"] > 3.5 / 4200).all()
        assert not results[f"{name}_resolved"].any()
    assert results.missed_high < 1e-4  # That does come from bad channels.


def test_the_mean_over_users_is_no_surer_than_the_least_sure():
    receiver = PowerSplit([0, 1 - 1e-12], conversion_noise_db=-20)
    scenario = Scenario(schemes="zf", power_db=[140], receiver=receiver, estimator="importance")
    results = simulate(scenario.replace(trials=2000)).squeeze()
    assert results.user_resolved.values.tolist() == [False, True]
    assert results.ser_high >= results.user_ser_high.values[0] / 2 and not results.resolved
