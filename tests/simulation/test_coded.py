"""Links with a channel code."""

import numpy as np
import pytest
from agreement import assert_binomial, assert_near
from oracles import gaussian
from scipy.special import ndtr

import vpswipt as vp
from vpswipt.precoding import SCHEMES

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


class Repeat:
    """Each bit so many times. It keeps the last LLRs that it was given."""

    def __init__(self, k, times):
        self.k, self.n = k, k * times

    def encode(self, bits):
        return np.tile(bits, self.n // self.k)

    def decode(self, llrs):
        self._llrs = llrs
        return llrs.reshape(*llrs.shape[:-1], -1, self.k).sum(axis=-2) < 0


def test_a_repetition_code_has_its_closed_form_for_each_user():
    scenario = vp.Scenario(
        channel=np.eye(2),
        schemes="zf",
        power_db=4,
        block_length=6,
        code=Repeat(4, 3),
        trials=40_000,
        receiver="power-split:harvest_fraction=[0,0.5],conversion_noise_db=0",
    )
    results = vp.simulate(scenario).squeeze()
    ber = ndtr(-np.sqrt(3 * 10**0.4 / 2 / np.array([2, 3])))
    assert_binomial(results.user_coded_ber, ber, 4 * scenario.trials)
    assert_binomial(results.user_bler, 1 - (1 - ber) ** 4, scenario.trials)
    assert results.user_goodput.values == pytest.approx((1 - results.user_bler.values) * 4 / 6)
    assert results.ebn0_db == pytest.approx(4 - 10 * np.log10(2 * 4 / 6))
    switched = vp.simulate(scenario.replace(receiver="time-switch:harvest_fraction=0.75"))
    assert switched.goodput.values == pytest.approx((1 - switched.bler.values) / 6)


@pytest.mark.filterwarnings("ignore:The rate of")
def test_every_scheme_takes_a_code_and_keeps_its_uncoded_results():
    names = [kind.name for kind in SCHEMES]
    plain = vp.Scenario(
        antennas=4,
        qam=16,
        schemes=names,
        power_db=[-5, 50],
        block_length=32,
        trials=24,
        csi_error=1e-5,
    )
    uncoded, coded = vp.simulate(plain), vp.simulate(plain.replace(code="nr-ldpc"))
    for name in set(uncoded) - {"ebn0_db"}:
        assert coded[name].equals(uncoded[name]), name
    assert (coded.bler.sel(power_db=-5) == 1).all()
    assert not coded.bler.sel(power_db=50).drop_sel(scheme=["energy-beam", "blind", "mrt"]).any()
    assert_near(coded.coded_ber.sel(scheme="energy-beam"), 0.5, 0.5 / np.sqrt(24 * 2 * 64))


def test_the_codes_bits_alternate_between_the_axes_from_the_most_reliable_on():
    code = Repeat(600, 1)
    vp.simulate(
        vp.Scenario(
            channel=[[1]], qam=64, schemes="zf", power_db=40, block_length=100, code=code, trials=40
        ),
        1,
    )
    sizes = abs(code._llrs).reshape(-1, 3, 2).mean(axis=0)
    # Far above the noise, an LLR is (d² − 0)/variance for the distance d to the other value.
    assert sizes / sizes[2].mean() == pytest.approx(np.repeat([[7.5], [2.5], [1]], 2, 1), rel=0.06)


def test_a_receiver_knows_only_the_means_and_the_estimate():
    """With H = [[1]] and ε, the estimate Ĥ sets the gain. Half of what is sent is interference."""

    class Leaky:
        name = "leaky"

        def transmit(self, H, u, context):
            self.estimate = H[:, 0, 0]
            return vp.Transmission.scaled(u / H, context.power, receiver_gain=np.full(u.shape, 2.0))

    class Arrived:
        name, unit = "arrived", ""

        def __call__(self, arrival):
            self.received = arrival.received[..., 0]
            return np.zeros(len(self.received))

    scheme, seen, code, P = Leaky(), Arrived(), Repeat(8, 1), 1e12
    link = {"channel": [[1]], "csi_error": 0.2, "power_db": 120, "block_length": 4, "trials": 50}
    vp.simulate(vp.Scenario(schemes=scheme, metrics=seen, code=code, **link), 1)
    gain = 2 * np.sqrt(2 / P) / abs(scheme.estimate)[:, None]
    z, variance = gain * seen.received, gain**2 * (1 + 0.2 * P) + 2
    expected = 4 * abs(np.stack([z.real, z.imag], axis=-1)) / variance[..., None]
    assert abs(code._llrs).reshape(50, 4, 2) == pytest.approx(expected, abs=1e-4)


def test_ldpc_under_the_modulo_against_a_plain_chain():
    rng, qam, (N, T, P) = np.random.default_rng(0), vp.QAM(16), (1500, 64, 10**1.7)
    code, H = vp.NRLDPC(128, 256, 4), gaussian(rng, N, 1, 2, 2)
    message = rng.integers(2, size=(N, 2, 128))
    swap = lambda bits: bits.reshape(N, 2, T, 4)[..., [0, 2, 1, 3]].reshape(N, 2, -1)  # noqa: E731
    tx = vp.precode(
        H, qam.modulate(swap(code.encode(message))).mT, "vp", qam, P
    ).with_block_scaling()
    z = tx.receiver_gain * ((H @ tx.x[..., None])[..., 0] + gaussian(rng, N, T, 2))
    llrs = qam.llrs(z.mT, tx.receiver_gain.mT**2, modulo=True)
    wrong = (code.decode(swap(llrs)) != message).any(axis=2).mean(axis=1)
    scenario = vp.Scenario(
        qam=16, schemes="vp", power_db=17, block_length=T, code="nr-ldpc", trials=N
    )
    assert 0.05 < wrong.mean() < 0.6
    assert_near(vp.simulate(scenario).bler, wrong.mean(), wrong.std() * np.sqrt(2 / N))


def test_stop_rules_resuming_sweeps_sizing_and_exports(tmp_path):
    scenario = vp.Scenario(
        channel=[[1]],
        schemes="zf",
        power_db="-1:1:5",
        block_length=64,
        code="nr-ldpc",
        precision="bler=0.2",
        trials=2000,
    )
    grid = {"code.rate": [1 / 3, 0.6]}
    vp.sweep(scenario.replace(trials=300), grid, out=tmp_path)
    results = vp.sweep(scenario, grid, out=tmp_path, resume=True)
    assert results.identical(vp.sweep(scenario, grid))
    assert set(results.stop_reason.values.ravel()) == {"precision", "trials"}
    low, high = vp.required_power(results, bler=0.1).required_power_db.values[0]
    capacity_gap = 10 * np.log10((2**1.2 - 1) / (2 ** (2 / 3) - 1))
    assert high - low == pytest.approx(capacity_gap, abs=0.7)
    vp.export(results, "csv", tmp_path / "r.csv")
    assert ",user_goodput_high_0" in (tmp_path / "r.csv").read_text()
    assert vp.plot(results, "bler", x="ebn0_db").axes[0].get_ylabel() == "Block error rate"
    with pytest.raises(vp.InputError, match="code was"):
        vp.sweep(scenario.replace(code="nr-ldpc:iterations=5"), grid, out=tmp_path, resume=True)


class Broken(Repeat):
    def decode(self, llrs):
        return llrs


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"code": "nr-ldpc"}, "block_length is 1, and with 4-QAM code 'nr-ldpc.* gets 2 bits"),
        ({"code": "nr-ldpc:rate=1"}, "rate is 1"),
        ({"code": "turbo"}, "unknown code"),
        ({"code": object()}, "methods encode and decode"),
        ({"code": Repeat(3, 2)}, "that is 2 bits, but code 'Repeat' has n = 6"),
        ({"code": Broken(2, 1)}, "code 'Broken' returned messages that are not bits"),
        ({"code": Broken(1, 2)}, "code 'Broken' returned messages of shape"),
        ({"precision": "bler=0.1"}, "takes code"),
    ],
)
def test_bad_codes(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**fields, trials=1))
