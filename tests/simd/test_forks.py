import os
import signal
import subprocess
import sys
import threading

import pytest

from vpswipt.simd.forks import in_forks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

# A process of its own has no thread left from another test. Its jobs wait for a copy to take one.
PROGRAM = """
import multiprocessing, os, signal, time, warnings
from functools import partial
from vpswipt.simd.forks import in_forks

parent, taken = os.getpid(), multiprocessing.get_context("fork").Event()

def job(k):
    if os.getpid() == parent:
        assert taken.wait(60)
        {here}
    else:
        taken.set()
        {there}
    return k * k, os.getpid() == parent

try:
    squares, at_home = zip(*in_forks([partial(job, k) for k in range(300)], 3))
    print(squares == tuple(k * k for k in range(300)), all(at_home))
finally:
    print(len(multiprocessing.active_children()))
"""


def outcome(there, here="pass"):
    program = PROGRAM.format(there=there, here=here)
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize(
    ("there", "all_at_home"),
    [
        ("pass", False),
        ("raise ValueError", True),
        ("warnings.warn('once')", True),
        ("os.kill(os.getpid(), signal.SIGKILL)", True),
    ],
)
def test_each_job_is_done_whatever_becomes_of_a_copy(there, all_at_home):
    done = outcome(there)
    assert (done.stdout.split(), done.stderr) == (["True", str(all_at_home), "0"], "")


def test_ctrl_c_ends_the_copies():
    done = outcome("time.sleep(600)", here="raise KeyboardInterrupt")
    assert (done.stdout, done.returncode) == ("0\n", -signal.SIGINT)


def test_a_copy_ends_in_mid_job_once_its_parent_is_killed():
    # The copy holds the output open, so one that slept on would make this time out.
    done = outcome("time.sleep(600)", here="os.kill(parent, signal.SIGKILL)")
    assert (done.stdout, done.stderr, done.returncode) == ("", "", -signal.SIGKILL)


def test_a_process_with_another_thread_does_not_fork(monkeypatch):
    monkeypatch.delattr(os, "fork")
    end = threading.Event()
    other = threading.Thread(target=end.wait)
    other.start()
    try:
        assert in_forks([os.getpid] * 4, 4) == [os.getpid()] * 4
    finally:
        end.set()
        other.join()
