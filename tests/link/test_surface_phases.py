"""The call `surface_phases`: its batches, its threads and its refusals."""

import numpy as np
import pytest
from surface_oracles import goal_db, rayleigh_hops

import vpswipt as vp

DESIGNS = "determinant", "inverse", "mean", "weakest"


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("bits", [None, 2])
def test_the_bits_do_not_depend_on_threads_or_batch(design, bits):
    hops = rayleigh_hops(np.random.default_rng(0), 300)
    found = vp.surface_phases(*hops, design, bits, threads=1)
    assert np.array_equal(found, vp.surface_phases(*hops, design, bits, threads=3))
    assert np.array_equal(found[299], vp.surface_phases(*(x[299] for x in hops), design, bits))
    others = vp.surface_phases(*hops, "random", bits)
    assert np.mean(goal_db(design, hops, found) - goal_db(design, hops, others)) > 4


def test_batch_axes_broadcast():
    direct, incoming, outgoing = rayleigh_hops(np.random.default_rng(0), 3, 2, 3, 5)
    found = vp.surface_phases(direct[:2, None], incoming[0], outgoing, "inverse")
    assert found.shape == (2, 3, 5)
    one = vp.surface_phases(direct[1], incoming[0], outgoing[2], "inverse")
    assert np.array_equal(found[1, 2], one)
    assert vp.surface_phases(direct[:0], incoming[0], outgoing[0], "mean").shape == (0, 5)


def test_the_energy_designs_take_more_devices_than_antennas():
    # With one antenna, the element helps the two weak devices at π, and the strong one at 0.
    hops = [[1], [1], [9]], [[1]], [[-0.5], [-0.5], [1]]
    assert vp.surface_phases(*hops, "weakest", 1) == [np.pi]
    assert vp.surface_phases(*hops, "mean", 1) == [0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": "weekest"}, "design is 'weekest'; did you mean 'weakest'"),
        ({"design": None}, "design is None"),
        ({"bits": 0}, "bits is 0"),
        ({"bits": 17}, "bits is 17"),
        ({"bits": 1.5}, "bits is 1.5"),
        ({"threads": 0}, "threads is 0"),
        ({"direct": 0}, r"direct has shape \(\)"),
        ({"direct": [["a"]]}, "direct holds values"),
        ({"direct": np.full((2, 3), np.nan)}, r"direct\[0, 0\] is NaN"),
        ({"incoming": np.ones((3, 5))}, r"incoming has shape \(3, 5\); give \(..., L, 3\)"),
        ({"incoming": np.ones((0, 3))}, r"incoming has shape \(0, 3\)"),
        ({"incoming": np.full((5, 3), 1e80)}, "incoming has entries of size"),
        ({"outgoing": np.ones((5, 2))}, r"outgoing has shape \(5, 2\); give \(..., 2, 5\)"),
        ({"direct": np.ones((4, 3)), "outgoing": np.ones((4, 5))}, "4 users and only 3 antennas"),
        ({"direct": np.ones((65, 3)), "outgoing": np.ones((65, 5))}, "direct has 65 devices"),
        ({"incoming": np.ones((4097, 3)), "outgoing": np.ones((2, 4097))}, "4097 elements"),
        ({"direct": np.ones((2, 2, 3)), "incoming": np.ones((3, 5, 3))}, "axes that broadcast"),
    ],
)
def test_refusals(changes, message):
    given = {"direct": np.ones((2, 3)), "incoming": np.ones((5, 3)), "outgoing": np.ones((2, 5))}
    with pytest.raises(vp.InputError, match=message):
        vp.surface_phases(**{"design": "determinant", **given, **changes})
