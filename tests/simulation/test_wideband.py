"""Subcarriers and bursts in a run: reference values, closed forms, recordings and refusals."""

import csv

import numpy as np
import pytest
import scipy.io
from scipy.optimize import minimize

import vpswipt as vp
from vpswipt.link.channels.profiles import as_profile
from vpswipt.precoding.catalogue import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

INDOORS = {"users": 4, "antennas": 4, "bandwidth_hz": 20e6, "delay_profile": "tgn-e"}
LINEAR = {"harvester": "linear:efficiency=1"}


@pytest.mark.parametrize(
    ("allocation", "ser"), [("equal", [0.145, 6.7e-3]), ("common", [0.34, 1.81e-3])]
)
def test_the_error_rates_of_an_independent_implementation(allocation, ser):
    """But for the last, which is the closed form on 24,000 channels from `plain_taps`."""
    fields = {"subcarriers": 64, "block_length": 4, "qam": 16, "power_db": 22, "trials": 6000}
    scenario = vp.Scenario(**INDOORS, **fields, schemes=["zf", "vp"], allocation=allocation)
    assert vp.simulate(scenario).ser.values.ravel() == pytest.approx(ser, rel=0.04)


@pytest.mark.parametrize(("fields", "level_db"), [({}, 4.82), ({"delay_profile": None}, 1.92)])
def test_its_bounds_for_the_weakest_device(fields, level_db):
    own = {"subcarriers": 16, "block_length": 2, "schemes": "energy-beam:aim=weakest"}
    scenario = vp.Scenario(**INDOORS | LINEAR | own | fields, power_db=0, trials=4000)
    found = vp.simulate(scenario).weakest_harvested_power.item()
    assert 10 * np.log10(found) == pytest.approx(level_db, abs=0.1)


def test_its_voltages():
    scenario = vp.Scenario(
        **{"users": 1, "antennas": 20, "subcarriers": 16, "bandwidth_hz": 10e6, "trials": 3000},
        **{"delay_profile": "tgn-e", "power_db": 10 * np.log10(3.981 / 20), "path_loss_db": 52.396},
        schemes=[f"energy-beam:waveform={x}" for x in ("tone", "uniform", "shaped")],
        harvester="diode:order=4,ideality=1,thermal_voltage=0.02585",
        metrics="output_voltage",
    )
    results = vp.simulate(scenario)
    low, high = (1e3 * results[f"output_voltage_{end}"].values.ravel() for end in ("low", "high"))
    known = np.array([37.1, 73.2, 77.4])
    assert (low < 1.007 * known).all() and (0.993 * known < high).all()
    assert (high / low < 1.025).all()


@pytest.mark.parametrize(("rms_ns", "bandwidth_hz"), [(50, 20e6), (1, 1e6), (300, 1e8), (20, 3e6)])
def test_an_exponential_profile_has_its_correlation(rms_ns, bandwidth_hz):
    delays, powers = as_profile(f"exponential:rms_ns={rms_ns}").taps(bandwidth_hz)
    apart = np.linspace(0, bandwidth_hz, 4096) * 2e-9 * np.pi
    found = np.exp(-1j * np.outer(apart, delays)) @ powers / powers.sum()
    assert abs(found - 1 / (1 + 1j * apart * rms_ns)).max() < 0.01


@pytest.mark.parametrize("name", ["tdl-a", "tdl-b", "tdl-c"])
def test_the_tapped_delay_lines_are_the_standards(name, data):
    with (data / "public/tdl.csv").open() as file:
        rows = sorted((30 * float(t), float(p)) for x, t, p in csv.reader(file) if x == name)
    delays, powers = as_profile(f"{name}:rms_ns=30").taps(1e6)
    assert np.column_stack([delays, 10 * np.log10(powers)]) == pytest.approx(np.array(rows))


def test_a_flat_channel_has_the_error_rates_of_one_subcarrier():
    fields = {"schemes": ["zf", "vp", "rzf"], "power_db": 12, "channel": [[1, 0.5j], [0.7, 1]]}
    one = vp.simulate(vp.Scenario(**fields, trials=80_000))
    fields["channel"] = np.tile(fields["channel"], (1, 8, 1, 1))
    many = vp.simulate(vp.Scenario(**fields, trials=10_000, subcarriers=8))
    for name in "ser", "rate", "harvested_power":
        assert many[name].values == pytest.approx(one[name].values, rel=0.015)
    assert many.ebn0_db.equals(one.ebn0_db)


