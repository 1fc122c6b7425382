"""How often the power of `size`, and the point of `best`, truly meet the limits.

The truth is a closed form, and a search without an answer counts as a miss. It prints the figures
of docs/sizing.md:

    python -m benchmarks.coverage_search [coverage] [indoor] [--seeds 200] [--out DIR]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import vpswipt as vp
from tests.searched_links import LINKS, choices, least_db, sizings

INDOOR = Path(__file__).parents[1] / "examples/indoor-sensors.toml"


def coverage(options):
    print("| link | call | meets the limits | interval holds the truth | median width |")
    print("|---|---|---|---|---|")
    shares = []
    for name, link in LINKS.items():
        meets, low, high = np.array(list(sizings(link, range(options.seeds)))).T
        holds = (low <= least_db(link)) & (least_db(link) <= high)
        shares.append(meets.mean())
        figures = f"{meets.mean():.1%} | {holds.mean():.1%} | {np.median(high - low):.1f} dB"
        print(f"| {name} | `size` | {figures} |", flush=True)
    for estimator in "conditional", "counting":
        shares.append(np.mean(meets := list(choices(estimator, range(options.seeds)))))
        figures = f"{shares[-1]:.1%} of {len(meets)} choices"
        print(f"| 21 splitting ratios, {estimator} | `best` | {figures} | | |", flush=True)
    return min(shares) >= 0.95


def indoor(options):
    """With --out, a second run reuses the trials of the first, and gives the same counts."""
    scenario = vp.Scenario.from_file(INDOOR)
    grid = len(scenario.schemes) * len(scenario.power_dbm) * scenario.trials
    answer = vp.size(scenario, out=options.out, resume=bool(options.out))
    columns = ["required_power_db_low", "required_power_db_high", "total_trials"]
    print(answer[columns].to_pandas().to_string())
    total = answer.total_trials.sum().item()
    print(f"size took {total:,} trials on the indoor example, and its grid takes {grid:,}.")
    return total <= grid


def main():
    parts = {part.__name__: part for part in (coverage, indoor)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=" or ".join(parts))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--out", help="a folder for the indoor example's checkpoint")
    options = parser.parse_args()
    if not set(options.parts) <= set(parts):
        parser.error(f"choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", vp.ResultWarning)
    if missed := [name for name in options.parts or parts if not parts[name](options)]:
        raise SystemExit(f"missed the target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
