"""The flags of the commands that simulate: one for each scenario field, and how to run."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from vpswipt.simulation.describe.declaration import About


@dataclass(frozen=True)
class Request:
    """What the shared flags ask for. `overrides` holds the scenario fields that were given."""

    overrides: dict[str, Any]
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]
    file: Annotated[
        Path | None,
        Argument(metavar="SCENARIO.toml", help="A scenario file. Flags override its keys."),
    ] = None
    workers: Annotated[
        int | None, Option(metavar="COUNT", help="Cores to use.", show_default="every core")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Continue the run in DIR, or extend it to more trials.")
    ] = False
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the results in DIR.")] = False
    tables: Annotated[
        bool, Option("--tables", help="Print every table, note and warning, however long.")
    ] = False
    no_figures: Annotated[
        bool,
        Option("--no-figures", help="Write no figures and no report, and remove earlier ones."),
    ] = False

    @property
    def resumed(self) -> Path | None:
        """The folder whose run is to be continued, if any."""
        return self.out if self.resume else None


def with_shared_flags(command: Callable[..., None], file: str = "file") -> Callable[..., None]:
    """A command that has the shared flags, from one that gets them as a `Request`.

    A parameter of its own takes the place of a shared flag of that name, and the one named
    `file` that of the argument.
    """
    from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario

    own = dict(list(inspect.signature(command).parameters.items())[1:])
    shared = list(inspect.signature(Request).parameters.items())[1:]
    general = {file if name == "file" else name: flag for name, flag in shared}
    scenario = [
        _flag(name, about, Scenario.model_fields[name].default)
        for name, about in DECLARATIONS.items()
        if name not in own
    ]

    def parsed(**values: Any) -> None:
        given = {flag.name: values.pop(flag.name) for flag in scenario}
        # Values stay text: the scenario reads them, as it does a file's, and words the errors.
        overrides = {
            name: " ".join(value) if DECLARATIONS[name].is_list else value
            for name, value in given.items()
            if value not in (None, [])
        }
        request = Request(overrides, *(values[name] for name in general))
        command(request, **{name: values[name] for name in own})

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*(general | own).values(), *scenario)]
    parsed.__dict__["__signature__"] = inspect.Signature(parameters)
    parsed.__annotations__ = {p.name: p.annotation for p in parameters}
    return parsed


def _flag(name: str, about: "About", default: object) -> inspect.Parameter:
    repeats = about.takes == "names"
    word = name.replace("_", "-").removesuffix("s" if repeats else "")
    is_switch = isinstance(default, bool)
    is_short = not is_switch and isinstance(default, int | float | str)
    option = Option(
        f"--{word}/--no-{word}" if is_switch else f"--{word}",
        metavar=about.placeholder or None,
        help=about.full_help,
        show_default=about.shown_default or (str(default) if is_short else False),
        rich_help_panel=about.panel,
    )
    kind: Any = list[str] if repeats or about.is_list else bool if is_switch else str
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
