"""Sites whose intervals are held against the truth, seed by seed. The benchmarks use them too."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import vpswipt as vp

NEED_W = 1e-6
ENERGY = {"energy_need_dbm": -30, "block_s": 1, "harvester": "linear:efficiency=0.5"}
OF_TAGS = ("energy_outage", "user_energy_outage", "harvested_power", "energy_margin")
OF_HARVESTS = ("harvested_power", "weakest_harvested_power", "energy_margin")
OF_USERS = ("ser", "user_ser", "rate")

SHOP = vp.Scenario(
    users=4,
    energy_users=2,
    antennas=3,
    schemes=["zf-beam:ser_target=0.01"],
    serving="orthogonal:users=2",
    charging="neediest",
    path_loss_db=[30, 31, 32, 33, 31, 33],
    power_dbm=4,
    noise_dbm=-42,
    storage_j=3 * NEED_W,
    blocks=15,
    block_length=4,
    trials=128,
    **ENERGY,
)
PLACED = SHOP.replace(
    placement="disc:inner_m=1,outer_m=3",
    frequency_hz=915e6,
    antenna_gain_db=6,
    channel="rician:k_factor=2",
)
# One tag gets the matched beam, and so a mean of twice 0.5·P/1000.
TAG = vp.Scenario(
    users=0,
    energy_users=1,
    antennas=2,
    schemes=["energy-beam"],
    path_loss_db=30,
    power_dbm=0,
    storage_j=50 * NEED_W,
    blocks=30,
    trials=128,
    **ENERGY,
)
# The gain at the inner radius is 210 times the mean, and half the runs have no tag within 1.4 m.
FAR_FLUNG = vp.Scenario(
    users=0,
    energy_users=1,
    antennas=2,
    schemes=["energy-beam"],
    placement="disc:inner_m=1,outer_m=20",
    path_loss_exponent=3,
    frequency_hz=915e6,
    power_dbm=30,
    energy_need_dbm=-30,
    trials=256,
)
# One trial in 1,000 has 54 times the mean gain, and such trials make a tenth of the mean.
SHADOWED = FAR_FLUNG.replace(path_loss_db=40, shadowing_db=8, metrics="received_power")
MOUNTED = vp.Scenario(
    positions_m=[[1, 1], [9, 3], [4, 6]],
    energy_users=1,
    access_points=[
        {"position_m": [x, 3, 3], "columns": 2, "tilt_deg": 90, "gain_dbi": 6} for x in (2, 8)
    ],
    path_loss_model="inh-nlos",
    frequency_hz=915e6,
    schemes=["zf"],
    power_dbm=25,
    noise_dbm=-35,
    energy_need_dbm=-35,
    metrics=["site_outage", "received_power"],
    trials=128,
)
IN_TURN = vp.Scenario(
    users=5, antennas=2, schemes=["zf"], serving="round-robin", power_db=20, blocks=15, trials=128
)


class Case(NamedTuple):
    """`truth` gives each variable's true value, and `recorded` is a recording's shape, if any."""

    scenario: vp.Scenario
    truth: Callable
    recorded: tuple | None = None

    def run(self, seed):
        """A recording is made anew for each seed, from the scenario's Rayleigh fading."""
        scenario = self.scenario.replace(seed=seed)
        if self.recorded:
            rng = np.random.default_rng([seed, 1])
            scenario = scenario.replace(channel=vp.Rayleigh().draw(rng, *self.recorded))
        return vp.simulate(scenario, workers=1, progress=False).isel(scheme=0, power_db=0)


def long_run(*names, times=200):
    def truth(scenario):
        long = scenario.replace(trials=times * scenario.trials, seed=10**9)
        point = vp.simulate(long, workers=1, progress=False).isel(scheme=0, power_db=0)
        return {name: point[name].values for name in names}

    return truth


