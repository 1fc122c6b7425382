import errno
import itertools
import os

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import vpswipt as vp

rng = np.random.default_rng(0)
H = rng.normal(size=(20, 2, 3)) + 1j * rng.normal(size=(20, 2, 3))
U = rng.choice([-3, -1, 1, 3], (20, 7, 2)) + 1j * rng.choice([-3, -1, 1, 3], (20, 7, 2))


@pytest.fixture
def run(cli, tmp_path):
    def run(channels, symbols, *flags, out="out.mat"):
        savemat(tmp_path / "in.mat", {"H": channels, "u": symbols})
        names = ["--variable", "H", "--symbols", tmp_path / "in.mat", "--symbols-variable", "u"]
        return cli("precode", tmp_path / "in.mat", *names, "--out", tmp_path / out, *flags)

    return run


def test_matlabs_order_gives_the_optimum_and_the_symbols_back(run, tmp_path):
    u = U[:, 0].T
    code, out, _ = run(H.transpose(1, 2, 0), u, "--qam", 16, "--power-dbm", 50)
    assert code == 0 and "axes kmn" in out and "axes kn" in out
    tx = loadmat(tmp_path / "out.mat")
    assert tx["x"].shape == (3, 20) and tx["gamma"].shape == (1, 20)
    assert tx["exact"].all() and tx["modulo"] == 1 and tx["tau"] == 8
    np.testing.assert_allclose(np.sum(abs(tx["x"]) ** 2, axis=0), 100)
    received = tx["receiver_gain"] * np.einsum("nkm,mn->kn", H, tx["x"])
    np.testing.assert_allclose(received, u + 8 * tx["offsets"])
    grid = np.array(list(itertools.product(range(-3, 4), repeat=4)), float).view(complex)
    every = np.linalg.pinv(H) @ (u.T[:, :, None] + 8 * grid.T)
    np.testing.assert_allclose(tx["gamma"][0], np.sum(abs(every) ** 2, axis=1).min(axis=1))


def test_many_vectors_to_npz(run, tmp_path):
    assert run(H, U, "--qam", 16, "--scheme", "zf", out="out.npz")[0] == 0
    with np.load(tmp_path / "out.npz") as tx:
        unscaled = np.einsum("nmk,ntk->ntm", np.linalg.pinv(H), U)
        np.testing.assert_allclose(tx["x"] * np.sqrt(tx["gamma"])[..., None], unscaled)
        assert not tx["offsets"].any() and not tx["modulo"]


def test_nothing_is_overwritten_unless_asked(run, tmp_path):
    (tmp_path / "out.mat").write_text("earlier")
    code, _, err = run(H, U, "--qam", 16)
    assert code == 2 and "--overwrite" in err
    assert (tmp_path / "out.mat").read_text() == "earlier"
    assert run(H, U, "--qam", 16, "--overwrite")[0] == 0
    assert loadmat(tmp_path / "out.mat")["x"].shape == (20, 7, 3)
    assert run(H, U, "--qam", 16, "--overwrite", out="in.mat")[0] == 2
    assert "H" in loadmat(tmp_path / "in.mat")


@pytest.mark.parametrize(
    ("symbols", "flags", "cause"),
    [
        (U / np.sqrt(10), [], "unit-energy symbols: multiply by 3.16228 and round"),
        (U * (1 + 1e-9), [], "rounding only: round them"),
        (U + 1, [], "channel 0, vector 0 and user 0 (counting from 0)"),
        (U + 1, [], "qammod"),
        (U[:19], [], "--symbols-axes"),
        (U, ["--power-db", 1, "--power-dbm", 1], "keep one"),
        (U, ["--power-db", "nan"], "finite"),
        (U, ["--scheme", "rzf", "--power-dbm", 30], "--noise-dbm"),
        (U, ["--scheme", "vp-swip"], "vp-swipt"),
        (U, ["--max-bytes", "5e3"], "x for 140 vectors"),
        (U, ["--out", "x.csv"], ".mat or .npz"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, symbols, flags, cause):
    code, _, err = run(H, symbols, "--qam", 16, *flags)
    assert code == 2 and cause in err
    assert not (tmp_path / "out.mat").exists()


def test_a_block_scheme_with_a_tag_and_unequal_noise(cli, tmp_path):
    rng, qam = np.random.default_rng(0), vp.QAM(4)
    H, u = rng.standard_normal((5, 3, 4)) + 0j, qam.random_symbols((5, 16, 2), rng)
    np.save(tmp_path / "H.npy", H), np.save(tmp_path / "u.npy", u)
    code, _, error = cli(
        *("precode", tmp_path / "H.npy", "--axes", "nkm", "--symbols", tmp_path / "u.npy"),
        *("--scheme", "vp-beam", "--power-db", 40, "--noise-db", "0,10", "--energy-users", 1),
        *("--energy-needs", "1,1,4", "--out", tmp_path / "x.npz"),
    )
    assert (code, error) == (0, "")
    devices = {"energy_channels": H[:, None, 2:], "energy_needs": [1, 1, 4]}
    tx, written = (
        vp.precode(H[:, None, :2], u, "vp-beam", qam, 1e4, [1, 10], **devices),
        np.load(tmp_path / "x.npz"),
    )
    assert (written["x"] == tx.x).all() and not written["missed"].any()


def test_deepmimos_missing_gain_is_told(run):
    code, _, err = run(H.transpose(1, 2, 0)[:, None], U[:, 0].T, "--qam", 16, "--axes", "deepmimo")
    assert code == 0 and "27.09 dB" in err


@pytest.mark.parametrize("out", ["out.mat", "out.npz"])
def test_a_failed_write_names_the_file(run, tmp_path, monkeypatch, out):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    code, _, err = run(H, U, "--qam", 16, out=out)
    assert code == 1 and f"cannot write {tmp_path / out} (No space left" in err
    assert [path.name for path in tmp_path.iterdir()] == ["in.mat"]
