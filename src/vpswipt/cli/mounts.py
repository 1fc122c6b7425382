"""`vpswipt mounts`: how many access points a site needs, and where."""

from typing import Annotated

from typer import Option

from vpswipt.cli.flags import Request
from vpswipt.cli.run import Skip, Sweep, Tune, carry_out, read_grid
from vpswipt.cli.screen import Screen
from vpswipt.cli.size import EnergyOutage, Require, Ser, read_limits


def mounts(
    request: Request,
    count: Annotated[
        list[str] | None,
        Option(
            metavar="COUNTS",
            help="The numbers of mounts to try, such as 2, 1,2,4 or 1:1:3.",
            show_default="1 to 4",
        ),
    ] = None,
    shortlist: Annotated[
        int | None,
        Option(
            metavar="COUNT",
            help="The most subsets to size for each count.",
            show_default="8, or 64 for energy that is not aimed",
        ),
    ] = None,
    ser: Ser = None,
    energy_outage: EnergyOutage = None,
    require: Require = None,
    tune: Tune = None,
    sweep: Sweep = None,
    skip_impossible: Skip = False,
) -> None:
    """Choose among candidate mounts: the best for each count, and the power that it needs.

    The scenario's access points are the candidates. The report recommends the fewest that meet the
    limits. Without any limits here, they are those of the scenario's require.
    """
    from vpswipt.search.mounts.run import Choice

    limits = read_limits(ser, energy_outage, require)
    with Screen(request.tables) as screen:
        grid, counts = read_grid(request, sweep, tune), " ".join(count) if count else None
        job = Choice(grid, counts, shortlist, limits, skip_impossible, request.resumed)
        carry_out(request, job, screen)
