"""Runs with PSK, a user's points and any τ."""

import json

import numpy as np
import pytest
import scipy.io
from typer.testing import CliRunner

import vpswipt as vp
from vpswipt.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

FOUR = {"users": 4, "antennas": 4}
SMALL = {"schemes": ["zf", "vp"], "power_db": [10, 15], "trials": 500}
CROSS = [[1, 0], [0, 1], [0, -1.5], [-1, 0.25]]
Z = 1.96


def error_of(results, name):
    return (results[f"{name}_high"] - results[f"{name}_low"]) / (2 * Z)


def assert_alike(a, b, names, errors=4.5):
    for name in names:
        spread = np.hypot(error_of(a, name), error_of(b, name))
        assert (abs(a[name] - b[name]) <= errors * spread).all(), name


@pytest.mark.parametrize(
    ("fields", "scheme", "ser", "harvest_db"),
    [
        ({"constellation": "psk:order=2", "power_db": 12}, "zf", 5.3e-2, -6.02),
        ({"constellation": "psk:order=2", "power_db": 12}, "vp", 2.8e-2, -1.45),
        ({"constellation": "psk:order=8", "power_db": 20}, "zf", 0.112, -6.03),
        ({"constellation": "psk:order=8", "power_db": 20}, "vp", 9.6e-3, -0.15),
        ({"tau": 3.5, "power_db": 15}, "vp", 2.0e-2, 0.27),
        ({"tau": 4, "power_db": 15}, "vp", 1.4e-2, -0.10),
        ({"tau": 5, "power_db": 15}, "vp", 2.0e-2, -0.88),
        ({"tau": 6, "power_db": 15}, "vp", 3.4e-2, -1.65),
        ({"tau": 8, "power_db": 15}, "vp", 5.9e-2, -2.95),
    ],
)
def test_the_values_of_an_independent_implementation(fields, scheme, ser, harvest_db):
    """Those are good to 4 % and 0.02 dB."""
    found = vp.simulate(vp.Scenario(**FOUR, **fields, schemes=scheme, trials=400_000)).squeeze()
    assert abs(found.ser - ser) < 0.04 * ser + 3 * error_of(found, "ser")
    level = 10 * np.log10(found.harvested_power) - fields["power_db"]
    own = 10 / np.log(10) * error_of(found, "harvested_power") / found.harvested_power
    assert abs(level - harvest_db) < 0.02 + 3 * own


LINK = {"schemes": ["zf", "vp", "mmse-vp", "vp-beam:ser_target=0.02"], "power_db": [15, 22]}
LINK |= {"block_length": 32, "trials": 1500, "code": "nr-ldpc:rate=0.75"}


def test_qam_as_own_points_gives_the_very_numbers_of_qam():
    own, named = (
        vp.simulate(vp.Scenario(**LINK | {"trials": 100}, **fields))
        for fields in ({"constellation": vp.QAM(16).points}, {"qam": 16})
    )
    assert all(own[name].equals(named[name]) for name in named.data_vars)


def test_qam_on_another_scale_is_counted_and_has_the_error_rates_of_qam():
    own, named = (
        vp.simulate(vp.Scenario(**LINK | {"code": None}, **fields))
        for fields in ({"constellation": vp.QAM(16).points / np.sqrt(10)}, {"qam": 16})
    )
    assert "counted on drawn noise" in own.notes and "counted" not in named.notes
    assert_alike(own, named, ["ser", "ber"])
    assert own.rate.values == pytest.approx(named.rate.values, abs=1e-4)
    assert own.harvested_power.values == pytest.approx(named.harvested_power.values, rel=1e-6)


@pytest.mark.parametrize("fields", [{"constellation": "psk:order=2"}, {"qam": 16, "tau": 9.5}])
def test_the_three_estimators_agree_where_there_is_a_closed_form(fields):
    link = vp.Scenario(**fields, schemes=["zf", "vp", "slp"], power_db=[15, 25], trials=60_000)
    plain = vp.simulate(link)
    for estimator in "counting", "importance":
        assert_alike(plain, vp.simulate(link.replace(estimator=estimator)), ["ser", "ber"])


@pytest.mark.parametrize("scheme", ["vp-beam", "zf-beam", "time-share:data=vp"])
@pytest.mark.parametrize("constellation", ["psk:order=2", "psk:order=16", CROSS], ids=str)
def test_a_target_is_the_constellations_own_ser(scheme, constellation):
    link = {"antennas": 6, "block_length": 64, "power_db": 45, "trials": 600}
    label = f"{scheme}{',' if ':' in scheme else ':'}ser_target=0.05"
    found = vp.simulate(vp.Scenario(constellation=constellation, schemes=label, **link)).squeeze()
    assert found.missed == 0
    # Up to 1 % of the power is left for the common scaling.
    assert found.ser_low < 0.05 and found.ser_high > 0.045


