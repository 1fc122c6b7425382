"""Write the comparison of docs/schemes.md, and its figures: `python -m benchmarks.comparison`."""

import warnings

from matplotlib.figure import Figure

import vpswipt as vp
from benchmarks.drawing import BELOW, STYLES, curves
from benchmarks.pages import DOCS, markdown, number, replace_section
from benchmarks.tuning import SHARE_VP, SHARE_ZF, Limit, Outcome, bound, compare

NEAR_AND_FAR = {"users": 3, "power_db": 40, "path_loss_db": [0, 6, 9.5]}
TAGS = {"users": 2, "energy_users": 2, "qam": 16, "power_db": 40, "path_loss_db": [6, 6, 0, 3]}
DISTORTION = {"transmit_evm": 0.03, "receive_evm": 0.03, "pilots": 12}
LINKS = {  # Each with the SER that every user must reach.
    "near and far": (NEAR_AND_FAR, 1e-3),
    "two users, two tags": (TAGS, 1e-3),
    "four equal users": ({"users": 4, "qam": 16, "power_db": 35}, 1e-3),
    "3 % EVM and pilots": (NEAR_AND_FAR | DISTORTION, 1e-3),
    "limit on each antenna": (NEAR_AND_FAR | {"antenna_limit": 1}, 1e-3),
    "clipping amplifier": (NEAR_AND_FAR | {"amplifier": "clip:backoff_db=6"}, 1e-3),
    "1 % CSI error": (NEAR_AND_FAR | {"csi_error": 0.01}, 1e-2),
    "20 % CSI error": (NEAR_AND_FAR | {"csi_error": 0.2}, 0.2),
    "low SNR": (NEAR_AND_FAR | {"power_db": 10}, 0.3),
}
SCHEMES = [*STYLES, "vp", "vp-budget", "thp", "slp", "zf", "mrt"]
# Blocks of 60 divide evenly for each larger constellation, with the pilots too.
COMMON = {"antennas": 4, "block_length": 60, "trials": 10_000}
POWERS_DB = (20, 24, 28, 32, 36, 40)

Outcomes = dict[str, dict[str, Outcome]]


def scenario(name: str) -> vp.Scenario:
    return vp.Scenario(**LINKS[name][0], **COMMON)


def limit(name: str) -> Limit:
    return Limit("ser", LINKS[name][1])


def losses(outcomes: Outcomes) -> str:
    rows = [
        [f"`{scheme}`", *(x[scheme].cell(limit(name)) for name, x in outcomes.items())]
        for scheme in SCHEMES
    ]
    return markdown(["", *outcomes], rows)


def links(outcomes: Outcomes) -> str:
    rows = []
    for name, found in outcomes.items():
        link = scenario(name)
        sizes = sorted({found[x].qam for x in (SHARE_ZF, SHARE_VP) if found[x].meets})
        levels = f"{link.power_db[0]:g} dB", f"{LINKS[name][1]:g}", f"{number(bound(link))} dB"
        rows.append([name, *levels, f"{link.qam}", " or ".join(map(str, sizes)) or "none will do"])
    header = ["link", "P/σ²", "SER allowed", "the bound, over P", "QAM", "QAM of `time-share`"]
    return markdown(header, rows)


def bars(outcomes: Outcomes) -> None:
    figure = Figure(figsize=(7.6, 6.4), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True)
    longest = max(x[s].loss for x in outcomes.values() for s in STYLES if x[s].meets)
    for axes, (name, found) in zip(panels.flat, outcomes.items(), strict=True):
        for row, (scheme, (colour, _)) in enumerate(STYLES.items()):
            if found[scheme].meets:
                bar = axes.barh(row, found[scheme].loss, 0.7, color=colour)
                axes.bar_label(bar, [number(found[scheme].loss)], padding=3, fontsize=9)
            else:
                unsure = found[scheme].cell(limit(name)) == "unsure"
                text = "× errors at the limit" if unsure else "× too many errors"
                axes.text(0.1, row, text, va="center", color="0.4", fontsize=9)
        axes.set_title(f"{name}\nSER at most {LINKS[name][1]:g}", fontsize=10, loc="left")
        axes.set(xlim=(0, 1.2 * longest), ylim=(len(STYLES) - 0.4, -0.6))
        axes.set_yticks(range(len(STYLES)), STYLES)
        axes.tick_params(axis="y", length=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(f"{BELOW}. Shorter is better.", fontsize=11)
    figure.savefig(DOCS / "comparison.png", dpi=200)


def along_power() -> None:
    """The README's picture. Its looser SER needs a fifth of the trials."""
    link = scenario("near and far").replace(trials=2000)
    schemes = [x for x in STYLES if x != "zf-beam"]
    found = [
        compare(f"{power} dB", link.replace(power_db=power), schemes, Limit("ser", 1e-2))
        for power in POWERS_DB
    ]
    rows = {scheme: [x[scheme] for x in found] for scheme in schemes}
    curves("weakest.png", "Transmit power over noise (dB)", POWERS_DB, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)  # Tuning heeds missed targets and edges.
    results = {name: compare(name, scenario(name), SCHEMES, limit(name)) for name in LINKS}
    replace_section("schemes.md", "comparison", losses(results))
    replace_section("schemes.md", "links", links(results))
    bars(results)
    along_power()