class Keeping:
    """A metric that keeps the last block, with the subcarriers on an axis of their own."""

    name, unit = "keeping", ""

    def __init__(self, subcarriers):
        self.subcarriers = subcarriers

    def __call__(self, arrival):
        for name in "x", "received", "sinr":
            array = getattr(arrival, name)
            setattr(self, name, array.reshape(-1, self.subcarriers, *array.shape[1:]))
        return np.zeros(len(arrival.x))


STRONG = INDOORS | LINEAR | {"users": 2, "energy_users": 2, "block_length": 8, "power_db": 45}
TARGETED = ["vp-beam:", "zf-beam:", "time-share:", "time-share:data=vp,"]
BURSTS = ["vp-beam:duty=0.25,", "zf-beam:duty=0.5,"]


@pytest.mark.parametrize("subcarriers", [1, 8])
@pytest.mark.parametrize("waveform", ["tone", "uniform", "shaped"])
@pytest.mark.parametrize("scheme", TARGETED + BURSTS)
def test_data_gets_just_its_target_and_the_energy_signal_the_rest(scheme, waveform, subcarriers):
    kept = Keeping(subcarriers)
    schemes = [f"energy-beam:aim=mean,waveform={waveform}"]
    schemes += [f"{scheme}aim=mean,sinr_target_db=10,waveform={waveform}"]
    fields = {"schemes": schemes, "subcarriers": subcarriers, "trials": 24, "metrics": kept}
    results = vp.simulate(vp.Scenario(**STRONG, **fields), workers=1)
    assert np.sum(abs(kept.x) ** 2, axis=(1, 2, 3)) / 8 == pytest.approx(10**4.5)
    data = kept.sinr[:, :, : 4 if "time-share" in scheme else 8]
    assert data.min() >= 10 * (1 - 1e-9) and data.mean() <= 10.1
    bound, own = results.harvested_power.values.ravel()
    assert 0.97 < own / bound < 1.01 and not results.missed.any()


REAL = [{"csi_error": 0.003}, {"transmit_evm": 0.05, "receive_evm": 0.08}]


