"""How often the 95 % intervals of a whole site hold the truth.

Run `python -m benchmarks.coverage_site [WORDS]`, for all the cases or for those with these words in
their names. It exits with 1 if an interval holds significantly less often than it should (a
one-sided binomial test, at 1 % for all the comparisons together).
"""

import sys
import warnings

import vpswipt as vp
from tests.site_coverage import CASES, coverage, is_too_few

SEEDS = 200
LEVEL = 0.01 / 200  # There are under 200 comparisons, with each user's counted.


def main():
    warnings.simplefilter("ignore", vp.ResultWarning)
    print("| case | variable | true value | runs in which it held | median width |")
    print("|---|---|---|---|---|")
    failed = False
    for what, case in CASES.items():
        if " ".join(sys.argv[1:]) not in what:
            continue
        for name, (truth, held, width) in coverage(case, SEEDS).items():
            runs = f"{round(held * SEEDS)}/{SEEDS}"
            print(f"| {what} | `{name}` | {truth:.3g} | {runs} | {width:.2g} |", flush=True)
            failed |= is_too_few(held, SEEDS, LEVEL)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
