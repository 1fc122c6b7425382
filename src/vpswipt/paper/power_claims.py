"""The paper's claims on harvested power."""

from vpswipt import theory
from vpswipt.paper.experiments import EH, ETA, LARGE, SETUPS, SMALL, SWIPT, VP, ZF, Evidence, Setup
from vpswipt.paper.readings import BOUND, beam_limit, gain, harvested, vp_approximation
from vpswipt.paper.verdicts import Claim, above, every, near, opposite, unless_our_bound

TOLERANCE_DB = 0.5  # the paper quotes its gains to half a decibel
_QUOTED = ((SMALL, VP, 2.5), (SMALL, ZF, 7.0), (LARGE, VP, 4.5), (LARGE, ZF, 10.0))


def power_claims(evidence: Evidence) -> list[Claim]:
    return [
        _vp_beats_zf(evidence),
        _eh_meets_its_benchmark(evidence),
        *(_quoted_gain(evidence, *quoted) for quoted in _QUOTED),
        _larger_gain(evidence),
        _swipt_lies_between(evidence),
        _ends_of_eta(evidence),
        _eta_is_not_linear(evidence),
        _vp_formula(evidence),
        _mean_gamma(evidence),
    ]


def _vp_beats_zf(evidence: Evidence) -> Claim:
    small, large = (gain(evidence.harvest[setup], VP, ZF) for setup in SETUPS)
    worse = sum(vectors.vp_worse_than_zf for vectors in evidence.vectors.values())
    count = sum(vectors.count for vectors in evidence.vectors.values())
    return Claim(
        "vp-power",
        "Proposition 1",
        "VP delivers more power than ZF, and needs no larger γ.",
        f"It gains {small} dB at {SMALL} and {large} dB at {LARGE}. "
        f"Of {count:,} single vectors, {worse:,} have a larger γ or a smaller Q than under ZF.",
        "differs" if worse else every([above(small), above(large)]),
    )


def _eh_meets_its_benchmark(evidence: Evidence) -> Claim:
    gaps = [beam_limit(setup) - harvested(evidence.harvest[setup], EH) for setup in SETUPS]
    return Claim(
        "eh-benchmark",
        "Figures 2 and 4",
        "VP-EH comes close to the energy signal, and so to ℰ_EH.",
        f"With {BOUND} it is {gaps[0]} dB below ℰ_EH at {SMALL}, and {gaps[1]} dB at {LARGE}.",
        unless_our_bound(every(near(gap, 0, TOLERANCE_DB) for gap in gaps)),
    )


def _quoted_gain(evidence: Evidence, setup: Setup, over: str, quoted: float) -> Claim:
    results = evidence.harvest[setup]
    found, limit = gain(results, EH, over), beam_limit(setup) - harvested(results, over)
    verdict = near(found, quoted, TOLERANCE_DB)
    text = f"{found} dB with {BOUND}. No transmitter can gain more than {limit} dB."
    if limit.high < quoted - TOLERANCE_DB:
        text += " The quoted figure is beyond that limit, whatever max_offset is."
    elif verdict == "differs" and found.value < quoted:
        verdict = unless_our_bound(verdict)
        text += " Our bound on the offsets may account for the shortfall."
    elif limit.high < quoted:
        text += " The quoted figure is above that limit, but within rounding of it."
    return Claim(
        f"gain-{setup.size}-{over}",
        "Figure 2" if setup == SMALL else "Figure 4",
        f"At {setup}, VP-EH gains {quoted:g} dB over {over.upper()}.",
        text,
        verdict,
    )


def _larger_gain(evidence: Evidence) -> Claim:
    growth = [
        gain(evidence.harvest[LARGE], EH, over) - gain(evidence.harvest[SMALL], EH, over)
        for over in (VP, ZF)
    ]
    return Claim(
        "gain-grows",
        "Figure 4",
        f"VP-EH gains more at {LARGE} with 16-QAM than at {SMALL} with 4-QAM.",
        f"With {BOUND}, {growth[0]} dB more over VP and {growth[1]} dB more over ZF.",
        unless_our_bound(every(map(above, growth))),
    )


def _swipt_lies_between(evidence: Evidence) -> Claim:
    over = [gain(evidence.harvest[setup], SWIPT, VP) for setup in SETUPS]
    under = [gain(evidence.harvest[setup], EH, SWIPT) for setup in SETUPS]
    return Claim(
        "swipt-power",
        "Figures 2 and 4",
        "VP-SWIPT's power lies between VP's and VP-EH's.",
        f"With η = {ETA} and {BOUND} it is {over[0]} dB above VP and {under[0]} dB below VP-EH at "
        f"{SMALL}; at {LARGE}, {over[1]} and {under[1]} dB.",
        unless_our_bound(every(map(above, over + under))),
    )


def _ends_of_eta(evidence: Evidence) -> Claim:
    at_zero, at_one = (gain(evidence.tradeoff, f"vp-swipt:eta={eta}", VP) for eta in (0, 1))
    verdict = above(at_one - at_zero)
    reading = " The formula for δ(η) has the two ends the other way round; we follow the formula."
    return Claim(
        "eta-ends",
        "Section III",
        "η = 0 gives VP, and η = 1 gives VP-EH.",
        f"With {BOUND}, VP-SWIPT harvests {at_zero} dB more than VP at η = 0, and {at_one} dB "
        "more at η = 1." + (reading if verdict == "differs" else ""),
        verdict,
    )


def _eta_is_not_linear(evidence: Evidence) -> Claim:
    first, middle, last = (
        harvested(evidence.tradeoff, f"vp-swipt:eta={eta}") for eta in (0, ETA, 1)
    )
    departure = middle - (first.linear() * (1 - ETA) + last.linear() * ETA).decibels()
    return Claim(
        "eta-shape",
        "Figure 3",
        "VP-SWIPT depends on η in a non-linear way.",
        f"With {BOUND}, its power at η = {ETA} is {departure} dB off the straight line, in watts, "
        "between the two ends. Within 0.1 dB would count as linear.",
        opposite(near(departure, 0, 0.1)),
    )


def _vp_formula(evidence: Evidence) -> Claim:
    three, full = (
        [
            vp_approximation(evidence, setup, truncated) - harvested(evidence.harvest[setup], VP)
            for setup in SETUPS
        ]
        for truncated in (True, False)
    )
    return Claim(
        "vp-formula",
        "Figures 2 and 4",
        "The approximation ℰ_VP matches the simulation of VP.",
        f"Its error is {three[0]} dB at {SMALL} and {three[1]} dB at {LARGE}. With every offset "
        f"counted, not only −1, 0 and 1, it is {full[0]} and {full[1]} dB. It is a ratio of means, "
        "which the paper offers as an approximation.",
        every(near(error, 0, TOLERANCE_DB) for error in three),
    )


def _mean_gamma(evidence: Evidence) -> Claim:
    formula = [theory.vp_mean_gamma_approximation(s.size, s.size, s.qam) for s in SETUPS]
    found = [evidence.vectors[setup].mean_gamma for setup in SETUPS]
    return Claim(
        "mean-gamma",
        "Section IV-A",
        "The formula for VP's mean γ is a lower bound, at 2×2 and 4×4.",
        f"The mean is {found[0]} against {formula[0]:.2f} at {SMALL}, and {found[1]} against "
        f"{formula[1]:.2f} at {LARGE}. For QAM in general it is an approximation: one user with "
        f"two antennas and 4-QAM has a mean of 2 against "
        f"{theory.vp_mean_gamma_approximation(1, 2, 4):.2f}.",
        every(map(above, found, formula)),
    )
