"""The reference site of 40 tags, its known least powers, and the bound for a linear harvester.

The benchmarks use them too.
"""

import numpy as np
import plain_link as plain

import vpswipt as vp

TAGS, ANTENNAS, NEED_W, K_FACTOR_DB = 40, 8, 2e-6, 6
DISTANCES = np.linspace(2, 8, TAGS)
ANGLES = ((0.618034 * np.arange(TAGS)) % 1 - 0.5) * 120
EFFICIENCY = 0.5

# In dBm, ±0.1, from a plain independent implementation. No policy is the aim "weakest".
LEAST_DBM = {
    (None, "measured"): 26.4,
    ("round-robin", "measured"): 25.35,
    ("neediest", "measured"): 23.55,
    ("greedy", "measured"): 22.65,
    (None, "linear"): 17.55,
    ("round-robin", "linear"): 19.2,
    ("neediest", "linear"): 17.7,
    ("greedy", "linear"): 16.0,
}


def harvester_of(kind, data=None):
    if kind == "linear":
        return vp.LinearHarvester(efficiency=EFFICIENCY)
    return vp.MeasuredHarvester(data / "rectifiers" / "clean.csv")


def outage_limit(charging):
    return 0.01 if charging else 0.1


def scenario_of(charging, harvester, **fields):
    site = {
        "users": 0,
        "energy_users": TAGS,
        "antennas": ANTENNAS,
        "distance_m": DISTANCES,
        "frequency_hz": 915e6,
        "antenna_gain_db": 6,
        "channel": vp.Rician(k_factor_db=K_FACTOR_DB, angles=tuple(ANGLES)),
        "energy_need_dbm": 10 * np.log10(NEED_W) + 30,
        "harvester": harvester,
        "schemes": ["energy-beam:aim=weakest"],
        "block_length": 16,
    }
    if charging:
        site |= {"charging": charging, "storage_j": 200 * NEED_W, "block_s": 1}
        site |= {"blocks": 3000, "block_length": 1}
    return vp.Scenario(**site | fields)


def with_users(scenario, users=10):
    """Every fourth tag becomes a user of 4-QAM at a high SNR, and two are served in each block."""
    is_user = np.arange(TAGS) % (TAGS // users) == 0
    order = np.argsort(~is_user, kind="stable")
    return scenario.replace(
        users=users,
        energy_users=TAGS - users,
        distance_m=DISTANCES[order],
        channel=vp.Rician(k_factor_db=K_FACTOR_DB, angles=tuple(ANGLES[order])),
        schemes=["vp-beam:ser_target=1e-4"],
        serving="orthogonal:users=2",
        noise_dbm=-90,
        block_length=16,
    )


def worst_outage(results):
    """At each power, for the first scheme."""
    return results.user_energy_outage.max("user").values[0]


def bound_dbm(rng, steps=150, batch=100, samples=8000):
    """No policy meets every need with less, if the harvester is linear.

    Any μ in the simplex gives a bound. A descent by multiplication finds a good one, and the mean
    of λ_max(Σ μₖaₖᴴaₖ/need) is then taken over fresh channels.
    """
    model = plain.Fading(10 ** (K_FACTOR_DB / 10), angles=tuple(ANGLES))
    gains = 10 ** (-plain.path_loss_db(DISTANCES, 915e6, 2, 6) / 10) * EFFICIENCY / NEED_W

    def over_need(mu, count):
        """Each tag's mean harvest over its need at 1 W, from the best beams for μ."""
        a = np.sqrt(gains)[:, None] * model.draw(rng, (count, TAGS, ANTENNAS), 0).true
        beams = np.linalg.eigh(a.conj().mT @ (mu[:, None] * a))[1][..., -1:]
        return np.mean(abs(a @ beams)[..., 0] ** 2, axis=0)

    mu, visited = 1 / gains / np.sum(1 / gains), []
    for _ in range(steps):
        ratios = over_need(mu, batch)
        mu = mu * np.exp(-0.2 * ratios / (mu @ ratios))
        mu /= mu.sum()
        visited.append(mu)
    mu = np.mean(visited[steps // 2 :], axis=0)
    return 30 - 10 * np.log10(mu @ over_need(mu, samples))
