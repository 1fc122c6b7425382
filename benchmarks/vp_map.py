"""The power that VP saves, for docs/when-to-use-vp.md: `python -m benchmarks.vp_map [LINK…]`.

In each cell, the schemes with VP's offsets race each other, and so do those without a modulo. Each
setting is tried just below the least power so far, and sized only if it meets the limits there.
"""

import itertools
import math
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

import vpswipt as vp
from benchmarks.pages import DOCS, number
from benchmarks.tuning import SHARE_VP, SHARE_ZF, Limit, check_bits, kept, larger_constellations

ANTENNAS, USERS, ORDERS = 4, (1, 2, 3, 4), (4, 16, 64, 256)
NEED_DB = 20  # Over the noise.
TIE_DB = 0.1
MOST_DB = 60
# The likeliest first, since each later one need only be shown no better.
TARGETS = (8e-3, 4e-3, 1e-3, 0.015, 0.03, 0.06, 0.12, 0.25, 1e-5, 1e-8)
CODED_TARGETS = (0.1, 0.05, 0.15, 0.2, 0.3, 0.4, 0.02, 0.005)
REGULARIZATIONS = (1, 3, 6, 10, 20, 40, 0.3)  # More of it also brings the devices more power.
SURFACE = "passive:elements=32,outgoing_loss_db=22"
DESIGNS = ("determinant", "inverse", "weakest")
ONE_BLOCK = {"knowledge": "perfect", "storage_j": None, "block_s": None, "blocks": 1}
ONE_BLOCK |= {"channel_memory": 0, "surface": None}


class Link(NamedTuple):
    fields: dict[str, Any]
    errors: Limit = Limit("ser", 0.01)


LINKS = {
    "ideal link": Link({"trials": 4096}),
    "real radios": Link(
        {"transmit_evm": 0.03, "receive_evm": 0.03, "pilots": 4, "amplifier": "clip:backoff_db=6"}
        | {"block_length": 28, "trials": 2048}
    ),
    "learnt channels": Link(
        {"knowledge": "sounding:every=2", "csi_error": 1e-3, "channel_memory": 0.9995}
        | {"blocks": 12, "block_s": 1, "storage_j": 2 * 10 ** (NEED_DB / 10), "trials": 1024}
    ),
    "coded OFDM": Link(
        {"subcarriers": 16, "bandwidth_hz": 20e6, "delay_profile": "tgn-e", "block_length": 6}
        | {"code": "nr-ldpc:rate=0.75", "trials": 512},
        Limit("bler", 0.1),
    ),
    "a surface": Link({"surface": SURFACE, "trials": 2048}),
}


class Least(NamedTuple):
    """A power in dB over the noise, with its interval. It is infinite if none will do."""

    power: float = math.inf
    low: float = math.inf
    high: float = math.inf
    setting: str = ""


def scenario(name: str, users: int, order: int) -> vp.Scenario:
    fields = {"users": users, "antennas": ANTENNAS, "qam": order, "block_length": 24}
    return vp.Scenario(**fields | LINKS[name].fields, energy_need_dbm=NEED_DB + 30, schemes="zf")


def settings(link: vp.Scenario, has_modulo: bool) -> list[vp.Scenario]:
    """Every scheme of a side with each of its settings. All carry the same bits."""
    steady = ["vp-beam"] if has_modulo else ["zf-beam", "linear-optimum"]
    sharings = [*larger_constellations(link, SHARE_VP if has_modulo else SHARE_ZF)][:2]
    check_bits([x.replace(**ONE_BLOCK) for x in (link, *sharings)])
    aimed = [*(link.replace(schemes=f"{name}:aim=weakest") for name in steady), *sharings]
    first, *others = (
        own.replace(schemes=f"{own.schemes[0]},ser_target={target}")
        for target, own in itertools.product(CODED_TARGETS if link.code else TARGETS, aimed)
    )
    regularised, *names = ["mmse-vp", "vp"] if has_modulo else ["rzf", "slp", "zf"]
    names = [*(f"{regularised}:robust=true,regularization={x}" for x in REGULARIZATIONS), *names]
    plain = [link.replace(schemes=name) for name in names]
    if link.subcarriers > 1:
        plain += [x.replace(allocation="common") for x in plain]
    each = [first, *plain, *others]
    if not link.surface:
        return each
    return [x.replace(surface=f"{SURFACE},design={design}") for design in DESIGNS for x in each]