def test_a_block_of_only_zeros_has_no_rate_and_is_warned_of():
    """With one user on a channel of 1, the symbol 2 goes out at P, where its energy counts as 2."""
    link = vp.Scenario(
        constellation=[0, 2], channel=[[1]], schemes="zf", power_db=20, trials=40_000
    )
    with pytest.warns(vp.ResultWarning, match="50% of the blocks have no other symbol"):
        found = vp.simulate(link.replace(metrics="shannon_rate")).squeeze()
    assert abs(found.shannon_rate - np.log2(1 + 50) / 2) < 4.5 * error_of(found, "shannon_rate")


def test_scaling_by_the_mean_allows_for_symbols_whose_mean_is_not_zero():
    link = {"constellation": [1, 3, 2 + 1j, 4j], "scaling": "mean", "metrics": "radiated_power"}
    H = np.array([[1, 0.8], [0.7, 1.1]])
    found = vp.simulate(vp.Scenario(**link, channel=H, schemes=["zf", "mrt"], power_db=0))
    assert (abs(found.radiated_power - 1) < 4.5 * error_of(found, "radiated_power")).all()
    assert error_of(found, "radiated_power").max() < 0.01
    with pytest.raises(vp.InputError, match="scaling is 'mean', but the constellation's mean is"):
        vp.Scenario(**link, schemes="zf-beam")


@pytest.mark.parametrize(
    "given",
    [
        CROSS,
        np.array(CROSS),
        np.array(CROSS) @ [1, 1j],
        vp.Constellation(CROSS),
        ["1", "1i", "-1.5j", "-1 + 0.25i"],
        "[[1, 0], [0, 1], [0, -1.5], [-1, 0.25]]",
        "1,0; 0,1; 0,-1.5; -1,.25",
        "[1 0; 0 1; 0 −1.5; -1 2.5e-1]",
        "1, 1j, -1.5j, -1+0.25j",
        "[1 1i -1.5i -1 + 0.25i]",
        "[1.  +1i\t-1.5i   -1+0.25i]",
        "[(1, 0), (0, 1), (0, -1.5), (-1, 0.25)]",
        "[(1+0j), 1j, -1.5j, (-1+0.25j)]",
        "[1.0 + 0.0i; 0.0 + 1.0i; 0.0 - 1.5i; -1.0 + 0.25i]",
    ],
    ids=lambda x: type(x).__name__,
)
def test_points_in_any_form_are_the_same_scenario(given):
    assert vp.Scenario(constellation=given).constellation == tuple(map(tuple, CROSS))


