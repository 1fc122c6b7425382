"""Random combinations of features, each run by the product and by the plain link.

The two sides draw their own channels, symbols and noise, so they agree only statistically. Each
tolerance comes from the spread of the plain link's trials, never from the product's intervals. With
new seeds, a right product would fail this file less than once in 1,000 times: at most COMPARISONS
numbers are compared, each at a two-sided level of FALSE_ALARMS / COMPARISONS. That takes the means
for normal, with an allowance for rare trials; see `tolerance`.

To add a feature, give it a line in OPTIONS or RADIO, and say in `build` what it is to each side.
"""

import itertools
import random
from dataclasses import dataclass, replace

import numpy as np
import plain_link as plain
import pytest
from scipy import stats

import vpswipt as vp

FALSE_ALARMS, COMPARISONS = 1e-3, 20_000
STANDARD_ERRORS = stats.norm.isf(FALSE_ALARMS / COMPARISONS / 2)  # 5.45

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")


class Quiet:
    """ZF at 40 % of the power, vector by vector, with gains that are complex."""

    name, linear, depends_on_power = "quiet", True, False

    def transmit(self, H, u, context):
        x = 1j * u @ np.linalg.pinv(H).mT
        return vp.Transmission.scaled(x, 0.4 * context.power, receiver_gain=np.full(u.shape, -1j))


class Skipping:
    """ZF vector by vector, but nothing at all where the first user's symbol is in one quadrant."""

    name, depends_on_power = "skipping", False

    def transmit(self, H, u, context):
        carries = np.broadcast_to((u.real[..., :1] > 0) | (u.imag[..., :1] > 0), u.shape)
        x, gain = (carries * u) @ np.linalg.pinv(H).mT, np.ones(u.shape)
        return vp.Transmission.scaled(x, context.power, receiver_gain=gain, carries=carries)


