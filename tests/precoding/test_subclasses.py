"""A subclass or a wrapper of one of our schemes or amplifiers gives our numbers."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from oracles import draw

import vpswipt as vp
from vpswipt.link.radiate.amplifiers import AMPLIFIERS
from vpswipt.precoding import SCHEMES, as_precoder
from vpswipt.simulation.store.identity import identify

QAM = vp.QAM(4)
PLAIN = {"users": 2, "antennas": 3, "block_length": 16, "trials": 12, "power_db": [14, 25]}
SITE = PLAIN | {
    "users": 3,
    "energy_users": 2,
    "serving": "orthogonal:users=2",
    "charging": "greedy",
    "blocks": 4,
    "storage_j": 10.0,
    "block_s": 1,
    "energy_need_dbm": 35,
    "csi_error": 0.001,
    "antenna_limit": 1.1,
    "eirp_limit_dbm": 56,
    "amplifier": "clip:backoff_db=3",
}
LINKS = {"plain": PLAIN, "site": SITE}


class Wrapper:
    def __init__(self, part):
        self.part = part

    def __getattr__(self, name):
        return getattr(self.part, name)


def subclassed(kind, **keys):
    return type("Mine", (kind,), {})(**keys)


def wrapped(kind, **keys):
    return Wrapper(kind(**keys))


def simulate(**fields):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vp.ResultWarning)
        return vp.simulate(vp.Scenario(**fields), 1)


def assert_same_numbers(found, wanted):
    assert set(found.data_vars) == set(wanted.data_vars)
    for name, array in wanted.data_vars.items():
        if array.dtype.kind == "f":
            np.testing.assert_allclose(found[name], array, rtol=1e-9, atol=0, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], array, err_msg=name)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("kind", SCHEMES)
def test_a_scheme_gives_our_numbers(kind, link):
    ours = simulate(schemes=kind(), **LINKS[link])
    for made in subclassed, wrapped:
        assert_same_numbers(simulate(schemes=made(kind), **LINKS[link]), ours)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("keys", [{"backoff_db": 2.0}, {"saturation_dbm": 45.0}])
@pytest.mark.parametrize("kind", AMPLIFIERS)
def test_an_amplifier_gives_our_numbers(kind, keys, link):
    fields = LINKS[link] | {"schemes": ["zf", "zf-beam"]}
    ours = simulate(**fields | {"amplifier": kind(**keys)})
    for made in subclassed, wrapped:
        assert_same_numbers(simulate(**fields | {"amplifier": made(kind, **keys)}), ours)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("kind", [vp.RZF, vp.VPBudget, vp.VPBeam, vp.ZFBeam, vp.TimeShare])
def test_an_override_that_passes_on_its_context_gives_our_numbers(kind, link):
    calls = []

    class Mine(kind):
        def transmit(self, H, u, context):
            calls.append(len(H))
            return super().transmit(H, u, replace(context))

    found, ours = (simulate(schemes=x(), **LINKS[link]) for x in (Mine, kind))
    assert calls
    for name in "ser", "rate", "harvested_power":
        np.testing.assert_allclose(found[name], ours[name], rtol=1e-9, atol=0, err_msg=name)


class Loud(vp.ZF):
    def transmit(self, H, u, context):
        return super().transmit(H, u, replace(context, power=2 * context.power))


class LoudWrapper(Wrapper):
    def transmit(self, H, u, context):
        return self.part.transmit(H, u, replace(context, power=2 * context.power))


@pytest.mark.parametrize("scheme", [Loud(), Wrapper(Loud()), LoudWrapper(vp.ZF())])
def test_an_override_is_checked(scheme):
    with pytest.raises(vp.InputError, match="sent a vector of power 2, more than 1"):
        vp.precode(*draw(0, 3, 2, 3, QAM), scheme, QAM)
    with pytest.raises(vp.InputError, match="sent a vector of power"):
        simulate(schemes=scheme, **PLAIN)


def test_a_subclass_that_claims_whole_blocks_has_its_x_sent_as_it_is():
    class Even(vp.ZF):
        whole_blocks = True

    H, u = draw(0, 8, 2, 3, QAM)
    tx = vp.precode(H[0], u, Even(), QAM, 5.0).with_block_scaling()
    assert (abs(tx.x) ** 2).sum(axis=1) == pytest.approx(np.full(8, 5.0))


@pytest.mark.parametrize("made", [subclassed, wrapped, lambda x, **keys: LoudWrapper(x(**keys))])
def test_a_precoder_says_the_same_of_them(made):
    ours = as_precoder("zf-beam:sinr_target_db=12")
    mine = as_precoder(made(vp.ZFBeam, sinr_target_db=12))
    assert (mine.aim, mine.subtracts, mine.rides_on_tones) == ("weakest", True, True)
    assert mine.promised_ser(QAM) == ours.promised_ser(QAM) > 0


@pytest.mark.parametrize("kind", [vp.ZF, vp.EnergyBeam, vp.PowerSplit, vp.LinearHarvester])
def test_our_bases_add_nothing_to_what_a_checkpoint_knows_of_a_subclass(kind):
    assert identify(subclassed(kind)).settings.keys() == vars(kind()).keys() - {"waveform", "duty"}


def test_keys_that_no_release_had_are_known_once_they_are_set():
    mine = subclassed(vp.EnergyBeam, waveform="uniform", duty=0.5)
    assert identify(mine).settings.keys() == {"aim", "waveform", "duty"}


def test_a_changed_noise_power_sets_the_regulariser():
    class Doubled(vp.RZF):
        def transmit(self, H, u, context):
            return super().transmit(H, u, replace(context, noise_power=2 * context.noise_power))

    H, u = draw(0, 5, 2, 3, QAM)
    found = vp.precode(H, u, Doubled(), QAM, noise_power=[0.1, 0.3])
    assert np.array_equal(found.x, vp.precode(H, u, "rzf", QAM, noise_power=0.6).x)
