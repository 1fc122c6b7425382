"""Draw the figure of docs/knowledge.md, and print its numbers: `python -m benchmarks.knowledge`."""

import math
import warnings
from concurrent.futures import ProcessPoolExecutor

from matplotlib.figure import Figure

import vpswipt as vp
from benchmarks.pages import DOCS
from benchmarks.shop import FILE, quietly

SHOP = vp.Scenario.from_file(FILE, trials=128)
MEMORIES = (1, 0.999, 0.99, 0.9, 0.5)
DATA_DBM = 26
KINDS = {  # The fields, the colour and the marker.
    "perfect": ({"knowledge": "perfect"}, "#0B6B57", "o"),
    "sounding every 10 s": ({"knowledge": "sounding:every=10,cost_j=2e-6"}, "#CC1F3F", "s"),
    "sounding every 60 s": ({"knowledge": "sounding:every=60,cost_j=2e-6"}, "#C98600", "^"),
    "positions": ({"knowledge": "positions"}, "#3A9BD5", "D"),
    "none: blind": ({"knowledge": "perfect", "schemes": "blind"}, "#555555", "v"),
}


def measure(kind: str, memory: float) -> tuple[float, float]:
    """The least dBm for energy alone, for which one vector a block will do, and the mean SER."""
    site = SHOP.replace(channel_memory=memory, schemes="energy-beam").replace(**KINDS[kind][0])
    found = vp.size(site.replace(block_length=1, pilots=0, require=None), 1, site_outage=0.1)
    dbm, ser = found.required_power_db.item() + 30, math.nan
    if "blind" not in kind:
        ser = vp.simulate(site.replace(schemes=SHOP.schemes, power_dbm=DATA_DBM), 1).ser.item()
    print(f"{kind}, {memory}: {dbm:.1f} dBm, SER {ser:.2g}", flush=True)
    return dbm, ser


def draw(found: dict[str, list[tuple[float, float]]]) -> None:
    figure = Figure(figsize=(7.4, 3.7), layout="constrained")
    energy, data = figure.subplots(1, 2, sharex=True)
    for kind, rows in found.items():
        _, colour, marker = KINDS[kind]
        look = {"color": colour, "marker": marker, "fillstyle": "none", "linewidth": 1.2}
        energy.plot([dbm for dbm, _ in rows], label=kind, **look)
        data.semilogy([ser for _, ser in rows], **look)
    energy.set(title="Energy", ylabel="Least transmit power (dBm)")
    data.set(title="Data", ylabel=f"Symbol error rate at {DATA_DBM} dBm")
    for axes in energy, data:
        axes.set_xticks(range(len(MEMORIES)), ["1\nstill", *map(str, MEMORIES[1:])])
        axes.set_xlabel("channel_memory, from second to second")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    figure.savefig(DOCS / "knowledge.png", dpi=200)


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)
    with ProcessPoolExecutor(initializer=quietly) as pool:
        jobs = {kind: [pool.submit(measure, kind, x) for x in MEMORIES] for kind in KINDS}
        draw({kind: [job.result() for job in row] for kind, row in jobs.items()})
