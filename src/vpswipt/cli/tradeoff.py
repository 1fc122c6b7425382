"""`vpswipt tradeoff`: harvested power against SER and rate, at one power."""

from typing import Annotated, Any

from typer import Option

from vpswipt.cli.flags import Request
from vpswipt.cli.run import carry_out, read_scenario
from vpswipt.cli.screen import Screen


def _grid(text: str) -> Any:
    return Option(metavar="VALUES", help=text, rich_help_panel="Grids (a list, a range, or '')")


def tradeoff(
    request: Request,
    etas: Annotated[str | None, _grid("η of vp-swipt.")] = None,
    thetas: Annotated[str | None, _grid("θ of vp-pareto.")] = None,
    budgets: Annotated[str | None, _grid("ser_budget of vp-budget.")] = None,
    max_offsets: Annotated[str | None, _grid("max_offset of vp-eh.")] = None,
    ser_targets: Annotated[
        str | None, _grid("ser_target of vp-beam and its rivals, or of those given as --scheme.")
    ] = None,
) -> None:
    """Trace harvested power against SER and rate for each tunable scheme, at one power.

    The power is 25 dB unless given. ZF, VP, the energy beam and each --scheme are marked too.
    """
    from vpswipt.search.tradeoffs import plan_tradeoff

    grids = etas, thetas, budgets, max_offsets, ser_targets
    with Screen(request.tables) as screen:
        carry_out(request, plan_tradeoff(read_scenario(request), *grids, request.resumed), screen)
