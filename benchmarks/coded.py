"""Write the comparison of docs/coding.md, and its figure: `python -m benchmarks.coded`."""

import math
import warnings
from collections.abc import Iterable

import vpswipt as vp
from benchmarks.drawing import STYLES
from benchmarks.pages import DOCS, markdown, number, replace_section
from benchmarks.tuning import Limit, compare, kept, shared

SCHEMES = ["zf", "rzf", "vp", "mmse-vp"]
RATES = {"1/2": 1 / 2, "5/6": 5 / 6}
LINKS = {
    "4×4, 4-QAM": {"antennas": 4, "qam": 4, "block_length": 240},
    "4×4, 16-QAM": {"antennas": 4, "qam": 16, "block_length": 120},
    "4×8, 4-QAM": {"antennas": 8, "qam": 4, "block_length": 240},
}
ERRORS = {"perfect CSI": 0, "CSI error 0.001": 0.001}
LIMIT = Limit("bler", 1e-2)
MOST_POWER_DB = 50


def scenario(name: str, rate: float, error: float, **fields: object) -> vp.Scenario:
    code = f"nr-ldpc:rate={rate}"
    return vp.Scenario(**LINKS[name], users=4, code=code, csi_error=error, trials=3000, **fields)


def least_power(link: vp.Scenario, scheme: str) -> float:
    """In dB. With equal users and perfect CSI, `robust` changes nothing, so it is not tuned."""
    tune = {"scheme.robust": [False, True]} if link.csi_error and scheme in STYLES else None
    limits = {"bler": LIMIT.most, "radiated_power": 10 ** (MOST_POWER_DB / 10)}
    link = link.replace(schemes=scheme)

    def work() -> list:
        answer = vp.size(link, tune=tune, workers=1, progress=False, **limits)
        ends = (answer[f"required_power_db{end}"].item() for end in ("", "_low", "_high"))
        return [*ends, answer.reason.item()]

    power, low, high, reason = kept(work, link, limits)
    print(f"{scheme}: {power:.1f} dB ({low:.1f} to {high:.1f}) {reason}", flush=True)
    return power


def powers() -> str:
    rows = []
    for name in LINKS:
        for label, rate in RATES.items():
            pairs = [
                [least_power(scenario(name, rate, error), scheme) for error in ERRORS.values()]
                for scheme in SCHEMES
            ]
            rows.append([f"{name}, rate {label}", *pairs])
    tables = []
    for column, heading in enumerate(ERRORS):
        cells = [[name, *(number(x[column], "fails") for x in pairs)] for name, *pairs in rows]
        tables.append(markdown([heading, *(f"`{x}`" for x in SCHEMES)], cells))
    return "\n\n".join(tables)


def figure() -> None:
    link = scenario("4×4, 4-QAM", 1 / 2, 0, schemes=SCHEMES, power_db="6:2:26")
    results = vp.simulate(link.replace(precision="bler=0.2"), workers=1)
    vp.plot(results, "bler").savefig(DOCS / "coded.png", dpi=200)


def sharings(link: vp.Scenario, scheme: str) -> Iterable[vp.Scenario]:
    """The same information bits in a share of the block, by a larger QAM or a weaker code."""
    bits = round(link.code.rate * link.block_length * math.log2(link.qam))
    for share in 1 / 2, 2 / 3, 5 / 6:
        vectors = round(share * link.block_length)
        for size in 4, 6, 8:
            if RATES["1/2"] <= (rate := bits / (vectors * size)) <= RATES["5/6"]:
                yield shared(link, scheme, 2**size, vectors, code=f"nr-ldpc:rate={rate}")


def harvests() -> str:
    schemes, columns = [*STYLES, "vp", "zf"], {}
    for label, rate in RATES.items():
        for heading, error in ERRORS.items():
            name, link = (
                f"rate {label}, {heading}",
                scenario("4×4, 16-QAM", rate, error, power_db=27),
            )
            columns[name] = compare(name, link, schemes, LIMIT, sharings=sharings)
    rows = [[f"`{x}`", *(found[x].cell(LIMIT) for found in columns.values())] for x in schemes]
    targets = [f"{found['vp-beam'].setting:g}" for found in columns.values()]
    return markdown(["", *columns], [*rows, ["`ser_target` of `vp-beam`", *targets]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)  # Tuning heeds missed targets and edges.
    replace_section("coding.md", "harvests", harvests())
    replace_section("coding.md", "powers", powers())
    figure()
