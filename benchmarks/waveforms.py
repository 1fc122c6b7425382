"""The bound over all subcarriers against CVXPY, the time of `shaped`, and how both grow."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side
from tests.plain_taps import tgn_e
from tests.programs import OverSubcarriers
from vpswipt.convex import maximise_over_bands
from vpswipt.simd.threads import new_flag

_POLYNOMIAL = vp.DiodeHarvester(order=4)
_bound = partial(maximise_over_bands, weights=np.ones(4), stop=new_flag())


def _one_device(count: int, subcarriers: int) -> np.ndarray:
    """Four antennas over 10 MHz, which at 1 W deliver about −16 dBm."""
    return tgn_e(count, subcarriers, 1, 4, 10e6) * 10 ** (-52.4 / 20)


def bound_over_subcarriers() -> Iterator[Row]:
    H, program = tgn_e(4000, 16, 4, 4), OverSubcarriers(16, 4, 4)
    few, found = H[:20], _bound(H)

    def peer():
        return [program.solve(rows, np.ones(4)) for rows in few]

    with warnings.catch_warnings(action="ignore"):
        same = np.allclose(found.value[: len(few)], peer(), rtol=0.0023, atol=0)
        if not (same and found.certified.all()):
            raise SystemExit("over subcarriers: the two optima differ, or one of ours has no proof")
        times = side_by_side(partial(_bound, H), peer, rounds=5)
    own, theirs = np.array(times) * 1e6 / [len(H), len(few)]
    what = "the bound over all subcarriers against CVXPY, K = M = 4, F = 16"
    yield Row(what, f"{short(own)} µs against {short(theirs)} µs", theirs / own, at_least=300)


def shaped() -> Iterator[Row]:
    H = _one_device(2000, 16)
    few = H[:100]
    for harvester, target in ("diode:order=4", 2), ("diode", None), ("logistic", None):
        call = partial(vp.energy_waveform, power=1.0, harvester=harvester)
        times = side_by_side(lambda call=call: [call(h) for h in few], partial(call, H), rounds=5)
        alone, batched = np.array(times) * 1e3 / [len(few), len(H)]
        what = f"one call of `energy_waveform` with `{harvester}`, K = 1, M = 4, F = 16"
        yield Row(what, f"{short(batched)} ms in a batch", alone, at_most=target, unit=" ms")


def growth_with_subcarriers() -> Iterator[Row]:
    """Both batches have the same number of subcarriers in all."""
    sizes, total = np.array([64, 4096]), 2**16
    waveform = partial(vp.energy_waveform, power=1.0, harvester=_POLYNOMIAL)
    for what, call, channels in [
        ("the bound, K = M = 4", _bound, partial(tgn_e, devices=4, antennas=4)),
        ("`shaped`, K = 1, M = 4", waveform, _one_device),
    ]:
        jobs = [partial(call, channels(total // size, size)) for size in sizes]
        with warnings.catch_warnings(action="ignore"):  # So many tones are beyond the polynomial.
            each = np.array(side_by_side(*jobs, rounds=5)) * 1e3 * sizes / total
        small, large = each / (sizes * np.log(sizes))
        detail = f"{short(each[1])} ms against {short(each[0])} ms"
        yield Row(f"{what}: time over F·log F, F = 4096 over 64", detail, large / small, at_most=1)
