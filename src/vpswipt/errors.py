"""The package's one error and one warning, and the checks that raise them."""

import contextlib
import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """Bad input. The message names the argument, its value and the remedy.

    Examples
    --------
    >>> import vpswipt as vp
    >>> try:
    ...     vp.QAM(8)
    ... except vp.InputError as error:
    ...     print(error)
    qam is 8; give a square order: 4, 16, 64, 256 or 1024
    """


class ResultWarning(UserWarning):
    """A result stands, but with a reservation: a search cut short, a guessed layout.

    Examples
    --------
    >>> import warnings
    >>> import vpswipt as vp
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     design = vp.linear_beams([[1.0]], sinr_db=10, power=1.0)  # too little power
    >>> caught[0].category is vp.ResultWarning
    True
    """


def warn(message: str) -> None:
    """Issue a `ResultWarning` from the user's own line: the nearest one outside this package."""
    frame, level = inspect.currentframe(), 1
    ours = (__package__, "pydantic", "contextlib", "functools")  # through which we call ourselves
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gets a block's `ResultWarning`s, each once, in place of their being shown."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=ResultWarning) as caught:
        yield messages
    for each in caught:
        if each.category is not ResultWarning:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif str(each.message) not in messages:
            messages.append(str(each.message))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt word: the nearest choice if any is close, or else all of them."""
    known, word = list(choices), word.lower()
    ranked = difflib.get_close_matches(word, known, n=len(known) or 1, cutoff=0.3)
    near = [choice for choice in ranked if _is_close(word, choice.lower())]
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"


def _is_close(word: str, choice: str) -> bool:
    """Whether they are mostly alike, have the same letters, or one is a part of the other."""
    short, long = sorted((word, choice), key=len)
    is_part = len(short) > 2 and any(f"_{short}" in f"_{long}".replace(x, "_") for x in ".-")
    likeness = difflib.SequenceMatcher(None, word, choice).ratio()
    return likeness >= 0.75 or sorted(word) == sorted(choice) or is_part


def check_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, ends: str = "[]"
) -> float:
    """`value` as a finite float between `low` and `high`; `ends` says which of them count."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} is {value!r}; give a real number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    above = number >= low if ends[0] == "[" else number > low
    below = number <= high if ends[1] == "]" else number < high
    if not (math.isfinite(number) and above and below):
        raise InputError(f"{name} is {number:g}; give {number_in(low, high, ends)}")
    return number


def check_integer(name: str, value: object, low: int, high: int = 2**62) -> int:
    """`value` as an int from `low` to `high`. A whole float, such as 1e6, counts."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        number: int = int(value)  # type: ignore[call-overload]
        if low <= number <= high:
            return number
    shown = value if isinstance(value, numbers.Real) else repr(value)
    raise InputError(f"{name} is {shown}; give {whole_number_in(low, high)}")


def number_in(low: float, high: float, ends: str) -> str:
    """The words for what `check_number` takes."""
    left = ends[0] if math.isfinite(low) else "("
    right = ends[1] if math.isfinite(high) else ")"
    return f"a finite number in {left}{low:g}, {high:g}{right}"


def whole_number_in(low: int, high: int) -> str:
    """The words for what `check_integer` takes."""
    return "a whole number " + (f"of at least {low}" if high == 2**62 else f"from {low} to {high}")
