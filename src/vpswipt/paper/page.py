"""The report of a reproduction."""

from collections import Counter

from vpswipt.paper import readings
from vpswipt.paper.captions import CAPTIONS
from vpswipt.paper.experiments import (
    EH,
    MAX_OFFSETS,
    NAMES,
    SETUPS,
    SMALL,
    SWIPT,
    TOP_DB,
    VP,
    ZF,
    Evidence,
    vp_eh,
    vp_swipt,
)
from vpswipt.paper.offset_claims import PUBLISHED, SIZES
from vpswipt.paper.power_claims import TOLERANCE_DB
from vpswipt.paper.readings import BOUND, PAPERS_OFFSETS
from vpswipt.paper.verdicts import Claim
from vpswipt.report.pages import markup
from vpswipt.report.pages.markup import Html, tag
from vpswipt.simulation.results.view import View

_PAPER = (
    "I. Krikidis, C. Psomas and S. Chatzinotas, “Vector Perturbation Channel Inversion for SWIPT "
    "MU-MISO Systems”, arXiv:2208.14135"
)
_METHOD = (
    "Brackets hold 95 % intervals. A gain or ratio combines the worst ends of its two intervals. "
    "A claim agrees or differs only if the whole interval says so, and is otherwise undecided. "
    f"Powers within {TOLERANCE_DB} dB count as equal. The paper's VP-EH problem has no minimum "
    "until the offsets are bounded; the bound, max_offset, is ours, and a difference that it could "
    "cause is left undecided. We have the paper's text, not the authors' program or plotted data, "
    "so a difference may also come from a convention that the text does not state."
)
_BOUND = (
    "The projection Z has rank K − 1, so ever larger offsets bring ‖Zs‖ ever closer to zero. We "
    "bound each real and imaginary part of the offsets by max_offset and solve that problem "
    "exactly. The bound moves both of the paper's new schemes, as the table shows."
)
_SLOPES = (
    "The slope is the number of decades that a probability falls per decade of power. An "
    "exponential decay would steepen without end. Any bound on the offsets puts VP-EH and VP-SWIPT "
    "on ZF's slope in the end, so their last slopes say nothing against the paper. The lower bound "
    "does not depend on it: γ ≥ ‖s‖²/λ₁ ≥ 2K/λ₁ for all offsets, so the rate outage is at "
    "least Pr[λ₁ < 2K(2ʳ − 1)σ²/P], which falls with slope MK."
)
_OWN = (
    "These two schemes are this package's, not the paper's. vp-pareto minimises "
    "γ·(1 − θ·Q/(Pλ₁)) in one closest-point search. vp-budget maximises Q while adding at most its "
    "budget to VP's SER. We put what one might hope of them to the same test as the paper's claims."
)
_RUNS = (
    "Each run is in the folder data, as .csv and as .nc for vpswipt export. Importance sampling "
    "draws nearly singular channels on purpose and weights them by their true, tiny probability; "
    "those with a condition number above 1e8 are counted as inexact."
)


def tally(claims: list[Claim]) -> str:
    count = Counter(claim.verdict for claim in claims)
    return (
        f"Of {len(claims)} claims, this run agrees with {count['agrees']}, differs on "
        f"{count['differs']} and leaves {count['undecided']} undecided."
    )


