"""The `vpswipt` command: one module per command, each of which parses, calls and prints.

A command imports the library inside its function, so that `--help` loads none of it.
"""

import io
import sys
import warnings

import typer

from vpswipt._version import __version__
from vpswipt.cli import export, inspect, precode, process, reproduce, run, size, tradeoff
from vpswipt.cli.flags import add_scenario_command
from vpswipt.errors import InputError, ResultWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(reproduce.reproduce)
add_scenario_command(app, run.run)
add_scenario_command(app, tradeoff.tradeoff)
add_scenario_command(app, size.size, file="results")
app.command()(inspect.inspect)
app.command()(precode.precode)
app.command()(export.export)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vpswipt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Vector-perturbation precoding for simultaneous wireless information and power transfer."""


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(args: list[str] | None = None) -> None:
    """Run the command. Bad input exits 2 and a failing disk 1, each with one line."""
    if args is None:
        process.claim()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A Windows pipe has no γ or ×.
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ResultWarning)
        warnings.showwarning = _print_warning
        try:
            app(args, prog_name="vpswipt")
        except (InputError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
