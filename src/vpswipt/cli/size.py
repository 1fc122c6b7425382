"""`vpswipt size`: the least transmit power, by a search or from stored results."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vpswipt.cli.flags import Request
from vpswipt.cli.run import Skip, Sweep, Tune, carry_out, read_grid
from vpswipt.cli.screen import Screen
from vpswipt.errors import InputError

_NETCDF = (b"\x89HDF", b"CDF")

Ser = Annotated[float | None, Option(help="The most for any user.")]
EnergyOutage = Annotated[float | None, Option(help="The most for any device.")]
Require = Annotated[
    list[str] | None,
    Option(metavar="METRIC=LIMIT", help="Any metric, such as rate=1.9. Repeat for several."),
]


def size(
    request: Request,
    results: Annotated[
        Path | None,
        Argument(metavar="FILE", help="A scenario file; or a results.nc, or its folder."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for a search's results and report.")
    ] = None,
    ser: Ser = None,
    energy_outage: EnergyOutage = None,
    require: Require = None,
    tune: Tune = None,
    sweep: Sweep = None,
    skip_impossible: Skip = False,
) -> None:
    """Find the least transmit power at which each scheme meets limits on its metrics.

    For a scenario it searches, and chooses the powers and the trials itself. In stored results it
    interpolates. Without any limits here, they are those of the scenario's require.
    """
    limits = read_limits(ser, energy_outage, require)
    if results is not None and _holds_results(results):
        searching = {"out": out, "tune": tune, "sweep": sweep, "skip_impossible": skip_impossible}
        others = ("file", "overrides", "tables")
        searching |= {key: x for key, x in vars(request).items() if key not in others}
        if unused := [*request.overrides, *(name for name, x in searching.items() if x)]:
            raise InputError(
                f"--{unused[0].replace('_', '-')} is for a search, but {results} holds results; "
                "leave it out, or give the scenario"
            )
        return _interpolate(results, limits, request.tables)
    from vpswipt.search.power.run import Search

    with Screen(request.tables) as screen:
        job = Search(read_grid(request, sweep, tune), limits, skip_impossible, request.resumed)
        return carry_out(request, job, screen)


def read_limits(
    ser: float | None, energy_outage: float | None, require: list[str] | None
) -> dict[str, Any]:
    """Those that the flags give, by their metrics."""
    from vpswipt.simulation.describe.values import by_metric, requirements

    flags = {"ser": ser, "energy_outage": energy_outage}
    given = [*(f"{key}={x}" for key, x in flags.items() if x is not None), *(require or [])]
    return by_metric("--require", requirements("--require", ",".join(given))) if given else {}


def _holds_results(file: Path) -> bool:
    from vpswipt.formats.atomic import expand

    if not (file := expand(file)).is_file():
        return file.suffix.lower() != ".toml"
    with file.open("rb") as content:
        return file.suffix.lower() == ".nc" or content.read(4).startswith(_NETCDF)


def _interpolate(file: Path, limits: dict[str, Any], tables: bool) -> None:
    from vpswipt.report.findings.conclusion import conclude
    from vpswipt.simulation import load_results
    from vpswipt.simulation.results.view import View

    results = View.of(load_results(file))
    if not (limits or results.limits):
        raise InputError("no limit is given; give some, such as --ser 1e-3 --energy-outage 0.1")
    with Screen(tables) as screen:
        stored = results.warnings
        for message in stored or ():
            screen.warn(message)
        if stored is None:  # Any of the notes of older results may be a warning.
            screen.facts(results.notes)
        screen.answer(conclude(results.data, limits, least_power=True), [])