def report_html(
    evidence: Evidence, claims: list[Claim], own: list[Claim], pictures: dict[str, bytes]
) -> str:
    """The page, with each figure's PNG or with no `pictures` at all."""

    def figures(*stems: str) -> Html:
        return markup.figures((pictures[x], CAPTIONS[x]) for x in stems) if pictures else Html()

    marks = "Markers are simulated; bars, where they show, are 95 % intervals."

    return markup.document(
        "Vector perturbation for SWIPT: a reproduction",
        tag("p", f"This page sets the results of {_PAPER}, beside values computed in this run."),
        tag("p", tag("strong", tally(claims))),
        tag("h2", "The paper's claims"),
        tag("p", _METHOD, class_="small"),
        _claims(claims),
        tag("h2", "The paper's figures"),
        tag("p", marks if pictures else "This run drew none (--no-figures).", class_="small"),
        figures("fig1", "fig2", "fig3", "fig4"),
        tag("h2", "Table I"),
        tag("p", "Pr[Re u, Re l] under VP with 4-QAM."),
        _table_one(evidence),
        tag("h2", "How much depends on max_offset"),
        tag("p", _BOUND),
        figures("max_offset"),
        _max_offsets(evidence),
        tag("h2", "High SNR and Proposition 2"),
        tag("p", _SLOPES),
        figures("slopes", "outage"),
        _slopes(evidence),
        tag(
            "section",
            tag("h2", "Beyond the paper: vp-pareto and vp-budget"),
            tag("p", _OWN),
            figures("tradeoff"),
            _claims(own),
            class_="apart",
        ),
        tag("h2", "The runs"),
        tag("p", _RUNS),
        *_runs(evidence),
    )


def _claims(claims: list[Claim]) -> Html:
    looks = {"agrees": "verdict good", "differs": "verdict bad", "undecided": "verdict"}
    rows = [
        (
            tag("div", claim.statement, tag("div", claim.source, class_="small")),
            claim.found,
            tag("span", claim.verdict, class_=looks[claim.verdict]),
        )
        for claim in claims
    ]
    return markup.table(("claim", "this run", "verdict"), rows, "cards")


def _table_one(evidence: Evidence) -> Html:
    rows = []
    for symbol in (-1, 1):
        cells = [(symbol, offset) for offset in PAPERS_OFFSETS]
        rows.append(["published", f"{symbol:+}", *(str(PUBLISHED[cell]) for cell in cells)])
        for size in SIZES:
            found = (f"{readings.table_entry(evidence, size, *cell):.4f}" for cell in cells)
            rows.append([f"{size}×{size}", f"{symbol:+}", *found])
    return markup.table(("system", "u", "l = −1", "l = 0", "l = +1"), rows)


def _max_offsets(evidence: Evidence) -> Html:
    small = evidence.harvest[SMALL]
    rows = [
        [
            f"{label}, {bound}",
            *(f"{readings.gain(evidence.harvest[setup], name(bound), VP)}" for setup in SETUPS),
            f"{readings.level(small, name(bound), SMALL.power_db).linear():.2e}",
        ]
        for label, name in ((NAMES[EH], vp_eh), (NAMES[SWIPT], vp_swipt))
        for bound in MAX_OFFSETS
    ]
    gains = (f"dB over VP, {setup}" for setup in SETUPS)
    return markup.table(("scheme, max_offset", *gains, f"SER, {SMALL}, {SMALL.power_db} dB"), rows)


def _slopes(evidence: Evidence) -> Html:
    spans = ((30, 40), (40, 60), (60, TOP_DB))
    rows = [
        [
            f"{label}, {NAMES[scheme]}" + (f" ({BOUND})" if scheme in (SWIPT, EH) else ""),
            *(f"{readings.slope(evidence.errors, scheme, *span, metric)}" for span in spans),
        ]
        for label, metric in (("SER", "ser"), ("Rate outage", "outage"))
        for scheme in (ZF, VP, SWIPT, EH)
    ]
    return markup.table(("slope of", *(f"{start} to {stop} dB" for start, stop in spans)), rows)


def _runs(evidence: Evidence) -> tuple[Html, Html]:
    rows, remarks = [], []
    for name, results in evidence.runs().items():
        fields = View(results).fields
        rows.append([name, fields["estimator"], f"{fields['trials']:,}", str(fields["seed"])])
        remarks += [f"{name}: {note}" for note in View(results).notes]
    return markup.table(("run", "estimator", "trials", "seed"), rows), markup.note_list(remarks)
