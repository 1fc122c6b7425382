"""Sites with many features, each run by the product and by the plain episode.

Each side makes its own channels, estimates and symbols, from the same random numbers. So every
decision, store and harvest must agree to rounding. Only the noise differs, and a metric that
depends on it must lie within what the plain episode's own hearings spread over.
"""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np
import plain_draws
import plain_link as plain
import plain_place
import plain_site
import pytest
from scipy import stats

import vpswipt as vp
from vpswipt.precoding.catalogue import SCHEMES
from vpswipt.simulation.trials.draws import chunk_size

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

HEARINGS, FALSE_ALARMS, NOISY_COMPARISONS = 60, 1e-3, 5000
STANDARD_ERRORS = stats.t.isf(FALSE_ALARMS / NOISY_COMPARISONS / 2, HEARINGS - 1)  # 5.9
FREQUENCY, BLOCK_S, NOISE_DBM = 915e6, 0.25, -35
RING = 1.2, 2.2
TOLERATED = 0.6  # So high that some of the episodes keep within it.


# A user's own parts. The plain episode calls them too, on one trial at a time.


@dataclass(frozen=True)
class Varying:
    """The strongest users, of whom there are one, two or three in turn."""

    name = "varying"

    def choose(self, state):
        strength = np.linalg.norm(state.channel[:, : state.waited.shape[1]], axis=2)
        return np.argsort(-strength * (1 + state.waited))[:, : 1 + state.block % 3]


@dataclass(frozen=True)
class ByPower:
    """Two users at a high power and one at a low one, the fullest stores first."""

    name = "by power"

    def choose(self, state):
        stored = state.stored[:, : state.waited.shape[1]]
        score = stored / max(state.capacity.max(), 1e-30) + state.waited
        return np.argsort(-score, kind="stable")[:, : 2 if state.power > 3e-3 else 1]


@dataclass(frozen=True)
class Hopeful:
    """Weights from everything that a state holds. They are above 0 for a device with no need."""

    name = "hopeful"

    def weights(self, state):
        gains = np.sum(abs(state.channel) ** 2, axis=2)
        hope = state.harvest(state.power * gains) / (state.needs + 1e-7) + 0.1
        return hope * (1.1 - state.stored / state.capacity) * (1 + state.block % 2 * gains * 300)


def for_one_trial(method):
    def policy(state):
        for_each_trial = {key: getattr(state, key)[None] for key in ("channel", "stored", "waited")}
        seen = type(state)(**vars(state) | for_each_trial)
        if seen.capacity is None:
            seen.capacity = np.zeros(1)
        return method(seen)[0]

    return policy


class Mixed:
    """A metric of each user, from everything that an arrival holds."""

    name, unit = "mixed", ""

    def __call__(self, arrival):
        users = arrival.symbols.shape[2]
        heard = np.mean(abs(arrival.received[..., :users]) ** 2, axis=1) / arrival.power
        own = heard / np.sum(abs(arrival.channel[:, :users]) ** 2, axis=2)
        return own + np.mean(arrival.symbols.real + 3 * abs(arrival.symbols) + arrival.sinr, axis=1)


class Leaning:
    """ZF, and a fifth of the power matched to the other device whose row is the strongest."""

    name, whole_blocks = "leaning", True

    def transmit(self, H, u, context):
        G = context.energy_channels
        strongest = G[np.arange(len(G)), np.linalg.norm(G, axis=2).argmax(axis=1)]
        data = u @ np.linalg.pinv(H).mT
        size = np.sqrt(np.mean(np.sum(abs(data) ** 2, axis=2), axis=1))[:, None, None]
        beam = 0.5 * size * (strongest.conj() / np.linalg.norm(strongest, axis=1)[:, None])[:, None]
        return vp.Transmission.scaled(
            data + beam, context.power, receiver_gain=np.ones(u.shape), per_block=True
        )


class Nakagami:
    name = "nakagami"

    def draw(self, rng, count, users, antennas):
        shape = count, users, antennas
        return np.sqrt(rng.gamma(2, 0.5, shape)) * np.exp(2j * np.pi * rng.random(shape))