def meets(link: vp.Scenario, power: float, limits: dict[str, float]) -> bool:
    """Whether every device's estimates do. An eighth of the trials may already rule it out."""
    for trials, end in (link.trials // 8, "_low"), (link.trials, ""):
        found = vp.simulate(link.replace(power_db=power, trials=trials), 1, progress=False)
        if not all(found[f"user_{x}{end}"].max(skipna=False) <= most for x, most in limits.items()):
            return False
    return True


def least(link: vp.Scenario, has_modulo: bool, limits: dict[str, float]) -> Least:
    best = Least()
    for own in settings(link, has_modulo):
        if meets(own, round(min(best.power - TIE_DB, MOST_DB), 1), limits):
            answer = vp.size(own, 1, progress=False, **limits)
            ends = [answer[f"required_power_db{end}"].item() for end in ("", "_low", "_high")]
            if ends[0] < best.power:
                design = f", {own.surface.design}" if own.surface else ""
                best = Least(*ends, f"{own.schemes[0]}, {own.qam}-QAM{design}")
    return best


def cell(name: str, users: int, order: int) -> tuple[Least, Least]:
    """With VP, and without a modulo."""
    link, limits = scenario(name, users, order), dict([LINKS[name].errors], energy_outage=0.1)
    sides = [kept(lambda x=x: least(link, x, limits), link, x, limits) for x in (True, False)]
    return Least(*sides[0]), Least(*sides[1])


def needed_snr(name: str, order: int) -> float:
    """What the data needs, in dB: that of one user with no fading and an ideal receiver."""
    own, errors = scenario(name, 1, order), LINKS[name].errors
    length = own.block_length * own.subcarriers
    link = vp.Scenario(channel=[[1]], schemes="zf", qam=order, code=own.code, block_length=length)
    link = link.replace(trials=2000)
    return kept(lambda: vp.size(link, 1, **dict([errors])).required_power_db.item(), link, errors)


def draw(panels: dict[str, tuple[dict[tuple[int, int], tuple[Least, Least]], list[float]]]) -> None:
    figure = Figure(figsize=(7.2, 8.6), layout="constrained")
    *each, key = figure.subplots(3, 2).flat
    colours, scale = colormaps["Blues"], Normalize(-2, 16)
    for axes, (name, (cells, snrs)) in zip(each, panels.items(), strict=True):
        for (users, order), (ours, theirs) in cells.items():
            saving, place = theirs.power - ours.power, (USERS.index(users), ORDERS.index(order))
            text, colour = number(saving), colours(scale(saving))
            if math.isinf(ours.power):
                text, colour = ("neither", "0.85") if math.isinf(theirs.power) else ("no VP", "w")
            elif math.isinf(theirs.power):
                text, colour = "only VP", colours(1.0)
            elif not ours.high < theirs.low:
                colour = "white"
            axes.add_patch(Rectangle(np.subtract(place, 0.5), 1, 1, fc=colour, ec="0.6", lw=0.5))
            axes.text(*place, text, ha="center", va="center", color="w" if saving > 8 else "k")
        axes.set(
            title=name.capitalize().replace("ofdm", "OFDM"), xlim=(-0.5, 3.5), ylim=(-0.5, 3.5)
        )
        axes.set_xticks(range(len(USERS)), [f"{users}/{ANTENNAS}" for users in USERS])
        axes.set_yticks(range(len(ORDERS)), [f"{x:.0f} dB" for x in snrs])
        axes.set(xlabel="Users over antennas", ylabel="SNR that the data needs")
        axes.tick_params(length=0)
    key.axis("off")
    entries = [
        (
            colours(scale(5)),
            "dB of transmit power that the\nbest VP scheme saves over the\nbest without a modulo",
        ),
        ("white", "no sure saving"),
        (colours(1.0), "only VP meets the limits"),
        ("0.85", "neither side meets them"),
    ]
    handles = [Patch(fc=colour, ec="0.6", label=label) for colour, label in entries]
    title = "Rows, from below: 4-, 16-,\n64- and 256-QAM"
    key.legend(
        handles=handles, loc="center", frameon=False, labelspacing=1, title=title, alignment="left"
    )
    figure.savefig(DOCS / "when-to-use-vp.png", dpi=150)


def main() -> None:
    """Links that are named are only worked out, so that several processes can share the work."""
    warnings.simplefilter("ignore", vp.ResultWarning)  # The race heeds only the limits.
    panels = {}
    for name in sys.argv[1:] or LINKS:
        cells = {}
        for users, order in itertools.product(USERS, ORDERS):
            cells[users, order] = both = cell(name, users, order)
            sides = (f"{x.power:.1f} ({x.low:.1f} to {x.high:.1f}) by {x.setting}" for x in both)
            print(f"{name}, {users} users, {order}-QAM:", " against ".join(sides), flush=True)
        panels[name] = cells, [needed_snr(name, order) for order in ORDERS]
    if not sys.argv[1:]:
        draw(panels)


if __name__ == "__main__":
    main()
