"""Distortion, pilots, ceilings and amplifiers in a run: closed forms, and reference values."""

import dataclasses

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import erfc

import vpswipt as vp

strict = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")
quiet = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

AWGN = vp.Scenario(channel=[[1]], schemes="zf", power_db=[6, 12], block_length=8, trials=200)
POWERS = 10 ** np.array([0.6, 1.2])
NEAR_AND_FAR = vp.Scenario(users=3, antennas=4, path_loss_db=[0, 6, 9.5], block_length=64)
BOUND, BEAM, ZF_BEAM = (
    "energy-beam:aim=weakest",
    "vp-beam:ser_target=1e-3",
    "zf-beam:ser_target=1e-3",
)


def ser(snr):
    return 1 - (1 - erfc(np.sqrt(snr / 2)) / 2) ** 2


def evm(share):
    return {"transmit_evm": share, "receive_evm": share}


def own(call):
    return type("Amplifier", (), {"name": "mine", "__call__": staticmethod(call)})()


class Untold:
    """`vp-beam`, which takes the radio for ideal."""

    name, whole_blocks, ser_target = "untold", True, 1e-3

    def transmit(self, H, u, context):
        ideal = dataclasses.replace(context, saturation_power=None, **evm(0.0))
        return vp.VPBeam(1e-3).transmit(H, u, ideal)


def test_distortion_is_noise_that_grows_with_the_signal_and_is_not_harvested():
    # Two antennas carry P/2 each, and the user gets 2P.
    link = AWGN.replace(
        channel=[[1, 1j]], transmit_evm=0.2, receive_evm=0.3, metrics="shannon_rate"
    )
    results, snr = vp.simulate(link), 2 * POWERS / (1 + 0.04 * POWERS + 0.09 * 2 * POWERS)
    assert results.ser.values[0] == pytest.approx(ser(snr))
    assert results.shannon_rate.values[0] == pytest.approx(np.log2(1 + snr))
    assert results.harvested_power.values[0] == pytest.approx(2 * POWERS)


def test_importance_sampling_finds_the_floor_of_a_distorting_transmitter():
    link = {"schemes": "zf", "power_db": 150, "transmit_evm": 1e-3, "antennas": 3, "seed": 1}
    deep = vp.simulate(vp.Scenario(**link, estimator="importance"))
    # With two degrees of freedom to spare, the floor falls as the fourth power of the EVM.
    high = vp.simulate(vp.Scenario(**link | {"transmit_evm": 0.05}, trials=1_000_000))
    assert deep.resolved and high.resolved
    assert deep.ser_low / 1.1 < high.ser_high / 50**4 and high.ser_low / 50**4 < deep.ser_high * 1.1


def test_pilots_against_the_integral_over_the_estimate():
    n, power, trials = 2, 10.0, 40_000
    results = vp.simulate(AWGN.replace(pilots=n, power_db=10, trials=trials)).squeeze()
    # The estimate is the gain times 1 + e, with e ~ CN(0, 1/(nP)). For 4-QAM only its phase counts.
    rng = np.random.default_rng(0)
    turn = np.angle(1 + rng.normal(0, np.sqrt(0.5 / n / power), (10**6, 2)) @ [1, 1j]) + np.pi / 4
    right = np.prod(
        [stats.norm.cdf(np.sqrt(2 * power) * f(turn)) for f in (np.cos, np.sin)], axis=0
    )
    assert abs(results.ser - (1 - right.mean())) < 4 * right.std() * np.sqrt(1 / trials + 1e-6)
    assert results.ser > 2 * ser(power)


def test_pilots_carry_no_data():
    link = AWGN.replace(power_db=60, block_length=40, pilots=8, code="nr-ldpc", trials=20)
    results = vp.simulate(link).squeeze()
    assert [results.rate, results.goodput] == pytest.approx([2 * 0.8, 0.8])
    assert results.ebn0_db == pytest.approx(60 - 10 * np.log10(0.8))
    assert vp.simulate(link.replace(code=vp.NRLDPC(16, 64))).goodput == pytest.approx(0.4)
    with pytest.raises(vp.InputError, match="block_length less pilots is 32"):
        vp.simulate(link.replace(code=vp.NRLDPC(16, 80)))


