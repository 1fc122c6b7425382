"""The layout of channels whose axes nobody has named, from their shape."""

import itertools
import math

from vpswipt.formats.axes import generators
from vpswipt.formats.axes.layout import OPTION, Layout, alike, length, meaning
from vpswipt.formats.containers.tree import Array, Shape, UnclearError, sizes

_MOST_ANTENNAS = 4096


def infer(array: Array, matlab: bool, users: int | None, antennas: int | None) -> Layout:
    shape = array.shape
    readings = [x for base in _bases(array) for x in _readings(shape, base)]
    letters = _from_shape(array, matlab)
    reason, hinted = "inferred from the shape", None
    doubts = []
    by_user = long_antennas(array, letters) if letters else None
    # A lone matrix whose length is a power of two stays one, and the numbers make it a pool.
    lone = (
        letters
        and length(shape, letters, "n") == 1
        and length(shape, letters, "m").bit_count() == 1
    )
    if by_user and not lone and (users, antennas) == tuple(length(shape, by_user, x) for x in "km"):
        return Layout(by_user, "inferred from the numbers of users and antennas")
    if letters is None or antennas not in (None, length(shape, letters, "m")):
        hinted = _hinted(shape, readings, letters, users, antennas)
        if hinted and letters:
            doubts.append(
                f"the shorter axis was taken as the {antennas} antennas and the longer as a pool "
                f"of users; say so with --axes {hinted.replace('-', '')} (axes=)"
            )
        if hinted:
            letters, reason = hinted, "inferred from the numbers of users and antennas"
    if letters is None:
        raise UnclearError(_unclear(array, readings, matlab))
    for name, order in generators.fitting(array, matlab).items():
        fits = antennas in (None, length(shape, order, "m"))
        if fits and (users or 1) <= length(shape, order, "k") and not alike(shape, letters, order):
            source = name if name in generators.ORDERS else "DeepMIMO's 5G NR version"
            doubts.append(
                f"if the array is from {source}, give --axes {name} (axes=) for "
                f"{meaning(shape, order)}; it was read as {meaning(shape, letters)}, each a drop "
                f"of its own, which --axes {letters.replace('-', '')} confirms"
            )
    if length(shape, letters, "k") == length(shape, letters, "m") > 1:
        other = letters.translate(str.maketrans("km", "mk", "-"))
        doubts.append(
            "the matrices are square, so rows were taken as users; say so with "
            f"--axes {letters.replace('-', '')} (axes=), or give {other} if rows are antennas"
        )
    order = "".join(x for x in letters if x in "nkm")
    unusual = order in ("knm", "mnk", "nmk" if matlab else "mkn") and not array.stacked
    if unusual and not hinted and length(shape, letters, "n") <= 256:
        doubts.append(f"the longest axis was taken as realisations; if it is not, give {OPTION}")
    if antennas is None and by_user and not hinted:
        doubts.append(doubt_of_antennas(shape, letters, by_user))
    if "c" in letters and len(letters.replace("-", "")) == 3:
        doubts.append(f"the last axis was taken as real and imaginary part; if not, give {OPTION}")
    return Layout(letters, reason, tuple(doubts))


def long_antennas(array: Array, letters: str) -> str | None:
    """Return the reading in which a long axis counts realisations and not antennas, if likely.

    It is for a cell per user, and for one user's matrix of antennas by realisations.
    """
    n, k, m = (length(array.shape, letters, letter) for letter in "nkm")
    if n > k or m <= max(16, 2 * k) or (n == 1 and m in (32, 64, 128)):
        return None
    return letters.translate(str.maketrans("nkm", "kmn")) if letters.count("n") < 2 else None


def doubt_of_antennas(shape: Shape, letters: str, other: str) -> str:
    """Warn of a reading with many antennas, and offer the `other` that `long_antennas` gave."""
    doubt = (
        f"the axis of length {length(shape, letters, 'm')} was taken as antennas; say so with "
        f"--axes {letters.replace('-', '')} (axes=), or give {other.replace('-', '')} for "
        f"{meaning(shape, other)}, with f for n if they are subcarriers"
    )
    if length(shape, letters, "n") == 1:
        doubt += ". If several matrices stand side by side, save them with an axis of their own"
    return doubt


def _base(array: Array, parts: int | None) -> str:
    """Return letters with `?` for the axes still to name, if axis `parts` is real and imaginary."""
    keep_ones = len(array.shape) - (parts is not None) == 3 and not array.stacked
    return "".join(
        "c" if axis == parts else "?" if size > 1 or keep_ones else "-"
        for axis, size in enumerate(array.shape)
    )


def _bases(array: Array) -> list[str]:
    twos = [] if array.is_complex else [i for i, size in enumerate(array.shape) if size == 2]
    plain = [] if twos and _base(array, None).count("?") > 3 else [_base(array, None)]
    return [_base(array, axis) for axis in reversed(twos)] + plain


