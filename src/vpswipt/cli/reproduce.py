"""`vpswipt reproduce`: the paper's figures, table and claims."""

import textwrap
from pathlib import Path
from typing import Annotated

from typer import Option


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")] = Path("out/paper"),
    seed: Annotated[int, Option(help="The seed of every random draw.")] = 0,
    workers: Annotated[
        int | None, Option(metavar="COUNT", help="Cores to use.", show_default="every core")
    ] = None,
    scale: Annotated[float, Option(help="Multiply every number of trials by this.")] = 1.0,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the files in DIR.")] = False,
    no_figures: Annotated[
        bool,
        Option("--no-figures", help="Write the report without figures, and remove earlier ones."),
    ] = False,
) -> None:
    """Recompute the paper's figures and table, and set each of its claims beside the result."""
    from vpswipt.paper.folder import Reproduction
    from vpswipt.paper.page import tally
    from vpswipt.paper.readings import BOUND
    from vpswipt.simd.threads import count_threads

    reproduction = Reproduction.run(out, workers, seed, scale, overwrite, fork=True)
    lines = [
        textwrap.fill(f"{claim.verdict:10}{claim.statement}", 80, subsequent_indent=" " * 10)
        for claim in reproduction.claims
    ]
    bound = f"VP-EH and VP-SWIPT ran with {BOUND}, a bound that is ours and not the paper's."
    print("\n".join([*lines, "", tally(reproduction.claims), bound]))
    try:
        reproduction.write_report(not no_figures, count_threads(workers))
    except Exception as error:
        error.add_note(
            f"The runs are saved in {out / 'data'}, but the figures and the report may be missing "
            "or out of date; run it again with --overwrite."
        )
        raise
    also = "" if no_figures else ", and the figures,"
    print(f"The numbers behind each verdict{also} are in {out / 'report.html'}")