@pytest.mark.parametrize(
    ("amplifier", "amplitude"),
    [
        ("clip:backoff_db=-6", lambda P: 10**-0.3 + 0 * P),
        ("clip:saturation_dbm=39", lambda P: np.minimum(np.sqrt(10**0.9 / P), 1)),
        ("rapp:backoff_db=3,smoothness=1.5", lambda P: (1 + 10**-0.45) ** (-1 / 3) + 0 * P),
        ("rapp:saturation_dbm=39", lambda P: (1 + (P / 10**0.9) ** 2) ** -0.25),
        (own(lambda x: x / (1 + abs(x))), lambda P: 1 / (1 + np.sqrt(P))),
    ],
)
def test_an_amplifier_compresses_a_constant_envelope(amplifier, amplitude):
    results, sent = vp.simulate(AWGN.replace(amplifier=amplifier)), POWERS * amplitude(POWERS) ** 2
    assert results.ser.values[0] == pytest.approx(ser(sent))
    for name in "harvested_power", "radiated_power":
        assert results[name].values[0] == pytest.approx(sent)
    assert results.peak_antenna_power.values[0] == pytest.approx(POWERS)


def test_the_eirp_of_a_steered_beam_and_what_a_limit_leaves_of_it():
    link = {"users": 1, "antennas": 8, "schemes": ["zf", "energy-beam"], "trials": 50}
    link |= {"channel": "rician:k_factor_db=200", "power_dbm": [20, 30], "noise_dbm": -90}
    link |= {"distance_m": 10, "frequency_hz": 915e6, "transmit_gain_db": 6, "antenna_gain_db": 2}
    path = (299_792_458 / 915e6 / (40 * np.pi)) ** 2 * 10**0.2
    free = 8 * 10**0.6 * np.array([0.1, 1])
    for limit, eirp in (None, free), (36, np.minimum(free, 10**0.6)):
        results = vp.simulate(vp.Scenario(**link, eirp_limit_dbm=limit))
        assert results.eirp.values == pytest.approx(np.array([eirp] * 2), rel=0.01)
        assert results.harvested_power.values == pytest.approx(path * results.eirp.values, rel=0.02)
    assert results.radiated_power.values[0] == pytest.approx([0.1, 1 / 8], rel=0.01)
    assert "sent less than the power P" in results.notes


def test_with_path_losses_the_transmit_gain_enters_only_the_eirp():
    link = vp.Scenario(schemes="zf", power_db=20, path_loss_db=3, trials=100, metrics="eirp")
    plain, gained = vp.simulate(link), vp.simulate(link.replace(transmit_gain_db=10))
    assert gained.harvested_power == plain.harvested_power
    assert gained.eirp.item() == pytest.approx(10 * plain.eirp.item())


def test_the_busiest_of_two_antennas():
    link = vp.Scenario(users=1, schemes="zf", power_db=10, metrics="peak_antenna_power")
    results = vp.simulate(link)  # Its share of P is uniform from a half to 1.
    assert abs(results.peak_antenna_power - 7.5) < 4 * 5 / np.sqrt(12 * link.trials)
    capped = vp.simulate(link.replace(antenna_limit=1))
    assert capped.peak_antenna_power.item() == pytest.approx(5)
    mean = integrate.quad(lambda share: 2 * 5 / share, 0.5, 1)[0]
    assert abs(capped.radiated_power - mean) < 4 * 2.5 / np.sqrt(link.trials)


@strict
def test_an_amplifier_that_carries_the_eirp_past_its_limit_is_warned_of():
    link = vp.Scenario(antennas=4, schemes="zf", power_db=30, eirp_limit_dbm=55, trials=500)
    vp.simulate(link.replace(amplifier="clip:backoff_db=20"))
    with pytest.warns(vp.ResultWarning, match="carries the EIRP of zf past eirp_limit_dbm"):
        vp.simulate(link.replace(amplifier=own(lambda x: 1.01 * x)))


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"amplifier": "rapp:backoff_db=3"}, "no scheme is told of this amplifier"),
        ({"pilots": 2}, "give more pilots"),
        ({"csi_error": 3e-4, "channel": "rayleigh:correlation=0.8"}, "so give pilots"),
        ({"schemes": Untold(), "receive_evm": 0.03}, "lower the ser_target"),
        ({"power_db": 10}, "it takes more power"),
        ({"qam": 64, "receive_evm": 0.2}, "a lower receive_evm"),
    ],
)
@strict
def test_an_ser_far_above_the_target_is_warned_of_with_what_to_change(change, remedy):
    link = NEAR_AND_FAR.replace(schemes=BEAM, power_db=[0, 50], trials=2000)
    vp.simulate(link.replace(trials=200))  # The misses at the low power are no news.
    with pytest.warns(vp.ResultWarning, match=f"several times the ser_target of .*{remedy}"):
        vp.simulate(link.replace(**change))


