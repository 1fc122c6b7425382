"""The paper's claims on symbol errors and rate outage, all at 2×2 with 4-QAM."""

from vpswipt.paper.experiments import EH, ETA, SMALL, SWIPT, TOP_DB, VP, ZF, Evidence
from vpswipt.paper.readings import BOUND, LARGEST_C_SQUARED, level, outage_curves, ratio, slope
from vpswipt.paper.verdicts import Claim, Estimate, Verdict, above, every, near, unless_our_bound

_PRACTICAL_DB = (20, 25, 30)  # our reading of "the SNR regime of interest"
_HIGH_DB = 60


def error_claims(evidence: Evidence) -> list[Claim]:
    checks = (
        _vp_is_best,
        _full_diversity,
        _swipt_lies_between,
        _swipt_nears_vp,
        _eh_overtakes_zf,
        _vp_leads_in_outage,
        _exponential_decay,
        _eh_overtakes_vp,
    )
    return [check(evidence) for check in checks]


def _times(difference: Estimate) -> str:
    """A difference in dB as a factor."""
    return f"{difference.linear():#.3g}"


def _at_least(differences: list[Estimate]) -> str:
    """The least of some differences in dB, as a factor."""
    return _times(min(differences, key=lambda difference: difference.low))


def _vp_is_best(evidence: Evidence) -> Claim:
    zf, swipt, eh = (
        [ratio(evidence.errors, rival, VP, power) for power in _PRACTICAL_DB]
        for rival in (ZF, SWIPT, EH)
    )
    powers = evidence.errors["power_db"].values
    zf_leads = [p for p in powers if above(ratio(evidence.errors, VP, ZF, p)) == "agrees"]
    text = (
        f"From {_PRACTICAL_DB[0]} to {_PRACTICAL_DB[-1]} dB, ZF has at least {_at_least(zf)} "
        f"times VP's SER, and the two schemes with {BOUND} at least {_at_least(swipt + eh)}."
    )
    if zf_leads:
        text += f" ZF, which needs no modulo, leads up to {max(zf_leads):g} dB."
    return Claim(
        "vp-ser",
        "Proposition 1, Figure 1",
        "VP has the lowest SER at the SNRs of interest.",
        text,
        every(map(above, zf + swipt + eh)),
    )


def _full_diversity(evidence: Evidence) -> Claim:
    vp, zf = (slope(evidence.errors, scheme, _HIGH_DB, TOP_DB, "ser") for scheme in (VP, ZF))
    return Claim(
        "diversity",
        "Figure 1",
        f"VP has full diversity, {SMALL.size}, and ZF has not.",
        f"From {_HIGH_DB} to {TOP_DB} dB the SER's slope is {vp} for VP and {zf} for ZF. "
        f"Within 0.25 of {SMALL.size} counts as full.",
        every([near(vp, SMALL.size, 0.25), above(zf * -1, 0.25 - SMALL.size)]),
    )


def _swipt_lies_between(evidence: Evidence) -> Claim:
    over = [ratio(evidence.errors, SWIPT, VP, power) for power in _PRACTICAL_DB]
    under = [ratio(evidence.errors, EH, SWIPT, power) for power in _PRACTICAL_DB]
    return Claim(
        "swipt-ser",
        "Figures 1 and 3",
        "VP-SWIPT's SER lies between VP's and VP-EH's.",
        f"From {_PRACTICAL_DB[0]} to {_PRACTICAL_DB[-1]} dB, with η = {ETA} and {BOUND}, it has at "
        f"least {_at_least(over)} times VP's SER, and VP-EH at least "
        f"{_at_least(under)} times its SER.",
        unless_our_bound(every(map(above, over + under))),
    )


def _swipt_nears_vp(evidence: Evidence) -> Claim:
    close, far = (ratio(evidence.errors, SWIPT, VP, power) for power in (35, TOP_DB))
    text = (
        f"With η = {ETA} and {BOUND} it has {_times(close)} times VP's SER at 35 dB. "
        "Within a factor of 2 counts as close."
    )
    if above(far, 3) == "agrees":
        text += (
            f" At {TOP_DB} dB the factor is {_times(far)}: our bound on the offsets puts it on "
            "ZF's slope in the end, which is not held against the paper."
        )
    return Claim(
        "swipt-high-snr",
        "Figure 1",
        "VP-SWIPT approaches VP at high SNR.",
        text,
        unless_our_bound(near(close, 0, 3)),
    )


def _eh_overtakes_zf(evidence: Evidence) -> Claim:
    lead = ratio(evidence.errors, ZF, EH, _HIGH_DB)
    return Claim(
        "eh-zf",
        "Figure 1",
        "VP-EH has a lower SER than ZF at high SNR.",
        f"At {_HIGH_DB} dB, ZF has {_times(lead)} times the SER of VP-EH with {BOUND}.",
        unless_our_bound(above(lead)),
    )


def _vp_leads_in_outage(evidence: Evidence) -> Claim:
    leads = [ratio(evidence.errors, EH, VP, power, "outage") for power in (10, *_PRACTICAL_DB)]
    return Claim(
        "outage-low-snr",
        "Section IV-B",
        "At low and intermediate SNR, VP has a lower rate outage than VP-EH.",
        f"From 10 to {_PRACTICAL_DB[-1]} dB, VP-EH with {BOUND} has at least "
        f"{_at_least(leads)} times VP's rate outage.",
        unless_our_bound(every(map(above, leads))),
    )


def _exponential_decay(evidence: Evidence) -> Claim:
    found = level(evidence.errors, EH, _HIGH_DB, "outage")
    published, floor = map(float, outage_curves(_HIGH_DB))
    verdict = above(Estimate.exact(published).decibels() - found)
    text = (
        f"At {_HIGH_DB} dB, with {BOUND}, the rate outage is {found.linear():.1e}. The published "
        f"expression gives {published:.1e}, even at the largest |c|² that can occur "
        f"({LARGEST_C_SQUARED})."
    )
    if floor > published:
        text += (
            f" Whatever max_offset is, no scheme that inverts the channel can go below {floor:.1e} "
            "there, a floor that falls only as a power of P. The derivation has γ ≈ |c|²λ_K where "
            "we find |c|²/λ₁."
        )
    else:
        verdict = unless_our_bound(verdict)
    return Claim(
        "exponential",
        "Proposition 2",
        "The rate outage of VP-EH decays exponentially with power.",
        text,
        verdict,
    )


def _eh_overtakes_vp(evidence: Evidence) -> Claim:
    lag = ratio(evidence.errors, EH, VP, TOP_DB, "outage")
    vectors = evidence.vectors[SMALL]
    verdict: Verdict = above(lag * -1)
    text = (
        f"At {TOP_DB} dB, VP-EH with {BOUND} has {lag.linear():.1e} times VP's rate outage. Its γ "
        f"is below VP's on {vectors.eh_gamma_below_vp:,} of {vectors.count:,} vectors."
    )
    if vectors.eh_gamma_below_vp == 0:
        text += (
            " The size of that factor is due to our bound, but the order is not: rate outage grows "
            "with γ, and VP takes the smallest γ of all offsets."
        )
    else:
        verdict = unless_our_bound(verdict)
    return Claim(
        "eh-vp",
        "Proposition 2",
        "In the limit of high SNR, VP-EH has a lower rate outage than VP.",
        text,
        verdict,
    )
