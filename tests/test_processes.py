"""The package in other processes than pytest's."""

import os
import subprocess
import sys

import pytest

FORKED = """
import multiprocessing, numpy as np, vpswipt as vp

def work(seed):
    H = np.random.default_rng(seed).standard_normal((100, 11, 12))
    tx = vp.precode(H, vp.QAM(4).random_symbols((100, 11), seed), "vp", 4, threads=2)
    results = vp.simulate(vp.Scenario(schemes=["vp"], trials=9000, seed=seed), 2)
    return tx.gamma.sum(), float(results.ser.sum())

here = [work(0), work(1)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(work, [0, 1]) == here)
"""


def python(*arguments, **environment):
    command, environment = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, capture_output=True, env=environment, timeout=1800)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode(errors="replace")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_pool_works_after_a_first_call():
    assert python("-c", FORKED).strip() == "True"


def test_help_loads_no_numerical_library():
    code = (
        "import atexit, sys, vpswipt.cli;"
        "atexit.register(lambda: print({'numpy', 'numba', 'pydantic'} & set(sys.modules)));"
        "vpswipt.cli.main()"
    )
    shown = python("-c", code, "--help")
    assert "Simulate a scenario" in shown and shown.splitlines()[-1] == "set()"


def test_output_survives_a_pipe_that_is_not_utf8():
    assert "--thetas" in python("-m", "vpswipt", "tradeoff", "--help", PYTHONIOENCODING="cp1252")


def test_the_command_hides_no_module_from_the_libraries(tmp_path):
    """xarray takes any entry of `sys.modules` for a module that works."""
    code = (
        "import atexit, sys, vpswipt.cli;"
        "atexit.register(lambda: print([k for k, module in sys.modules.items() if not module]));"
        "vpswipt.cli.main()"
    )
    run = "run", "--scheme", "zf", "--trials", "50", "--no-figures", "--out", tmp_path
    assert python("-c", code, *run).splitlines()[-1] == "[]"