# From an independent implementation, on 8,000 channels: the weakest device's harvest over P in dB,
# and the SER.
AT_60_DB = [
    (
        evm(0.03),
        {
            Untold(): (-4.33, 0.80),
            BEAM: (-4.50, 9.2e-4),
            ZF_BEAM: (-4.68, 8.1e-4),
            "vp": (-7.36, 0),
        },
    ),
    (
        evm(0.08),
        {
            BOUND: (-4.33, 0),
            BEAM: (-5.45, 9.6e-4),
            "zf-beam:ser_target=5e-4": (-6.49, 5.8e-4),  # The reference keeps this far below 1e-3.
            "vp": (-7.36, 3.1e-3),
            "zf": (-9.10, 2.1e-3),
        },
    ),
    ({"pilots": 8}, {BEAM: (-4.33, 2.1e-3), ZF_BEAM: (-4.33, 3.2e-3)}),
    (
        evm(0.03) | {"csi_error": 0.01},
        {
            Untold(): (-5.06, 6.9e-3),
            BEAM: (-5.22, 2.3e-3),
            ZF_BEAM: (-5.97, 2.4e-3),
            "vp": (-7.47, 1.4e-3),
            "zf": (-9.42, 7.1e-3),
        },
    ),
    (
        evm(0.03) | {"csi_error": 0.01, "pilots": 8},
        {
            BOUND: (-4.66, 0),
            Untold(): (-5.06, 3.7e-4),
            BEAM: (-5.22, 2.0e-4),
            ZF_BEAM: (-5.97, 1.1e-3),
            "vp": (-7.47, 5.6e-4),
            "zf": (-9.42, 7.6e-3),
        },
    ),
]


@quiet
@pytest.mark.parametrize(("radio", "wanted"), AT_60_DB, ids=[str(x[0]) for x in AT_60_DB])
def test_the_reference_values_of_distortion_and_pilots(radio, wanted):
    """Ours rest on as many channels, so the difference has √2 times the reference's error."""
    link = NEAR_AND_FAR.replace(schemes=list(wanted), power_db=60, trials=8000, **radio)
    results = vp.simulate(link).squeeze("power_db")
    harvests = 10 * np.log10(results.weakest_harvested_power.values) - 60
    for scheme, harvest, found in zip(wanted, harvests, results.ser.values, strict=True):
        level, errors = wanted[scheme]
        may_better = isinstance(scheme, str) and "ser_target" in scheme
        assert -1 < (harvest - level) / (3 * 2**0.5 * 0.03) < (np.inf if may_better else 1), scheme
        if errors:
            excess = np.log(found / errors) / (3 * 2**0.5 * 0.15)
            assert (-np.inf if may_better else -1) < excess < 1, scheme


@quiet
def test_the_reference_values_of_ceilings_and_clipping():
    link = NEAR_AND_FAR.replace(schemes=[BOUND, BEAM, "vp"], power_db=40, trials=1000)
    bound = vp.simulate(link.replace(schemes=BOUND)).weakest_harvested_power.item()
    allowed = 3 * np.sqrt(1 + 500 / 1000) * np.array([0.03, 0.03, 0.08])
    for radio, wanted in [
        ({"antenna_limit": 1}, [-0.71, -0.80, -4.85]),
        ({"eirp_limit_dbm": 70}, [-1.77, -1.87, -5.48]),
        ({"amplifier": "clip:backoff_db=3"}, [np.nan, -0.63, np.nan]),
    ]:
        results = vp.simulate(link.replace(**radio)).squeeze()
        found = 10 * np.log10(results.weakest_harvested_power.values / bound)
        assert not (abs(found - wanted) > allowed).any(), (radio, found)
        assert results.user_ser.sel(scheme=BEAM).max() <= 1e-3
    untold = vp.simulate(link.replace(schemes=Untold(), **radio))
    assert untold.ser.item() == pytest.approx(0.27, rel=0.15)


