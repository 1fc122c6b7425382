"""What one might hope of `vp-pareto` and `vp-budget`, judged as the paper's claims are."""

import xarray as xr

from vpswipt.paper.experiments import ETA, FLOOR_DB, LARGE, SETUPS, SMALL, VP, Evidence, vp_eh
from vpswipt.paper.readings import BOUND, gain, level, ratio
from vpswipt.paper.verdicts import Claim, Verdict, above, every, near, some

SWIPT = f"vp-swipt:eta={ETA}"
_OURS = ("vp-budget", "vp-pareto")
_WHERE = f"{SMALL}, {SMALL.power_db} dB"


def own_claims(evidence: Evidence) -> list[Claim]:
    rivals = {SWIPT: f"VP-SWIPT (η = {ETA}, {BOUND})", vp_eh(2): "VP-EH with max_offset 2"}
    return [
        _budget_is_nearly_free(evidence),
        *(_beats(evidence.tradeoff, ours, *rival) for rival in rivals.items() for ours in _OURS),
        _budget_has_a_floor(evidence),
    ]


def _budget_is_nearly_free(evidence: Evidence) -> Claim:
    small, large = (gain(evidence.budget[setup], setup.budget_scheme, VP) for setup in SETUPS)
    price = ratio(evidence.tradeoff, SMALL.budget_scheme, VP, SMALL.power_db)
    return Claim(
        "budget-gain",
        _WHERE,
        "vp-budget gains over 2 dB on VP, with an SER within 25 % of VP's.",
        f"With a budget of {SMALL.ser_budget:g} it gains {small} dB for {price.linear()} times "
        f"VP's SER. At {LARGE}, 16-QAM and {LARGE.power_db} dB, a budget of {LARGE.ser_budget:g} "
        f"gains {large} dB.",
        every([above(small, 2), near(price.linear(), 1, 0.25)]),
    )


def _beats(trade: xr.Dataset, family: str, rival: str, rival_name: str) -> Claim:
    """Whether a setting of `family` has both more power and fewer errors than `rival`."""
    names = [str(name) for name in trade["scheme"].values if name.startswith(family)]
    gains = {name: gain(trade, name, rival) for name in names}
    prices = {name: ratio(trade, name, rival, SMALL.power_db) for name in names}
    wins: dict[str, Verdict] = {
        name: every([above(gains[name]), above(prices[name] * -1)]) for name in names
    }
    # Show the cheapest setting that wins; else the cheapest that keeps up in power, if any does.
    keeping_up = [name for name in names if gains[name].high >= 0]
    shown = [name for name in names if wins[name] == "agrees"] or keeping_up
    best = min(shown, key=lambda name: prices[name].high) if shown else names[-1]
    return Claim(
        f"{family}-{rival.split(':')[0]}",
        _WHERE,
        f"{family} can harvest more than {rival_name}, with fewer errors.",
        f"Of the {len(names)} settings tried, {best} has a gain of {gains[best]} dB and "
        f"{prices[best].linear()} times the SER.",
        some(wins.values()),
    )


def _budget_has_a_floor(evidence: Evidence) -> Claim:
    budget = level(evidence.budget[SMALL], SMALL.budget_scheme, FLOOR_DB)
    vp = level(evidence.errors, VP, FLOOR_DB)
    return Claim(
        "budget-floor",
        f"{SMALL}, {FLOOR_DB} dB",
        "vp-budget's SER also stays within twice VP's at high power.",
        f"With a budget of {SMALL.ser_budget:g} its SER is {budget.linear():.2e}, and VP's is "
        f"{vp.linear():.2e}. It may spend its budget at any power, so choose one below the "
        "SER that you need.",
        above(vp - budget, -3),
    )