class Coarse:
    """Each path's size, and its phase to an eighth of a turn."""

    name, error_variance = "coarse", 0.05

    def estimate(self, H, rng):
        return abs(H) * np.exp(1j * np.round(np.angle(H) * 4 / np.pi) * np.pi / 4)


# The cases


@dataclass(frozen=True)
class Case:
    scheme: object = "vp-beam:ser_target=0.03"
    users: int = 5
    tags: int = 2
    serving: object = "round-robin:users=2"
    charging: object = None
    stores: bool = True
    needs: bool = True
    harvester: str = "linear"
    receiver: str = "power-split"
    channel: str = "rayleigh"
    places: str = "losses"
    code: bool = False
    blocks: int = 16
    block_length: int = 8
    trials: int = 3
    power_dbm: tuple = (3, 7)
    sounding: tuple = ()  # Once in so many blocks, at this share of the least store.
    wakes: bool = False
    fields: dict = dataclasses.field(default_factory=dict)


BEAM = "energy-beam:aim=weakest"
EVM = {"transmit_evm": 0.15, "receive_evm": 0.2}
ONLY_TAGS = {"users": 0, "tags": 6, "serving": None, "receiver": "ideal"}
ORTHOGONAL = {"serving": "orthogonal:users=2"}
NO_STORES = {"stores": False}
MOUNTS = [
    {
        "position_m": [0.2, -0.9, 0.9],
        "columns": 2,
        "azimuth_deg": 20,
        "tilt_deg": 25,
        "gain_dbi": 5,
    },
    {"position_m": [1.4, 1.0, 1.3], "rows": 2, "spacing": 0.7, "tilt_deg": 70},
]
WALLS = [
    {"from_m": [1.2, -2], "to_m": [1.7, 2], "loss_db": 2},
    {"from_m": [0, 0.3], "to_m": [1.6, 0.1], "loss_db": 1.5},
]
MOUNTED = {"places": "mounts", "channel": "rician"}
ERROR, SHADOWED, ALONE = {"csi_error": 0.1}, {"shadowing_db": 3}, {"coherent": False}
SLOW, DRIFT = {"channel_memory": 0.9}, {"phase_error_deg": 15}
POSITIONS, OWN = {"knowledge": "positions"}, {"knowledge": Coarse()}
PLACED = {"channel": "rician", "places": "positions"}
SOUNDS = {"sounding": (3, 0.5)}
CASES = {
    "round-robin": Case("zf"),
    "round-robin, three of seven": Case("vp", users=7, serving="round-robin:users=3"),
    "round-robin, more turns than users": Case("zf", users=2, serving="round-robin:users=3"),
    "orthogonal": Case("zf", users=9, **ORTHOGONAL),
    "orthogonal, three": Case("thp", users=11, serving="orthogonal:users=3"),
    "orthogonal, on the estimate": Case("rzf", fields={"csi_error": 0.1}, **ORTHOGONAL),
    "everyone, with stores": Case("vp", users=3, serving=None),
    "everyone, charged": Case(users=2, serving=None, charging="greedy"),
    "no stores": Case(**NO_STORES),
    "no stores or needs": Case("vp-swipt", needs=False, **NO_STORES),
    "one block": Case("zf", blocks=1, trials=20, **NO_STORES, **ORTHOGONAL),
    "one block, with stores": Case(charging="neediest", blocks=1, trials=20),
    "two blocks": Case(blocks=2, trials=10),
    "two chunks": Case("zf", blocks=3, trials=66, power_dbm=(5,)),
    "35 powers": Case("zf", blocks=3, trials=2, power_dbm=tuple(range(-10, 25)), **NO_STORES),
    "35 powers, stores": Case("zf", blocks=3, trials=2, power_dbm=tuple(range(-10, 25))),
    "charging in turn": Case(charging="round-robin"),
    "neediest": Case(charging="neediest", harvester="measured", **ORTHOGONAL),
    "greedy": Case(charging="greedy", **ORTHOGONAL),
    "greedy, zf-beam": Case("zf-beam:ser_target=0.05", charging="greedy"),
    "greedy, linear-optimum": Case("linear-optimum:ser_target=0.1", charging="greedy"),
    "greedy, logistic": Case(BEAM, charging="greedy", harvester="logistic", **ONLY_TAGS),
    "charging ignored": Case("vp", charging="neediest"),
    "own charging": Case(charging=Hopeful(), harvester="each", receiver="time-switch"),
    "own serving": Case(serving=Varying(), charging="neediest", code=True),
    "own serving, no stores": Case("vp", serving=Varying(), **NO_STORES),
    "own serving reads the power": Case("zf", serving=ByPower(), **NO_STORES),
    "own serving reads the stores": Case("zf", serving=ByPower()),
    "own scheme": Case(Leaning(), fields={"csi_error": 0.05}, **ORTHOGONAL),
    "only tags": Case(BEAM, **ONLY_TAGS),
    "only tags, no stores": Case(BEAM, **ONLY_TAGS, **NO_STORES, fields={"cdf": True}),
    "only tags, vp-beam": Case("vp-beam:aim=weakest", charging="neediest", **ONLY_TAGS),
    "only tags, zf-beam": Case("zf-beam:aim=mean", **ONLY_TAGS),
    "only tags, time-share": Case("time-share:aim=weakest", charging="greedy", **ONLY_TAGS),
    "no tags": Case(tags=0, charging="greedy"),
    "a harvester each": Case(harvester="each", charging="neediest"),
    "a harvester each, no stores": Case("zf", harvester="each", **NO_STORES),
    "time-switch": Case(receiver="time-switch", charging="greedy", code=True),
    "positions": Case(channel="rician", places="positions", charging="greedy"),
    "placement": Case(channel="rician", places="placement", fields={"csi_error": 0.1}, code=True),
    "placement, one block": Case(
        users=2, serving=None, places="placement", blocks=1, fields={"csi_error": 0.1}, **NO_STORES
    ),
    "positions, with an error": Case(
        channel="rician", places="positions", fields={"csi_error": 0.1}
    ),
    "positions, one block": Case(
        channel="rician", places="positions", blocks=1, trials=20, fields={"csi_error": 0.1}
    ),
    "memory": Case(charging="neediest", fields={"channel_memory": 0.9, "csi_error": 0.05}),
    "still room": Case(channel="rician", fields={"channel_memory": 1, "csi_error": 0.05}),
    "recording": Case(channel="recording", fields={"csi_error": 0.05}, code=True),
    "pool": Case(channel="pool", charging="greedy", fields={"csi_error": 0.05}, code=True),
    "still pool": Case(
        "rzf:robust=true", channel="pool", fields={"csi_error": 0.05, "channel_memory": 1}
    ),
    "own channel": Case(channel="own", fields={"csi_error": 0.05}),
    "mmse-vp": Case("mmse-vp:robust=true", fields={"csi_error": 0.05}),
    "vp-budget": Case("vp-budget:ser_budget=0.1"),
    "a code": Case("vp", code=True, fields={"qam": 16}, power_dbm=(7, 11)),
    "pilots": Case("vp", code=True, fields={"pilots": 4}),
    "pilots, zf-beam": Case("zf-beam:ser_target=0.05", charging="greedy", fields={"pilots": 4}),
    "evm": Case(charging="neediest", fields=EVM),
    "evm, rzf": Case("rzf", fields=EVM, **NO_STORES),
    "a ceiling": Case(charging="neediest", fields={"antenna_limit": 1.2}),
    "a ceiling, zf": Case("zf", fields={"eirp_limit_dbm": 7}),
    "clip": Case(charging="round-robin", fields={"amplifier": "clip:backoff_db=3"}),
    "time-share": Case("time-share:ser_target=0.05", charging="greedy", fields={"cdf": True}),
    "time-share, vp": Case("time-share:ser_target=0.05,data=vp", code=True, **ORTHOGONAL),
    "mean scaling": Case("zf", fields={"scaling": "mean", "qam": 16}),
    "counting": Case(charging="greedy", fields={"estimator": "counting"}, block_length=32),
    "cdf": Case("zf", fields={"cdf": True}),
    "cdf, no stores": Case("vp", fields={"cdf": True}, **NO_STORES),
    "shadowing": Case(fields=SHADOWED | ERROR, code=True),
    "shadowing, a pool": Case("rzf:robust=true", channel="pool", fields=SHADOWED | ERROR),
    "mounts": Case(charging="greedy", **MOUNTED),
    "mounts, shadowed": Case(fields=SHADOWED | ERROR | EVM, code=True, **ORTHOGONAL, **MOUNTED),
    "mounts, a placement": Case(
        channel="rician", places="mounts and ring", fields=ERROR | SHADOWED
    ),
    "mounts, a recording": Case("vp", channel="recording", places="mounts", fields=ERROR),
    "mounts, clip": Case(fields={"amplifier": "clip:backoff_db=3", "pilots": 4}, **MOUNTED),
    "alone": Case(charging="greedy", fields=ALONE, harvester="each", **MOUNTED),
    "alone, zf": Case("zf", fields=ALONE | {"cdf": True}, **ORTHOGONAL, **NO_STORES, **MOUNTED),
    "alone, all at once": Case(
        "vp-beam:aim=weakest",
        users=2,
        tags=4,
        serving=None,
        charging="neediest",
        fields=ALONE | ERROR,
        **MOUNTED,
    ),
    "alone, shadowed": Case(
        charging="neediest", fields=ALONE | SHADOWED | ERROR | EVM, code=True, **MOUNTED
    ),
    "alone, a radio": Case(
        "zf-beam:ser_target=0.05",
        charging="round-robin",
        fields=ALONE | {"amplifier": "clip:backoff_db=3", "pilots": 4, "antenna_limit": 1.2},
        **MOUNTED,
    ),
    "alone, time-share": Case(
        "time-share:ser_target=0.05,data=vp", fields=ALONE | ERROR, code=True, **MOUNTED
    ),
    "alone, own parts": Case(Leaning(), tags=5, charging=Hopeful(), fields=ALONE, **MOUNTED),
    "alone, only tags": Case(BEAM, charging="greedy", fields=ALONE, **ONLY_TAGS, **MOUNTED),
    "alone, counting": Case("thp", fields=ALONE | {"estimator": "counting"}, **MOUNTED),
    "waking": Case(charging="greedy", wakes=True),
    "waking, alone": Case(charging="neediest", wakes=True, fields=ALONE, **MOUNTED),
    "sight": Case(charging="greedy", code=True, fields=POSITIONS, **PLACED),
    "sight, angles": Case("rzf:robust=true", channel="rician", fields=POSITIONS, **NO_STORES),
    "sight, a placement": Case(
        channel="rician", places="mounts and ring", fields=POSITIONS | SHADOWED | DRIFT, code=True
    ),
    "own knowledge": Case("mmse-vp:robust=true", fields=OWN, code=True, **ORTHOGONAL),
    "own knowledge, a pool": Case(channel="pool", fields=OWN | DRIFT | EVM, code=True),
    "own knowledge, one block": Case(
        "vp", users=3, serving=None, blocks=1, trials=20, fields=OWN, **NO_STORES
    ),
    "phase error": Case(charging="greedy", fields=DRIFT | ERROR, code=True, **PLACED),
    "phase error, a ceiling": Case("zf", fields=DRIFT | {"eirp_limit_dbm": 7}, **NO_STORES),
    "sounding": Case(charging="greedy", fields=SLOW | ERROR, code=True, wakes=True, **SOUNDS),
    "sounding, no memory": Case("zf", **SOUNDS, **ORTHOGONAL),
    "sounding, two chunks": Case("zf", blocks=4, trials=66, power_dbm=(5,), fields=SLOW, **SOUNDS),
    "sounding, sight": Case("rzf:robust=true", fields=SLOW | DRIFT | ERROR, **SOUNDS, **PLACED),
    "sounding, only tags": Case(BEAM, charging="neediest", fields=SLOW, **SOUNDS, **ONLY_TAGS),
    "sounding, a pool": Case(
        channel="pool", fields=ERROR | {"channel_memory": 1}, code=True, **SOUNDS
    ),
    "sounding, own parts": Case(
        Leaning(), channel="own", charging=Hopeful(), fields={"channel_memory": 1}, **SOUNDS
    ),
    "sounding, a radio": Case(
        "time-share:ser_target=0.05,data=vp",
        fields=SLOW | EVM | SHADOWED | {"pilots": 2},
        **SOUNDS,
        **MOUNTED,
    ),
    "sounding, alone": Case(
        charging="greedy", fields=ALONE | SLOW | ERROR, code=True, **SOUNDS, **MOUNTED
    ),
    "sounding, counting": Case("vp", fields=SLOW | {"estimator": "counting"}, **SOUNDS),
    "blind": Case("blind", charging="neediest", wakes=True, **SOUNDS, **ONLY_TAGS),
    "blind, a ceiling": Case("blind", fields={"antenna_limit": 0.8}, **NO_STORES, **ONLY_TAGS),
    "blind, alone": Case("blind", fields=ALONE | DRIFT, **ONLY_TAGS, **MOUNTED),
}


