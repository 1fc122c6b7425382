"""The figures of a reproduction, by the stems of their files, and what each shows."""

from vpswipt.paper.experiments import ETA, OUTAGE_RATE, SMALL, TOP_DB
from vpswipt.paper.readings import BOUND, LARGEST_C_SQUARED

_SMALL, _PAPERS = "M = K = 2, 4-QAM, σ² = 1", f"η = {ETA}, {BOUND}"

CAPTIONS = {
    "fig1": f"Figure 1: SER against transmit power. {_SMALL}, {_PAPERS}.",
    "fig2": f"Figure 2: harvested power against transmit power. M = K = 2, 4-QAM, {_PAPERS}.",
    "fig3": (
        f"Figure 3: SER and harvested power per user against η. {_SMALL}, "
        f"P = {SMALL.power_db} dB, {BOUND}."
    ),
    "fig4": f"Figure 4: harvested power against transmit power. M = K = 4, 16-QAM, {_PAPERS}.",
    "max_offset": f"Harvested power per user against max_offset. η = {ETA}.",
    "slopes": f"Figure 1, continued to {TOP_DB} dB by importance sampling. {_SMALL}, {_PAPERS}.",
    "outage": (
        f"Rate outage at r = {OUTAGE_RATE:g} bits. {_SMALL}, {_PAPERS}. The published expression "
        f"is drawn for the largest |c|² that can occur, {LARGEST_C_SQUARED}."
    ),
    "tradeoff": (
        f"Harvested power against SER. {_SMALL}; vp-swipt has {BOUND}. "
        "Up and to the left is better."
    ),
}
