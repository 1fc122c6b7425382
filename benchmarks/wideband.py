"""Draw the figure of docs/wideband.md, and write its table: `python -m benchmarks.wideband`."""

import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vpswipt as vp
from benchmarks.pages import DOCS, markdown, number, replace_section

FILE = Path(__file__).parents[1] / "examples/multisine.toml"
LOOKS = {"tone": ("#0B6B57", "o"), "uniform": ("#C98600", "^"), "shaped": ("#CC1F3F", "s")}
PUBLISHED_MV = {1: [26.7] * 3, 4: [33.9, 35.3, 37.7], 16: [36.4, 72.2, 76.1], 64: [37.7, 221, 235]}

# The gain of 32 tones over one, in dB, at these inputs. The bibliography has both sources.
INPUT_DBM = np.arange(-26, -4, 3)
MEASURED = [8.1, 2.4, 0.8, 0.8, -2.1, -2.8, -2.9, -2.8]
FROM_ITS_CURVE = [11.6, 6.8, 3.2, 2.2, -1.6, -2.8, -3.9, -4.7]

BAND = {"subcarriers": 64, "block_length": 4, "bandwidth_hz": 20e6, "delay_profile": "tgn-e"}
SCHEMES = ["zf", "rzf", "vp", "mmse-vp"]
LINKS = [(4, 4, "1/2"), (4, 16, "1/2"), (4, 16, "5/6"), (8, 16, "5/6")]  # M, QAM and the rate


def gain_db(harvester: str) -> np.ndarray:
    flat = {"channel": np.ones((1, 32, 1, 1)), "subcarriers": 32, "users": 0, "energy_users": 1}
    schemes = ["energy-beam", "energy-beam:waveform=uniform"]
    link = vp.Scenario(**flat, schemes=schemes, harvester=harvester, power_dbm=INPUT_DBM, trials=1)
    one, many = vp.simulate(link).harvested_power.values
    return 10 * np.log10(many / one)


def figure() -> None:
    volts = vp.sweep(FILE).output_voltage.squeeze()
    whole = Figure(figsize=(7.6, 3.6), layout="constrained")
    left, right = whole.subplots(1, 2)
    for k, (name, (colour, marker)) in enumerate(LOOKS.items()):
        left.plot(volts.subcarriers, 1e3 * volts[k], color=colour, label=name)
        known = [row[k] for row in PUBLISHED_MV.values()]
        left.plot(list(PUBLISHED_MV), known, marker, color=colour, fillstyle="none")
        print(name, (1e3 * volts[k].values).round(1))
    left.plot([], [], "ko", fillstyle="none", label="marks: published")
    left.set_xscale("log", base=2)
    left.set_xticks(volts.subcarriers.values, list(map(str, volts.subcarriers.values)))
    left.set(xlabel="Subcarriers", ylabel="Output voltage (mV)", title="The polynomial diode")
    right.axhline(0, color="grey", linewidth=0.8)
    right.plot(INPUT_DBM, MEASURED, "ko-", label="a real rectifier")
    right.plot(
        INPUT_DBM, FROM_ITS_CURVE, color="#3A9BD5", label="the harvester measured, on its curve"
    )
    for harvester, style in ("diode:order=4", "--"), ("diode", ":"):
        gains = gain_db(harvester)
        right.plot(INPUT_DBM, gains, style, color="#CC1F3F", label=harvester)
        print(harvester, gains.round(1))
    right.set(xlabel="Input power (dBm)", ylabel="Harvest with 32 tones over one (dB)")
    right.set(title="What a rectifier gains", ylim=(-6, 34))
    for axes in left, right:
        axes.grid(alpha=0.3)
        axes.legend(frameon=False, fontsize="small", loc="upper left")
    whole.savefig(DOCS / "multisine.png", dpi=200)


def least_powers(antennas: int, qam: int, rate: float) -> list[float]:
    link = vp.Scenario(users=4, antennas=antennas, qam=qam, code=f"nr-ldpc:rate={rate}", **BAND)
    tune = {"allocation": ["equal", "common"]}
    found = vp.size(link.replace(schemes=SCHEMES, trials=4096), tune=tune, bler=0.01)
    print(found[["required_power_db_low", "required_power_db_high"]].to_dataarray().values)
    print(found.allocation.values, flush=True)
    return found.required_power_db.values.tolist()


def table() -> str:
    rows = []
    for antennas, qam, rate in LINKS:
        powers = least_powers(antennas, qam, float(Fraction(rate)))
        link = f"4×{antennas}, {qam}-QAM, rate {rate}"
        rows.append([link, *map(number, powers)])
    return markdown(["link", *(f"`{x}`" for x in SCHEMES)], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)
    figure()
    replace_section("wideband.md", "coded", table())
