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
SHOP = vp.Scenario.from_file(FILE, trials=128)
LIMITS = {"site_outage": 0.05, "ser": 0.08}
TARGETS = [0.01, 0.1]
CAP_W = 0.25

# 16-QAM in half of the 12 vectors after the pilots carries as many bits as 4-QAM in all.
SHARED = "time-share:share=0.625,data="
SCHEMES = {
    "vp-beam": "a modulo",
    f"{SHARED}vp": "a modulo, and 16-QAM",
    f"{SHARED}zf": "16-QAM",
    "zf-beam": "to subtract the energy signal",
    "linear-optimum": "nothing",
    "vp": "a modulo",
    "zf": "nothing",
}
POLICIES = {
    "greedy": "report its store, and its rectifier's curve must be known",
    "neediest": "report its store",
    "round-robin": "nothing",
    None: "nothing",
}


def sized(name: str, scheme: str, tune: list[float] | None = None, **fields) -> dict:
    site = SHOP.replace(schemes=scheme, qam=16 if scheme.startswith(SHARED) else 4, **fields)
    out = Path(sys.argv[1], name) if sys.argv[1:] else None
    limits = {"site_outage": 0.05} if scheme.startswith("energy-beam") else LIMITS
    tuned = {"scheme.ser_target": tune} if tune else None
    found = vp.size(site, 1, tune=tuned, out=out, resume=bool(out), **limits).isel(scheme=0)
    high, row = found.required_power_db_high.item(), {"reason": found.reason.item()}
    if not math.isnan(high):
        row["ser"] = found.user_ser.sel(power_db=high).max().item()
        row["busiest"] = found.access_point_power.sel(power_db=high).item()
        row["target"] = found.scheme_ser_target.item() if tune else math.nan
    row |= {end: found[f"required_power_db{end}"].item() + 30 for end in ("", "_low", "_high")}
    print(name, row, flush=True)
    return row


def power(row: dict) -> list[str]:
    if math.isnan(row["_high"]):
        return ["none will do", "", ""]
    at_low = row["busiest"] * 10 ** ((row["_low"] - row["_high"]) / 10)
    fits = "yes" if row["busiest"] <= CAP_W else "no" if at_low >= CAP_W else "unsure"
    return [f"{row['_high']:.1f}", f"{row['_low']:.1f} to {row['_high']:.1f}", fits]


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
    site = SHOP.replace(access_points_file=FILE.with_name("shop-mounts.csv"))
    found = vp.choose_mounts(
        site, workers=1, counts=[1, 2, 3], shortlist=3, out=out, resume=bool(out)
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
    schemes = {
        scheme: pool.submit(
            sized, f"scheme-{k}", scheme, None if scheme in ("vp", "zf") else TARGETS
        )
        for k, scheme in enumerate(SCHEMES)
    }
    bound, chosen = pool.submit(sized, "bound", "energy-beam"), pool.submit(mounts)
    policies = {
        policy: pool.submit(sized, f"charging-{policy}", "energy-beam:aim=weakest", charging=policy)
        for policy in POLICIES
    }
    header, rows = ["dBm to use", "95 % interval", "within the cap"], []
    for scheme, needs in SCHEMES.items():
        row = schemes[scheme].result()
        ser = f"{row['ser']:.3f}" if "ser" in row else ""
        rows.append([f"`{scheme.replace('share=0.625,', '')}`", *power(row), ser, needs])
    rows.append(["`energy-beam`, which sends no data", *power(bound.result()), "", ""])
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
