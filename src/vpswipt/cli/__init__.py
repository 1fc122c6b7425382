"""The `vpswipt` command: one module per command, each of which parses, calls and prints.

A command imports the library inside its function, so that `--help` loads none of it.
"""

import sys
import warnings
from collections.abc import Callable, Collection
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from vpswipt._version import __version__
from vpswipt.cli import export, inspect, mounts, precode, process, reproduce, run, size, tradeoff
from vpswipt.cli.flags import with_shared_flags
from vpswipt.cli.shell import lasting_output
from vpswipt.errors import InputError, ResultWarning

_COMMANDS: dict[str, Callable[..., None]] = {
    "reproduce": reproduce.reproduce,
    "run": run.run,
    "tradeoff": tradeoff.tradeoff,
    "size": size.size,
    "mounts": mounts.mounts,
    "inspect": inspect.inspect,
    "precode": precode.precode,
    "export": export.export,
}
_SCENARIO_ARGUMENTS = {"run": "file", "tradeoff": "file", "size": "results", "mounts": "file"}


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


def _with_bare_switches(flags: list[Any]) -> list[Any]:
    """Typer's help would show `--overwrite <bool>`, as though a switch took a value."""
    for flag in flags:
        if isinstance(flag, TyperOption) and flag.is_flag:
            flag.metavar = ""
    return flags


def _application(words: Collection[str]) -> typer.Typer:
    """A scenario's flags load the library, so a command gets them only if `words` name it."""
    app = typer.Typer(
        cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    for name, command in _COMMANDS.items():
        add = app.command(name, cls=_Command, help=command.__doc__)
        if name not in _SCENARIO_ARGUMENTS:
            add(command)
        elif name in words:
            add(with_shared_flags(command, _SCENARIO_ARGUMENTS[name]))
        else:
            add(lambda: None)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every flag of every command, for the manual's reference."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _application(_COMMANDS)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vpswipt {__version__}")
        raise typer.Exit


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
    with lasting_output(), warnings.catch_warnings():
        warnings.simplefilter("default", ResultWarning)
        warnings.showwarning = _print_warning
        try:
            _application(sys.argv[1:] if args is None else args)(args, prog_name="vpswipt")
        except (InputError, OSError) as error:
            print(f"error: {error}", *getattr(error, "__notes__", ()), sep=". ", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
