"""Draw the figure of docs/radios.md: `python -m benchmarks.evm`."""

import warnings

import vpswipt as vp
from benchmarks.comparison import scenario
from benchmarks.drawing import STYLES, curves
from benchmarks.tuning import Limit, Outcome, compare

PERCENT = (0, 3, 6, 9, 12, 15, 18)
LINK = scenario("near and far").replace(power_db=60, trials=2000)
LIMIT = Limit("ser", 1e-2)


def curve(scheme: str) -> list[Outcome]:
    """The scheme's best at each EVM, for as long as it reaches the SER."""
    outcomes = []
    for percent in PERCENT:
        link = LINK.replace(transmit_evm=percent / 100, receive_evm=percent / 100)
        found = compare(f"{percent} %", link, [scheme], LIMIT)[scheme]
        if not found.meets:
            break
        outcomes.append(found)
    return outcomes


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)  # Tuning heeds missed targets and edges.
    curves("evm.png", "EVM of each end (%)", PERCENT, {x: curve(x) for x in STYLES})