def listed(values):
    return "[" + ",".join(map(str, values)) + "]"


def serving_for(given):
    if not isinstance(given, str):
        return given and for_one_trial(given.choose)
    kind, _, count = given.partition(":users=")
    return (plain_site.round_robin if kind == "round-robin" else plain_site.orthogonal)(int(count))


def charging_for(given):
    if not isinstance(given, str):
        return given and for_one_trial(given.weights)
    known = {"round-robin": plain_site.in_turn, "neediest": plain_site.neediest}
    return (known | {"greedy": plain_site.greedy})[given]


def channel_for(case, rng, devices):
    if case.channel in ("recording", "pool"):
        rows = devices + 4 * (case.channel == "pool")
        amplitudes = rng.permutation(np.geomspace(0.7, 1.4, rows))[:, None]
        H = amplitudes * plain.gaussian(rng, (9, rows, 4))
        return H, plain.Recording(H)
    return {
        "rayleigh": ("rayleigh", plain.Fading()),
        "rician": ("rician:k_factor=2", plain.Fading(2)),
        "own": (Nakagami(), plain.Fading()),
    }[case.channel]


def places_for(case, rng, devices):
    """About 30 dB. A placement's losses differ from trial to trial."""
    if case.places == "losses":
        losses = rng.uniform(28, 32, devices)
        return {"path_loss_db": losses.tolist()}, losses
    fields = {"frequency_hz": FREQUENCY, "path_loss_exponent": 2.4, "antenna_gain_db": 7}
    if "mounts" in case.places:
        fields |= {"path_loss_exponent": None, "path_loss_model": "inf-dh", "shadowing_db": 0}
        fields |= {
            "access_points": MOUNTS,
            "walls": WALLS,
            "antenna_gain_db": 12,
            "extra_loss_db": 3,
        }
        if "ring" in case.places:
            return fields | {"placement": "disc:inner_m={},outer_m={}".format(*RING)}, None
        positions = rng.uniform([1, -1, -0.5], [2, 1, 0.2], (devices, 3))
        return fields | {"positions_m": positions.tolist()}, among_mounts(positions)[1]
    if case.places == "placement":
        return fields | {"placement": "disc:inner_m={},outer_m={}".format(*RING)}, None
    positions = rng.uniform([1, -1, -0.5], [2, 1, 0.5], (devices, 3))
    return fields | {"positions_m": positions.tolist()}, geometry(positions)[1]


