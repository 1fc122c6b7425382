"""Write the tables of docs/shop.md, and the README's picture: `python -m benchmarks.shop [FOLDER]`.

With a folder, the searches are kept there, and a second run takes its trials from it.
"""

import math
import sys
import tempfile
import warnings
from pathlib import Path

from PIL import Image

import vpswipt as vp
from benchmarks.pages import DOCS, markdown, replace_section

FILE = Path(__file__).parents[1] / "examples/shop.toml"
SHOP = vp.Scenario.from_file(FILE, trials=128)
LIMITS = {"site_outage": 0.05, "ser": 0.08}
TARGETS = [0.01, 0.1]
CAP_DBM = 25.0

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
    found = vp.size(site, tune=tuned, out=out, resume=bool(out), **limits).isel(scheme=0)
    high, row = found.required_power_db_high.item(), {"reason": found.reason.item()}
    if not math.isnan(high):
        row["ser"] = found.user_ser.sel(power_db=high).max().item()
        row["target"] = found.scheme_ser_target.item() if tune else math.nan
    row |= {end: found[f"required_power_db{end}"].item() + 30 for end in ("", "_low", "_high")}
    print(name, row, flush=True)
    return row


def power(row: dict) -> list[str]:
    if math.isnan(row["_high"]):
        return ["none will do", "", ""]
    fits = "yes" if row["_high"] <= CAP_DBM else "no" if row["_low"] >= CAP_DBM else "unsure"
    return [f"{row['_high']:.1f}", f"{row['_low']:.1f} to {row['_high']:.1f}", fits]


def picture() -> None:
    """The two figures with which the example's report opens, side by side."""
    out = Path(sys.argv[1], "example") if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as folder:
        vp.write_report(vp.size(FILE, out=out, resume=bool(out)), folder)
        parts = [Image.open(Path(folder, f"{x}.png")).copy() for x in ("answer", "floor_map")]
    whole = Image.new(
        "RGB", (sum(x.width for x in parts) + 80, max(x.height for x in parts)), "white"
    )
    for part, left in zip(parts, (0, parts[0].width + 80), strict=True):
        whole.paste(part, (left, (whole.height - part.height) // 2))
    whole.reduce(2).save(DOCS / "shop.png", optimize=True)


def tables() -> None:
    header, rows = ["dBm to use", "95 % interval", "within the cap"], []
    for place, (scheme, needs) in enumerate(SCHEMES.items()):
        row = sized(f"scheme-{place}", scheme, None if scheme in ("vp", "zf") else TARGETS)
        ser = f"{row['ser']:.3f}" if "ser" in row else ""
        rows.append([f"`{scheme.replace('share=0.625,', '')}`", *power(row), ser, needs])
    rows.append(
        ["`energy-beam`, which sends no data", *power(sized("bound", "energy-beam")), "", ""]
    )
    table = markdown(["scheme", *header, "worst SER", "a label needs"], rows)
    replace_section("shop.md", "schemes", table)
    rows = []
    for policy, needs in POLICIES.items():
        row = sized(f"charging-{policy}", "energy-beam:aim=weakest", charging=policy)
        rows.append([f"`{policy}`" if policy else "none: `aim=weakest`", *power(row), needs])
    replace_section("shop.md", "policies", markdown(["`charging`", *header, "a device must"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)  # A target on the grid's edge is printed.
    tables()
    picture()
