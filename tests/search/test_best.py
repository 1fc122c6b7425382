"""`best` and tuned sweeps, against brute force, and the sweeps that they rest on."""

import csv
import itertools
import signal
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.io import loadmat
from searched_links import ONE, RATIO, SPLIT, awgn_ser, choices

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

LINK = {"schemes": ["zf", "vp-swipt"], "antennas": 3, "energy_users": 1, "trials": 4096}
LINK |= {"power_db": [5, 15, 20, 25], "receiver": "power-split:conversion_noise_db=0"}
VALUES = {"scheme.eta": [0.2, 0.6, 0.9], RATIO: [0.1, 0.5, 0.8, 0.95]}
OVER = ["scheme_eta", "receiver_harvest_fraction"]
CALLS = []


@pytest.fixture(scope="module")
def swept():
    return vp.sweep(LINK, VALUES)


def brute_force(point, merit, limits):
    """Of one scheme at one power: the best merit of the settings that meet the limits."""
    merits = []
    for place in itertools.product(*(range(point.sizes[name]) for name in OVER)):
        at = point.isel(dict(zip(OVER, place, strict=True)))
        decodes = np.nanmax(at.user_ser_high.values) <= limits["ser"]
        if decodes and at.user_harvested_power_low.values.min() >= limits.get("harvested_power", 0):
            merits.append(merit(at))
    return max(merits, default=np.nan)


@pytest.mark.parametrize(
    ("maximize", "merit", "limits"),
    [
        (None, lambda x: x.weakest_harvested_power.item(), {"ser": 2e-2}),
        ("ser", lambda x: -x.ser.item(), {"ser": 0.1, "harvested_power": 15}),
        ("user_rate", lambda x: np.nanmin(x.user_rate.values), {"ser": 0.1, "harvested_power": 15}),
    ],
)
def test_it_chooses_as_brute_force_does(swept, maximize, merit, limits):
    before, chosen = swept.copy(deep=True), vp.best(swept, maximize=maximize, **limits)
    assert swept.identical(before)
    assert 0 < (chosen.reason == "").sum() < chosen.reason.size
    for scheme, power in itertools.product(swept.scheme.values, swept.power_db.values):
        point, own = (x.sel(scheme=scheme, power_db=power) for x in (swept, chosen))
        expected = brute_force(point, merit, limits)
        if np.isnan(expected):
            assert own.reason != "" and own.ser.isnull() and own.receiver_harvest_fraction.isnull()
            continue
        assert merit(own) == expected and own.scheme_eta.isnull() == (scheme == "zf")
        there = point.sel({name: own[name].fillna(0.2).item() for name in OVER})
        for name in there.data_vars:
            np.testing.assert_array_equal(own[name], there[name], name)


@pytest.mark.parametrize("estimator", ["conditional", "counting"])
def test_the_point_chosen_truly_meets_the_limit(estimator):
    """A quick version of benchmarks/coverage_search.py. At 95 %, 3 of 8 fail once in 170 runs."""
    meets = list(choices(estimator, range(8), count=7))
    assert len(meets) >= 4 and meets.count(False) < 3


def test_choosing_twice_equals_choosing_once(swept):
    once = vp.best(swept, ser=2e-2)
    for first in OVER:
        twice = vp.best(vp.best(swept, first, ser=2e-2))
        for name in "weakest_harvested_power", "user_ser_high", *OVER:
            np.testing.assert_array_equal(twice[name], once[name], name)
        assert (twice.reason.str.contains("against a limit of 0.02") == (once.reason != "")).all()


def test_a_tuned_sweep_is_a_sweep_and_then_best(swept, tmp_path):
    link = LINK | {"require": {"ser": 2e-2}}
    tuned = vp.sweep(link, {RATIO: VALUES[RATIO]}, tune={"scheme.eta": VALUES["scheme.eta"]})
    assert tuned.equals(vp.best(swept, "scheme.eta", ser=2e-2))


def test_the_reason_gives_the_nearest_miss():
    link = SPLIT | {"channel": [[1]], "power_db": 10, "trials": 1000}
    results = vp.sweep(link, {RATIO: [0.5, 0.75]})
    assert vp.best(results, ser=1e-2).reason.item() == (
        f"SER of user 0 is {awgn_ser(10 / 3):.3g} at best (receiver_harvest_fraction = 0.5), "
        "against a limit of 0.01"
    )
    near = vp.best(results, ser=1.001 * awgn_ser(10 / 3))
    assert "run more trials" in near.reason.item() and near.ser.isnull()


