"""`vpswipt run`: one scenario, to its answer, a results file, figures and a report."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vpswipt.cli.flags import Request
from vpswipt.cli.screen import Screen
from vpswipt.cli.shell import quoted

if TYPE_CHECKING:
    from vpswipt.report.findings.conclusion import Conclusion
    from vpswipt.simulation import Scenario
    from vpswipt.simulation.execute.progress import Job
    from vpswipt.simulation.sweeps.grid import Grid

Sweep = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FIELD=VALUES",
        help="Such as antennas=4,6,8 or receiver.harvest_fraction=0:0.1:1. It repeats.",
    ),
]
Tune = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FIELD=VALUES",
        help="As --sweep, but keep the best value that meets the limits, such as of "
        "scheme.ser_target=1e-4,1e-3.",
    ),
]
Skip = Annotated[
    bool, typer.Option("--skip-impossible", help="Leave out the sweep's invalid points.")
]


def run(
    request: Request, sweep: Sweep = None, tune: Tune = None, skip_impossible: Skip = False
) -> None:
    """Simulate a scenario: error rates, rate outage, rate and harvest against transmit power.

    The defaults are the paper's: its five schemes at 2×2 with 4-QAM, from 0 to 40 dB.
    """
    from vpswipt.search.tuning import plan_sweep
    from vpswipt.simulation.execute.progress import single

    with Screen(request.tables) as screen:
        grid = read_grid(request, sweep, tune)
        if grid.dimensions:
            carry_out(request, plan_sweep(grid, skip_impossible, request.resumed), screen)
        else:
            carry_out(request, single(grid.scenario(), request.resumed), screen)


def read_grid(request: Request, sweep: list[str] | None, tune: list[str] | None) -> "Grid":
    """The fields and the tables of the file, if there is one, and of the flags."""
    from vpswipt.simulation.sweeps.dimensions import read_flags
    from vpswipt.simulation.sweeps.grid import make_grid

    swept, tuned = read_flags("sweep", sweep or []), read_flags("tune", tune or [])
    return make_grid(request.file or request.overrides, swept, request.overrides, tuned)


def read_scenario(request: Request) -> "Scenario":
    """The scenario of the file, if there is one, and the flags."""
    from vpswipt.simulation import Scenario

    if request.file is None:
        return Scenario(**request.overrides)
    return Scenario.from_file(request.file, **request.overrides)


def carry_out(request: Request, job: "Job", screen: Screen) -> None:
    """Do the job and save it, print its answer, and then draw, also after an interrupt."""
    from vpswipt.report.exports.folder import check_folder, possible_files
    from vpswipt.report.findings.conclusion import conclude
    from vpswipt.simulation.execute.run import RunInterrupted, execute
    from vpswipt.simulation.store.file import open_store

    screen.facts(job.facts)
    stopped_by = 0
    with open_store(request.out, job.fingerprints, request.resume, request.overwrite) as store:
        replace = request.overwrite or bool(store and store.resumed)
        if store:
            check_folder(store.path.parent, possible_files(), replace)
        try:
            results = execute(job, store, request.workers, request.scheduler, None, fork=True)
        except RunInterrupted as interrupt:
            results, stopped_by = interrupt.results, interrupt.signal_number
        if store and stopped_by:
            screen.status(f"Stopped, and saved to {store.path}. Continue with --resume.")
            if not request.no_figures:
                screen.status("The figures so far come after the answer; Ctrl-C skips them.")
        found, closing = conclude(results), _closing(request)
        saved = (
            f"The run is saved in {store and store.path}, but the files beside it may be missing "
            "or out of date; --resume writes them."
        )
        if store and replace and request.no_figures:
            _remove_earlier(found, store.path.parent, screen)
        screen.answer(found, closing)
        try:
            if store:
                _write_beside(found, store.path.parent, replace, request)
        except Exception as error:
            error.add_note(saved)
            raise
        except KeyboardInterrupt:
            screen.status(f"Skipped the drawing. {saved}")
            stopped_by = stopped_by or signal.SIGINT
        else:
            screen.close(closing)
    if stopped_by:
        raise typer.Exit(128 + stopped_by)


def _closing(request: Request) -> list[str]:
    if not request.out:
        return ["Nothing was saved. For the results and a report, give a folder with --out."]
    if request.no_figures:
        return [
            "Wrote results.nc and results.csv. For the figures and the report:",
            f"vpswipt export {quoted(request.out)} --to figures",
        ]
    return [
        "Wrote results.nc, results.csv, the figures and the report:",
        str(request.out / "report.html"),
    ]


def _remove_earlier(found: "Conclusion", folder: Path, screen: Screen) -> None:
    """Files that are not written again would pass for this run's."""
    from vpswipt.report.exports.folder import possible_files, remove_files, table_names

    if gone := remove_files(folder, sorted(set(possible_files()) - set(table_names(found)))):
        named = ", ".join(gone[:3]) + (f" and {len(gone) - 3} more" if len(gone) > 3 else "")
        screen.status(f"Removed {named}, which showed earlier results.")


def _write_beside(found: "Conclusion", folder: Path, replace: bool, request: Request) -> None:
    """The files that go with the saved run."""
    from vpswipt.report.exports.folder import write_tables
    from vpswipt.simd.threads import count_threads

    write_tables(found, folder, replace)
    if not request.no_figures:
        from vpswipt.report.exports.assembly import Report

        Report.of(found).write(folder, replace, count_threads(request.workers))
