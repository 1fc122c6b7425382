"""`vpswipt inspect`: what a file holds, and how it would be read."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vpswipt.cli.shell import quoted
from vpswipt.errors import InputError, check_integer, collected_warnings

if TYPE_CHECKING:
    from vpswipt.formats.containers.tree import Contents

DEFAULT_MAX_BYTES = 4 * 2**30
_LISTED, _READ = 40, 8
_LARGEST_TABLE = 2**20  # Bytes. A larger file is taken for channels, and so is read only once.

Variable = Annotated[
    str | None,
    Option(
        help='The array that holds the channels, such as H, sim.H or "runs{2}"; or a sheet; or '
        'ports of Touchstone, such as "S(3:4,1:2)".'
    ),
]
Axes = Annotated[
    str | None,
    Option(
        help="A letter per axis of the channels: n realisation, f subcarrier or time step of one "
        "drop, k user, m antenna, p path, c re/im. Or deepmimo or sionna."
    ),
]
MaxBytes = Annotated[
    float,
    Option(
        metavar="BYTES",
        help="Refuse an array that needs more memory than this.",
        show_default="4 GiB",
    ),
]


def inspect(
    file: Annotated[Path, Argument(help="Channels, a rectifier curve, or a table of a site.")],
    variable: Variable = None,
    axes: Axes = None,
    max_bytes: MaxBytes = DEFAULT_MAX_BYTES,
) -> None:
    """Show what a file holds and how it would be read."""
    from vpswipt.formats.containers import variables
    from vpswipt.formats.opening import open_contents
    from vpswipt.formats.tables import text

    max_bytes = check_integer("--max-bytes", max_bytes, 1)
    if not (variable or axes) and _show_other_tables(file, max_bytes):
        return
    with text.reading(file) as path, open_contents(path, variable, max_bytes) as contents:
        found = variables.variables(contents.root)
        likely = variables.candidates(found)
        marked = {v.name for v in likely}
        listed = sorted(found, key=lambda v: v.name not in marked)[:_LISTED]
        width = max((len(v.label) for v in listed), default=0)
        print(f"{path.name} ({contents.format}) holds (* may be the channels):")
        for v in listed:
            print(f"  {'*' if v.name in marked else ' '} {v.label:{width}}  {v.summary}")
        if len(found) > len(listed):
            print(f"    and {len(found) - len(listed)} more")
        if _show(contents, path.name, variable, axes, max_bytes) or variable or len(likely) < 2:
            return
        for v in likely[:_READ]:
            print(f"\nWith --variable {quoted(v.label)}:", end="")
            try:
                _show(contents, path.name, v.name, axes, max_bytes)
            except InputError as error:
                print(f"\nNot read: {error}")


def _show_other_tables(file: Path, max_bytes: int) -> bool:
    """Print a file as a site's tables or a rectifier's curve. Returns whether it surely is that."""
    from vpswipt.formats.devices import read_access_points, read_devices
    from vpswipt.formats.devices.grid import kinds_in
    from vpswipt.formats.devices.kinds import ACCESS_POINT, DEVICE
    from vpswipt.formats.rectifier import read_rectifier
    from vpswipt.formats.tables import text

    kinds: set[str] = set()
    with suppress(InputError), text.reading(file) as path:
        if path.stat().st_size > _LARGEST_TABLE or _has_complex_numbers(path, max_bytes):
            return False
        kinds = kinds_in(path)
    if DEVICE in kinds:
        devices = read_devices(file)
        _print(f"As a devices_file: {devices.description}", *devices.doubts, *devices.remarks)
    if ACCESS_POINT in kinds:
        mounts = read_access_points(file)
        _print(f"As an access_points_file: {mounts.description}", *mounts.remarks)
    if kinds:
        return True
    try:
        with collected_warnings() as doubts:
            curve = read_rectifier(file)
    except InputError:
        return False
    _print(f"As a measured harvester: {curve.description}", *doubts)
    return not doubts


def _has_complex_numbers(path: Path, max_bytes: int) -> bool:
    """Whether it surely holds channels, which may well have positions beside them."""
    from vpswipt.formats.containers.tree import Array
    from vpswipt.formats.containers.variables import variables
    from vpswipt.formats.opening import open_contents

    with suppress(InputError), open_contents(path, None, max_bytes) as contents:
        return any(
            isinstance(v.node, Array) and v.node.is_complex for v in variables(contents.root)
        )
    return False


def _print(reading: str, *notes: str) -> None:
    print(reading, *(f"  Note: {note}" for note in notes), sep="\n")


def _show(
    contents: "Contents", name: str, variable: str | None, axes: str | None, max_bytes: int
) -> bool:
    """Print one reading of the file, or its choices. Returns whether it was read."""
    from vpswipt.formats.channels.reading import extract
    from vpswipt.formats.channels.statistics import describe
    from vpswipt.formats.containers.tree import UnclearError
    from vpswipt.lattice.conditioning import ILL_CONDITIONED, SINGULAR

    try:
        found, doubts = extract(contents, name, variable, axes, max_bytes=max_bytes, skip_gaps=True)
    except UnclearError as error:
        print(f"\nUnclear: {error}")
        return False
    if found.skipped:
        doubts += ("a run refuses realisations with gaps unless it has --skip-singular",)
    print(f"\nRead from {found.description}")
    for line in (
        *(f"Note: {x}" for x in (*doubts, found.scale_doubt) if x),
        *describe(found.channels, ILL_CONDITIONED, SINGULAR),
    ):
        print(f"  {line}")
    return True
