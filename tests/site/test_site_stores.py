"""Stores and turns, as a user's own parts see them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")


class Ledger:
    """A charging policy that keeps each state, and a metric that keeps each received power."""

    name, unit = "ledger", ""

    def __init__(self):
        self.states, self.received = [], []

    def weights(self, state):
        self.states.append(state)
        return np.exp(-state.stored / np.maximum(state.capacity, 1e-30))

    def __call__(self, arrival):
        self.received.append(np.mean(abs(arrival.received) ** 2, axis=1))
        return np.zeros(len(arrival.x))


@given(
    seed=st.integers(0, 2**32),
    users=st.integers(0, 4),
    blocks=st.integers(2, 24),
    block_s=st.sampled_from([1e-3, 1, 60]),
    power_dbm=st.floats(-6, 10),
    memory=st.sampled_from([0, 0.9, 1]),
)
def test_a_harvest_is_paid_or_held_or_spilled(seed, users, blocks, block_s, power_dbm, memory):
    rng, devices = np.random.default_rng(seed), users + 2
    needs = np.append(rng.uniform(0.2e-6, 2e-6, devices - 1), rng.choice([0, 1e-6]))
    capacity = 1e-6 * block_s * rng.choice([0, 0.3, 2, 5, 1e6], devices)
    efficiency = rng.uniform(0.2, 0.9, devices)
    with np.errstate(divide="ignore"):
        scenario = vp.Scenario(
            **{"users": users, "energy_users": 2, "antennas": 3, "schemes": ["zf-beam"]},
            **{"power_dbm": power_dbm, "noise_dbm": -60, "path_loss_db": 30, "seed": seed},
            **{"storage_j": capacity, "block_s": block_s, "blocks": blocks, "block_length": 4},
            **{"serving": "orthogonal", "channel_memory": memory, "trials": 3},
            harvester=[vp.LinearHarvester(efficiency=x) for x in efficiency],
            energy_need_dbm=10 * np.log10(needs) + 30,
        )

    def run(blocks):
        ledger = Ledger()
        changed = scenario.replace(charging=ledger, metrics=[ledger], blocks=blocks)
        return ledger, vp.simulate(changed, workers=1).isel(scheme=0, power_db=0)

    # The stores after the last block show only at the start of one more.
    (ledger, results), first = run(blocks), blocks // 3
    stored = np.array([state.stored for state in run(blocks + 1)[0].states])
    assert np.array_equal(stored[:-1], [state.stored for state in ledger.states])
    assert not stored[0].any()
    assert ((stored >= 0) & (stored <= capacity)).all()

    harvested, cost = np.array(ledger.received) * efficiency * block_s, needs * block_s
    seconds = (blocks - first) * block_s
    assert harvested.sum(axis=0).mean(axis=0) == pytest.approx(
        results.user_harvested_power.values * seconds, rel=1e-9, abs=0
    )

    # Only a full store can have spilled, and it spills what neither it nor the need has room for.
    before, after = stored[first:-1], stored[first + 1 :]
    gone = before + harvested - after
    spilled = np.where(after == capacity, gone - cost * (before + harvested >= cost), 0)
    assert (spilled >= -1e-15 * block_s).all()
    paid = (1 - results.user_energy_outage.values) * needs * seconds
    held = (after[-1] - before[0]).mean(axis=0)
    assert results.user_harvested_power.values * seconds == pytest.approx(
        paid + held + spilled.sum(axis=0).mean(axis=0), rel=1e-9, abs=1e-18 * block_s
    )


@pytest.mark.parametrize(
    ("share", "capacity", "outage"),
    [(0.2501, 9, 0.75), (0.4001, 0.7, 2 / 3), (0.9, 0, 1), (1.01, 0, 0)],
)
def test_a_steady_harvest_gives_the_outage_of_arithmetic(share, capacity, outage):
    """A device with 0.4 of its need and room for 0.7 holds 0.4, then 0.7, then pays and has 0.1.

    It goes on to 0.5 and 0.7, and pays again: in one block of three.
    """
    scenario = vp.Scenario(
        **{"channel": [[1]], "schemes": ["zf"], "harvester": "linear:efficiency=1", "trials": 1},
        **{"power_db": 10 * np.log10(share), "energy_need_dbm": 30, "storage_j": 2 * capacity},
        **{"block_s": 2, "blocks": 36},
    )
    results = vp.simulate(scenario, workers=1)
    assert results.energy_outage.item() == pytest.approx(outage)
    assert results.energy_margin.item() == pytest.approx(share)
    assert np.isnan(results.ser.item()) == (outage == 1)


class Listening:
    """ZF, which keeps what it is told."""

    name = "listening"

    def __init__(self):
        self.told = []

    def transmit(self, H, u, context):
        self.told.append((H.copy(), context))
        return vp.ZF().transmit(H, u, context)


class Rotating:
    """Each episode serves other users, and not in the order of their indices."""

    name = "rotating"

    def choose(self, state):
        episodes = np.arange(len(state.channel))[:, None]
        return (state.block + episodes + np.array([2, 0])) % 4


def test_a_scheme_is_told_of_the_served_users_first_and_of_all_others_as_tags():
    scheme, ledger = Listening(), Ledger()
    fractions, losses = np.array([0.2, 0.4, 0.6, 0.8]), np.arange(30.0, 35)
    needs = np.array([1, 2, 3, 4, 5]) * 1e-7
    scenario = vp.Scenario(
        **{"users": 4, "energy_users": 1, "antennas": 3, "schemes": [scheme], "trials": 3},
        **{"power_dbm": 10, "noise_dbm": -50, "path_loss_db": losses, "csi_error": 0.1},
        **{"serving": Rotating(), "charging": ledger, "storage_j": 1e-5, "block_s": 1, "blocks": 5},
        receiver=vp.PowerSplit(harvest_fraction=tuple(fractions), conversion_noise_dbm=-50),
        harvester="linear:efficiency=0.5",
        energy_need_dbm=10 * np.log10(needs) + 30,
    )
    vp.simulate(scenario, workers=1)
    assert [state.block for state in ledger.states] == list(range(5))
    noise, received = 1e-8 * (1 + 1 / (1 - fractions)), needs / 0.5 / np.append(fractions, 1)
    waited = np.zeros((3, 4))
    for state, (H, context) in zip(ledger.states, scheme.told, strict=True):
        assert np.array_equal(state.waited, waited)
        assert not any(x.flags.writeable for x in (state.channel, state.stored, state.waited))
        weights, waited = Ledger().weights(state), waited + 1
        for n, served in enumerate(Rotating().choose(state)):
            order, waited[n, served] = [*served, *(k for k in range(5) if k not in served)], 0
            rows = np.vstack([H[n], context.energy_channels[n]])
            assert np.array_equal(rows, state.channel[n, order])
            assert np.array_equal(context.energy_weights[n], weights[n, order])
            assert context.trial_energy_needs[n] == pytest.approx(received[order], rel=1e-9, abs=0)
            assert context.trial_noise_power[n] == pytest.approx(noise[served], rel=1e-9, abs=0)
            errors = 0.01 * 0.1 * 10 ** (-losses[served] / 10)
            assert context.trial_interference_power[n] == pytest.approx(errors, rel=1e-9, abs=0)
        assert context.user_noise_power == pytest.approx([noise.max()] * 2, rel=1e-9, abs=0)
