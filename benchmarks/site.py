"""The cost of a site's blocks: against drawing their channels, and as the site grows."""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import vpswipt as vp
from benchmarks.measure import Row, short, side_by_side
from vpswipt.simulation.resolve.plan import resolve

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


def _hall(**fields: object) -> vp.Scenario:
    """24 tags in 12 × 8 m, of which two get data in each block."""
    return vp.Scenario(
        positions_m=[[x, y, 1] for x in range(1, 12, 2) for y in (1, 3, 5, 7)],
        frequency_hz=915e6,
        channel="rician:k_factor_db=6",
        harvester="measured:file=examples/shop-rectifier.csv",
        energy_need_dbm=-27,
        storage_j=2e-5,
        block_s=1,
        blocks=90,
        block_length=16,
        schemes="vp-beam",
        serving="orthogonal",
        charging="greedy",
        power_dbm=25,
        noise_dbm=-90,
        trials=EPISODES,
        **fields,
    )


def places() -> Iterator[Row]:
    patches = {"columns": 2, "rows": 2, "tilt_deg": 90, "gain_dbi": 6}
    two = {
        "access_points": [{"position_m": [x, 4, 3], **patches} for x in (3, 9)],
        "walls": [{"from_m": [6, 0], "to_m": [6, 8], "loss_db": 5}],
        "shadowing_db": 4,
    }
    sites = _hall(antennas=8), _hall(**two), _hall(**two, coherent=False)
    with warnings.catch_warnings(action="ignore"):
        one, *others = side_by_side(*(partial(vp.simulate, x, 1) for x in sites), rounds=9)
    for how, own in zip(("coherent", "on their own"), others, strict=True):
        what = f"A block with two access points, {how}, over one array of their 8 antennas"
        yield Row(what, f"{short(own * 1e6 / (EPISODES * 90))} µs", own / one, at_most=1.2)
    rng = np.random.default_rng(0)
    large = vp.Scenario(
        positions_m=rng.uniform(0, [100, 100, 2], (1024, 3)),
        energy_users=1024,
        access_points=[{"position_m": [*xy, 5], **patches} for xy in rng.uniform(0, 100, (64, 2))],
        walls=[{"from_m": a, "to_m": a + 5, "loss_db": 3} for a in rng.uniform(0, 95, (500, 2))],
        frequency_hz=915e6,
        schemes="energy-beam",
    )
    (seconds,) = side_by_side(partial(resolve, large), rounds=3)
    yield Row("Resolving 1,024 devices, 64 access points and 500 walls", "", seconds, unit=" s")


def sounding() -> Iterator[Row]:
    """At a power at which some devices are always overdue."""
    hall = _hall(antennas=8, channel_memory=0.98, csi_error=0.01).replace(power_dbm=29)
    sites = {"`vp-beam` and `greedy`": hall}
    tags = {"users": 0, "energy_users": 24, "serving": None, "charging": "neediest"}
    sites["`energy-beam` and `neediest`"] = hall.replace(**tags, schemes="energy-beam")
    for what, plain in sites.items():
        pair = plain, plain.replace(knowledge="sounding:every=10,cost_j=2e-6")
        with warnings.catch_warnings(action="ignore"):
            perfect, own = side_by_side(*(partial(vp.simulate, x, 1) for x in pair), rounds=9)
        detail = f"{short(own * 1e6 / (EPISODES * 90))} µs"
        yield Row(
            f"A block with `sounding` over one without, {what}", detail, own / perfect, at_most=1.3
        )
