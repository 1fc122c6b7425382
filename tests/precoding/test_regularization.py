"""`regularization`, the factor on the ξ of `rzf` and `mmse-vp`."""

import json
from dataclasses import dataclass

import h5py
import numpy as np
import pytest
from oracles import box, draw, gaussian, squared

import vpswipt as vp

QAM, POWER = vp.QAM(4), 20.0
NOISES, ERRORS = np.array([0.5, 2.0]), np.array([0.3, 0.1])


def plainly(h, u, xi, perturb, weights=1.0):
    """The offsets, x and gains for one channel, whose rows are first multiplied by `weights`."""
    rows = h * np.reshape(weights, (-1, 1))
    inverse = np.linalg.inv(rows @ rows.conj().T + xi * np.eye(len(h)))
    F, points = rows.conj().T @ inverse, u + QAM.tau * box(len(h), 3 if perturb else 0)
    s = points[np.einsum("nk,kj,nj->n", points.conj(), inverse, points).real.argmin()]
    shrink = np.sqrt(squared(F @ s) / POWER)
    gains = weights * np.ones(len(h)) if perturb else 1 / np.diag(h @ F).real
    return (s - u) / QAM.tau, F @ s / shrink, gains * shrink


@pytest.mark.parametrize("factor", [0, 0.2, 7])
@pytest.mark.parametrize(("t", "r"), [(0, 0), (0.1, 0.2)])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("kind", [vp.RZF, vp.MMSEVP])
def test_it_multiplies_the_regulariser(kind, robust, t, r, factor):
    H, u = draw(0, 20, 2, 3, QAM)
    noises = {"user_noise_power": NOISES, "user_interference_power": ERRORS}
    context = vp.Context(QAM, POWER, 2.0, 0.3, transmit_evm=t, receive_evm=r, **noises)
    tx = kind(robust=robust, regularization=factor).transmit(H, u[:, None], context)
    assert tx.exact.all()
    for n, h in enumerate(H):
        xi, weights = 2 * NOISES.max() / POWER + t**2 * squared(h).sum() / 3, 1.0
        if robust:
            own = NOISES + ERRORS + (t**2 + kind.modulo * r**2) * squared(h) * POWER / 3
            xi, weights = 2 / POWER, own**-0.5
        offsets, x, gains = plainly(h, u[n], factor * xi / (1 + r**2), kind.modulo, weights)
        assert np.array_equal(tx.offsets[n, 0], offsets)
        assert np.allclose(tx.x[n, 0], x) and np.allclose(tx.receiver_gain[n, 0], gains)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("mmse-vp:width=2,", {}),
        ("mmse-vp:", {"antenna_limit": 1.1}),
        ("rzf:", {"antenna_limit": 1.1}),
        ("rzf:", {"scaling": "mean"}),
    ],
)
def test_it_designs_as_for_so_much_more_noise(scheme, options):
    """The harvest depends on the noise only through the design."""
    link = {"users": 3, "antennas": 3, "power_db": 15, "trials": 300, "block_length": 4} | options
    tuned, noisy, plain = (
        vp.simulate(vp.Scenario(schemes=f"{scheme}regularization={x}", noise_db=db, **link))
        for x, db in ((10, 0), (1, 10), (1, 0))
    )
    assert np.allclose(tuned.user_harvested_power, noisy.user_harvested_power, rtol=1e-9)
    assert not np.allclose(tuned.user_harvested_power, plain.user_harvested_power, rtol=1e-2)


@pytest.mark.parametrize(
    ("scheme", "limit", "within"),
    [
        ("rzf:regularization=0", "zf", 1e-9),
        ("mmse-vp:regularization=0", "vp", 1e-9),
        ("rzf:regularization=1e6", "mrt", 1e-4),
    ],
)
def test_the_ends_of_its_range(scheme, limit, within):
    H, u = draw(0, 200, 3, 3, QAM)
    ours, wanted = (vp.precode(H, u, x, QAM) for x in (scheme, limit))
    assert np.allclose(ours.x, wanted.x, rtol=0, atol=within)
    assert np.allclose(ours.receiver_gain, wanted.receiver_gain, rtol=within)


@pytest.mark.parametrize("name", ["rzf", "mmse-vp"])
def test_0_on_a_singular_channel_is_marked(name):
    H = np.tile(gaussian(np.random.default_rng(0), 1, 2), (2, 1))
    with pytest.warns(vp.ResultWarning):
        tx = vp.precode(H, [1 + 1j, 1 + 1j], f"{name}:regularization=0", QAM)
    assert not tx.exact and np.allclose(tx.receiver_gain * (H @ tx.x), (1 + 1j) * (2 - tx.modulo))


@pytest.mark.parametrize("value", ["-1", "1e7", "nan", "true", "[1,2]"])
def test_a_bad_value_is_refused(value):
    with pytest.raises(vp.InputError, match=r"regularization is .*; give"):
        vp.Scenario(schemes=f"rzf:regularization={value}")


def test_labels_name_it_only_where_it_is_set():
    assert (str(vp.RZF()), str(vp.MMSEVP(regularization=1))) == ("rzf", "mmse-vp")
    assert str(vp.RZF(regularization=0.5)) == "rzf:regularization=0.5"


@dataclass(frozen=True)
class Mine(vp.RZF):
    pass


def test_a_subclass_is_identified_as_before_there_was_the_key(tmp_path):
    link = vp.Scenario(schemes=[Mine()], power_db=10, trials=100)
    vp.simulate(link, out=tmp_path)
    with h5py.File(tmp_path / "results.nc") as file:
        stored = json.loads(file["checkpoint"].attrs["fingerprint"])
    assert stored["settings"] == {"schemes:rzf": {"robust": "False"}}
    with pytest.raises(vp.InputError, match="regularization=2"):
        vp.simulate(link.replace(schemes=[Mine(regularization=2)]), out=tmp_path, resume=True)


LINK = vp.Scenario(users=4, antennas=4, schemes=["rzf", "zf"], power_db=10, trials=4000)
FACTORS = [0, 1, 100]  # The least mean square error is at 1, and the others are far from it.


def test_it_sweeps_and_tunes():
    swept = vp.sweep(LINK, {"scheme.regularization": FACTORS})
    for factor in FACTORS:
        alone = vp.simulate(LINK.replace(schemes=f"rzf:regularization={factor}"))
        assert swept.ser.sel(scheme="rzf", scheme_regularization=factor) == alone.ser.item()
    chosen = vp.best(swept, maximize="ser").scheme_regularization.values.ravel()
    assert chosen[0] == 1 and np.isnan(chosen[1])


@pytest.mark.filterwarnings("error")
def test_0_is_no_edge_of_a_grid():
    swept = vp.sweep(LINK, {"scheme.regularization": [0, 100]})
    assert vp.best(swept, maximize="ser").scheme_regularization.values.ravel()[0] == 0


def test_size_tunes_it():
    link = LINK.replace(schemes="rzf", power_db=None)
    answer = vp.size(link, tune={"scheme.regularization": FACTORS}, ser=0.1)
    assert answer.scheme_regularization.item() == 1
