"""The cost of a site's blocks: against drawing their channels, and as the site grows."""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side

EPISODES, ANTENNAS = 64, 8


def reference_site(tags: int = 40, blocks: int = 3000) -> vp.Scenario:
    """Tags from 2 to 8 m that each need 2 µW and store 200 blocks' need, behind a real curve."""
    angles = (0.618034 * np.arange(tags) % 1 - 0.5) * 120
    return vp.Scenario(
        users=0,
        energy_users=tags,
        antennas=ANTENNAS,
        distance_m=np.linspace(2, 8, tags),
        frequency_hz=915e6,
        antenna_gain_db=6,
        channel=vp.Rician(k_factor_db=6, angles=tuple(angles)),
        harvester="measured:file=examples/shop-rectifier.csv",
        energy_need_dbm=10 * np.log10(2e-3),
        storage_j=4e-4,
        block_s=1,
        blocks=blocks,
        schemes="energy-beam",
        charging="greedy",
        power_dbm=22,
        trials=EPISODES,
    )


def _draw(blocks: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(blocks):
        rng.standard_normal((EPISODES, 40, ANTENNAS, 2)).view(complex)


def _peak_bytes(site: vp.Scenario) -> int:
    tracemalloc.start()
    vp.simulate(site, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def site() -> Iterator[Row]:
    whole = reference_site()
    jobs = partial(vp.simulate, whole, 1), partial(_draw, whole.blocks)
    own, numpy = np.array(side_by_side(*jobs, rounds=3)) * 1e6 / (EPISODES * whole.blocks)
    what = "A block under `greedy` over NumPy's draw of its channel, 40 tags, M = 8"
    yield Row(what, f"{short(own)} µs against {short(numpy)} µs", own / numpy, at_most=6)
    with warnings.catch_warnings(action="ignore"):  # That these episodes are short.
        jobs = (partial(vp.simulate, reference_site(tags, 60), 1) for tags in (256, 1024))
        few, many = np.array(side_by_side(*jobs, rounds=3)) * 1e3 / (EPISODES * 60)
        detail = f"{short(many)} ms against {short(few)} ms"
        yield Row("The same block with 1,024 tags over 256", detail, many / few, at_most=16)
        short_one, long_one = (_peak_bytes(reference_site(40, n)) for n in (300, 3000))
    detail = f"{short(long_one / 1e6)} MB"
    yield Row("Memory for 3,000 blocks over 300", detail, long_one / short_one, at_most=1.1)