@pytest.mark.parametrize("fields", REAL)
@pytest.mark.parametrize(("subcarriers", "waveform"), [(1, "tone"), (8, "tone"), (8, "uniform")])
@pytest.mark.parametrize("scheme", [*BURSTS, "vp-beam:"])
def test_the_target_is_met_in_the_burst(scheme, subcarriers, waveform, fields):
    """Under distortion, the whole block has the burst's noise. An error leaks only where it is."""
    scheme += f"ser_target=0.01,waveform={waveform}"
    own = {"schemes": scheme, "subcarriers": subcarriers, "trials": 1500 // subcarriers}
    results = vp.simulate(vp.Scenario(**STRONG | fields | own | {"block_length": 16}))
    share = 0.25 if "0.25" in scheme and "csi_error" in fields else 0.5
    assert 0.01 * share / 2 < results.ser < 0.0115 and results.missed < 0.05


@pytest.mark.parametrize("scaling", ["block", "mean"])
def test_a_burst_is_so_much_stronger(scaling):
    """The polynomial's second term goes with the mean of p², which a duty d raises by 1/d."""
    schemes = ["energy-beam", "energy-beam:duty=0.25", "zf-beam:duty=0.25", "time-share:share=0.75"]
    scenario = vp.Scenario(
        **{
            "channel": [[3e-3]],
            "schemes": schemes,
            "block_length": 8,
            "harvester": "diode:order=4",
        },
        **{"power_db": 0, "noise_db": -130, "trials": 40, "scaling": scaling},
        metrics=["burst_power", "papr", "output_voltage", "access_point_power"],
    )
    results, unit, p = vp.simulate(scenario).squeeze(), 1.05 * 25.86e-3, 9e-6
    strength = np.array([1, 4, 4, 4])
    volts = 50 / (2 * unit) * p + 1.5 * 50**2 / (24 * unit**3) * p**2 * strength
    assert results.output_voltage.values == pytest.approx(volts, rel=1e-3)
    assert results.burst_power.values == pytest.approx(strength, rel=1e-3)
    assert results.papr.values == pytest.approx(strength, rel=1e-3)
    assert results.access_point_power.values == pytest.approx(1, rel=1e-3)
    assert scaling == "mean" or (results.burst_power_high <= strength).all()


def test_a_burst_beside_a_limit_on_the_eirp_gets_a_warning():
    fields = {"block_length": 4, "eirp_limit_dbm": 40, "power_db": 10, "trials": 8}
    results = vp.simulate(vp.Scenario(**fields, schemes=["zf", "energy-beam:duty=0.5"]))
    assert "the bursts of energy-beam:duty=0.5 may pass" in results.attrs["warnings"]


def test_tones_in_step_peak_at_their_number():
    fields = {"channel": np.ones((1, 16, 1, 1)), "subcarriers": 16, "power_db": 0, "trials": 1}
    schemes = ["energy-beam", "energy-beam:waveform=uniform"]
    results = vp.simulate(vp.Scenario(**fields, schemes=schemes, metrics="papr"))
    assert results.papr.values.ravel() == pytest.approx([1, 16])


def test_precode_sends_a_burst():
    H, u = np.array([[1, 0.2j], [0.3, 1]]), vp.QAM(4).random_symbols((16, 2), seed=0)
    tx = vp.precode(H, u, "vp-beam:duty=0.25", 4, power=1e5)
    assert (vp.QAM(4).detect(tx.receiver_gain * (tx.x @ H.T), modulo=True) == u).all()
    assert np.sum(abs(tx.x[:4]) ** 2) == pytest.approx(16e5, rel=0.01)
    with pytest.raises(vp.InputError, match="harvesters"):
        vp.precode(H, u, "vp-beam:waveform=shaped", 4)


@pytest.mark.parametrize("scheme", [kind.name for kind in SCHEMES])
def test_every_scheme_keeps_the_limits_of_the_whole_band(scheme):
    fields = {"subcarriers": 4, "antenna_limit": 1.1, "eirp_limit_dbm": 78, "allocation": "common"}
    results = vp.simulate(vp.Scenario(**STRONG | fields, schemes=scheme, trials=12))
    assert results.peak_antenna_power_low <= 1.1 * 10**4.5 / 4 and results.radiated_power > 10**3.9
    assert results.ser < (0.76 if scheme in ("energy-beam", "blind", "mrt", "vp-eh") else 0.01)
    assert "scaled down" in results.notes


@pytest.mark.parametrize("waveform", ["tone", "shaped"])
def test_a_beam_stays_within_a_clip_in_time(waveform):
    kept = Keeping(8)
    fields = {"subcarriers": 8, "amplifier": "clip:backoff_db=3", "metrics": kept, "trials": 16}
    scheme = f"vp-beam:sinr_target_db=10,waveform={waveform},duty=0.75"
    vp.simulate(vp.Scenario(**STRONG | fields, schemes=scheme), workers=1)
    peaks = np.max(abs(32 * np.fft.ifft(kept.x, 32, axis=1)) ** 2, axis=(1, 2, 3))
    assert peaks == pytest.approx(10**4.8 / 4) and kept.sinr.min() > 10 * (1 - 1e-6)


def test_the_sum_capacity_shares_the_power_among_the_subcarriers():
    H = (
        vp.Rayleigh().draw(np.random.default_rng(0), 3, 3, 2)
        * np.array([1, 0.5, 0.2])[:, None, None]
    )
    fields = {"channel": H[None], "subcarriers": 3, "serving": "round-robin", "schemes": "zf"}
    scenario = vp.Scenario(**fields, power_db=[-5, 10, 40], metrics="sum_capacity", trials=1)
    for power, found in zip(scenario.power_db, vp.simulate(scenario).sum_capacity[0], strict=True):

        def loss(shares, power=power):
            weighted = H * (3 * 10 ** (power / 10) * shares.reshape(3, 3, 1))
            return -np.linalg.slogdet(np.eye(2) + H.conj().mT @ weighted)[1].mean() / np.log(2)

        total = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
        best = minimize(loss, np.full(9, 1 / 9), bounds=[(0, 1)] * 9, constraints=total, tol=1e-12)
        assert found == pytest.approx(-best.fun, abs=2e-5)


MOUNTS = [{"position_m": [x, 0, 2], "columns": 2} for x in (0, 6)]
SITE = {
    **{"positions_m": [[1, 1], [2, -1], [4, 1], [5, 0]], "frequency_hz": 915e6, "trials": 64},
    **{"access_points": MOUNTS, "channel": "rician:k_factor=1", "noise_dbm": -70, "power_dbm": 17},
    **{"harvester": "logistic:saturation=3e-5,steepness=1e5,midpoint=2e-5", "block_length": 4},
    **{"energy_need_dbm": -23, "storage_j": 2e-5, "block_s": 1, "blocks": 12, "wake_j": 1e-5},
    **{"charging": "greedy", "channel_memory": 0.9, "csi_error": 0.02, "phase_error_deg": 5},
    **{"knowledge": "sounding:every=3,cost_j=1e-6", "serving": "orthogonal:users=1"},
}


@pytest.mark.parametrize("fields", [{}, {"shadowing_db": 2, "serving": "round-robin"}])
def test_a_tone_on_a_flat_band_charges_a_site_as_one_subcarrier_does(fields):
    fields = SITE | fields | {"schemes": "energy-beam", "metrics": ["burst_power", "eirp"]}
    one, many = (vp.simulate(vp.Scenario(**fields, subcarriers=n)) for n in (1, 4))
    assert 0.05 < one.energy_outage < 0.9
    for name in "user_energy_outage", "user_harvested_power", "start_time", "burst_power", "eirp":
        assert many[name].values == pytest.approx(one[name].values, rel=1e-6)


WIDE = SITE | {"subcarriers": 4, "bandwidth_hz": 2e7, "delay_profile": "tdl-c:rms_ns=80"}


@pytest.mark.parametrize("coherent", [True, False])
def test_a_wideband_site_decodes_resumes_and_sweeps(coherent, tmp_path):
    schemes = ["vp-beam:ser_target=1e-3,waveform=shaped,duty=0.75", "time-share:share=0.75", "vp"]
    own = {"schemes": schemes, "code": "nr-ldpc", "block_length": 16, "pilots": 8, "cdf": True}
    own |= {"coherent": coherent, "blocks": 6, "trials": 70, "power_dbm": 20, "receive_evm": 0.02}
    scenario = vp.Scenario(**WIDE | own)
    whole = vp.simulate(scenario, workers=1)
    assert (whole.ser < 0.06).all() and (whole.bler < 0.15).all() and (whole.goodput > 0).all()
    assert whole.sinr_cdf.isel(level_db=-1).values == pytest.approx(1)
    vp.simulate(scenario.replace(trials=9), workers=2, out=tmp_path)
    assert vp.simulate(scenario, workers=2, out=tmp_path, resume=True).equals(whole)
    swept = vp.sweep(scenario.replace(schemes="vp"), {"delay_profile.rms_ns": [20, 80]})
    assert swept.ser.sel(delay_profile_rms_ns=80).item() == whole.ser[2].item()


def test_shaping_for_the_urgent_devices_does_no_worse_than_a_tone():
    fields = WIDE | {"knowledge": None, "csi_error": None, "power_dbm": 13, "serving": "orthogonal"}
    schemes = ["vp-beam:ser_target=0.01", "vp-beam:ser_target=0.01,waveform=shaped"]
    tone, shaped = vp.simulate(vp.Scenario(**fields, schemes=schemes)).energy_outage
    assert shaped < tone


def test_the_error_that_is_told_holds_on_each_subcarrier():
    seen = []

    class Spy:
        name, unit = "spy", ""

        def transmit(self, H, u, context):
            seen.append([H, context.trial_interference_power / context.power])
            return vp.Transmission.scaled(u @ H.conj(), context.power, receiver_gain=1 + 0 * u.real)

        def __call__(self, arrival):
            seen[-1][0] = np.mean(abs(arrival.channel - seen[-1][0]) ** 2, axis=2)
            return np.zeros(len(arrival.x))

    fields = {"schemes": Spy(), "metrics": Spy(), "serving": None, "trials": 256, "blocks": 2}
    vp.simulate(vp.Scenario(**WIDE | fields | {"power_dbm": 22}), workers=1)
    assert np.mean([had / told for had, told in seen]) == pytest.approx(1, abs=0.04)


RECORDING = vp.Rayleigh().draw(np.random.default_rng(0), 5 * 6, 4, 3).reshape(5, 6, 4, 3)
RECORDED = {"subcarriers": 6, "schemes": ["vp", "energy-beam"], "power_db": 15, "trials": 50}


def test_a_recordings_axis_is_the_subcarriers_of_one_trial(tmp_path):
    fields = RECORDED | {"users": 2, "energy_users": 1, "csi_error": 0.01}
    expected = vp.simulate(vp.Scenario(**fields, channel=RECORDING))
    scipy.io.savemat(tmp_path / "H.mat", {"H": RECORDING.transpose(2, 1, 3, 0)})
    found = vp.simulate(vp.Scenario(**fields, channel_file=tmp_path / "H.mat", axes="kfmn"))
    assert found.ser.equals(expected.ser) and "5 trials of 6 subcarriers" in found.notes
    rows = [
        f"{n},{2.4e9 + 1e6 * f},{k},{m},{h.real!r},{h.imag!r}".replace("np.float64", "")
        for (n, f, k, m), h in np.ndenumerate(RECORDING)
    ]
    text = "\n".join(["realisation,frequency,user,antenna,re,im", *rows[::-1]])
    (tmp_path / "H.csv").write_text(text.replace("(", "").replace(")", ""))
    found = vp.simulate(vp.Scenario(**fields, channel_file=tmp_path / "H.csv"))
    assert found.ser.equals(expected.ser)

    whole = RECORDED | LINEAR | {"channel": RECORDING[:, :, :2], "trials": 5}
    best = np.linalg.svd(RECORDING[:, :, :2], compute_uv=False)[..., 0].max(axis=1) ** 2
    harvested = vp.simulate(vp.Scenario(**whole)).harvested_power[1].item()
    assert harvested == pytest.approx(10**1.5 * best.mean() / 2)


def test_a_gap_or_a_singular_subcarrier_takes_its_whole_trial_out(tmp_path):
    H = RECORDING[:, :, :2].copy()
    H[1, 2, 0, 0], H[3, 4, 1] = np.nan, H[3, 4, 0]
    np.save(tmp_path / "H.npy", H)
    fields = RECORDED | {"channel_file": tmp_path / "H.npy", "axes": "nfkm", "trials": 3}
    found = vp.simulate(vp.Scenario(**fields, skip_singular=True))
    expected = vp.simulate(vp.Scenario(**RECORDED | {"trials": 3}, channel=H[[0, 2, 4]]))
    assert found.attrs["skipped_channels"] == 2
    assert found.harvested_power[1].item() == pytest.approx(expected.harvested_power[1].item())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"delay_profile": "tgn-e"}, "no bandwidth_hz"),
        ({"delay_profile": "taps:delays_ns=[0,40],powers_db=[0]"}, "2 delays_ns and 1 powers_db"),
        ({"delay_profile": "taps:delays_ns=-1,powers_db=0"}, "delays_ns of delay_profile"),
        ({"delay_profile": "exponential:rms_ns=1e6", "bandwidth_hz": 1e9}, "than 4096 taps"),
        ({"delay_profile": "tdl-a"}, "needs rms_ns"),
        ({"subcarriers": 4097}, "subcarriers is 4097"),
        ({"subcarriers": 4096, "block_length": 100}, "block_length is 100.* 4096 subcarriers"),
        ({"subcarriers": 4096, "antennas": 4096}, "subcarriers gives each trial"),
        ({"subcarriers": 4096, "antennas": 600}, "or fewer subcarriers"),
        ({"subcarriers": 2, "estimator": "importance"}, "does not cover subcarriers"),
        ({"subcarriers": 6, "channel": RECORDING[0, :, :2]}, "subcarriers is 6.* no axis"),
        ({"subcarriers": 5, "channel": RECORDING[:, :, :2]}, "subcarriers is 5.* 6 along"),
        ({"subcarriers": 5, "channel_file": "H.npy", "axes": "nfkm"}, "has 6 along f"),
        ({"subcarriers": 6, "channel_file": "H.npy", "axes": "nnkm"}, "has no axis f"),
        ({"channel_file": "H.npy", "delay_profile": "tgn-e"}, "delay_profile .* recording"),
        ({"schemes": "vp-beam:duty=0.1", "block_length": 4}, "duty is 0.1, which leaves"),
        ({"schemes": "energy-beam:duty=0"}, "duty is 0"),
        ({"schemes": "time-share:duty=0.5"}, "has no key 'duty'"),
        ({"schemes": "zf-beam:waveform=square"}, "waveform is 'square'"),
        ({"metrics": "output_voltage"}, "output_voltage is a diode's"),
    ],
)
def test_what_cannot_be_right_is_refused(fields, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", RECORDING[:, :, :2])
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**fields, trials=1))