@pytest.mark.parametrize(
    ("ratios", "warning"),
    [
        ([0.2, 0.5], "0.5 is the highest"),
        ([0.99, 0.9], "0.9 is the lowest"),
        ([0.2, 0.9, 0.99], ""),
    ],
)
def test_a_choice_on_the_edge_is_warned_of(ratios, warning, recwarn):
    results = vp.sweep(SPLIT | {"channel": [[1]], "power_db": 20}, {RATIO: ratios})
    recwarn.clear()
    notes = vp.best(results, ser=1e-2).notes
    assert len(recwarn) == bool(warning) == ("edge" in notes) and warning in notes


def test_needs_make_the_margin_the_aim():
    link = {"channel": [[1, 0], [0, 1]], "schemes": "zf", "power_db": 30, "trials": 1000}
    link |= {"receiver": "power-split", "energy_need_dbm": [30, 40]}
    results = vp.sweep(link, {RATIO: [[0.5, 0.5], [0.2, 0.9], [0.9, 0.2]]})
    assert vp.best(results).receiver_harvest_fraction.item() == "[0.2,0.9]"
    by_watts = vp.best(results, maximize="weakest_harvested_power")
    assert by_watts.receiver_harvest_fraction.item() == "[0.5,0.5]"


def test_users_are_tuned_though_their_number_differs():
    link = {"schemes": "zf", "antennas": 3, "power_db": 20, "trials": 4096}
    results = vp.sweep(link, {"users": [1, 2, 3, 4]}, skip_impossible=True)
    assert vp.theory.zf_ser(2, 3, 4, 100) < 5e-3 < vp.theory.zf_ser(3, 3, 4, 100)
    chosen = vp.best(results, maximize="ser", ser=5e-3)
    assert chosen.users.item() == 1 and chosen.user_ser.isnull().sum() == 2


def test_the_one_value_that_can_run_is_reported():
    link = {"schemes": ["vp-swipt", "zf"], "power_db": 20, "trials": 100}
    results = vp.sweep(link, {"scheme.eta": [0.5, 7]}, skip_impossible=True)
    assert np.array_equal(vp.best(results).scheme_eta[:, 0], [0.5, np.nan], equal_nan=True)


def test_one_trial_certifies_nothing():
    link = ONE | {"trials": 1, "power_db": 60, "require": {"ser": 1e-2}}
    assert "more trials" in vp.sweep(link, tune={"antennas": [1, 2]}).reason.item()


@dataclass(frozen=True)
class Backed:
    """ZF for one antenna, which may back off."""

    name = "backed"
    halves: bool = False

    def transmit(self, H, u, context):
        power = context.power / (1 + self.halves)
        return vp.Transmission.scaled(u / H, power, receiver_gain=np.ones(u.shape))


class Plain:
    name = "plain"

    def transmit(self, H, u, context):
        CALLS.append(len(H))
        return Backed().transmit(H, u, context)


def test_a_scheme_that_lacks_the_key_is_simulated_once():
    link = ONE | {"schemes": [Plain(), Backed()], "power_db": 20, "trials": 500}
    CALLS.clear()
    chosen = vp.sweep(link | {"require": "ser=0.2"}, tune={"scheme.halves": [True, False]})
    assert sum(CALLS) == 500
    assert np.array_equal(chosen.scheme_halves[:, 0], [np.nan, 0], equal_nan=True)


@pytest.mark.parametrize("more", [{}, {"precision": 0.2, "estimator": "importance"}])
def test_each_point_equals_simulate_though_its_schemes_ran_apart(more):
    link = {"power_db": [10, 20], "trials": 9000, "csi_error": 0 if more else 0.01} | more
    values = {"scheme.eta": [0.3, 0.8], "scheme.theta": [0.5, 0.9]}
    results = vp.sweep(link | {"schemes": ["vp-swipt", "zf", "vp-pareto"]}, values)
    for eta, theta in itertools.product(*values.values()):
        schemes = [f"vp-swipt:eta={eta}", "zf", f"vp-pareto:theta={theta}"]
        run = vp.simulate(vp.Scenario(**link, schemes=schemes))
        point = results.sel(scheme_eta=eta, scheme_theta=theta)
        for name in run.data_vars:
            np.testing.assert_array_equal(point[name], run[name], name)


@dataclass(frozen=True)
class Stopping(Backed):
    def transmit(self, H, u, context):
        if CALLS and CALLS.pop():
            signal.raise_signal(signal.SIGINT)
        return super().transmit(H, u, context)