def _readings(shape: Shape, base: str) -> list[str]:
    """Return every way to name the open axes of `base`."""
    free = [axis for axis, letter in enumerate(base) if letter == "?"]
    if len(free) < 2:
        return [base.replace("?", "m")]
    pairs: list[tuple[int | None, int]] = list(itertools.permutations(free, 2))
    if len(free) == 2:
        pairs += [(None, axis) for axis in free]
    return [_name(base, k, m) for k, m in pairs]


def _name(base: str, k: int | None, m: int) -> str:
    names = ("k" if axis == k else "m" if axis == m else x for axis, x in enumerate(base))
    return "".join(names).replace("?", "n")


def _from_shape(array: Array, matlab: bool) -> str | None:
    """Return the one reading that the shape makes clear, if there is one."""
    shape, bases = array.shape, _bases(array)
    if len(bases) == 1:
        return _clear(array, bases[0], matlab)
    plain = _base(array, None)
    if plain not in bases:  # several axes could be the real and imaginary part
        return None
    letters = _clear(array, plain, matlab)
    if plain.count("?") < 3:
        return letters
    if letters is None:
        return _clear(array, bases[0], matlab) if len(bases) == 2 and shape[-1] == 2 else None
    return letters if letters.index("k") < letters.index("m") else None


def _clear(array: Array, base: str, matlab: bool) -> str | None:
    shape = array.shape
    free = [axis for axis, letter in enumerate(base) if letter == "?"]
    inner = [axis for axis in free if axis >= array.stacked]
    if len(free) < 2:
        return base.replace("?", "m")
    if array.stacked and len(inner) != 2:
        return None  # the cells may be users as well as realisations
    if array.stacked:
        free = inner
    elif len(free) == 3:
        realisations = _realisations([shape[axis] for axis in free], matlab)
        if realisations is None:
            return None
        del free[realisations]
    elif len(free) > 3:
        return None
    k, m = sorted(free, key=lambda axis: shape[axis])
    lone_matrix = base.count("?") == 2
    if shape[m] > _MOST_ANTENNAS or (lone_matrix and m < k and not _like_an_array(shape[m])):
        return None
    return _name(base, k, m)


def _like_an_array(size: int) -> bool:
    """Say whether antennas come in this number: a few, a power of two, or a square panel."""
    return size <= 256 or size.bit_count() == 1 or math.isqrt(size) ** 2 == size


def _realisations(lengths: list[int], matlab: bool) -> int | None:
    """Say which of three axes counts realisations.

    It is the longest, if that stands out. By habit it comes last in MATLAB and first elsewhere;
    in another place it must stand out more, and not look like a number of antennas.
    """
    usual = 2 if matlab else 0
    longest, second, _ = sorted(lengths, reverse=True)
    axis = lengths.index(longest)
    if lengths[usual] == 1 and (second == 1 or longest < 4 * second):
        return usual
    if axis == usual:
        return axis if longest > 2 * second else None
    rows, columns = (size for i, size in enumerate(lengths) if i != axis)
    if longest.bit_count() == 1 and longest <= 1024:
        stands_out = False
    elif longest > 256 or (axis != 1 and rows <= columns):
        stands_out = longest >= 4 * second
    else:
        stands_out = longest >= 8 * second and math.isqrt(longest) ** 2 != longest
    if stands_out:
        return axis
    return usual if lengths[usual] == 1 else None


def _hinted(
    shape: Shape, readings: list[str], clear: str | None, users: int | None, antennas: int | None
) -> str | None:
    """Return the one reading that has these antennas, and these users or a larger pool of them."""
    if users is None and antennas is None:
        return None
    counts = {x: (length(shape, x, "k"), length(shape, x, "m")) for x in readings}
    fitting = [x for x, (k, m) in counts.items() if antennas in (None, m) and k >= (users or 1)]
    if clear:  # keep its realisations, and let users and antennas change places
        fitting = [x for x in fitting if x == clear.translate(str.maketrans("km", "mk"))]
    fitting = [x for x in fitting if counts[x][0] == users] or fitting
    if len(fitting) > 1:  # rows are users in a square matrix, and its axes lie side by side
        fitting = [x for x in fitting if len(set(counts[x])) > 1 or "km" in x.replace("-", "")]
    return fitting[0] if len(fitting) == 1 else None


def _unclear(array: Array, readings: list[str], matlab: bool) -> str:
    shape = array.shape

    def oddness(letters: str) -> tuple[bool, ...]:
        axes = letters.replace("-", "").replace("c", "")
        pool = length(shape, letters, "k") > length(shape, letters, "m")
        habit = axes.endswith("n") if matlab else axes.startswith("n")
        return pool, "km" not in axes and "mk" not in axes, not habit, "km" not in axes

    likely = sorted(readings, key=oddness)[:6]
    named = generators.fitting(array, matlab) | {x.replace("-", ""): x for x in likely}
    choices = ", ".join(f"{name} ({meaning(shape, x)})" for name, x in named.items())
    return (
        f"the axes of an array of {sizes(shape)} are unclear; name them with {OPTION}: "
        f"{choices}{' or another order' * (len(readings) > len(likely))}"
    )
