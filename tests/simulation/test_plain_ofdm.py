"""Wideband links, each run by the product and by a link that sends real samples.

Both draw the same taps and symbols, so all but the noise must agree to rounding.
"""

import dataclasses

import numpy as np
import plain_draws
import plain_link as plain
import plain_ofdm as ofdm
import pytest

import vpswipt as vp
from vpswipt.simulation.trials.draws import chunk_size

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

F, T, K, D, M, TRIALS, HEARINGS = 6, 8, 2, 3, 3, 12, 100
DELAYS, POWERS_DB, BANDWIDTH = [0, 3, 7, 16], np.array([0.0, -1, -4, -6]), 5e6
LOSSES, POWER, NOISE = np.array([38.0, 41, 44]), 0.1, 1.2e-6
CLIP, RAPP = "clip:backoff_db=2", "rapp:backoff_db=4,smoothness=2"
AMPLIFIERS = {CLIP: plain.Amplifier(2), RAPP: plain.Amplifier(4, smoothness=2), None: None}
EVM = {"transmit_evm": 0.15, "receive_evm": 0.1}
COMMON = {"allocation": "common"}
CASES = {
    "zf": {"schemes": "zf"},
    "vp, one scale": {"schemes": "vp", **COMMON},
    "thp, one scale, a ceiling": {"schemes": "thp", "antenna_limit": 1.1, **COMMON},
    "rzf, mean scaling, one scale": {"schemes": "rzf", "scaling": "mean", **COMMON},
    "mmse-vp, clip": {"schemes": "mmse-vp", "amplifier": CLIP},
    "vp, rapp, pilots, a code": {"schemes": "vp", "amplifier": RAPP, "pilots": 2, "code": True},
    "vp, sight, an error, a code": {"schemes": "vp", "k": 2, "csi_error": 0.05, "code": True},
    "zf, one scale, an error, a code": {"schemes": "zf", "csi_error": 0.1, "code": True, **COMMON},
    "zf, evm, counting": {"schemes": "zf", "estimator": "counting", **EVM},
    "vp-budget": {"schemes": "vp-budget:ser_budget=0.05", **COMMON},
    "linear-optimum, an eirp": {"schemes": "linear-optimum:ser_target=0.05", "eirp_limit_dbm": 22},
    "slp, serving": {"schemes": "slp", "serving": "round-robin:users=2", "code": True},
}


class Mixed:
    name, unit = "mixed", ""

    def __call__(self, arrival):
        heard = np.mean(abs(arrival.received) ** 2, axis=1) / arrival.noise_power
        return heard + np.sum(abs(arrival.channel) ** 2, axis=2) / arrival.power


def send(link, scheme, case, channels, u):
    """The `Sent` of the subcarriers as a batch, before the amplifier."""
    each = dataclasses.replace(link, antenna_limit=None, eirp_limit=None, amplifier=None)
    sent = plain.precode(each, scheme, POWER / F, channels, u)
    sent = plain.share_one_scale(each, scheme, POWER / F, channels, sent)
    if "allocation" in case and "budget" not in scheme:
        gamma = sent.gamma.mean(axis=1)
        if link.scaling == "mean":
            gamma = plain.mean_gamma(each, scheme, POWER / F, channels)
        gamma = gamma.reshape(-1, F)
        sent = plain.scaled(sent, np.sqrt(gamma / gamma.mean(axis=1)[:, None]).reshape(-1, 1, 1))
    rows, limits = plain.ceilings(link, POWER)
    loads = plain.mean_powers(sent.x, rows).reshape(TRIALS, F, len(rows)).sum(axis=1) / limits
    excess = loads.max(axis=1, initial=1).repeat(F)
    return plain.scaled(sent, 1 / np.sqrt(excess)[:, None, None])


