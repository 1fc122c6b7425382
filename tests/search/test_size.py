"""`size` on links whose answer is known, and its reasons where there is none."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import brentq
from searched_links import LINKS, ONE, RATIO, SPLIT, awgn_ser, excess, least_db, sized, sizings

import vpswipt as vp
from vpswipt.link import complex_normal

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")

FIXED = ONE | {"channel": [[1]]}
AWGN_DB = brentq(lambda p: awgn_ser(10 ** (p / 10)) - 1e-2, 0, 20)


def size(fields, **options):
    return vp.size(fields, 1, **options).squeeze("scheme")


def ends(answer):
    return [answer[f"required_power_db{end}"].item() for end in ("_low", "", "_high")]


def test_a_waterfall_is_found_to_a_tenth_of_a_decibel():
    answer = size(FIXED | {"trials": 200_000}, ser=1e-2)
    low, power, high = ends(answer)
    assert power == pytest.approx(AWGN_DB, abs=0.005)
    assert low < AWGN_DB < high == pytest.approx(low + 0.1)
    assert (answer.binding, answer.binding_user, answer.reason) == ("ser", 0, "")
    assert answer.greatest_power_db.isnull()


@pytest.mark.parametrize("need_dbm", [-61.77, 40.25, 123.01])
def test_an_outage_that_jumps_is_met_at_the_next_step(need_dbm):
    answer = size(FIXED | {"energy_need_dbm": need_dbm}, energy_outage=0.1)
    step = np.ceil(10 * (need_dbm - 30)) / 10
    assert ends(answer) == pytest.approx([step - 0.1, step, step])
    assert answer.trials.max() == 4096  # One chunk decides each power.


@pytest.mark.parametrize("name", LINKS)
def test_the_upper_end_truly_meets_the_limits(name):
    """A quick version of benchmarks/coverage_search.py. At 95 %, 3 of 8 fail once in 170 runs."""
    meets, low, high = np.array(list(sizings(LINKS[name], range(8)))).T
    truth = least_db(LINKS[name])
    assert meets.sum() >= 6 and ((low <= truth) & (truth <= high)).sum() >= 6
    assert np.median(high - low) < 1.5


def test_tuning_takes_the_ratio_that_needs_least():
    link = LINKS["SER and energy outage, 4 splitting ratios"]._replace(ratios=(0.1, 0.6, 0.95))
    least = [brentq(lambda p, x=x: excess(link, p, x), 0, 60) for x in link.ratios]
    answer = sized(link, 0)
    assert answer.receiver_harvest_fraction == link.ratios[np.argmin(least)]
    assert answer.required_power_db_low < min(least) < answer.required_power_db_high


def test_the_worst_device_binds_and_powers_keep_their_unit():
    link = {"channel": [[1, 0], [0, 1], [0.1, 0]], "energy_users": 1, "schemes": "zf"}
    link |= {"power_dbm": 0, "noise_dbm": -30, "energy_need_dbm": [0, 0, 30], "trials": 4096}
    answer = size(link, ser=1e-2, energy_margin=2)
    assert answer.required_power_db == pytest.approx(10 * np.log10(400), abs=0.01)
    assert (answer.binding, answer.binding_user.isnull()) == ("energy_margin", True)
    assert answer.power_unit == "dBm"
    answer = size(link, ser=1e-2, harvested_power=1.5)
    assert answer.required_power_db == pytest.approx(10 * np.log10(300), abs=0.01)
    assert (answer.binding, answer.binding_user) == ("harvested_power", 2)


@pytest.mark.parametrize(("metric", "gain"), [("radiated_power", 1), ("eirp", 2)])
@pytest.mark.parametrize("watts", [8, 5e4])
def test_a_cap_gives_the_greatest_power(metric, gain, watts):
    beam = {"channel": "rician:k_factor_db=100,angles=0", "antennas": 2}
    answer = size(ONE | beam, ser=1e-2, **{metric: watts})
    assert answer.required_power_db == pytest.approx(AWGN_DB - 10 * np.log10(2), abs=0.02)
    assert 0 <= 10 * np.log10(watts / gain) - answer.greatest_power_db < 0.11


def test_a_wide_interval_is_not_blamed_on_a_cap_just_above_it():
    link = {"schemes": "zf", "trials": 2000}
    free = size(link, ser=1e-2)
    watts = 1.001 * 10 ** (free.required_power_db_high.item() / 10)
    answer = size(link, ser=1e-2, radiated_power=watts)
    assert answer.greatest_power_db == answer.required_power_db_high == free.required_power_db_high
    assert re.search("dB wide, since SER of user . stays near", answer.reason.item())


def test_the_ser_behind_a_saturating_amplifier_is_a_cap():
    link = FIXED | {"qam": 16, "block_length": 32, "trials": 1024}
    link |= {"amplifier": "rapp:saturation_dbm=55,smoothness=2"}
    answer = size(link, ser=2e-2)
    run = vp.simulate(vp.Scenario(**link, power_db="12:0.1:28")).squeeze()
    meets = run.power_db[run.user_ser_high <= 2e-2].values
    assert run.power_db[0] < meets[0] < meets[-1] < run.power_db[-1]
    assert -1e-9 <= answer.required_power_db_high - meets[0] <= 0.21
    assert -1e-9 <= meets[-1] - answer.greatest_power_db <= 0.21


@pytest.mark.parametrize("watts", [4, 1e-3])
def test_a_cap_below_the_need_says_how_close_it_came(watts):
    answer = size(FIXED, ser=1e-2, radiated_power=watts)
    assert np.isnan(ends(answer)).all() and answer.binding == "ser"
    lack = re.match(r"it lacks (\S+) dB of transmit power", answer.reason.item())
    assert 0 <= float(lack[1]) - (8.23 - 10 * np.log10(watts)) < 0.6  # 4-QAM needs 8.23 dB.
    found = re.search(r"SER of user 0 is about (\S+) at best, at (\S+) dB", answer.reason.item())
    assert float(found[1]) == pytest.approx(awgn_ser(watts), rel=0.06)
    assert float(found[2]) == pytest.approx(10 * np.log10(watts), abs=0.11)
    assert "radiated power fails" in answer.reason.item()


def test_a_floor_ends_soon_with_the_limit_the_device_and_its_level():
    answer = size(FIXED | {"transmit_evm": 0.5, "block_length": 16, "trials": 10**8}, ser=1e-3)
    found = re.match(r"SER of user 0 is about (\S+) at best.*of 0.001", answer.reason.item())
    assert float(found[1]) == pytest.approx(awgn_ser(4), rel=0.25)
    assert answer.required_power_db.isnull() and answer.total_trials < 20_000


def test_a_limit_past_the_harvesters_saturation_names_the_device():
    link = {"schemes": "zf", "harvester": "logistic:saturation=0.02", "trials": 10**8}
    link["receiver"] = "time-switch:harvest_fraction=[0.9,0.5]"
    answer = size(link, harvested_power=0.015)
    assert answer.reason.item().startswith("harvested power of user 1 is about 0.01 at best")
    assert answer.binding_user == 1 and answer.total_trials < 200_000


def test_a_tag_that_zf_misses_is_named():
    link = {"channel": [[1, 0], [0, 1]], "energy_users": 1, "energy_need_dbm": 0, "trials": 10**8}
    answer = size(link | {"schemes": "zf"}, ser=1e-2, energy_outage=0.1)
    assert answer.reason.item().startswith("energy outage of tag 1 is about 100% at best")
    assert answer.total_trials < 200_000


def test_a_limit_at_the_schemes_own_target_is_warned_of():
    link = FIXED | {"schemes": "zf-beam:ser_target=0.009", "block_length": 16, "trials": 256}
    with pytest.warns(vp.ResultWarning, match="where its curve is flat"):
        assert "where its curve is flat" in size(link, ser=1e-2).notes


@pytest.mark.parametrize(
    ("fields", "limits"),
    [
        (ONE | {"trials": 1}, {"ser": 1e-2}),
        (ONE | {"trials": 300}, {"ser": 1e-3}),
        (ONE | {"trials": 100, "energy_need_dbm": 30}, {"energy_outage": 1e-3}),
        (FIXED | {"trials": 200, "transmit_evm": 0.5, "estimator": "counting"}, {"ser": 0.06}),
    ],
)
def test_the_trials_that_it_asks_for_do(fields, limits):
    answer = size(fields, **limits)
    assert answer.required_power_db.isnull()
    asked = re.search(r"the trials ran out, and about ([\d,]+) would do", answer.reason.item())
    trials = int(asked[1].replace(",", ""))
    assert size(fields | {"trials": trials}, **limits).required_power_db_high.notnull()
    assert size(fields | {"trials": trials // 20}, **limits).required_power_db_high.isnull()


def test_a_recording_that_is_too_small_is_named_and_the_one_asked_for_does():
    pool = complex_normal(np.random.default_rng(0), (20_000, 1, 1))
    reason = size(ONE | {"channel": pool[:50]}, ser=1e-3).reason.item()
    asked = re.search(r"50 independent channels are too few, and about ([\d,]+) would", reason)
    enough = pool[: int(asked[1].replace(",", ""))]
    assert size(ONE | {"channel": enough}, ser=1e-3).required_power_db_high.notnull()


def test_no_trials_are_advised_for_a_limit_at_a_metrics_ceiling():
    assert "no number of trials can confirm" in size(FIXED, rate=2).reason.item()


def test_a_limit_beyond_the_powers_searched_says_so():
    assert "goes no higher" in size(FIXED, harvested_power=1e300).reason.item()


def test_limits_that_need_no_power():
    answer = size(FIXED, radiated_power=2)
    assert answer.required_power_db.isnull() and "none calls for power" in answer.reason.item()
    assert answer.greatest_power_db == pytest.approx(3.0)
    assert "none calls for power" in size(FIXED, ser=0.9).reason.item()


def test_a_sweep_beside_the_tuning_has_an_answer_at_each_point():
    ratios, losses = [0.2, 0.5, 0.8], [0, 7]
    link = SPLIT | {"channel": [[1]], "energy_need_dbm": 40}
    options = {"tune": {RATIO: ratios}, "sweep": {"path_loss_db": losses}}
    answer = size(link, ser=1e-2, energy_margin=1, **options)
    least = [max(AWGN_DB + 10 * np.log10(1 + 1 / (1 - x)), 10 * np.log10(10 / x)) for x in ratios]
    assert answer.required_power_db.values == pytest.approx(np.add(min(least), losses), abs=0.02)
    assert (answer.receiver_harvest_fraction == ratios[np.argmin(least)]).all()


def test_a_choice_on_the_edge_is_warned_of():
    with pytest.warns(vp.ResultWarning, match="0.2 is the lowest tried"):
        size(SPLIT | {"channel": [[1]]}, tune={RATIO: [0.2, 0.5]}, ser=1e-2)


def test_the_least_qam_that_carries_the_rate_wins():
    answer = size(FIXED | {"scaling": "mean"}, tune={"qam": [4, 16, 64]}, ser=1e-2, rate=3)

    def ser(power_db):
        axis = 0.75 * (1 - np.sqrt(1 - awgn_ser(10 ** (power_db / 10) / 5))) * 2
        return axis * (2 - axis)

    assert answer.qam == 16
    assert answer.required_power_db == pytest.approx(
        brentq(lambda p: ser(p) - 1e-2, 0, 30), abs=0.02
    )


@dataclass(frozen=True)
class Wasteful:
    """ZF for one antenna that sends only a share of P."""

    name = "wasteful"
    share: float = 0.25
    halves: bool = False
    mood: str = "calm"

    def transmit(self, H, u, context):
        share = self.share / (1 + self.halves) / (1 + (self.mood != "calm"))
        return vp.Transmission.scaled(u / H, share * context.power, receiver_gain=np.ones(u.shape))


def test_numbers_switches_and_texts_of_a_users_scheme_are_tuned():
    tune = {"scheme.halves": [True, False], "scheme.mood": ["cross", "calm"]}
    answer = vp.size(FIXED | {"schemes": [Wasteful(), "zf"]}, 1, tune=tune, ser=1e-2)
    assert answer.required_power_db.values == pytest.approx(AWGN_DB + np.array([6.02, 0]), abs=0.02)
    assert answer.scheme_mood.values.tolist() == ["calm", ""]
    assert np.array_equal(answer.scheme_halves, [0, np.nan], equal_nan=True)


def test_points_that_cannot_run_are_left_out():
    options = {"sweep": {"antennas": [1, 2]}, "tune": {"users": [2, 3]}, "ser": 0.05}
    with pytest.raises(vp.InputError, match="skip_impossible"):
        size({"schemes": "zf"}, **options)
    with pytest.warns(vp.ResultWarning) as caught:
        answer = size({"schemes": "zf", "trials": 4096}, skip_impossible=True, **options)
    assert "3 of the sweep's 4 points" in str(caught[0].message)
    assert answer.reason.values.tolist() == ["it was skipped", ""]
    alone = size({"schemes": "zf", "trials": 4096}, ser=0.05)
    assert ends(answer.sel(antennas=2)) == ends(alone) and answer.users[1] == 2


class Hotter:
    name, unit, better = "level", "dB", "higher"

    def __call__(self, arrival):
        return 10 * np.log10((abs(arrival.x) ** 2).mean(axis=(1, 2)))


@pytest.mark.parametrize("level", [-12.34, 0, 31.07])
def test_a_users_metric_in_db(level):
    answer = size(FIXED | {"metrics": [Hotter()]}, level=level)
    assert answer.required_power_db == pytest.approx(level, abs=1e-6)


BLOCKS = {"antennas": 3, "block_length": 16, "trials": 600}
POOL = complex_normal(np.random.default_rng(1), (2000, 2, 3))


@pytest.mark.parametrize(
    ("fields", "limits"),
    [
        ({"channel": POOL, "schemes": ["zf", "vp"], "trials": 9000}, {"ser": 2e-2}),
        ({"energy_users": 1, "energy_need_dbm": 40, "trials": 5000}, {"energy_outage": 0.2}),
        ({"csi_error": 0.01, "antennas": 4, "schemes": "rzf:robust=true"}, {"ber": 1e-2}),
        ({"estimator": "counting", "cdf": True}, {"ser": 5e-2, "outage": 0.1}),
        ({"estimator": "importance", "antennas": 3, "trials": 10_000}, {"ser": 1e-6}),
        (BLOCKS | {"pilots": 4, "transmit_evm": 0.03, "receive_evm": 0.03}, {"ser": 2e-2}),
        (BLOCKS | {"code": "nr-ldpc:rate=0.5", "block_length": 64}, {"bler": 0.1}),
        (BLOCKS | {"schemes": "time-share:ser_target=1e-3"}, {"ser": 2e-2, "rate": 0.9}),
        (BLOCKS | {"schemes": "zf-beam:sinr_target_db=12"}, {"missed": 0.1, "shannon_rate": 3}),
        ({"scaling": "mean", "antennas": 4, "qam": 16}, {"user_ser": 1e-2}),
    ],
    ids=lambda x: "-".join(x),
)
def test_each_number_shown_is_that_of_simulate_and_the_upper_end_holds(fields, limits):
    warnings.simplefilter("ignore", vp.ResultWarning)  # Low powers miss a scheme's target.
    fields = {"schemes": "zf", "trials": 5000, "require": limits} | fields
    answer = vp.size(fields, 1)
    for row, scheme in enumerate(answer.scheme.values):
        own = answer.isel(scheme=row)
        high = own.required_power_db_high.item()
        for power in high, own.power_db[own.trials > 0].values[0]:
            shown = own.sel(power_db=power)
            there = {"schemes": str(scheme), "power_db": power, "trials": shown.trials.item()}
            run = vp.simulate(vp.Scenario(**fields | there), 1).isel(scheme=0, power_db=0)
            for name in run.data_vars:
                np.testing.assert_array_equal(shown[name], run[name], name)
        at = own.sel(power_db=high)
        for name, limit in limits.items():
            each = f"user_{name}" if f"user_{name}" in at else name
            if name.endswith("rate"):
                assert at[f"{each}_low"].min() >= limit
            else:
                assert at[f"{each}_high"].max() <= limit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no limit is given"),
        ({"sre": 0.1}, "did you mean 'ser'"),
        ({"ser": 0}, "limit on ser is 0"),
        ({"ser": "low"}, "limit on ser is 'low'"),
        ({"ser": float("nan")}, "limit on ser is nan"),
        ({"energy_outage": 0.1}, "energy_need_dbm"),
        ({"bler": 0.1}, "code"),
        ({"ser": 0.1, "tune": {"power_db": [1, 2]}}, "cannot be tuned"),
        ({"ser": 0.1, "tune": {"qam": []}}, "0 values"),
        ({"ser": 0.1, "tune": [4, 16]}, "give a dict"),
        ({"ser": 0.1, "tune": {"qam": [4]}, "sweep": {"qam": [4]}}, "both swept and tuned"),
        ({"ser": 0.1, "tune": {"scheme.eta": [0.5]}}, "none of the schemes"),
        ({"ser": 0.1, "sweep": {"precision": [0.1]}}, "precision cannot be swept"),
        ({"ser": 0.1, "sweep": {"seed": range(500)}}, "500 searches"),
        ({"ser": 0.1, "resume": True}, "no folder"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.size(ONE, **options)
