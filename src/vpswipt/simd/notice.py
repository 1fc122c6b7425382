"""The notice that kernels are being compiled, which says what they are for."""

import sys

KEPT = "once for this machine"

# By the kernel's module, or else by the nearest package around it. Each makes a line of 80 columns
# at most, and those that share their words share that line.
_LINK = "the link and its error rates"
_SUBJECTS = {
    "coding": "the LDPC code",
    "convex": "the solver for optimal beams",
    "convex.determinant": "the sum capacity",
    "lattice": "the lattice search",
    "lattice.conditioning": "the checks on channels and symbols",
    "lattice.wide": "the lattice search for many users",
    "link": _LINK,
    "link.surface": "the designs for a surface",
    "metrics": _LINK,
    "modulation": _LINK,
    "modulation.likelihood": "the soft demodulator",
    "modulation.nearest": "the detector",
    "modulation.uneven": "the error rates of this constellation",
    "modulation.symbols": "the checks on channels and symbols",
    "powers": _LINK,
    "precoding": "a precoder",
    "precoding.beams": "the schemes with an energy signal",
    "precoding.beams.perturbed": "vp-beam",
    "precoding.budget": "vp-budget",
    "precoding.constructive": "slp",
    "precoding.distortion": _LINK,
    "precoding.eigenmode": "the energy beam",
    "precoding.inversion": "zf, vp and lr-vp",
    "precoding.matched": "mrt",
    "precoding.pareto": "vp-pareto",
    "precoding.regularised": "rzf and mmse-vp",
    "precoding.steering": "vp-eh and vp-swipt",
    "precoding.thp": "thp",
    "precoding.weighted": "the energy beam",
    "simulation": _LINK,
    "site": "the charging policy",
}

printed: list[str] = []
"""The lines so far."""


def subject(module: str) -> str:
    """What the kernels of a module are for."""
    name = module.removeprefix("vpswipt.")
    while name and name not in _SUBJECTS:
        name = name.rpartition(".")[0]
    return _SUBJECTS.get(name, "a kernel")


def announce(module: str, how_often: str) -> None:
    """Say once what is compiled. Trouble with the cache is told once for all kernels."""
    line = f"vpswipt: compiling {subject(module)}"
    if how_often == KEPT:
        _print_once(f"{line} ({KEPT})")
    else:
        _print_once(f"vpswipt: kernels are compiled {how_often}")
        if f"{line} ({KEPT})" not in printed:
            _print_once(line)


def _print_once(line: str) -> None:
    if line not in printed and sys.stderr is not None:
        printed.append(line)
        print(line, file=sys.stderr, flush=True)
