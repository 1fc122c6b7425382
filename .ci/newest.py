"""Run the command as a user of today's Python gets it.

The wheel is installed alone, with the newest release of every dependency, on the newest CPython
for which all of them have wheels. That may be on the PATH, in pyenv, or in conda-forge if
micromamba is installed.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST = 11
CONDA = "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"

# Each with a file that it must write. None of them has cause for a warning of our own.
COMMANDS = {
    "reproduce --out paper": "paper/report.html",
    "run first.toml --power-dbm 22:1:34 --out curves": "curves/report.html",
    "size first.toml --out size": "size/report.html",
    "export curves --to pgfplots --out ser.tex": "ser.tex",
    "export curves --to mat": "curves/results.mat",
    "export size --to html": "size/results.html",
}
EXPECTED = "vpswipt: compiling ", "Matplotlib is building the font cache"


def call(*command: object, check: bool = True) -> subprocess.CompletedProcess[str]:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True)
    if check and done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}{shlex.join(words)} exited with {done.returncode}")
    return done


def installed_pythons() -> dict[int, Path]:
    """By their minor version."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        folders += Path(call("pyenv", "root").stdout.strip()).glob("versions/3.*/bin")
    found = {sys.version_info.minor: Path(sys.executable)}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        if name := re.fullmatch(r"python3\.(\d+)", path.name):
            version = call(path, "--version", check=False).stdout  # A shim may lead nowhere.
            if re.fullmatch(r"Python [\d.]+\s*", version):
                found.setdefault(int(name[1]), path)
    return found


def conda_pythons() -> dict[int, str]:
    """What to ask conda-forge for, by minor version: final releases, with the GIL."""
    if not shutil.which("micromamba"):
        return {}
    packages = json.loads(call("micromamba", "search", *CONDA, "--json", "python").stdout)
    return {
        int(version[1]): f"python=3.{version[1]}.*=*_cp3{version[1]}"
        for package in packages["result"]["pkgs"]
        if (version := re.fullmatch(r"3\.(\d+)\.\d+", package["version"]))
        and package["build"].endswith(f"_cp3{version[1]}")
    }


def install(wheel: Path) -> Path:
    """The folder of programs of an environment that holds the wheel."""
    installed, offered = installed_pythons(), conda_pythons()
    for minor in sorted((x for x in {*installed, *offered} if x >= OLDEST), reverse=True):
        prefix, programs = Path(f"python3.{minor}").resolve(), Path(f"env3.{minor}/bin").resolve()
        if minor not in installed:
            call("micromamba", "create", *CONDA, "--prefix", prefix, offered[minor])
        call(installed.get(minor, prefix / "bin/python"), "-m", "venv", programs.parent)
        done = call(programs / "pip", "install", "--only-binary", ":all:", wheel, check=False)
        if done.returncode == 0:
            return programs
        lack = re.search(r"No matching distribution.*|Cannot install .*", done.stderr)
        if not lack:
            sys.exit(done.stderr)
        print(f"Python 3.{minor} lacks wheels: {lack[0]}")
    sys.exit("No Python has wheels for every dependency.")


def main() -> None:
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
    (wheel,) = Path.cwd().glob("*.whl")
    programs = install(wheel)
    print(call(programs / "python", "--version").stdout.strip(), "with")
    print(*call(programs / "pip", "list", "--format", "freeze").stdout.split())
    shutil.copy(ROOT / "examples/first.toml", ".")
    for command, file in COMMANDS.items():
        print(f"\n$ vpswipt {command}")
        done = call(programs / "vpswipt", *command.split())
        print(done.stdout, end="")
        if noise := [line for line in done.stderr.splitlines() if not line.startswith(EXPECTED)]:
            sys.exit("\n".join(["It printed what a user should not see:", *noise]))
        if not Path(file).is_file():
            sys.exit(f"It did not write {file}.")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    os.environ.pop("PYTHONPATH", None)  # Only the wheel may be found.
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
