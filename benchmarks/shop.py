"""Write the tables of docs/shop.md, and the README's picture: `python -m benchmarks.shop [FOLDER]`.

With a folder, the searches are kept there, and a second run takes its trials from it.
"""

import math
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from PIL import Image

import vpswipt as vp
from benchmarks.pages import DOCS, markdown, replace_section

FILE = Path(__file__).parents[1] / "examples/shop.toml"
SHOP = vp.Scenario.from_file(FILE, trials=128, metrics=["burst_power"])
LIMITS = {"site_outage": 0.2, "ser": 0.08}  # With fewer failing rooms, the powers are too unsure.
TARGETS, DUTIES = [0.01, 0.1], [0.25, 0.375, 0.5]

# 16-QAM in half of the 12 vectors after the pilots carries as many bits as 4-QAM in all.
SHARED = "time-share:share=0.625,data="
STEADY, IN_BURSTS = {"scheme.ser_target": TARGETS}, {"scheme.duty": DUTIES}
SCHEMES = {  # For each, what is tuned and what a label needs.
    "vp-beam": (STEADY, "a modulo"),
    "zf-beam": (STEADY, "to subtract the energy signal"),
    "linear-optimum": (STEADY, "nothing"),
    "vp": (None, "a modulo"),
    "zf": (None, "nothing"),
    "vp-beam:ser_target=0.01": (IN_BURSTS, "a modulo"),
    "zf-beam:ser_target=0.01": (IN_BURSTS, "to subtract the energy signal"),
    f"{SHARED}vp": (STEADY, "a modulo, and 16-QAM"),
    f"{SHARED}zf": (STEADY, "16-QAM"),
}
POLICIES = {
    "greedy": "report its store, and its rectifier's curve must be known",
    "neediest": "report its store",
    "round-robin": "nothing",
    None: "nothing",
}


def sized(name: str, scheme: str, tune: dict | None = None, **fields) -> dict:
    site = SHOP.replace(schemes=scheme, qam=16 if scheme.startswith(SHARED) else 4, **fields)
    out = Path(sys.argv[1], name) if sys.argv[1:] else None
    limits = {"site_outage": LIMITS["site_outage"]} if scheme.startswith("energy-beam") else LIMITS
    found = vp.size(site, 1, tune=tune, out=out, resume=bool(out), **limits).isel(scheme=0)
    high = found.required_power_db_high.item()
    row = {"reason": found.reason.item()}
    if not math.isnan(high):
        row["ser"] = found.user_ser.sel(power_db=high).max().item()
        row |= {x: found[x].sel(power_db=high).item() for x in ("burst_power", "radiated_power")}
        row |= {key: found[key.replace(".", "_")].item() for key in tune or ()}
    row |= {end: found[f"required_power_db{end}"].item() + 30 for end in ("", "_low", "_high")}
    print(name, row, flush=True)
    return row


def power(row: dict) -> list[str]:
    if math.isnan(row["_high"]):
        return ["none will do", "", ""]
    interval = f"{row['_low']:.1f} to {row['_high']:.1f}"
    return [interval, *(f"{1e3 * row[name]:.0f}" for name in ("radiated_power", "burst_power"))]


def picture() -> None:
    """The floor map of the example's report."""
    out = Path(sys.argv[1], "example") if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as folder:
        vp.write_report(vp.size(FILE, out=out, resume=bool(out)), folder)
        Image.open(Path(folder, "floor_map.png")).convert("RGB").quantize(128).save(
            DOCS / "shop.png"
        )


def mounts() -> str:
    """What the page's command gives, so with the example's own limits."""
    out = Path(sys.argv[1], "mounts") if sys.argv[1:] else None
    site = vp.Scenario.from_file(FILE, access_points_file=FILE.with_name("shop-mounts.csv"))
    found = vp.choose_mounts(
        site, workers=1, counts=[1, 2, 3], shortlist=2, out=out, resume=bool(out)
    )
    rows = []
    for count in found.mounts.values:
        own = found.isel(scheme=0).sel(mounts=count)
        dbm, reason = own.required_power_db_high.item() + 30, own.reason.item()
        print(count, dbm, reason, flush=True)
        names = ", ".join(own.access_point.values[own.chosen.values])
        rows.append([str(count), names, "none within the cap" if math.isnan(dbm) else f"{dbm:.1f}"])
    return markdown(["mounts", "the best tried", "dBm to use, in all"], rows)


def tables(pool: ProcessPoolExecutor) -> None:
    """One search keeps little more than one core busy, so several run side by side."""
    chosen = pool.submit(mounts)
    schemes = {
        scheme: pool.submit(sized, f"scheme-{k}", scheme, tune)
        for k, (scheme, (tune, _)) in enumerate(SCHEMES.items())
    }
    policies = {
        policy: pool.submit(sized, f"charging-{policy}", "energy-beam:aim=weakest", charging=policy)
        for policy in POLICIES
    }
    header, rows = ["least P, dBm", "mean mW", "burst mW"], []
    for scheme, (_, needs) in SCHEMES.items():
        row = schemes[scheme].result()
        name = scheme.replace("share=0.625,", "").partition(":ser_target")[0]
        name += f":duty={row['scheme.duty']:g}" if "scheme.duty" in row else ""
        rows.append([f"`{name}`", *power(row), f"{row['ser']:.3f}" if "ser" in row else "", needs])
    table = markdown(["scheme", *header, "worst SER", "a label needs"], rows)
    replace_section("shop.md", "schemes", table)
    replace_section("shop.md", "mounts", chosen.result())
    rows = [
        [
            f"`{policy}`" if policy else "none: `aim=weakest`",
            *power(policies[policy].result()),
            needs,
        ]
        for policy, needs in POLICIES.items()
    ]
    replace_section("shop.md", "policies", markdown(["`charging`", *header, "a device must"], rows))


def quietly() -> None:
    warnings.simplefilter("ignore", vp.ResultWarning)  # A target on the grid's edge is printed.


if __name__ == "__main__":
    quietly()
    with ProcessPoolExecutor(initializer=quietly) as processes:
        tables(processes)
    picture()
