"""A command compiles on several cores. Each test starts a process, with no stray thread."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

KERNELS = """
from vpswipt.simd import kernel

@kernel
def first(x):
    return x + 1

@kernel
def second(x):
    return x + 2
"""
# The command's own compiling waits for the copy's last job, so the two surely overlap.
PROGRAM = """
import multiprocessing, os, time
from vpswipt.simd import ahead, compiler
from kernels import first, second

home, done, save = os.getpid(), multiprocessing.Event(), compiler._Cache.save_overload

def saving(self, *args):
    os.write(1, f"{{self._name}}:{{'command' if os.getpid() == home else 'copy'}} ".encode())
    if os.getpid() == home:
        assert done.wait(60)
    else:
        {mishap}
    save(self, *args)

def job():
    while not os.path.exists("begun"):
        time.sleep(0.01)
    first(1)

claim = compiler.claim
compiler._Cache.save_overload = saving
compiler.claim = lambda name: (claim(name), open("begun", "w").close())[0]
jobs = [done.set, lambda: second(1), lambda: 1 / 0, job]
with ahead.compiling_ahead(jobs, {cores}):
    if {cores} == 1:
        done.set()
    print(first(1), second(1))
assert not multiprocessing.active_children()
"""


def run(folder, cores=2, mishap="pass"):
    if not (folder / "kernels.py").exists():
        (folder / "kernels.py").write_text(KERNELS)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(cores=cores, mishap=mishap)],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and "Error" not in done.stderr, done.stderr
    *compiled, one, two = done.stdout.split()
    assert (one, two) == ("2", "3")
    return sorted(compiled)


def test_a_copy_compiles_what_the_command_needs_next_and_nothing_twice(tmp_path):
    assert run(tmp_path) == ["kernels.first:command", "kernels.second:copy"]
    (tmp_path / "begun").unlink()
    assert run(tmp_path) == []


def test_the_kernel_of_a_copy_that_dies_is_compiled_by_the_command(tmp_path):
    found = run(tmp_path, mishap="done.set(); os._exit(1)")
    assert found == ["kernels.first:command", "kernels.second:command", "kernels.second:copy"]


def test_one_worker_compiles_alone(tmp_path):
    assert run(tmp_path, cores=1) == ["kernels.first:command", "kernels.second:command"]
