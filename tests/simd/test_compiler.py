import errno
import importlib.util
from pathlib import Path

import numba
import pytest
from numba.core import caching

from vpswipt.simd import compiler, notice, workspace

SOURCE = """
from vpswipt.simd import kernel, lane, lane_numbers, real_array

@kernel
def square(memory, rows):
    table = real_array(memory, rows, 1)
    table[0] = (lane_numbers() + 2) * (lane_numbers() + 2)
    return lane(table[0], 3)
"""


@pytest.fixture
def start(tmp_path, monkeypatch, capsys):
    """Load a kernel as a new process would, run it, and return what it printed."""
    path = tmp_path / "small.py"
    path.write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run(rows=1, expected=25):
        monkeypatch.setattr(notice, "printed", [])
        spec = importlib.util.spec_from_file_location("small", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(importlib.sys.modules, "small", module)
        spec.loader.exec_module(module)
        assert module.square(workspace(1), rows) == expected
        return capsys.readouterr().err

    return run


def test_compiles_once_and_again_when_any_kernel_source_changes(start, monkeypatch):
    assert "compiling" in start()
    assert start() == ""
    monkeypatch.setattr(compiler, "_source_digest", lambda _: "changed")
    assert "compiling" in start()


def test_the_notice_names_each_subject_once(monkeypatch, capsys):
    monkeypatch.setattr(notice, "printed", [])
    for name in "precoding.thp", "link.propagate", "simulation.sums", "precoding.thp":
        notice.announce(f"vpswipt.{name}", notice.KEPT)
    assert capsys.readouterr().err.splitlines() == [
        "vpswipt: compiling thp (once for this machine)",
        "vpswipt: compiling the link and its error rates (once for this machine)",
    ]


def test_every_kernel_has_a_subject_that_fits_a_line(monkeypatch):
    monkeypatch.setattr(notice, "printed", [])
    source = Path(compiler.__file__).parents[2]
    for file in source.glob("vpswipt/**/*.py"):
        if b"\n@kernel" in file.read_bytes():
            module = ".".join(file.relative_to(source).with_suffix("").parts)
            assert notice.subject(module) not in ("a kernel", "a precoder"), module
            notice.announce(module, notice.KEPT)
    assert len(notice.printed) > 10 and max(map(len, notice.printed)) <= 80


def test_a_damaged_cache_is_rebuilt(start, tmp_path):
    start()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"rubbish")
    assert "compiling" in start()
    assert start() == ""


def test_a_failed_write_does_not_bring_back_older_code(start, tmp_path, monkeypatch):
    def fill_up(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    start()
    (tmp_path / "small.py").write_text(SOURCE.replace("3)", "3) + 1"))
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", fill_up)
        said = start(expected=26)
    assert "compiling" in start(expected=26)
    assert start(expected=26) == ""
    assert "folder with room" in said


@pytest.mark.parametrize(
    "name",
    [
        "FunctionCache",
        "IndexDataCacheFile",
        "Cache._load_overload",
        "Cache._index_key",
        "IndexDataCacheFile.save",
    ],
)
def test_a_numba_with_another_cache_only_costs_time(start, monkeypatch, name):
    monkeypatch.delattr(f"numba.core.caching.{name}")
    assert "until vpswipt is updated" in start()


def test_runs_with_no_writable_folder(start, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert "NUMBA_CACHE_DIR" in start()


def test_a_table_cannot_overrun_the_workspace(start):
    with pytest.raises(MemoryError):
        start(rows=10**6)


def test_the_sources_are_those_that_a_kernel_imports(tmp_path, monkeypatch):
    files = {
        "__init__": "",
        "top": "from family.middle import SIZE\nfrom family import beside\n",
        "middle": "from family.deep import SIZE\n",
        "deep": "SIZE = 1\n",
        "beside": "",
        "stranger": "",
    }
    (tmp_path / "family").mkdir()
    for name, text in files.items():
        (tmp_path / f"family/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("top", "stranger"):
        importlib.import_module(f"family.{name}")
    noticed = []
    for name, text in files.items():
        before = compiler._source_digest.__wrapped__("family.top")
        (tmp_path / f"family/{name}.py").write_text(text + "# changed\n")
        noticed += [name] * (compiler._source_digest.__wrapped__("family.top") != before)
    assert noticed == ["__init__", "top", "middle", "deep", "beside"]
