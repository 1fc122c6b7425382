"""Print the table of docs/performance.md, or only the parts named as arguments."""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "fpylll"))
    return (
        f"{model[1] if model else platform.machine()} ({get_host_cpu_name()}), {os.cpu_count()} "
        f"cores, {platform.system()}, Python {platform.python_version()}, {packages}"
    )


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Before NumPy loads.
    from benchmarks import coding, convex, encoder, large, release, simulator, site, startup

    parts = [
        *(encoder.against_fpylll, encoder.against_inversion, encoder.against_vp, encoder.batches),
        *(encoder.one_by_one, large.many_antennas, large.fixed_effort),
        *(convex.beam_against_vp, convex.against_cvxpy, convex.least_power),
        *(convex.under_ceilings, convex.against_nnls),
        *(simulator.against_sionna, simulator.growth, simulator.tails, simulator.cluster),
        site.site,
        *(release.against_release, release.compiling, startup.startup, startup.reproduction),
        *(coding.decoder_against_sionna, coding.encoder_and_llrs),
    ]
    by_name = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(by_name):
        raise SystemExit(f"choose from {', '.join(by_name)}")
    print(f"{machine()}\n\n| what | detail | measured | target |\n|---|---|---|---|")
    for name in sys.argv[1:] or by_name:
        for row in by_name[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
