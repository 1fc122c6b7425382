"""The orders of axes in which channel generators give their arrays."""

from vpswipt.formats.containers.tree import Array

ORDERS = {
    # users, their antennas, the base station's antennas, subcarriers (, time steps)
    "deepmimo": ("kkmf", "kkmff"),
    # (batch,) receivers, their antennas, transmitters, their antennas, time steps, subcarriers
    "sionna": ("kkmmff", "nkkmmff"),
}
# DeepMIMO 5G NR: users, OFDM symbols, the user's antennas, the base station's, subcarriers
NR_ORDER = "kfkmf"
_SYMBOLS_IN_A_SLOT = 14


def readings(name: str, array: Array, matlab: bool) -> list[str]:
    """Return the letters that a generator's order may give this array, the likeliest first.

    Stacked cells count realisations if each holds a whole array, and are its first axis if not.
    MATLAB drops trailing axes of length 1.
    """
    if paired := _paired(name, array):
        return [paired]
    rank, orders = len(array.shape), ORDERS[name]
    found = ["n" * array.stacked + x for x in orders if array.stacked + len(x) == rank]
    found = found or [x for x in orders if len(x) == rank]
    if matlab and not (found and array.stacked):
        found += [x[:rank] for x in orders if set(x[rank:]) == {"f"}]
    return list(dict.fromkeys(found))


def _paired(name: str, array: Array) -> str | None:
    """Return the letters of a real and an imaginary part that were saved as one array.

    Sionna's ray tracer returns such a pair, which then stands where a batch would.
    """
    if name != "sionna" or array.is_complex or array.shape[:1] != (2,):
        return None
    return next(("c" + x for x in ORDERS[name] if len(x) + 1 == len(array.shape)), None)


def symbols_first(array: Array, matlab: bool) -> str | None:
    """Return the letters of DeepMIMO's 5G NR, if whole slots of OFDM symbols follow the users."""
    outer = max(array.stacked - 1, 0)
    shape = array.shape[outer:]
    # That version runs in MATLAB, so a stack from elsewhere is one of whole arrays.
    fits = 3 <= len(shape) <= 5 if matlab else len(shape) == 5 and not array.stacked
    if fits and shape[1] % _SYMBOLS_IN_A_SLOT == 0:
        return "n" * outer + NR_ORDER[: len(shape)]
    return None


def fitting(array: Array, matlab: bool) -> dict[str, str]:
    """Map the value of --axes for each generator that fits this array to its letters."""
    rank = len(array.shape)
    plain = array.is_complex and array.stacked < 2
    found = {name: x for name, orders in ORDERS.items() for x in orders if plain and len(x) == rank}
    found |= {name: letters for name in ORDERS if (letters := _paired(name, array))}
    if plain and "deepmimo" in found and (letters := symbols_first(array, matlab)):
        del found["deepmimo"]
        found[letters] = letters
    return found