@quiet
@pytest.mark.parametrize(
    "radio",
    [
        {"antenna_limit": 1.2, "amplifier": "clip:backoff_db=4"},
        {"eirp_limit_dbm": 52, "amplifier": "rapp:saturation_dbm=50", "pilots": 4} | evm(0.03),
    ],
)
def test_a_point_is_the_same_alone_in_a_sweep_and_resumed(radio, tmp_path):
    schemes = ["zf", "vp", "energy-beam", "vp-beam:ser_target=0.01"]
    link = NEAR_AND_FAR.replace(schemes=schemes, power_db=[15, 25], trials=150, csi_error=0.01)
    link = link.replace(**radio)
    vp.simulate(link.replace(trials=70), out=tmp_path)
    whole = vp.simulate(link, out=tmp_path, resume=True)
    assert whole.identical(vp.simulate(link, 1))
    alone = vp.simulate(link.replace(power_db=25))
    key = "amplifier.backoff_db" if "antenna_limit" in radio else "amplifier.saturation_dbm"
    swept = vp.sweep(link, {key: [0, 4 if "antenna_limit" in radio else 50]})
    for name in "ser", "harvested_power", "radiated_power":
        assert alone[name].values[:, 0] == pytest.approx(whole[name].values[:, 1], rel=1e-9)
        assert np.array_equal(swept[name].values[..., 1], whole[name].values)
    with pytest.raises(vp.InputError, match="amplifier was"):
        vp.simulate(link.replace(amplifier="clip:backoff_db=9"), out=tmp_path, resume=True)


@quiet
def test_power_that_a_limit_keeps_from_being_sent_changes_nothing():
    link = {"antennas": 4, "qam": 16, "block_length": 64, "trials": 400, "csi_error": 0.02}
    schemes = ["zf", "vp", "rzf", "mmse-vp", "vp-budget:ser_budget=0.01", "zf-beam:ser_target=0.05"]
    link |= {"schemes": schemes, "eirp_limit_dbm": 50, "code": "nr-ldpc", "power_db": [22, 50]}
    results = vp.simulate(vp.Scenario(**link))
    for name in "ser", "bler":
        low, high = results[name].values.T
        assert (high[:2] == pytest.approx(low[:2], rel=1e-6)) and (high < 1.1 * low + 0.01).all()


def test_the_regularised_schemes_keep_their_lead_far_above_a_limit():
    link = {"users": 4, "antennas": 4, "block_length": 16, "trials": 2000, "eirp_limit_dbm": 45}
    results = vp.simulate(vp.Scenario(**link, schemes=["rzf", "mmse-vp"], power_db=[15, 60]))
    assert (results.ser[:, 1] < results.ser_high[:, 0]).all()


@pytest.mark.parametrize("limit", [{"antenna_limit": 1}, {"eirp_limit_dbm": 60}])
def test_vp_budget_keeps_its_budget_under_a_ceiling(limit):
    schemes = ["vp", "vp-budget:ser_budget=1e-3"]
    results = vp.simulate(vp.Scenario(schemes=schemes, power_db=[30, 50], trials=4000, **limit))
    assert (results.ser[1] < results.ser[0] + 1e-3).all()
    assert (results.harvested_power[1] > results.harvested_power[0]).all()


@strict
def test_a_user_without_a_detector_has_no_target_to_miss():
    receiver = "power-split:harvest_fraction=[1,0.5]"
    link = {"antennas": 4, "power_db": 30, "block_length": 16, "trials": 100, "receiver": receiver}
    assert vp.simulate(vp.Scenario(**link, schemes="vp-beam")).user_ser[0, 0, 0] == 0.75


