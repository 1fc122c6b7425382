"""A reproduction from start to end: run, judge, draw and write."""

import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

from vpswipt.errors import check_integer, check_number
from vpswipt.formats.atomic import expand
from vpswipt.paper.captions import CAPTIONS
from vpswipt.paper.error_claims import error_claims
from vpswipt.paper.experiments import RUNS, Evidence, gather
from vpswipt.paper.offset_claims import offset_claims, table_csv
from vpswipt.paper.own_claims import own_claims
from vpswipt.paper.page import report_html
from vpswipt.paper.power_claims import power_claims
from vpswipt.paper.verdicts import Claim
from vpswipt.report import export
from vpswipt.report.exports.folder import (
    FORMATS,
    PAGE,
    check_folder,
    figure_names,
    remove_files,
    write_figures,
    write_file,
)
from vpswipt.simd.threads import count_threads
from vpswipt.simulation.store.netcdf import netcdf_bytes


def reproduce(
    out: str | os.PathLike[str],
    workers: int | None = None,
    *,
    seed: int = 0,
    scale: float = 1.0,
    overwrite: bool = False,
) -> list[Claim]:
    """Write the paper's figures and table to a folder, and return its claims, judged.

    Parameters
    ----------
    out : str or path
        The folder. It gets fig1 to fig4 and four further figures as .png and .pdf, table1.csv, each
        run's numbers under data/, and report.html.
    workers : int, optional
        The number of threads; by default, every core.
    seed : int
        Of all random numbers.
    scale : float
        Multiplies every number of trials; 0 < scale ≤ 100.
    overwrite : bool
        Whether to replace files that are there.

    Returns
    -------
    list of claims
        Each has a `statement`, its `source` in the paper, what this run `found`, and a `verdict`:
        "agrees", "differs" or "undecided".

    References
    ----------
    [Krikidis 2022].

    Examples
    --------
    >>> import tempfile
    >>> import vpswipt as vp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     claims = vp.reproduce(folder, scale=0.001)  # a rough run
    >>> "agrees" in {claim.verdict for claim in claims}
    True
    """
    reproduction = Reproduction.run(out, workers, seed, scale, overwrite)
    reproduction.write_report()
    return reproduction.claims


class Reproduction(NamedTuple):
    """One whose numbers are saved and whose claims are judged, but of which nothing is drawn."""

    folder: Path
    overwrite: bool
    evidence: Evidence
    claims: list[Claim]

    @classmethod
    def run(
        cls,
        out: str | os.PathLike[str],
        workers: int | None,
        seed: int,
        scale: float,
        overwrite: bool,
        fork: bool = False,
    ) -> "Reproduction":
        """The arguments are those of `reproduce`. With `fork`, workers may be processes."""
        seed = check_integer("seed", seed, 0)
        scale = check_number("scale", scale, 0, 100, ends="(]")
        check_folder(out, ["table1.csv", *figure_names(CAPTIONS)], overwrite)
        data = expand(out) / "data"
        check_folder(data, [f"{name}.{kind}" for name in RUNS for kind in ("csv", "nc")], overwrite)
        cores = count_threads(workers, "workers")
        data.mkdir(parents=True, exist_ok=True)  # If it cannot be made, fail before the work.

        evidence = gather(seed, cores, scale, fork)
        for name, results in evidence.runs().items():
            export(results, "csv", data / f"{name}.csv", overwrite=overwrite)
            write_file(data / f"{name}.nc", netcdf_bytes(results), overwrite)
        write_file(Path(out, "table1.csv"), table_csv(evidence), overwrite)
        return cls(Path(out), overwrite, evidence, paper_claims(evidence))

    def write_report(self, figures: bool = True, processes: int = 1) -> None:
        """Write the page. Without `figures`, those of an earlier run are removed."""
        pictures = {}
        if figures:
            from vpswipt.paper.figures import FIGURES  # The claims do not wait for Matplotlib.
            from vpswipt.report.figures.rendering import render_all

            makers = {stem: partial(make, self.evidence) for stem, make in FIGURES.items()}
            drawn = render_all(makers, FORMATS, processes)
            write_figures(drawn, self.folder, self.overwrite)
            pictures = {stem: files["png"] for stem, files in drawn.items()}
        elif self.overwrite:
            remove_files(self.folder, figure_names(CAPTIONS))
        html = report_html(self.evidence, self.claims, own_claims(self.evidence), pictures)
        write_file(self.folder / PAGE, html, self.overwrite)


def paper_claims(evidence: Evidence) -> list[Claim]:
    return [*power_claims(evidence), *error_claims(evidence), *offset_claims(evidence)]