def test_an_objects_tau_becomes_the_field_and_either_name_displaces_the_other():
    link = vp.Scenario(constellation=vp.PSK(8, tau=9))
    assert link == vp.Scenario(constellation="PSK:order=8", tau=9)
    assert (link.qam, link.outage_rate) == (None, 3)
    assert link.replace(qam=16) == vp.Scenario(qam=vp.QAM(16, tau=9))
    assert vp.Scenario(qam=16).replace(constellation=vp.PSK(8), tau=9) == link
    assert link.replace(constellation=vp.PSK(8, tau=10)).tau == 10
    assert vp.Scenario(**link.model_dump()) == link


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"qam": 4, "constellation": "psk:order=8"}, "both qam and constellation are given"),
        ({"qam": 16, "tau": 6}, "tau is 6, but the constellation reaches to ±3"),
        ({"tau": 0}, "tau is 0; give"),
        ({"qam": vp.QAM(4, tau=5), "tau": 6}, "tau is 6, but qam has tau=5"),
        ({"qam": vp.PSK(8)}, "give other symbols as constellation"),
        ({"qam": "psk:order=8"}, "give other symbols as constellation"),
        ({"constellation": 8}, "constellation is 8; write psk:order=8"),
        ({"constellation": {"order": 8}}, "constellation is {'order': 8}; give a name"),
        ({"constellation": "8"}, "constellation is '8'; give a name such as psk:order=8"),
        ({"constellation": "8-PSK"}, "write psk:order=8"),
        ({"constellation": "16qam"}, "write qam:order=16"),
        ({"constellation": "bpsk"}, "write psk:order=2"),
        ({"constellation": "psk"}, "constellation psk needs order"),
        ({"constellation": "apsk:order=16"}, "unknown constellation 'apsk'"),
        ({"constellation": "psk:order=12"}, "the order of psk is 12"),
        ({"constellation": [1, -1, 1, 2]}, "constellation has the points 0 and 2"),
        ({"constellation": [1, -1, 1j]}, "constellation has 3 points"),
        ({"constellation": "1,0; 2"}, "constellation has rows of unequal lengths"),
        ({"constellation": CROSS, "schemes": "slp"}, "slp does not know where the points"),
        (
            {"constellation": "psk:order=8", "estimator": "importance"},
            "estimator 'importance' does not cover constellation: 8-PSK has no closed form",
        ),
        (
            {"scaling": "mean", "schemes": "vp"},
            "a long block, such as block_length=100, comes close",
        ),
    ],
)
def test_what_cannot_be_right_is_refused_by_its_field(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.Scenario(**fields)


@pytest.mark.parametrize(
    ("fixed", "key", "values", "fields"),
    [
        ({}, "tau", [4, 5.5], {"tau": 5.5}),
        ({}, "constellation.order", [2, 8], {"constellation": "psk:order=8"}),
        ({"tau": 9}, "constellation", ["qam:order=16", CROSS], {"constellation": CROSS, "tau": 9}),
        ({}, "constellation", f"[[1,0],[-1,0]],{CROSS}", {"constellation": CROSS}),
        ({}, "constellation", [vp.PSK(4), vp.Constellation(CROSS)], {"constellation": CROSS}),
    ],
)
def test_a_point_of_a_sweep_is_the_run_by_itself(fixed, key, values, fields):
    swept = vp.sweep(SMALL | fixed, {key: values}).isel({key.replace(".", "_"): 1})
    alone = vp.simulate(vp.Scenario(**SMALL, **fields))
    assert all((swept[name].values == alone[name].values).all() for name in ("ser", "rate"))


def test_sizing_tunes_tau_to_the_one_with_the_fewest_errors():
    """Of the independent values above, τ = 4 gives 1.4e-2 at 15 dB, and the others over 2e-2."""
    link = FOUR | {"schemes": "vp", "trials": 20_000}
    answer = vp.size(link, tune={"tau": [3, 4, 6]}, ser=1.4e-2).squeeze()
    assert answer.tau == 4 and answer.required_power_db == pytest.approx(15, abs=0.3)


def test_a_run_resumes_with_the_same_points_and_no_others(tmp_path):
    link = vp.Scenario(**SMALL, constellation=CROSS, tau=4.5)
    vp.simulate(link, out=tmp_path)
    longer = link.replace(trials=9000)
    for change in {"tau": 4.6}, {"constellation": CROSS[::-1]}, {"qam": 4}:
        with pytest.raises(vp.InputError, match=f"cannot resume .*{next(iter(change))} was"):
            vp.simulate(longer.replace(**change), out=tmp_path, resume=True)
    resumed = vp.simulate(longer, out=tmp_path, resume=True, workers=2)
    assert resumed.ser.equals(vp.simulate(longer, workers=1).ser)
    assert json.loads(resumed.scenario)["constellation"] == CROSS


def test_a_file_and_the_flags_give_what_python_does(tmp_path):
    file = tmp_path / "link.toml"
    file.write_text(
        f"constellation = {CROSS}\ntau = 5\nschemes = ['vp']\npower_db = 10\ntrials = 500"
    )
    flags = {"constellation": "psk:order=8", "tau": "8"}
    for name, changes in {"file": {}, "flags": flags}.items():
        words = [word for key, value in changes.items() for word in (f"--{key}", value)]
        done = CliRunner().invoke(app, ["run", str(file), "--out", str(tmp_path / name), *words])
        assert done.exit_code == 0, done.output
        expected = vp.simulate(vp.Scenario.from_file(file, **changes))
        assert vp.load_results(tmp_path / name).ser.equals(expected.ser)


@pytest.mark.parametrize("qam", [vp.PSK(2, tau=5), vp.PSK(8, tau=9)], ids=repr)
def test_the_command_precodes_symbols_from_matlab(qam, tmp_path):
    """Two users of BPSK make a real array with an axis of two, which is no pair of parts."""
    H, u = np.array([[1, 0.9j], [0.8, 1j]]), qam.random_symbols((2, 2), seed=1)
    scipy.io.savemat(tmp_path / "H.mat", {"H": H})
    scipy.io.savemat(tmp_path / "u.mat", {"u": np.real_if_close(u.T)})
    words = [tmp_path / "H.mat", "--symbols", tmp_path / "u.mat", "--out", tmp_path / "x.mat"]
    words += ["--constellation", f"psk:order={qam.order}", "--tau", qam.tau, "--symbols-axes", "kt"]
    done = CliRunner().invoke(app, ["precode", *map(str, words)])
    assert done.exit_code == 0, done.output
    written = scipy.io.loadmat(tmp_path / "x.mat")
    assert written["tau"] == qam.tau
    assert pytest.approx(vp.precode(H, u, "vp", qam).x) == written["x"].T
