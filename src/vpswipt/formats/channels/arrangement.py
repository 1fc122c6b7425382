"""The layout of an array of channels: as given, as a generator or the file has it, or inferred."""

from dataclasses import replace

from vpswipt.errors import InputError
from vpswipt.formats.axes import generators, inference
from vpswipt.formats.axes.layout import OPTION, Layout, alike, given, length, meaning
from vpswipt.formats.containers.tree import Array, Shape, UnclearError, sizes

_LETTERS, _REPEATING = "nfkmpc", "nfkmp"
_MANY_ANTENNAS = 100


def arrange(
    array: Array, axes: str | None, matlab: bool, users: int | None, antennas: int | None
) -> Layout:
    """Work out what each axis is. `users` and `antennas` only settle what is unclear."""
    if axes is not None and axes in generators.ORDERS:
        layout = _of_generator(array, axes, matlab)
    elif axes is not None:
        layout = _as_given(array, axes, matlab, antennas)
    elif array.axes:
        letters = given(array, array.axes, matlab, _LETTERS, _REPEATING)
        layout = Layout(letters, "as the file names them")
    else:
        layout = inference.infer(array, matlab, users, antennas)
    if array.is_complex or "c" in layout.letters:
        return layout
    doubt = (
        "the channels have no imaginary part; if the file keeps it apart, name both parts with "
        f"--variable re+im (variable=), or its axis with c in {OPTION}"
    )
    return replace(layout, doubts=(*layout.doubts, doubt))


def _as_given(array: Array, axes: str, matlab: bool, antennas: int | None) -> Layout:
    """Take the user's letters, and doubt them only if they do not match the axes one for one."""
    # One antenna's impulse responses have no such axis. Elsewhere its lack is likelier a slip.
    if not set(axes) & set("mp") and set(axes) <= set(_LETTERS):
        raise InputError(f"{OPTION} is {axes!r}; mark the antennas' axis with m")
    shape, letters = array.shape, given(array, axes, matlab, _LETTERS, _REPEATING)
    doubts = []
    lacks_realisations = set(axes) & set("nf") and not set(letters) & set("nf")
    many = antennas is None and length(shape, letters, "m") >= _MANY_ANTENNAS
    if lacks_realisations and many and (other := inference.long_antennas(array, letters)):
        doubts.append(inference.doubt_of_antennas(shape, letters, other))
    cells_of_four = array.stacked and len(axes) < len(shape) == array.stacked + 4
    nr = generators.symbols_first(array, matlab) if cells_of_four else None
    if nr and letters[array.stacked] in "km":
        doubts.append(_like_symbols(shape, nr))
    return Layout(letters, "as given", tuple(doubts))


def _like_symbols(shape: Shape, letters: str) -> str:
    return (
        f"the axis of length {shape[letters.index('f')]} looks like the OFDM symbols that "
        f"DeepMIMO's 5G NR version puts first; give {OPTION} as {letters} for "
        f"{meaning(shape, letters)}"
    )


def _of_generator(array: Array, name: str, matlab: bool) -> Layout:
    shape = array.shape
    readings = generators.readings(name, array, matlab)
    if name == "deepmimo":
        _ask_of_deepmimo(array, matlab, readings)
    if not readings:
        raise InputError(
            f"{OPTION} is {name!r}, which means {' or '.join(generators.ORDERS[name])}, but the "
            f"array is {sizes(shape)}; give a letter for each of its {len(shape)} axes"
        )
    letters, *others = readings
    doubts = [
        f"MATLAB drops trailing axes of length 1, so this may also be {meaning(shape, other)}; "
        f"give {OPTION} as {other} for that, or as {letters}"
        for other in others
        if not alike(shape, letters, other)
    ]
    if name == "deepmimo" and matlab and array.stacked and letters[1:] == "kkmf":
        doubts.append(
            f"each cell was taken as a whole array of users; say so with --axes {letters} (axes=), "
            f"or give {generators.NR_ORDER} if each is one user of DeepMIMO's 5G NR version"
        )
    if name == "deepmimo" and (nr := generators.symbols_first(array, matlab)):
        doubts.append(f"{_like_symbols(shape, nr)}, or say that it is not with {letters}")
    if "c" in letters:
        doubts.append(
            "the array is real, so its first axis was taken as the real and the imaginary part; "
            f"say so with --axes {letters} (axes=)"
        )
    if letters.count("m") == 2 and (count := shape[letters.index("m")]) > 1:
        uplink = letters.translate(str.maketrans("km", "mk"))
        doubts.append(
            f"the {count} transmitters were joined into one array; say so with --axes {letters} "
            f"(axes=), or give {uplink} if they are the users of an uplink"
        )
    return Layout(letters, f"as {name} has them", tuple(doubts))


def _ask_of_deepmimo(array: Array, matlab: bool, readings: list[str]) -> None:
    """Raise if the array may be from one of DeepMIMO's versions that have another order."""
    shape, inner = array.shape, len(array.shape) - array.stacked
    if matlab and (nr := generators.symbols_first(array, matlab)):
        usual = "".join(f", or as {x} for {meaning(shape, x)}" for x in readings[:1])
        raise UnclearError(_like_symbols(shape, nr) + usual)
    if array.stacked == 2 and inner in (2, 3):
        apart, joined = (x + "kkmf"[: inner + 1] for x in "nm")
        raise UnclearError(
            f"the cells look like {shape[0]} base stations with {shape[1]} users; pick one with "
            f"--variable (variable=), or give {OPTION} as {apart} to take each as a drop, or as "
            f"{joined} to join them into one array"
        )
