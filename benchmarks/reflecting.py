"""Draw the figure of docs/surfaces.md, and write its tables: `python -m benchmarks.reflecting`."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vpswipt as vp
from benchmarks.pages import DOCS, markdown, number, replace_section

EXAMPLES = Path(__file__).parents[1] / "examples"
LOOKS = [("#3A9BD5", "o"), ("#C98600", "^"), ("#CC1F3F", "s")]


def figure() -> None:
    results = vp.sweep(EXAMPLES / "surface.toml").squeeze("power_db")
    whole = Figure(figsize=(7.6, 3.6), layout="constrained")
    left, right = whole.subplots(1, 2, sharex=True)
    counts = results.surface_elements.values
    for scheme, (colour, marker) in zip(results.scheme.values, LOOKS, strict=True):
        own, look = results.sel(scheme=scheme), {"color": colour, "marker": marker, "mfc": "none"}
        levels = 10 * np.log10(own.weakest_harvested_power.values) - own.power_db.item()
        left.plot(counts, levels, label=scheme.partition(":")[0], **look)
        right.semilogy(counts, own.ser, **look)
        print(scheme, own.surface_design.values, levels.round(1), own.ser.values)
    left.set(ylabel="Weakest user's harvest over P (dB)", title="Energy")
    right.set(ylabel="Symbol error rate", title="Data", ylim=(1e-8, 0.1))
    left.legend(frameon=False)
    for axes in left, right:
        axes.set_xscale("log", base=2)
        axes.set_xticks(counts, list(map(str, counts)))
        axes.set_xlabel("Elements")
        axes.grid(alpha=0.3)
    whole.savefig(DOCS / "surface.png", dpi=200)


def leads() -> str:
    """The power that each scheme takes for one SER, on the same phases."""
    link = vp.Scenario(users=4, antennas=4, qam=16, block_length=16, schemes=["zf", "vp"])
    rows = []
    for design in None, "random", "inverse", "determinant", "mean", "weakest":
        surface = design and f"passive:elements=64,outgoing_loss_db=22,design={design}"
        schemes = [*link.schemes, "energy-beam:aim=weakest"]
        own = link.replace(surface=surface, schemes=schemes, power_db="8:0.5:45", trials=4000)
        results = vp.simulate(own)
        zf, perturbed = vp.required_power(results.isel(scheme=[0, 1]), ser=0.01).required_power_db
        bound = 10 * np.log10(results.weakest_harvested_power[2, 0].item()) - 8
        figures = zf.item(), perturbed.item(), bound
        rows.append([f"`{design}`" if design else "no surface", *map(number, figures)])
    return markdown(["design", "`zf`", "`vp`", "the weakest's bound over P"], rows)


def behind_a_wall() -> str:
    site = vp.Scenario.from_file(EXAMPLES / "surface-site.toml")
    panel = "passive:elements={},rows={},position_m=[4,5,1.5],azimuth_deg=-90,bits=2".format
    second = {"position_m": [4, 5, 1.5], "columns": 4, "azimuth_deg": -90, "gain_dbi": 6}
    cases = {
        "nothing": site.replace(surface=None),
        "a panel of 64 elements, 0.5 m square": site.replace(surface=panel(64, 8)),
        "one of 256, 1 m square": site,
        "one of 1,024, 2 m square": site.replace(surface=panel(1024, 32)),
        "a second access point, with the same power in all": site.replace(
            surface=None, access_points=[*site.access_points, second | {"name": "second"}]
        ),
    }
    rows = [
        [name, number(10 * np.log10(vp.simulate(own).received_power.item()) + 30)]
        for name, own in cases.items()
    ]
    return markdown(["on the far wall", "the sensor receives, dBm"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)
    figure()
    replace_section("surfaces.md", "leads", leads())
    replace_section("surfaces.md", "wall", behind_a_wall())