def test_a_tuned_sweep_is_stored_interrupted_and_resumed_under_other_limits(tmp_path):
    link = ONE | {"schemes": Stopping(), "power_db": [10, 20], "require": "ser=0.05"}
    options = {"tune": {"scheme.halves": [True, False]}, "workers": 1}
    CALLS[:] = [True]
    with pytest.raises(vp.RunInterrupted):
        vp.sweep(link, out=tmp_path, **options)
    for fields in link, link | {"require": "ser=0.2"}:
        resumed = vp.sweep(fields, out=tmp_path, resume=True, **options)
        assert resumed.identical(vp.sweep(fields, **options))
        assert vp.load_results(tmp_path).identical(resumed)


def test_required_power_follows_the_settings_chosen():
    link = SPLIT | {"channel": [[1]], "power_db": "0:0.25:25", "trials": 4096}
    chosen = vp.best(vp.sweep(link, {RATIO: [0.5, 0.75, 0.9]}), ser=1e-2)
    first = chosen.power_db[chosen.ser[0].notnull()][0].item()
    assert awgn_ser(10 ** (first / 10) / 3) < 1e-2 < awgn_ser(10 ** ((first - 0.5) / 10) / 3)
    assert vp.required_power(chosen).required_power_db == first
    harvesting = vp.required_power(chosen, harvested_power=180)
    assert harvesting.required_power_db == pytest.approx(10 * np.log10(200), abs=0.01)


def test_plots_and_exports_hold_the_choice(swept, tmp_path):
    chosen = vp.best(swept, ser=2e-2)
    drawn = [line.get_ydata() for line in vp.plot(chosen, "rate").axes[0].lines]
    assert all(any(np.array_equal(y, x, equal_nan=True) for y in drawn) for x in chosen.rate.values)
    for to, suffix in ("csv", "csv"), ("mat", "mat"), ("pgfplots", "tex"):
        vp.export(chosen, to, tmp_path / f"best.{suffix}")
    with (tmp_path / "best.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["reason"] for row in rows] == chosen.reason.values.ravel().tolist()
    for name in OVER:
        np.testing.assert_array_equal([float(x[name]) for x in rows], chosen[name].values.ravel())
        np.testing.assert_array_equal(loadmat(tmp_path / "best.mat")[name], chosen[name])


def test_the_command_tunes_from_a_file_and_from_flags(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vpswipt.report.exports.assembly.Report.write", lambda *_: None)
    file = tmp_path / "link.toml"
    file.write_text(
        'schemes = "zf"\nchannel = [[1]]\npower_db = 20\nrequire = { ser = 1e-2 }\ntrials = 4096\n'
        'receiver = "power-split:conversion_noise_db=0"\n[tune]\n'
        "receiver.harvest_fraction = [0.5, 0.875, 0.99]\n"
    )
    code, out, _ = cli("run", file, "--tables", "--out", tmp_path / "file")
    assert code == 0 and "0.875" in out.partition("Settings with the best")[2]
    cli("run", file, "--tune", f"{RATIO}=0.5,0.625,0.99", "--out", tmp_path / "flag")
    assert vp.load_results(tmp_path / "flag").receiver_harvest_fraction == 0.625


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "qam"}, "'qam', which was not swept"),
        ({"over": []}, "not swept"),
        ({"over": "power_db"}, "use required_power or size"),
        ({"maximize": "rat"}, "did you mean 'rate'"),
        ({"maximize": "eirp"}, "among the metrics"),
        ({"sre": 0.1}, "did you mean 'ser'"),
        ({"ser": 2}, "limit on ser is 2"),
    ],
)
def test_bad_arguments_of_best(swept, options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.best(swept, **options)


def test_results_without_a_sweep_are_refused(swept):
    with pytest.raises(vp.InputError, match="no swept dimension"):
        vp.best(vp.best(swept))


def test_an_sinr_target_makes_a_flat_curve_too(recwarn):
    link = ONE | {"channel": [[1]], "block_length": 16, "power_db": [5, 15], "trials": 256}
    fixed = vp.simulate(vp.Scenario(**link | {"schemes": "zf-beam:sinr_target_db=8"}))
    several = vp.sweep(link | {"schemes": "zf-beam"}, {"scheme.sinr_target_db": [6, 8]})
    for results in fixed, several:
        with pytest.warns(vp.ResultWarning, match="that at the sinr_target_db.*a higher"):
            vp.required_power(results, ser=awgn_ser(10**0.8))
        recwarn.clear()
        vp.required_power(results, ser=1e-4)  # The default ser_target is not in force.
        assert not recwarn