@dataclass(frozen=True)
class Sparse:
    """ZF in some of a block's symbols, at 70 % of the power."""

    name: str
    choosy: bool = False  # It serves users on a good channel only, so some blocks are all zeros.
    uneven: bool = False  # Others get half the block, the first may get all, and a third gets none.
    early: bool = False  # The data comes first in the block, where pilots are.
    filler: float = 0.0  # The amplitude that a user receives in place of data.
    whole_blocks = True

    def transmit(self, H, u, context):
        (trials, T, K), strength = u.shape, abs(H)
        good = strength[..., 0] > 0.7 * strength[..., 1]
        symbols = np.full((trials, K), T // 2)
        if self.choosy:
            symbols *= good
        if self.uneven:
            symbols[good[:, 0], 0], symbols[:, 2:] = T, 0
        carries = np.arange(T)[:: 1 if self.early else -1, None] < symbols[:, None]
        x = np.where(carries, u, self.filler) @ np.linalg.pinv(H).mT
        return vp.Transmission.scaled(
            x,
            0.7 * context.power,
            receiver_gain=np.ones(u.shape),
            offsets=np.zeros(u.shape) if self.uneven else None,
            per_block=True,
            missed=~good.all(axis=1),
            carries=carries,
        )


@dataclass(frozen=True)
class Twisting:
    """An amplifier that turns the phase as it compresses, after Saleh's model."""

    knee: float  # watts
    name = "twisting"

    def __call__(self, x):
        drive = abs(x) ** 2 / self.knee
        return 1.1 * x / (1 + drive / 4) * np.exp(0.5j * drive / (1 + drive))


SPARSE = {
    "bursts": Sparse("bursts", filler=2.0),
    "choosy": Sparse("choosy", choosy=True, early=True),
    "uneven": Sparse("uneven", uneven=True, filler=1.0),
}
TARGETED = {
    "vp-beam": "vp-beam:ser_target=0.03",
    "zf-beam": "zf-beam:ser_target=0.05,aim=mean",
    "linear-optimum": "linear-optimum:ser_target=0.1",
    "vp-budget": "vp-budget:ser_budget=0.1",
}
LINEAR = {"zf": "zf", "rzf": "rzf", "mrt": "mrt", "quiet": Quiet()}
SCHEMES = {name: name for name in ("vp", "vp-swipt", "vp-pareto", "mmse-vp", "thp", "lr-vp", "slp")}
SCHEMES |= {"vp-eh": "vp-eh:max_offset=1", "energy-beam": "energy-beam:aim=weakest"}
SCHEMES |= LINEAR | TARGETED | SPARSE | {"skipping": Skipping()}

# Of the first two, the plain link has a version of its own, which knows no real transmitter.
SHARED = {
    "shared zf": plain.SharedTime(0.5, "zf", 6),
    "shared vp": plain.SharedTime(0.7, "vp", 8),
    "time-share": "time-share:ser_target=0.05",
}
RIVALS = SHARED | {
    name: f"{name.split()[1]}:robust=true" for name in ("robust rzf", "robust mmse-vp")
}
RIVALS |= {"sinr": "zf-beam:sinr_target_db=[4,8]"}

OPTIONS = {
    "scheme": list(SCHEMES),
    "users": [1, 2, 3],
    "spare_antennas": [0, 1, 2],
    "tags": [0, 1, 2],
    "qam": [4, 16, 64],
    "block_length": [1, 2, 4, 16],
    "scaling": ["block", "mean"],
    "channel": ["rayleigh", "correlated", "rician", "aimed rician", "fixed", "recording", "pool"],
    "normalize": [False, True],
    "csi_error": [0, 0.01, 0.05],
    "loss": ["equal", "unequal", "distances"],
    "receiver": ["ideal", "power-split", "power-split each", "time-switch", "time-switch each"],
    "harvester": ["linear", "logistic", "measured", "diode"],
    "needs": [False, True],
    "outage_rate": [None, 1.5],
    "code": [None, "own", "nr-ldpc"],
    "cdf": [False, True],
    "estimator": ["conditional", "counting", "importance"],
    "route": ["simulate", "sweep", "resume"],
}

# On this link a scheme can often meet its target, so the noise that it counts makes a difference.
ROOMY = {"users": 2, "spare_antennas": 2, "qam": 4}

# Features that act on one another. Each combination gets a case, whose other features are random.
TOGETHER = [
    *({"channel": "pool", "csi_error": 0.05, "scheme": name} | ROOMY for name in TARGETED),
    {"channel": "pool", "csi_error": 0.05, "code": "own", "scheme": "vp", "route": "resume"},
    {"channel": "rician", "csi_error": 0.05, "code": "own", "scheme": "rzf"},
    {"channel": "correlated", "csi_error": 0.05, "scheme": "vp-beam", "needs": True, "tags": 1},
    {"channel": "pool", "csi_error": 0.05, "scheme": "vp-beam", "route": "sweep"} | ROOMY,
    {"channel": "recording", "csi_error": 0.05, "scheme": "zf-beam", "code": "own"},
    {"scheme": "vp-budget", "receiver": "power-split each", "csi_error": 0.05} | ROOMY,
    {"scheme": "energy-beam", "needs": True, "tags": 2, "harvester": "logistic"},
    {"scheme": "slp", "code": "own", "qam": 16, "cdf": True},
    {"scheme": "quiet", "scaling": "mean", "qam": 16},
    {"scheme": "quiet", "scaling": "block", "block_length": 4, "code": "own", "csi_error": 0.05},
    {"scheme": "mrt", "scaling": "mean", "code": "own", "users": 2},
    {"scheme": "skipping", "block_length": 4, "qam": 16},
    {"scheme": "bursts", "code": "own", "csi_error": 0.01},
    {"scheme": "choosy", "code": "own", "channel": "rayleigh", "route": "resume"},
    {"scheme": "choosy", "estimator": "importance", "users": 2},
    {"scheme": "uneven", "users": 3, "code": "nr-ldpc", "qam": 16, "csi_error": 0.01},
    {"scheme": "uneven", "users": 3, "cdf": True, "estimator": "counting", "route": "sweep"},
    {"scheme": "uneven", "users": 2, "estimator": "conditional", "channel": "correlated"},
    {"scheme": "vp", "estimator": "importance", "needs": True, "code": "own"},
]
ALONE = [{name: value} for name, values in OPTIONS.items() for value in values]

# The first value of each is the ideal radio's, which a case has unless it names another.
RADIO = {
    "transmit_evm": [False, True],
    "receive_evm": [False, True],
    "pilots": [0, 2, 5],
    "antenna_limit": [None, 1.2],
    "eirp_limit": [False, True],
    "transmit_gain_db": [0, 4],
    "amplifier": [None, "clip", "clip dbm", "rapp", "rapp dbm", "own"],
    "meters": [False, True],  # The metrics of a real radio, on an ideal one too.
}
IDEAL = {name: values[0] for name, values in RADIO.items()}
RECORDED = ("fixed", "recording", "pool")

EVM = {"transmit_evm": True, "receive_evm": True}
CEILINGS = {"antenna_limit": 1.2, "eirp_limit": True, "transmit_gain_db": 4}
WHOLE = EVM | CEILINGS | {"pilots": 5, "amplifier": "clip", "block_length": 16}
LONG = ROOMY | {"block_length": 16}

RADIO_ALONE = [{name: value} for name, values in RADIO.items() for value in values[1:]]
RADIO_TOGETHER = [
    WHOLE | {"scheme": "vp", "csi_error": 0.05, "code": "own", "tags": 2, "route": "resume"},
    WHOLE | {"scheme": "rzf", "channel": "pool", "eirp_limit": False, "route": "sweep"},
    WHOLE | {"scheme": "thp", "amplifier": "own", "code": "nr-ldpc", "estimator": "counting"},
    WHOLE | ROOMY | {"scheme": "vp-beam", "tags": 1, "needs": True, "estimator": "conditional"},
    WHOLE | ROOMY | {"scheme": "zf-beam", "pilots": 3, "amplifier": "rapp", "code": "own"},
    WHOLE | ROOMY | {"scheme": "linear-optimum", "amplifier": "clip dbm", "eirp_limit": False},
    EVM | CEILINGS | {"scheme": "vp", "estimator": "importance", "code": "own", "loss": "unequal"},
    EVM | LONG | {"scheme": "vp-beam", "csi_error": 0.05, "pilots": 5, "channel": "pool"},
    EVM | ROOMY | {"scheme": "vp-budget", "estimator": "counting"},
    EVM | {"scheme": "mmse-vp", "code": "own", "csi_error": 0.01, "route": "sweep"},
    EVM | {"scheme": "zf", "amplifier": "rapp dbm", "code": "own", "receiver": "power-split"},
    CEILINGS | LONG | {"scheme": "energy-beam", "amplifier": "clip", "csi_error": 0.05, "tags": 2},
    CEILINGS | {"scheme": "quiet", "scaling": "mean", "csi_error": 0.05, "loss": "distances"},
    LONG | {"scheme": "zf-beam", "amplifier": "clip", "antenna_limit": 1.2, "channel": "pool"},
    LONG | {"scheme": "zf-beam", "eirp_limit": True, "channel": "narrow rician"},
    ROOMY | {"scheme": "zf", "eirp_limit": True, "channel": "narrow rician", "route": "sweep"},
    {"scheme": "vp", "eirp_limit": True, "code": "own", "csi_error": 0.05, "block_length": 4},
    {"scheme": "slp", "pilots": 2, "code": "own", "qam": 16, "users": 3},
    {"scheme": "quiet", "pilots": 2, "block_length": 4, "estimator": "conditional", "cdf": True},
    {"scheme": "choosy", "pilots": 2, "block_length": 16, "code": None, "antenna_limit": 1.2},
    # The energy signal is strong and arrives changed, so it matters that its gain is fitted too.
    LONG | {"scheme": "zf-beam", "pilots": 5, "amplifier": "own", "receiver": "ideal"},
]

RIVALS_TOGETHER = [
    LONG | {"scheme": "shared zf", "csi_error": 0.05, "code": "own", "channel": "pool"},
    LONG | {"scheme": "shared zf", "scaling": "mean", "code": "nr-ldpc", "qam": 16, "cdf": True},
    LONG | {"scheme": "shared zf", "estimator": "importance", "tags": 2, "needs": True},
    LONG
    | {"scheme": "shared vp", "pilots": 5, "csi_error": 0.01, "code": "own", "route": "resume"},
    {"scheme": "shared vp", "block_length": 4, "users": 3, "tags": 2, "estimator": "counting"},
    WHOLE | ROOMY | {"scheme": "time-share", "code": None, "tags": 1, "route": "sweep"},
    EVM | LONG | {"scheme": "time-share", "amplifier": "rapp", "csi_error": 0.05, "code": "own"},
    {"scheme": "robust rzf", "channel": "pool", "csi_error": 0.05, "users": 3, "scaling": "mean"},
    CEILINGS | {"scheme": "robust rzf", "receiver": "power-split each", "scaling": "block"},
    EVM | {"scheme": "robust mmse-vp", "csi_error": 0.05, "loss": "unequal", "users": 2},
    ROOMY | {"scheme": "sinr", "csi_error": 0.01, "cdf": True},
]

# Each is a scenario's fields, and the points and τ that the manual gives them. `qam` then only says
# which powers suit the case.
_GRAY = np.array([0, 1, 3, 2, 7, 6, 4, 5])  # The place of each label on the circle.
_OWN = (0, 2.2, 1 + 1.9j, -1.1 + 1.8j, -2.1, -0.9 - 2j, 1.2 - 1.7j, 3.4 + 2j)
SYMBOLS = {
    "bpsk": ({"constellation": "psk:order=2"}, (1, -1), 4),
    "8-psk": (
        {"constellation": "psk:order=8"},
        tuple(np.exp(2j * np.pi * _GRAY / 8) / np.sin(np.pi / 8)),
        2 / np.sin(np.pi / 8) + 2,
    ),
    "narrow": ({"qam": 4, "tau": 3.1}, (-1 + 1j, -1 - 1j, 1 + 1j, 1 - 1j), 3.1),
    "own": ({"constellation": _OWN, "tau": 8.5}, _OWN, 8.5),
}
BPSK, NARROW = ({"symbols": name, "qam": 4} for name in ("bpsk", "narrow"))
PSK, OWN = ({"symbols": x, "qam": 16, "estimator": "conditional"} for x in ("8-psk", "own"))
SYMBOLS_TOGETHER = [
    BPSK | {"scheme": "vp", "estimator": "importance", "code": "own", "tags": 1},
    BPSK | {"scheme": "slp", "estimator": "conditional", "users": 3, "csi_error": 0.05},
    WHOLE | ROOMY | BPSK | {"scheme": "zf-beam", "eirp_limit": False, "code": "own"},
    NARROW | {"scheme": "mmse-vp", "estimator": "conditional", "code": "own", "channel": "pool"},
    LONG | NARROW | {"scheme": "shared vp", "pilots": 5, "route": "sweep"},
    EVM | NARROW | {"scheme": "thp", "csi_error": 0.05, "estimator": "conditional", "cdf": True},
    LONG | PSK | {"scheme": "vp-beam", "code": "nr-ldpc", "tags": 2, "needs": True},
    WHOLE | PSK | {"scheme": "slp", "code": "own", "users": 3, "route": "resume"},
    PSK | {"scheme": "rzf", "scaling": "mean", "csi_error": 0.05, "channel": "pool", "cdf": True},
    ROOMY | PSK | {"scheme": "vp-budget", "route": "sweep"},
    WHOLE | OWN | {"scheme": "vp", "code": "nr-ldpc", "csi_error": 0.01, "channel": "rician"},
    LONG | OWN | {"scheme": "linear-optimum", "tags": 1, "code": "own", "route": "resume"},
]

FULL_PILOTS = ("choosy", 16, None)  # Of the schemes with idle symbols, it alone sends all pilots.


def possible(case):
    """Whether the manual allows it, and each feature that it names has an effect."""
    scheme, T, code = case["scheme"], case["block_length"], case["code"]
    antennas, recorded = case["users"] + case["spare_antennas"], case["channel"] in RECORDED
    return not (
        (case["scaling"] == "mean" and scheme not in (*LINEAR, "shared zf", "robust rzf"))
        or (case["estimator"] == "importance" and case["channel"] != "rayleigh")
        or (case["estimator"] == "importance" and case["csi_error"] > 0)
        or (case["normalize"] and not recorded)
        or (antennas == 1 and (scheme in SPARSE or case["channel"] != "rayleigh"))
        or (case["users"] == 1 and case["receiver"].endswith("each"))
        or (case["users"] + case["tags"] == 1 and case["loss"] == "unequal")
        or (scheme in SPARSE and T == 1)
        or (code and scheme == "skipping")
        or (code == "own" and scheme == "uneven")
        or (code == "nr-ldpc" and (T < 16 or case["qam"] == 4))
        or (case["estimator"] == "importance" and (case["pilots"] or case["amplifier"]))
        or case["pilots"] >= T
        or (case["pilots"] and scheme in (*SPARSE, "skipping") and (scheme, T, code) != FULL_PILOTS)
        or (case["pilots"] == 2 and scheme == "zf-beam")
        or (scheme == "energy-beam" and (case["pilots"] or has_evm(case)))
        or (case["antenna_limit"] and antennas == 1)
        or (case["amplifier"] == "clip" and antennas * T == 1)
        or (recorded and (case["eirp_limit"] or case["meters"]))
        or (recorded and case["transmit_gain_db"] and case["loss"] != "distances")
    )


def has_evm(case):
    return case["transmit_evm"] or case["receive_evm"]


def comparable(case):
    """Whether `precode`, which takes CSI error only as noise, can give the design that a run does.

    Under a ceiling or a clip, the beams with a target count CSI error at the power that they really
    send. And `vp-budget` adds each user's distortion to its CSI error before it takes the largest.
    So it is on the other schemes that CSI error is combined with those parts of a radio.
    """
    scheme, clips = case["scheme"], case["amplifier"] in ("clip", "clip dbm")
    is_capped = case["antenna_limit"] or case["eirp_limit"]
    if scheme == "rzf" and case["scaling"] == "mean" and is_capped:
        return False  # Its regulariser then follows a rule that `precode` has no word for.
    if not case["csi_error"] or scheme not in TARGETED | RIVALS:
        return True
    if scheme == "vp-budget":
        return not (has_evm(case) or is_capped)
    return not (is_capped or clips)


def has(case, features):
    return features.items() <= case.items()


def draw_cases(rng):
    """A case for each combination, and then one for each feature that is in fewer than two.

    Those have an ideal radio. Then come each part of a real one alone, and their combinations.
    """

    def draw(features):
        while True:
            case = IDEAL | {name: rng.choice(values) for name, values in OPTIONS.items()}
            case |= {"route": "simulate"} | features  # The other routes are slow, so they are few.
            if possible(case) and comparable(case):
                return case | {"seed": rng.randrange(2**32)}

    cases = [draw(features) for features in TOGETHER]
    for feature in ALONE:
        while sum(has(case, feature) for case in cases) < (1 if "scheme" in feature else 2):
            cases.append(draw(feature))
    others = RADIO_ALONE + RADIO_TOGETHER + RIVALS_TOGETHER + SYMBOLS_TOGETHER
    return cases + [draw(features) for features in others]


CASES = draw_cases(random.Random(0))


def listed(values):
    return "[" + ",".join(map(str, values)) + "]"


def channel_for(case, rng, devices, antennas):
    kind, angles = case["channel"], (-40, 5, 30, 65, -15)[:devices]
    if kind in RECORDED:
        count, rows = {"fixed": (1, devices), "recording": (40, devices)}.get(
            kind, (30, devices + 2)
        )
        amplitudes = rng.permutation(np.geomspace(0.5, 2.5, rows))[:, None]
        H = amplitudes * plain.gaussian(rng, (count, rows, antennas))
        fields = {"channel": H[0] if kind == "fixed" else H, "normalize": case["normalize"]}
        return fields, plain.Recording(H, case["normalize"])
    text, model = {
        "rayleigh": ("rayleigh", plain.Fading()),
        "correlated": ("rayleigh:correlation=0.7", plain.Fading(correlation=0.7)),
        "rician": ("rician:k_factor=2", plain.Fading(k_factor=2)),
        "narrow rician": ("rician:k_factor=1,spacing=0.15", plain.Fading(1, spacing=0.15)),
        "aimed rician": (
            f"rician:k_factor_db=6,angles={listed(angles)},spacing=0.4,correlation=0.5",
            plain.Fading(10**0.6, 0.5, angles, 0.4),
        ),
    }[kind]
    return {"channel": text}, model


def loss_for(case, rng, devices):
    """About 30 dB."""
    if case["loss"] == "equal":
        return {"path_loss_db": 30}, np.full(devices, 30.0)
    if case["loss"] == "unequal":
        losses = rng.permutation(np.linspace(27, 33, devices))
        return {"path_loss_db": losses.tolist()}, losses
    distances = rng.uniform(1.2, 2.2, devices)
    fields = {"distance_m": distances.tolist(), "frequency_hz": 915e6}
    fields |= {"path_loss_exponent": 2.7, "antenna_gain_db": 7}
    return fields, plain.path_loss_db(distances, 915e6, 2.7, 7 + case["transmit_gain_db"])


def receiver_for(case):
    kind, _, each = case["receiver"].partition(" ")
    fraction = [0.8, 0.3, 0.55][: case["users"]] if each else 0.6
    text = f"{kind}:harvest_fraction={listed(fraction) if each else fraction}"
    if kind == "power-split":
        return f"{text},conversion_noise_dbm=-38", plain.power_split(fraction, plain.watts(-38))
    return (
        (text, plain.time_switch(fraction)) if kind == "time-switch" else (kind, plain.Receiver())
    )


def harvester_for(case, folder):
    if case["harvester"] == "measured":
        dbm, percent = np.array([-32, -25, -18, -10, -3]), np.array([4, 15, 35, 52, 41])
        rows = [f"{x},{y}" for x, y in zip(dbm, percent, strict=True)]
        (folder / "curve.csv").write_text("\n".join(["input (dBm),efficiency (%)", *rows]))
        curve = plain.measured(plain.watts(dbm), plain.watts(dbm) * percent / 100)
        return vp.MeasuredHarvester(folder / "curve.csv"), curve
    return {
        "linear": ("linear:efficiency=0.6", plain.linear(0.6)),
        "logistic": (
            "logistic:saturation=7e-5,steepness=2e4,midpoint=6e-5",
            plain.logistic(7e-5, 2e4, 6e-5),
        ),
        "diode": ("diode", plain.diode()),
    }[case["harvester"]]


def code_for(case, qam):
    if case["code"] == "nr-ldpc":  # The code is the product's, but not the link around it.
        return "nr-ldpc:rate=0.5", lambda n: vp.NRLDPC(n // 2, n, qam.bits)
    T = case["block_length"]
    n = qam.bits * min(T // 2 if case["scheme"] in SPARSE else T, T - case["pilots"])
    if case["scheme"] in SHARED:
        n = qam.bits * (round(getattr(scheme_for(case), "share", 0.5) * T) - case["pilots"])
    code = plain.WaryRepetition(n // (1 if n % 2 else 2 if n < 16 or n % 4 else 4), n)
    return code, {n: code}.__getitem__


def amplifier_for(case, saturation_dbm):
    if case["amplifier"] == "own":
        return (Twisting(plain.watts(saturation_dbm).item()),) * 2
    kind, _, absolute = case["amplifier"].partition(" ")
    keys = {"saturation_dbm": saturation_dbm} if absolute else {"backoff_db": 2}
    keys |= {"smoothness": 1.5} if kind == "rapp" else {}
    text = ",".join(f"{key}={value}" for key, value in keys.items())
    return f"{kind}:{text}", plain.Amplifier(**keys)


def radio_for(case, lower_dbm, antennas):
    """As fields of a `Scenario`, and of a plain link.

    At the higher power, distortion is about as strong as the noise. The limits that are in dBm bind
    less at the lower power, so that one solve cannot serve both.
    """
    evm = {4: 0.2, 16: 0.1, 64: 0.05}[case["qam"]]
    values = {"transmit_evm": evm, "receive_evm": 1.25 * evm}
    same = ("transmit_evm", "receive_evm", "pilots", "antenna_limit")
    fields = {name: values.get(name, case[name]) for name in same if case[name]}
    parts = fields | {"meters": not has(case, IDEAL)}
    if gain_db := case["transmit_gain_db"]:
        fields["transmit_gain_db"], parts["transmit_gain"] = gain_db, 10 ** (gain_db / 10)
    if case["eirp_limit"]:
        fields["eirp_limit_dbm"] = lower_dbm + gain_db + 4
        parts["eirp_limit"] = plain.watts(fields["eirp_limit_dbm"]).item()
    if case["amplifier"]:
        saturation_dbm = lower_dbm + 7 - round(10 * np.log10(antennas))
        fields["amplifier"], parts["amplifier"] = amplifier_for(case, saturation_dbm)
    return fields, parts


def scheme_for(case):
    """The plain link's."""
    return (SCHEMES | RIVALS)[case["scheme"]]


def build(case, folder):
    """The case as the fields of a `Scenario`, and as a plain link."""
    rng, qam = np.random.default_rng(case["seed"]), plain.Constellation(case["qam"])
    devices, antennas = case["users"] + case["tags"], case["users"] + case["spare_antennas"]
    channel_fields, channel = channel_for(case, rng, devices, antennas)
    loss_fields, losses = loss_for(case, rng, devices)
    receivers, harvesters = receiver_for(case), harvester_for(case, folder)

    # At these powers errors are common, and so are symbols without one.
    lower_dbm = {4: 1, 16: 7, 64: 13}[case["qam"]]
    fields = {name: case[name] for name in ("users", "qam", "block_length", "scaling", "csi_error")}
    fields |= {name: case[name] for name in ("outage_rate", "cdf", "estimator", "seed")}
    if "symbols" in case:
        own, points, tau = SYMBOLS[case["symbols"]]
        named = vp.PSK(len(points)) if "psk" in case["symbols"] else vp.Constellation(points, tau)
        fields, qam = fields | {"qam": None} | own, plain.Points(points, tau, named)
    radio_fields, radio = radio_for(case, lower_dbm, antennas)
    fields |= channel_fields | loss_fields | radio_fields
    fields |= {
        "schemes": [str(scheme_for(case)) if case["scheme"] in RIVALS else scheme_for(case)],
        "antennas": antennas,
        "energy_users": case["tags"],
        "power_dbm": [lower_dbm, lower_dbm + 8],
        "noise_dbm": -35,
        "receiver": receivers[0],
        "harvester": harvesters[0],
        "metrics": ["radiated_power", "shannon_rate"],
    }
    link = plain.Link(
        users=case["users"],
        tags=case["tags"],
        antennas=antennas,
        qam=qam,
        block_length=case["block_length"],
        channel=channel,
        csi_error=case["csi_error"],
        path_loss_db=losses,
        scaling=case["scaling"],
        noise=plain.watts(-35),
        receiver=receivers[1],
        harvester=harvesters[1],
        outage_rate=case["outage_rate"] or qam.bits,
        **radio,
    )
    if case["amplifier"] != "own":
        fields["metrics"] += ["sum_capacity"]
    if link.meters:
        fields["metrics"] += ["peak_antenna_power"] + ["eirp"] * (case["channel"] not in RECORDED)
    if case["needs"]:
        typical = plain.watts(lower_dbm + 6 - 30 + rng.uniform(0, 5, (1, 1, devices)))
        link = replace(link, needs=plain.harvest(link, typical)[0])
        fields["energy_need_dbm"] = (10 * np.log10(link.needs) + 30).tolist()
    if case["code"]:
        fields["code"], code = code_for(case, qam)
        link = replace(link, code=code)
    if case["cdf"]:
        levels = {"sinr_levels_db": range(-4, 32, 4), "harvest_levels_db": range(-90, -35, 4)}
        link = replace(link, **{name: tuple(values) for name, values in levels.items()})
    return fields, link


def run_product(fields, route, folder):
    scenario = vp.Scenario(**fields)
    if route == "sweep":
        # Over a field of the radio, if there is one. The scenario's own value must not show.
        others = {"pilots": (0, 3), "transmit_evm": (0.5, 0), "eirp_limit_dbm": (-10, 40)}
        name = next((name for name in others if name in fields), "noise_dbm")
        own, first = others.get(name, (-20, -30))
        swept = vp.sweep(scenario.replace(**{name: own}), {name: [first, fields[name]]})
        return swept.sel({name: fields[name]})
    if route == "resume":
        vp.simulate(scenario.replace(trials=scenario.trials * 2 // 3), out=folder)
        return vp.simulate(scenario, out=folder, resume=True)
    return vp.simulate(scenario)


def tolerance(samples, product_trials, importance):
    """The plain link's value of a metric, and how far the product's may lie from it.

    A ratio of sums has the variance of total − value·count, over the mean count squared. The
    product's trials vary no more than these: its conditional estimator only averages the noise out.

    Rare trials that the plain link has not met would make that variance too small. If they shift
    the mean by d, they add at most d times the largest possible trial to it. So, as in Wilson's
    interval, the limit is the d that is STANDARD_ERRORS from 0 at the variance that d implies.
    """
    total, count, ceiling = samples
    with np.errstate(invalid="ignore", divide="ignore"):  # A user may have had no data.
        value = total.sum(axis=0) / count.sum(axis=0)
        variance = np.var(total - value * count, axis=0) / count.mean(axis=0) ** 2
        largest = (ceiling * count if ceiling else total).max(axis=0) / count.mean(axis=0)
    if importance:
        # A fifth of its trials are plain, so no weight is above 5. A weighted mean also varies with
        # the weights, even if its samples do not.
        product_trials /= 5
    share = 1 / len(total) + 1 / product_trials
    spread = variance * share + (value**2 / product_trials if importance and ceiling == 1 else 0)
    rare = STANDARD_ERRORS**2 * largest * share / 2
    return value, rare + np.sqrt(rare**2 + STANDARD_ERRORS**2 * spread)


def disagreements(point, link, metrics, importance):
    """A line for each metric at which one point of the results differs from the plain link."""
    for name, samples in metrics.items():
        found = point[name]
        if name.endswith("_cdf"):
            levels = link.sinr_levels_db if name == "sinr_cdf" else link.harvest_levels_db
            found = found.sel(level_db=list(levels)).transpose("user", "level_db")
        value, allowed = tolerance(samples, point.trials.item(), importance)
        if "user" in found.dims:
            found, tags = found[: len(value)], found[len(value) :]
            if tags.notnull().any():
                yield f"{name} is {tags.values} for the tags"
        no_data = np.isnan(value)
        if not np.where(no_data, found.isnull(), abs(found.values - value) <= allowed).all():
            yield f"{name} is {found.values}, against {value} ± {allowed}"
        if name.startswith("user_") and no_data.any():
            ends = [point[f"{name}_{end}"].values[: len(value)][no_data] for end in ("low", "high")]
            if (ends[0] != 0).any() or (ends[1] != 1).any():
                yield f"{name} has the interval {ends} for a user with no data"


def trials_for(case):
    """The plain link's. A real radio is slower, and a design under the EIRP's many rows most so."""
    trials = min(10_000, 48_000 // case["block_length"])
    if case["eirp_limit"] and case["scheme"] in (*TARGETED, *SHARED, "energy-beam"):
        return trials // 5
    return trials if has(case, IDEAL) else trials // 2


def share_of_comparisons(case):
    """Distributions have many levels."""
    return (3 if case["cdf"] else 1) / sum(3 if each["cdf"] else 1 for each in CASES)


@pytest.mark.parametrize(
    "case", CASES, ids=[f"{index}-{case['scheme']}" for index, case in enumerate(CASES)]
)
def test_the_product_agrees_with_the_plain_link(case, tmp_path):
    fields, link = build(case, tmp_path)
    trials, importance = trials_for(case), case["estimator"] == "importance"
    fields["trials"] = trials * (5 if importance else 2)
    results = run_product(fields, case["route"], tmp_path / "run")
    assert (results.trials == fields["trials"]).all()

    rng, found, compared = np.random.default_rng([case["seed"], 1]), [], 0
    for index, dbm in enumerate(fields["power_dbm"]):
        metrics = plain.simulate(link, scheme_for(case), plain.watts(dbm).item(), trials, rng)
        if not (case["needs"] and case["loss"] == "distances"):  # Only then does it come unasked.
            del metrics["received_power"], metrics["user_received_power"]
        point = results.isel(scheme=0, power_db=index)
        found += [f"{dbm} dBm: {line}" for line in disagreements(point, link, metrics, importance)]
        compared += sum(samples.total[0].size for samples in metrics.values())
    assert not found, "\n".join([str(case), *found])

    # A metric that the product gains must be added to the plain link.
    assert set(metrics) == {x for x in results if f"{x}_low" in results or x.endswith("_cdf")}
    assert compared <= COMPARISONS * share_of_comparisons(case)


def test_every_feature_is_drawn_and_reaches_the_product(tmp_path):
    for features in ALONE + TOGETHER + RADIO_ALONE + RADIO_TOGETHER + RIVALS_TOGETHER:
        assert any(has(case, IDEAL | features) for case in CASES), features

    # Each option makes another scenario than each of its rivals, so `build` ignores none.
    for name, values in (OPTIONS | RADIO).items():
        case = next(case for case in CASES if has(case, {name: values[-1]}))
        built = [repr(build(case | {name: value}, tmp_path)[0]) for value in values]
        assert name == "route" or all(a != b for a, b in itertools.combinations(built, 2)), name