def across(array):
    """(N·F, T, K) as (N, T·F, K), with the subcarriers of one symbol side by side."""
    array = np.broadcast_to(array, (len(array), T, K))
    return array.reshape(-1, F, T, K).swapaxes(1, 2).reshape(-1, T * F, K)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_product_agrees_with_real_samples(case):
    case, qam = dict(case), plain.Constellation(4)
    k_factor, error, pilots = case.pop("k", 0), case.get("csi_error", 0), case.get("pilots", 0)
    if "code" in case:
        case["code"] = plain.WaryRepetition((T - pilots) * F // 3, 2 * (T - pilots) * F)
    nanoseconds = ",".join(str(x / (4 * BANDWIDTH) * 1e9) for x in DELAYS)
    metrics = ["received_power", "radiated_power", "peak_antenna_power", "eirp", "papr", Mixed()]
    scenario = vp.Scenario(
        **{"users": K, "energy_users": D - K, "antennas": M, "block_length": T, "trials": TRIALS},
        **{"subcarriers": F, "bandwidth_hz": BANDWIDTH, "path_loss_db": LOSSES, "metrics": metrics},
        delay_profile=f"taps:delays_ns=[{nanoseconds}],powers_db={POWERS_DB.tolist()}",
        channel=f"rician:k_factor={k_factor}" if k_factor else "rayleigh",
        **{"power_db": -10, "noise_db": 10 * np.log10(NOISE), "harvester": "diode", **case},
    )
    found = vp.simulate(scenario).squeeze()

    link = plain.Link(
        *(K, D - K, M, qam, T, plain.Fading(), error, LOSSES, scenario.scaling, NOISE / F),
        *(plain.Receiver(), plain.diode(), 2),
        **{key: case[key] for key in (*EVM, "pilots", "antenna_limit") if key in case},
        eirp_limit=plain.watts(case["eirp_limit_dbm"]).item() if "eirp_limit_dbm" in case else None,
        amplifier=AMPLIFIERS[case.get("amplifier")],
        code=lambda n: case["code"],
    )
    size, gains = chunk_size(K, M, T, D - K, 1, F), 10 ** (-LOSSES / 10)
    taps = ofdm.taps_of(0, size, 10 ** (POWERS_DB / 10), D, M, k_factor, error)
    true, estimate = (np.sqrt(gains)[:, None] * each[:TRIALS] for each in taps)
    variance = np.tile(error * gains / (1 + k_factor), (TRIALS * F, 1))
    H = (ofdm.sound(x, DELAYS, F).reshape(-1, D, M) for x in (true, estimate))
    channels = plain.Channels(*H, variance)
    labels = plain_draws.generator(0, plain_draws.SYMBOLS).integers(4, size=(size * F, T, K))
    u = vp.QAM(4).points[labels[: TRIALS * F]]
    sent = send(link, case["schemes"], case, channels, u)
    driven = ofdm.modulate(sent.x.reshape(TRIALS, F, T, M))
    x = ofdm.demodulate(plain.amplify(link, POWER, driven))
    radiated = ofdm.modulate(x)
    arriving = ofdm.cross(radiated, true, DELAYS)
    powers, heard = abs(arriving.reshape(TRIALS, -1, D)) ** 2, ofdm.demodulate(arriving)
    pattern = plain.mean_powers(radiated.reshape(TRIALS, -1, M), plain.steering_vectors(M, 0.5))
    samples = abs(radiated.reshape(TRIALS, -1)) ** 2
    own = np.mean(abs(heard) ** 2, axis=2) * F / NOISE
    own += np.sum(abs(channels.true) ** 2, axis=2).reshape(TRIALS, F, D) * F / POWER
    expected = {
        "user_harvested_power": plain.harvest(link, powers),
        "user_received_power": powers.mean(axis=1),
        "radiated_power": M * samples.mean(axis=1),
        "peak_antenna_power": np.mean(abs(driven) ** 2, axis=(1, 2)).max(axis=1),
        "eirp": pattern.max(axis=1),
        "papr": samples.max(axis=1) / samples.mean(axis=1),
        "user_mixed": own.mean(axis=1),
    }
    for name, each in expected.items():
        assert found[name].values == pytest.approx(each.mean(axis=0), rel=1e-5), name

    # The plain receivers take Hx, which must be what the FFT of their samples gives.
    sent = sent._replace(x=x.reshape(-1, T, M))
    assert np.allclose(sent.x @ channels.true.mT, heard.reshape(-1, T, D), 1e-9, 1e-14)
    rng, hearings = np.random.default_rng(0), []
    most = POWER if "allocation" in case else POWER / F  # Receivers reckon with no more.
    for _ in range(HEARINGS):
        received = plain.receive(link, rng, most, channels, sent)
        each = plain.detect(link, u, sent, received)
        if "code" in case:
            whole = sent._replace(carries=across(sent.carries))
            longer = dataclasses.replace(link, block_length=T * F)
            each |= plain.decode(
                longer, rng, across(u), whole, plain.Received(*map(across, received))
            )
        hearings.append({x: own.total.sum() / own.count.sum() for x, own in each.items()})
    for name in hearings[0].keys() & set(found):
        values = np.array([each[name] for each in hearings])
        is_drawn = pilots or "estimator" in case or name in ("bler", "coded_ber", "goodput")
        spread = values.std() * np.sqrt(bool(is_drawn) + 1 / HEARINGS)
        assert found[name].item() == pytest.approx(values.mean(), rel=2e-3, abs=4.5 * spread), name
    assert 0.003 < found.ser < 0.5
