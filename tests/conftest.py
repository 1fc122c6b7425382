import errno
import math
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from vpswipt.cli import main
from vpswipt.simd import compiler

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# By their folder: the files that start processes, draw much, or compare with slow references.
SLOW = {
    "tests": "docs processes site",
    "cli": "cores drawing reproduce run shell",
    "convex": "least_power linear_beams",
    "precoding": "precode real_radios subclasses",
    "report": "conclusion figures sweeps users",
    "search": "size size_runs sizing",
    "simd": "compiler lanes",
    "simulation": "cluster devices format1 format2 identity idle_symbols importance intervals "
    "physics plain_link radios reference_values store sweep",
    "site": "plain_site released_sites site_intervals site_outage site_runs site_values",
}


@pytest.fixture(autouse=True)
def no_notice_about_compiling(request):
    """Whether a kernel must be compiled depends on what ran before, so no test may see it.

    The compiler's own tests keep the notice: they bring their own kernel and an empty cache.
    """
    with pytest.MonkeyPatch.context() as patch:  # A test may undo the fixture `monkeypatch`.
        if request.path.name != "test_compiler.py":
            patch.setattr(compiler, "announce", lambda module, how_often: None)
        yield


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """Importing fpylll replaces Python's handler, and a run leaves another's handler alone."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def data():
    """The folder of sample files that are not ours to commit."""
    folder = os.environ.get("VPSWIPT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("VPSWIPT_TEST_DATA does not name the folder of sample files")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and return its exit code, output and errors."""

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def in_use(monkeypatch):
    """Refuse to replace a file so many times, as Windows does while another process has it open."""
    refusals, replace = {}, Path.replace

    def refuse(source, target):
        if refusals.get(target):
            refusals[target] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr("vpswipt.formats.atomic.PAUSES", [0] * 6, raising=False)
    return lambda path, times=math.inf: refusals.update({path: times})


def pytest_collection_modifyitems(items):
    """A docstring's example must run without a warning. `make quick` leaves out the slow files."""
    for item in items:
        if item.path.stem.removeprefix("test_") in SLOW.get(item.path.parent.name, "").split():
            item.add_marker(pytest.mark.slow)
        if isinstance(item, pytest.DoctestItem):
            item.add_marker(pytest.mark.filterwarnings("error"))