def still_tag(scenario):
    """A tag that harvests r < 1 times its need has paid for ⌊n·r⌋ of the first n blocks."""
    shares = (np.arange(200_000) + 0.5) / 200_000
    mean = 0.5e-6 * 10 ** (scenario.power_dbm[0] / 10)
    r, last = np.minimum(stats.gamma(2).ppf(shares) * mean / NEED_W, 1), scenario.blocks
    paid = np.floor(last * r) - np.floor(last // 3 * r)
    outages = 1 - paid / (last - last // 3)
    return {
        "energy_outage": outages.mean(),
        "site_outage": np.mean(outages > scenario.tolerated_outage + 1e-9),
        "harvested_power": 2 * mean,
    }


def far_flung(scenario):
    """The matched beam brings M times the gain, and the mean of r⁻³ over the ring is known."""
    at_one_metre = (299_792_458 / (4 * np.pi * scenario.frequency_hz)) ** 2
    mean = scenario.antennas * at_one_metre * 2 * (1 - 1 / 20) / (20**2 - 1)
    return dict(zip(OF_HARVESTS, (mean, mean, mean / NEED_W), strict=True))


def shadowed(scenario):
    """The matched beam brings M times the gain, whose mean is that of a log-normal law."""
    mean = scenario.antennas * 1e-4 * np.exp((scenario.shadowing_db * np.log(10) / 10) ** 2 / 2)
    return dict(
        zip((*OF_HARVESTS, "received_power"), (mean, mean, mean / NEED_W, mean), strict=True)
    )


def short_tag(scenario):
    """Its store never fills, so all that it harvests is paid in the end."""
    mean = 0.5e-6 * 10 ** (scenario.power_dbm[0] / 10)
    return {"energy_outage": 1 - mean / NEED_W, "harvested_power": mean}


def zero_forcing(scenario):
    """Users that are served in turn have independent channels."""
    ser = vp.theory.zf_ser(2, 2, 4, 10 ** (scenario.power_db[0] / 10))
    return {"ser": ser, "user_ser": np.full(scenario.users, ser)}


EVERYTHING = long_run(*OF_TAGS, *OF_USERS)
# On one antenna it is short of its need by 8 %, and many a recording shows no outage at all.
SHORT = TAG.replace(
    antennas=1, power_dbm=10 * np.log10(2 * 0.92), blocks=1500, storage_j=300 * NEED_W, trials=64
)
CASES = {
    "a tag in a still room": Case(
        TAG.replace(channel_memory=1, power_dbm=5, metrics="site_outage"), still_tag
    ),
    "a tag anywhere from 1 to 20 m": Case(FAR_FLUNG, far_flung),
    "two tags anywhere from 1 to 20 m": Case(
        FAR_FLUNG.replace(energy_users=2, schemes="energy-beam:aim=weakest"),
        long_run(*OF_HARVESTS, "user_harvested_power", times=20_000),
    ),
    "two users of ZF anywhere from 1 to 20 m": Case(
        FAR_FLUNG.replace(users=2, energy_users=0, antennas=3, schemes="zf", noise_dbm=-60),
        long_run(*OF_HARVESTS, "user_harvested_power", times=20_000),
    ),
    "a tag under 8 dB of shadowing": Case(SHADOWED, shadowed),
    "a tag under 8 dB of shadowing, 32 trials": Case(SHADOWED.replace(trials=32), shadowed),
    "three unequal tags under 8 dB of shadowing": Case(
        SHADOWED.replace(energy_users=3, path_loss_db=[30, 30, 55], metrics=None),
        long_run(*OF_HARVESTS, "user_harvested_power", times=20_000),
    ),
    "two access points under the shadowing of an office": Case(
        MOUNTED, long_run(*OF_HARVESTS, *OF_USERS, "received_power", "site_outage", times=2000)
    ),
    "two access points on their own, under that shadowing": Case(
        MOUNTED.replace(coherent=False),
        long_run(*OF_HARVESTS, *OF_USERS, "received_power", "site_outage", times=2000),
    ),
    "two access points and a placement": Case(
        MOUNTED.replace(placement="disc:inner_m=1,outer_m=20", users=1, shadowing_db=0),
        long_run(*OF_HARVESTS, times=4000),
    ),
    "ZF in turn, fading": Case(IN_TURN, zero_forcing),
    "ZF in turn, still": Case(IN_TURN.replace(channel_memory=1, trials=512), zero_forcing),
    "ZF in turn, ρ = 0.9": Case(IN_TURN.replace(channel_memory=0.9), zero_forcing),
    "shop, fading": Case(SHOP, EVERYTHING),
    "shop, fading, 16 episodes": Case(
        SHOP.replace(trials=16), long_run(*OF_TAGS, *OF_USERS, times=1600)
    ),
    "shop, ρ = 0.9": Case(SHOP.replace(channel_memory=0.9), EVERYTHING),
    "shop, still": Case(SHOP.replace(channel_memory=1), EVERYTHING),
    "shop, counting": Case(SHOP.replace(estimator="counting"), long_run(*OF_USERS)),
    "shop, a placement": Case(PLACED, EVERYTHING),
    "shop, 30 recorded": Case(SHOP, EVERYTHING, (30, 6, 3)),
    "shop, 300 recorded": Case(
        SHOP.replace(trials=256), long_run(*OF_TAGS, *OF_USERS, times=100), (300, 6, 3)
    ),
    "shop, 30 recorded, a pool of 20": Case(SHOP, EVERYTHING, (30, 20, 3)),
    "shop, 30 recorded, still": Case(SHOP.replace(channel_memory=1), EVERYTHING, (30, 6, 3)),
    "ZF in turn, 200 recorded": Case(IN_TURN.replace(blocks=60), zero_forcing, (200, 5, 2)),
    "a tag just short, 64 recorded": Case(SHORT, short_tag, (64, 1, 1)),
}


class Coverage(NamedTuple):
    truth: float
    held: float
    """The share of the runs whose interval held the truth: for the worst user, if each has one."""
    width: float
    """The median of the intervals' widths."""


def coverage(case, seeds):
    """By the variable's name."""
    runs, found = [case.run(seed) for seed in range(seeds)], {}
    for name, truth in case.truth(case.scenario).items():
        known = np.isfinite(np.atleast_1d(truth))
        low, high = (
            np.array([np.atleast_1d(run[f"{name}_{end}"].values)[known] for run in runs])
            for end in ("low", "high")
        )
        truth = np.atleast_1d(truth)[known]
        held = ((low <= truth) & (truth <= high)).mean(axis=0)
        worst = held.argmin()
        found[name] = Coverage(truth[worst], held[worst], np.median((high - low)[:, worst]))
    return found


def is_too_few(held, seeds, level):
    """Whether a 95 % interval would hold so seldom with a chance below `level`."""
    return stats.binom.cdf(round(held * seeds), seeds, 0.95) < level