def geometry(positions):
    return plain_site.sight_and_loss(positions, 4, 0.5, FREQUENCY, 2.4, 7)


def among_mounts(positions):
    def loss_db(metres):
        decades, level = np.log10(metres), np.log10(FREQUENCY / 1e9)
        return max(33.63 + 21.9 * decades + 20 * level, 31.84 + 21.5 * decades + 19 * level) - 9

    return plain_place.sight_and_loss(MOUNTS, WALLS, positions, FREQUENCY, loss_db)


def cells_for(losses):
    """Each device goes to the access point from which it gets the most."""
    owners = plain_place.owners(MOUNTS)
    best = [np.bincount(owners, 10 ** (-own / 10)).argmax() for own in losses]
    return tuple(
        (np.flatnonzero(owners == a), np.flatnonzero(np.equal(best, a)), 0.5) for a in (0, 1)
    )


def receiver_for(case, rng):
    fraction = rng.uniform(0.4, 0.8, case.users).round(2)
    text = f"{case.receiver}:harvest_fraction={listed(fraction)}"
    if case.receiver == "power-split":
        return f"{text},conversion_noise_dbm=-38", plain.power_split(fraction, plain.watts(-38))
    if case.receiver == "time-switch":
        return text, plain.time_switch(fraction)
    return "ideal", plain.Receiver()


