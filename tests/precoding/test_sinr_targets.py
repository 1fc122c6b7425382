"""`sinr_target_db`, in place of `ser_target`."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from oracles import gaussian
from reference.link import modulo_error
from scipy.special import ndtr

import vpswipt as vp
from vpswipt.precoding import as_precoder, as_scheme

KINDS = [vp.VPBeam, vp.ZFBeam, vp.LinearOptimum, vp.TimeShare]
SMALL = {"antennas": 4, "block_length": 16, "power_db": 40, "trials": 200}


@pytest.mark.parametrize("target", [13, [9, 17]])
@pytest.mark.parametrize("kind", KINDS)
def test_each_user_gets_that_sinr_with_the_plain_constellations_energy(kind, target):
    rng, noise = np.random.default_rng(0), np.array([1, 3])
    H, u = gaussian(rng, 8, 1, 2, 4), vp.QAM(16).random_symbols((8, 4096, 2), rng)
    # The aim lies with a tag, or else the linear design would give the users more than they ask.
    tag = {"energy_channels": gaussian(rng, 8, 1, 1, 4), "energy_needs": [0, 0, 1]}
    tx = vp.precode(H, u, kind(sinr_target_db=target), 16, 2000, noise, **tag)
    seen = tx.receiver_gain * (tx.x @ H[:, 0].mT - (0 if tx.known is None else tx.known))
    D = abs(seen - u - 8 * tx.offsets) ** 2 + tx.receiver_gain**2 * noise
    # `vp-beam` may leave 1 % of P to its scaling, and 2,048 symbols give their energy to 0.06 dB.
    spread = 0.25 if kind is vp.LinearOptimum else 0.05
    assert abs(10 * np.log10(10 / D[:, :2048].mean(axis=1)) - target).max() < spread


@pytest.mark.parametrize("kind", KINDS)
def test_the_two_keys_exclude_each_other_and_strings_build_the_scheme_again(kind):
    assert kind().ser_target == 1e-4 and kind() == kind(ser_target=1e-4)
    assert "sinr" not in str(kind()) and replace(kind(), ser_target=0.1) == kind(ser_target=0.1)
    for target in 10, np.array([3, 4.5]):
        scheme = kind(sinr_target_db=target)
        assert scheme.ser_target is None and "ser_target" not in str(scheme)
        assert scheme == as_scheme(str(scheme)) == replace(kind(), sinr_target_db=target)
        assert replace(pickle.loads(pickle.dumps(scheme)), aim="mean").aim == "mean"
    for ser in 1e-4, 1e-3:
        with pytest.raises(vp.InputError, match="both ser_target and sinr_target_db"):
            kind(ser_target=ser, sinr_target_db=10)
        with pytest.raises(vp.InputError, match="both ser_target and sinr_target_db"):
            as_scheme(f"{kind.name}:ser_target={ser},sinr_target_db=10")
    with pytest.raises(vp.InputError, match="ser_target is None"):
        kind(ser_target=None)


@pytest.mark.parametrize("value", ["61", "nan", "true", "high", "[]", "[1,x]"])
def test_bad_values(value):
    with pytest.raises(vp.InputError, match="sinr_target_db is"):
        as_scheme(f"vp-beam:sinr_target_db={value}")


def test_a_list_has_one_value_per_user():
    scheme, message = "zf-beam:sinr_target_db=[1,2,3]", "for 2 users; give one value per user"
    with pytest.raises(vp.InputError, match=message):
        vp.Scenario(schemes=scheme)
    with pytest.raises(vp.InputError, match=message):
        vp.precode(np.eye(2), [1 + 1j, 1 - 1j], scheme, 4)


def test_a_sweep_sets_it_in_strings_and_in_objects():
    schemes = ["time-share:data=vp", vp.TimeShare()]
    results = vp.sweep(SMALL | {"schemes": schemes}, {"scheme.sinr_target_db": [3, 9]})
    assert results.scheme.values[1] == "time-share:share=0.5,data=zf,aim=weakest"
    sinr = 10 ** np.array([0.3, 0.9])
    expected = [modulo_error(4, 2 / sinr), 1 - ndtr(np.sqrt(sinr)) ** 2]
    assert results.ser.squeeze().transpose("scheme", ...).values == pytest.approx(
        np.array(expected)
    )
    for scheme, ser in zip(("vp-beam", "zf-beam"), expected, strict=True):
        precoder = as_precoder(f"{scheme}:sinr_target_db=[3,9]")
        assert precoder.ser_target is None and precoder.promised_ser(vp.QAM(4)) == pytest.approx(
            ser
        )


@pytest.mark.filterwarnings("error::vpswipt.ResultWarning")
def test_a_run_warns_only_of_a_user_that_is_far_from_its_own_target():
    scenario = vp.Scenario(schemes="zf-beam:sinr_target_db=[0,12]", **SMALL)
    ser = 1 - ndtr(np.sqrt([1, 10**1.2])) ** 2
    assert vp.simulate(scenario).user_ser.values.ravel() == pytest.approx(ser, rel=1e-4)
    message = rf"that at the sinr_target_db .* for {ser[1]:.2g}\).*or else raise the sinr_target_db"
    with pytest.warns(vp.ResultWarning, match=message):
        vp.simulate(scenario.replace(amplifier="rapp:backoff_db=0"))
