"""The least powers of the reference site, beside those of an independent implementation.

Run `python -m benchmarks.site_values [FOLDER]`. The rows of a measured rectifier need the folder
that holds rectifiers/clean.csv. It exits with 1 if a figure is off by more than is allowed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import vpswipt as vp

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # The plain link is imported by name.
import reference_site as site

EPISODES, TRIALS_WITHOUT_STORES = 32, 8192


def least_dbm(scenario, limit, near):
    """Where the worst tag's outage passes the limit; NaN unless that is within 0.2 dB of `near`."""
    levels = near + np.linspace(0.2, -0.2, 5)
    results = vp.simulate(scenario.replace(power_dbm=levels), workers=1, progress=False)
    return np.interp(limit, site.worst_outage(results), levels, left=np.nan, right=np.nan)


def rows(data):
    """What is compared, what was measured, what it is held against, and the least and most gap."""
    found = {}
    for (charging, kind), known in site.LEAST_DBM.items():
        if kind == "linear" or data:
            trials = EPISODES if charging else TRIALS_WITHOUT_STORES
            scenario = site.scenario_of(charging, site.harvester_of(kind, data), trials=trials)
            found[charging, kind] = least_dbm(scenario, site.outage_limit(charging), known)
            what = f"{charging or 'aim=weakest, no stores'}, {kind}"
            yield what, found[charging, kind], known, -0.2, 0.2

    bound = site.bound_dbm(np.random.default_rng(0), steps=400, batch=400, samples=50_000)
    yield "the bound, linear", bound, 16.0, -0.2, 0.2
    yield "greedy, linear, against the bound", found["greedy", "linear"], bound, -0.15, 0.15

    for kind in (kind for charging, kind in found if charging == "greedy"):
        alone = found["greedy", kind]
        tags = site.scenario_of("greedy", site.harvester_of(kind, data), trials=EPISODES)
        with_data = least_dbm(site.with_users(tags), 0.01, alone + 0.1)
        yield f"vp-beam with two users a block, {kind}", with_data, alone, -np.inf, 0.3


def main():
    warnings.simplefilter("ignore", vp.ResultWarning)
    print("| case | least P (dBm) | against | gap (dB) |\n|---|---|---|---|")
    is_off = False
    for what, measured, against, least, most in rows(Path(sys.argv[1]) if sys.argv[1:] else None):
        print(
            f"| {what} | {measured:.2f} | {against:.2f} | {measured - against:+.2f} |", flush=True
        )
        is_off |= not least <= measured - against <= most
    return int(is_off)


if __name__ == "__main__":
    sys.exit(main())