def harvester_for(case, devices, folder):
    dbm, percent = np.array([-32, -25, -18, -10, -3]), np.array([4, 15, 35, 52, 41])
    rows = [f"{x},{y}" for x, y in zip(dbm, percent, strict=True)]
    (folder / "curve.csv").write_text("\n".join(["input (dBm),efficiency (%)", *rows]))
    kinds = {
        "linear": ("linear:efficiency=0.6", plain.linear(0.6)),
        "logistic": (
            "logistic:saturation=7e-6,steepness=2e5,midpoint=1e-5",
            plain.logistic(7e-6, 2e5, 1e-5),
        ),
        "measured": (
            vp.MeasuredHarvester(folder / "curve.csv"),
            plain.measured(plain.watts(dbm), plain.watts(dbm) * percent / 100),
        ),
        "poor": ("linear:efficiency=0.2", plain.linear(0.2)),
    }
    if case.harvester != "each":
        return kinds[case.harvester]
    ours, plains = zip(*itertools.islice(itertools.cycle(kinds.values()), devices), strict=True)
    return list(ours), plain_site.each_its_own(plains)


def build(case, folder):
    """The case as a `Scenario`, and as a plain site."""
    rng, devices = np.random.default_rng(1), case.users + case.tags
    channels, receivers = channel_for(case, rng, devices), receiver_for(case, rng)
    harvesters, (places, losses) = (
        harvester_for(case, devices, folder),
        places_for(case, rng, devices),
    )
    given = case.fields
    fields = {name: getattr(case, name) for name in ("users", "serving", "charging", "blocks")}
    fields |= {name: getattr(case, name) for name in ("block_length", "trials", "power_dbm")}
    fields |= {"schemes": [case.scheme], "energy_users": case.tags, "antennas": 4}
    fields |= {"channel": channels[0], "receiver": receivers[0], "harvester": harvesters[0]}
    fields |= {"noise_dbm": NOISE_DBM} | places | given
    fields["metrics"] = [
        "radiated_power",
        "peak_antenna_power",
        "received_power",
        "access_point_power",
    ]
    if "mounts" in case.places and channels[1].spacing:  # Their EIRP has tests of its own.
        channels = channels[0], dataclasses.replace(channels[1], spacing=None)
    if channels[1].spacing:
        fields["metrics"] += ["eirp"]
    own = [Mixed()] if case.users and "pilots" not in given else []
    if case.users:
        fields["metrics"] += ["shannon_rate", "sum_capacity", "served", *own]

    qam = plain.Constellation(given.get("qam", 4))
    parts = {key: given[key] for key in (*EVM, "pilots", "antenna_limit") if key in given}
    if "eirp_limit_dbm" in given:
        parts["eirp_limit"] = plain.watts(given["eirp_limit_dbm"]).item()
    if "amplifier" in given:
        parts["amplifier"] = plain.Amplifier(backoff_db=3)
    if "cdf" in given:
        parts |= {"sinr_levels_db": range(-3, 30, 4), "harvest_levels_db": range(-75, -45, 3)}
    if case.code:
        symbols = case.block_length // (2 if "time-share" in case.scheme else 1)
        n = qam.bits * (symbols - given.get("pilots", 0))
        fields["code"] = plain.WaryRepetition(n // 2, n)
        parts["code"] = {n: fields["code"]}.__getitem__
    link = plain.Link(
        *(case.users, case.tags, 4, qam, case.block_length, channels[1]),
        *(given.get("csi_error", 0), losses, given.get("scaling", "block"), plain.watts(NOISE_DBM)),
        *(receivers[1], harvesters[1], qam.bits),
        **parts,
    )

    # Needs lie about what the devices get, so that they go on and off. The last has none.
    capacity = None
    if case.needs:
        typical = plain.watts(np.mean(case.power_dbm) - 30 + rng.uniform(-2, 3, devices))
        needs = plain_site.steady_harvest(link, typical)
        fields["energy_need_dbm"] = [*(10 * np.log10(needs[:-1]) + 30), -np.inf]
        fields["metrics"] += ["site_outage"]
        fields["tolerated_outage"] = TOLERATED
        link = dataclasses.replace(link, needs=np.append(needs[:-1], 0))
    if case.stores:
        capacity = needs * BLOCK_S * rng.uniform(0.5, 4, devices)
        fields |= {"storage_j": capacity.tolist(), "block_s": BLOCK_S}
        fields["metrics"] += ["start_time"]
    kind, waking = given.get("knowledge", "perfect"), {}
    if case.sounding:
        kind = case.sounding[0], case.sounding[1] * capacity.min()
        fields["knowledge"] = "sounding:every={},cost_j={}".format(*kind)
    if case.wakes:
        waking = {"wake": capacity * rng.uniform(0.3, 1, devices), "startup": capacity.min()}
        fields |= {"wake_j": waking["wake"].tolist(), "startup_j": waking["startup"]}
    ageing = (given.get(key, 0) for key in ("channel_memory", "csi_error", "phase_error_deg"))
    policies = serving_for(case.serving), charging_for(case.charging)
    site = plain_site.Site(link, *policies, capacity, BLOCK_S, tuple(own), TOLERATED)
    site = dataclasses.replace(site, knowledge=(kind, *ageing), **waking)
    if "mounts" in case.places:
        cells = () if given.get("coherent", True) else cells_for(losses)
        site = dataclasses.replace(site, owners=plain_place.owners(MOUNTS), cells=cells)
    return vp.Scenario(**fields), site


def drawn_trials(case, scenario, site):
    """The trials of the scenario's seed, as the plain episode takes them."""
    named = isinstance(case.serving, str) and int(case.serving[-1])
    served = min(case.users, named or 4) if case.serving else case.users
    if site.cells:
        served = sum(min(np.sum(x < case.users), named or 2) for _, x, _ in site.cells)
    link, locate = site.link, among_mounts if "mounts" in case.places else geometry
    world = plain_draws.World(
        link,
        case.blocks,
        case.fields.get("channel_memory", 0),
        served,
        own_model=Nakagami() if case.channel == "own" else None,
        geometry=None if case.places == "losses" else locate,
        positions=np.array(scenario.positions_m),
        ring=RING if scenario.placement else None,
        shadowing_db=case.fields.get("shadowing_db", 0),
        owners=site.owners,
        cells=site.cells,
        phase_error_deg=case.fields.get("phase_error_deg", 0),
    )
    served = int(served)
    size = chunk_size(served, 4, case.block_length, case.users + case.tags - served, case.blocks)
    chunks = (
        plain_draws.chunk_of(world, chunk, size, vp.QAM(link.qam.order).points)
        for chunk in itertools.count()
    )
    return list(itertools.islice(itertools.chain.from_iterable(chunks), case.trials))


def allowance(name, hearings, scenario, smallest_step):
    """How far the product may lie from the mean of the plain episode's hearings.

    Errors are rare in places, and then a spread from a few hearings is too small. So, as in
    Wilson's interval, the limit is the d that is STANDARD_ERRORS from 0 if d adds to the variance.
    """
    name, value = name.removeprefix("user_"), abs(hearings.mean(axis=0))
    is_counted = name in ("ser", "ber", "bler", "coded_ber", "goodput")
    if not is_counted and not (scenario.pilots and name in ("outage", "rate", "shannon_rate")):
        # The plain rate is from a table. So are the curves of `greedy`, in cells of 0.8 %.
        is_bent = str(scenario.charging) == "greedy" and "linear" not in str(scenario.harvester)
        if name == "rate":  # That table ends where the rate is about 1e-8.
            return 2e-3 * value + 1e-8
        return (0.008**2 if is_bent else 1e-5) * value
    is_averaged = (
        name in ("ser", "ber") and scenario.estimator != "counting" and not scenario.pilots
    )
    share = 1 / HEARINGS + (0 if is_averaged else 1)
    step = smallest_step * (
        scenario.block_length if name in ("bler", "coded_ber", "goodput") else 1
    )
    rare = STANDARD_ERRORS**2 * step * share / 2
    return rare + np.sqrt(rare**2 + STANDARD_ERRORS**2 * share * hearings.var(axis=0, ddof=1))


def disagreements(point, link, expected, steps, scenario):
    for name, hearings in expected.items():
        found = point[name]
        if name.endswith("_cdf"):
            levels = link.sinr_levels_db if name == "sinr_cdf" else link.harvest_levels_db
            found = found.sel(level_db=list(levels)).transpose("user", "level_db")
        value = hearings.mean(axis=0)
        if "user" in found.dims:
            found, tags = found[: len(value)], found[len(value) :]
            if tags.notnull().any():
                yield f"{name} is {tags.values} for the tags"
        allowed = allowance(name, hearings, scenario, steps.get(name, 0))
        is_near = abs(found.values - value) <= allowed
        if not np.where(np.isnan(value), found.isnull(), is_near).all():
            yield f"{name} is {found.values}, against {value} ± {allowed}"


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_product_agrees_with_the_plain_episode(case, tmp_path):
    scenario, site = build(case, tmp_path)
    results, trials = vp.simulate(scenario, workers=1), drawn_trials(case, scenario, site)
    rng, found, outages = np.random.default_rng(2), [], []
    for index, dbm in enumerate(case.power_dbm):
        tally = plain_site.simulate(
            site, case.scheme, plain.watts(dbm).item(), trials, HEARINGS, rng
        )
        expected, point = tally.values(), results.isel(scheme=0, power_db=index)
        lines = disagreements(point, site.link, expected, tally.steps(case.block_length), scenario)
        found += [f"{dbm} dBm: {line}" for line in lines]
        outages.append(expected.get("energy_outage", [0.5])[0])
    assert not found, "\n".join(found)

    # Devices go on and off, and a metric that the product gains must be added to the plain episode.
    assert any(0.02 < outage < 0.8 for outage in outages)
    has = {x for x in results if f"{x}_low" in results or x.endswith("_cdf")}
    unknown = {x for x in has - set(expected) if results[x].notnull().any()}
    assert unknown == (set() if case.users else {"rate"})


@pytest.mark.parametrize("scheme", [kind.name for kind in SCHEMES])
def test_every_scheme_serves_more_users_than_antennas_in_turn(scheme):
    """Six counted blocks with two users in each give each of six users two turns."""
    scenario = vp.Scenario(
        **{"users": 6, "antennas": 3, "energy_users": 1, "serving": "round-robin:users=2"},
        **{"schemes": [scheme], "power_db": 50, "blocks": 9, "block_length": 8, "trials": 8},
    )
    point = vp.simulate(scenario, workers=1).isel(scheme=0, power_db=0, user=slice(6))
    if scheme in ("energy-beam", "blind"):
        assert (point.user_served == 0).all()
        return
    assert point.user_served.values == pytest.approx(np.full(6, 1 / 3))
    # Guessing gets three quarters wrong. Some schemes give up much for energy, or for simplicity.
    assert (point.user_ser < (0.5 if scheme in ("mrt", "vp-eh") else 0.01)).all()
    assert (point.user_rate <= 2 / 3 + 1e-12).all()
