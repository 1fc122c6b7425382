"""The reference's pages, from the public names, the scenario's declarations and the command."""

import functools
import inspect
import re
from collections.abc import Iterable, Iterator
from typing import Any

import typer.main

import vpswipt
from vpswipt.cli import app
from vpswipt.simulation.describe.scenario import DECLARATIONS

# A name goes under the title of the nearest package above it, or else under that package's name.
TITLES = {
    "precoding": "Precoding",
    "modulation": "Modulation",
    "coding": "Coding",
    "lattice": "Lattice search",
    "link": "Channels, receivers and harvesters",
    "formats": "Files",
    "simulation": "Simulation",
    "metrics": "Simulation",
    "report": "Figures and exports",
    "paper": "Figures and exports",
    "theory": "Theory",
    "errors": "Errors",
}
PROPERTIES = (property, functools.cached_property)
NOTATION = """\
K is the number of users, J that of the devices that only harvest, and M that of the antennas.
In a shape, N counts channels, T the vectors of a block, and ``...`` is any batch axes. In an
equation, N is the order of the QAM, and ℤ[j] the Gaussian integers.
:doc:`/docs/model` has the other symbols.
"""


def public(module: Any = vpswipt) -> Iterator[tuple[str, str, Any]]:
    """The module, name and value of each public class and function."""
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value)
        elif callable(value):
            yield module.__name__, name, value


def members(kind: type) -> list[str]:
    """A class's methods and properties, without what it has from Python or Pydantic."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("vpswipt")]
    return sorted(
        {
            name
            for base in ours
            for name, value in vars(base).items()
            if name == "__call__" or not name.startswith(("_", "model_"))
            if inspect.isroutine(value) or isinstance(value, PROPERTIES)
        }
    )


def title(text: str, rule: str = "=") -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def table(rows: Iterable[Iterable[str]], header: Iterable[str] = ()) -> str:
    head = [header] if header else []
    cells = ("   * - " + "\n     - ".join(row) for row in (*head, *rows))
    return f".. list-table::\n   :header-rows: {len(head)}\n\n" + "\n".join(cells) + "\n\n"


def plain(text: str) -> str:
    """Text that was written for a terminal, on one line and with no markup."""
    return re.sub(r"([\\*|_`-])", r"\\\1", " ".join(text.split()))


def entry(module: str, name: str, value: Any) -> str:
    """The page of one name."""
    text = title(name) + f".. currentmodule:: {module}\n\n"
    if not inspect.isclass(value):
        return text + f".. autofunction:: {name}\n"
    directive = "autoexception" if issubclass(value, BaseException) else "autoclass"
    text += f".. {directive}:: {name}{'(**fields)' if value is vpswipt.Scenario else ''}\n"
    for member in members(value):
        kind = "property" if isinstance(getattr(value, member), PROPERTIES) else "method"
        text += f"\n   .. auto{kind}:: {member}\n"
    return text + "\n" + (fields() if value is vpswipt.Scenario else "")


def fields() -> str:
    """The table of a scenario's fields."""
    rows = []
    for name, about in DECLARATIONS.items():
        default = vpswipt.Scenario.model_fields[name].default
        shown = plain(about.shown_default) or f"``{default!r}``"
        meaning = plain(about.full_help)
        rows.append([f"``{name}``", f"{meaning} Default: {shown}."])
    return (
        title("Fields", "-")
        + ":doc:`/docs/scenarios` shows how to use them.\n\n"
        + table(rows, ["field", "is"])
    )


def commands() -> str:
    """The page of every command's arguments and flags."""
    text = title("The command")
    for name, command in typer.main.get_command(app).commands.items():
        rows = []
        for flag in command.params:
            words = " / ".join([*flag.opts, *flag.secondary_opts])
            if not words.startswith("-"):
                words = flag.metavar or words.upper()
            elif flag.metavar:
                words += f" {flag.metavar}"
            shown = flag.show_default if isinstance(flag.show_default, str) else flag.default
            default = "" if shown is None or shown is False else f" Default: {shown}."
            note = " Required." if flag.required else default
            rows.append([f"``{words}``", plain((flag.help or "") + note)])
        text += title(f"vpswipt {name}", "-")
        text += "".join(plain(part) + "\n\n" for part in command.help.split("\n\n"))
        text += table(rows, ["argument", "is"])
    return text


def reference_pages() -> dict[str, str]:
    """Each page's text, by its path."""
    pages, topics = {}, {topic: [] for topic in TITLES.values()}
    for module, name, value in public():
        package = value.__module__.split(".")[1]
        summary = " ".join(inspect.getdoc(value).split("\n\n")[0].split())
        topic = topics.setdefault(TITLES.get(package, package.capitalize()), [])
        topic.append((f"{module}.{name}", summary))
        pages[f"reference/names/{module}.{name}.rst"] = entry(module, name, value)

    index = title("Python") + ".. module:: vpswipt\n\n" + NOTATION + "\n"
    for topic, names in topics.items():
        if names:
            index += title(topic, "-")
            if topic == TITLES["theory"]:
                index += ".. automodule:: vpswipt.theory\n\n"
            index += table([f":py:obj:`~{name}`", summary] for name, summary in names)
            index += ".. toctree::\n   :hidden:\n\n"
            index += "".join(f"   names/{name}\n" for name, _ in names) + "\n"
    return {"reference/index.rst": index, "reference/command.rst": commands(), **pages}
