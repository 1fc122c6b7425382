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
POWERS_DB = {  # They bracket every scheme that has perfect CSI.
    ("4×4, 4-QAM", "1/2"): [6, 8, 10, 12, 14, 16, 18, 21, 24, 27, 31],
    ("4×4, 16-QAM", "1/2"): [12, 14, 16, 18, 20, 24, 28, 32, 36],
    ("4×8, 4-QAM", "1/2"): "2:1:6",
    ("4×8, 4-QAM", "5/6"): "6:1:10",
}
ERRORS = {"perfect CSI": 0, "CSI error 0.001": 0.001}
LIMIT = Limit("bler", 1e-2)


def scenario(name: str, rate: float, error: float, **fields: object) -> vp.Scenario:
    code = f"nr-ldpc:rate={rate}"
    return vp.Scenario(**LINKS[name], users=4, code=code, csi_error=error, **fields)


def least_powers(link: vp.Scenario, picture: str | None) -> list[float]:
    """Each scheme's, in dB. With equal users and perfect CSI, `robust` changes nothing."""

    def work() -> list[list[float]]:
        robust = {"scheme.robust": [False, True] if link.csi_error else [False]}
        results = vp.sweep(link, robust, workers=1, progress=False)
        results = vp.best(results, "scheme_robust", maximize="bler")
        if picture:
            vp.plot(results.sel(power_db=slice(27)), "bler").savefig(DOCS / picture, dpi=200)
        # The users are alike, so their mean is the better estimate of each one's BLER.
        pooled = results.drop_vars([x for x in results if str(x).startswith("user_")])
        answer = vp.required_power(pooled, bler=LIMIT.most)
        return [answer[f"required_power_db{end}"].values.tolist() for end in ("", "_low", "_high")]

    found = kept(work, link)
    for scheme, power, low, high in zip(SCHEMES, *found, strict=True):
        print(f"{scheme}: {power:.1f} dB ({low:.1f} to {high:.1f})", flush=True)
    return found[0]


def powers() -> str:
    rows = []
    for (name, label), power_db in POWERS_DB.items():
        for heading, error in ERRORS.items():
            fields = {
                "schemes": SCHEMES,
                "power_db": power_db,
                "precision": "bler=0.2",
                "trials": 5000,
            }
            link = scenario(name, RATES[label], error, **fields)
            found = least_powers(link, None if rows else "coded.png")
            beyond = f"over {link.power_db[-1]:g}"
            rows.append([f"{name}, rate {label}", heading, *(number(x, beyond) for x in found)])
    return markdown(["link", "estimate", *(f"`{x}`" for x in SCHEMES)], rows)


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
                scenario("4×4, 16-QAM", rate, error, power_db=27, trials=3000),
            )
            columns[name] = compare(name, link, schemes, LIMIT, sharings=sharings)
    rows = [[f"`{x}`", *(found[x].cell(LIMIT) for found in columns.values())] for x in schemes]
    targets = [f"{found['vp-beam'].setting:g}" for found in columns.values()]
    return markdown(["", *columns], [*rows, ["`ser_target` of `vp-beam`", *targets]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", vp.ResultWarning)  # Tuning heeds missed targets and edges.
    replace_section("coding.md", "harvests", harvests())
    replace_section("coding.md", "powers", powers())
