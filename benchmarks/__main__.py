"""Print the table of docs/performance.md, or only the parts named as arguments.

With --avx2, our kernels leave out AVX-512 where the processor has it.
"""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    from vpswipt.simd import LANES

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "fpylll"))
    return (
        f"{model[1] if model else platform.machine()} ({get_host_cpu_name()}), {LANES} lanes, "
        f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}, "
        f"{packages}"
    )


def _leave_out_avx512() -> None:
    from llvmlite.binding import get_host_cpu_features

    features = get_host_cpu_features().flatten()
    os.environ["NUMBA_CPU_FEATURES"] = re.sub(r"\+(avx512|avx10|evex512)", r"-\1", features)


def main() -> None:
    names = [name for name in sys.argv[1:] if name != "--avx2"]
    if "--avx2" in sys.argv:
        _leave_out_avx512()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Before NumPy loads.
    from benchmarks import (
        coding,
        convex,
        encoder,
        large,
        native,
        release,
        simulator,
        site,
        startup,
        surfaces,
        waveforms,
    )

    parts = [
        *(native.against_fplll, encoder.against_earlier_search),
        *(encoder.against_inversion, encoder.against_vp, encoder.batches),
        *(encoder.constellations, encoder.one_by_one, large.many_antennas, large.fixed_effort),
        *(convex.beam_against_vp, convex.against_cvxpy, convex.least_power),
        *(convex.under_ceilings, convex.sum_capacity, convex.against_nnls),
        *(waveforms.bound_over_subcarriers, waveforms.shaped, waveforms.growth_with_subcarriers),
        *(
            simulator.against_sionna,
            simulator.growth,
            simulator.subcarriers,
            simulator.tails,
            simulator.cluster,
        ),
        *(surfaces.surface_against_cvxpy, surfaces.surface_against_lbfgs, surfaces.surface_growth),
        *(site.site, site.places, site.sounding),
        *(release.against_release, release.examples, release.compiling),
        *(startup.startup, startup.cores, startup.reproduction, startup.sizing),
        *(coding.decoder_against_sionna, coding.encoder_and_llrs),
    ]
    by_name = {part.__name__: part for part in parts}
    if not set(names) <= set(by_name):
        raise SystemExit(f"choose from {', '.join(by_name)}")
    print(f"{machine()}\n\n| what | detail | measured | target |\n|---|---|---|---|")
    for name in names or by_name:
        for row in by_name[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