def test_a_scheme_that_leaves_the_pilots_idle_is_refused():
    class Late:
        name = "late"

        def transmit(self, H, u, context):
            carries = np.broadcast_to(np.arange(8)[:, None] >= 4, u.shape)
            gain = np.ones(u.shape)
            return vp.Transmission.scaled(u * carries, 1.0, receiver_gain=gain, carries=carries)

    with pytest.raises(vp.InputError, match="pilots is 2, but scheme 'late' leaves"):
        vp.simulate(AWGN.replace(schemes=Late(), pilots=2))


def test_either_key_of_an_amplifier_can_be_swept():
    swept = vp.sweep(AWGN.replace(amplifier="clip"), {"amplifier.saturation_dbm": [30, 60]})
    assert swept.radiated_power.values[0] == pytest.approx(np.minimum.outer(POWERS, [1, 1000]))


def test_an_amplifier_of_ones_own_is_identified(tmp_path):
    @dataclasses.dataclass
    class Mine:
        table: dict
        name = "mine"

        def __call__(self, x):
            return x * self.table["gain"]

    vp.simulate(AWGN.replace(amplifier=Mine({"gain": 1})), out=tmp_path)
    with pytest.raises(vp.InputError, match="amplifier was mine"):
        vp.simulate(AWGN.replace(amplifier=Mine({"gain": 0.9})), out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"transmit_evm": 3}, "transmit_evm is 3; .* as 0.03 for 3 %"),
        ({"receive_evm": -30}, "receive_evm is -30; .* as 0.032 for -30 dB"),
        ({"receive_evm": "3%"}, "receive_evm is '3%'; give a fraction"),
        ({"pilots": 8}, "pilots is 8, which leaves no data"),
        ({"pilots": 1}, "pilots is 1, .* at least 2"),
        ({"pilots": 2, "schemes": "zf-beam"}, "pilots is 2, .* zf-beam .* at least 3"),
        ({"pilots": 2, "estimator": "importance"}, "'importance' does not cover pilots"),
        ({"amplifier": "clip", "estimator": "importance"}, "does not cover amplifier"),
        ({"eirp_limit_dbm": 36, "channel": np.eye(2)}, "eirp_limit_dbm needs the array's geometry"),
        ({"metrics": "eirp", "channel": np.eye(2)}, "the metric eirp needs"),
        ({"antenna_limit": 0}, "antenna_limit is 0"),
        ({"antenna_limit": 1, "antennas": 257}, "antenna_limit is for at most 256 antennas"),
        ({"antenna_limit": 1, "antennas": 65, "schemes": "energy-beam"}, "at most 64 antennas"),
        ({"receive_evm": 0.1, "antennas": 4096, "block_length": 4096}, "receive_evm takes whole"),
        ({"amplifier": "clip:backoff_db=3,saturation_dbm=30"}, "give one of them"),
        ({"amplifier": "rap"}, "did you mean 'rapp'"),
        ({"amplifier": own(lambda x: x[..., 0])}, "amplifier 'mine' returned its output of shape"),
        ({"amplifier": own(lambda x: x * np.nan)}, "amplifier 'mine' returned NaN"),
    ],
)
def test_bad_radios(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**{"schemes": "zf", "block_length": 8, "trials": 9} | fields))


def test_the_flags(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vpswipt.report.exports.assembly.Report.write", lambda *_: None)
    flags = "--scheme zf --block-length 8 --power-db 20 --trials 50 --pilots 2 --antenna-limit 1"
    flags += " --transmit-evm 0.03 --receive-evm 0.02 --amplifier rapp --eirp-limit-dbm 56"
    code, out, _ = cli(
        "run", *flags.split(), "--transmit-gain-db", 6, "--tables", "--out", tmp_path
    )
    assert code == 0 and "EIRP" in out and "busiest antenna" in out
    np.save(tmp_path / "H.npy", np.array([[1, 0.1j]]))
    np.save(tmp_path / "u.npy", np.full((1, 4, 1), 1 + 1j))
    files = [tmp_path / "H.npy", "--symbols", tmp_path / "u.npy", "--out", tmp_path / "x.npz"]
    layout = ["--axes", "km", "--symbols-axes", "ntk", "--scheme", "energy-beam"]
    assert cli("precode", *files, *layout, "--antenna-limit", 1)[0] == 0
    assert abs(np.load(tmp_path / "x.npz")["x"]) ** 2 == pytest.approx(0.5, rel=0.25)
