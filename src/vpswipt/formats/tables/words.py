"""The words with which people head a column or name an axis."""

import re
import unicodedata

_AXES = {
    "c": "complex reim ri iq part parts component",
    "k": "user users ue ues rx receiver receivers receive terminal sta client row "
    "nutzer benutzer teilnehmer utilisateur usuario utente",
    "m": "antenna antennas antennae ant tx transmitter transmit bs element col column "
    "antenne antennen antena",
    "f": "subcarrier subcarriers sc carrier tone frequency freq",
    "n": "realization realisation realizations realisations realisierung realizacion trial draw "
    "sample samples snapshot snap frame slot time timestamp "
    "run drop packet symbol batch iteration instance measurement messung",
}
_VALUES = {
    "real": "real re realteil realpart reel reelle hreal hre hr inphase",
    "imag": "imag im imaginary imaginar imaginarteil imaginaerteil imagpart imaginaire imaginario "
    "himag him hi quadrature",
    "magnitude": "magnitude mag abs amplitude amp betrag",
    "phase": "phase angle arg",
    "value": "h value channel csi coefficient coeff gain symbol",
}
_LETTERS = {"k": "k", "u": "k", "m": "m", "n": "n", "t": "n", "f": "f"}
_PATHS = {"path", "paths", "tap", "taps", "ray", "rays"}
_DELAYS = {"tau", "taus", "delay", "delays", "toa", "toas"}
_OF_DELAYS = {"excess", "s", "sec", "ms", "us", "μs", "ns", "ps"}
_FILLERS = {"id", "idx", "index", "no", "nr", "num", "number"}
_MEASURES = "power gain distance dist height angle azimuth elevation snr rssi db dbm x y z"
_FACTOR = re.compile(
    r"(?<![\d.])(10\s*(\^|\*\*)|10[⁻⁺¹²³⁴-⁹]|1e[-+]?\d+(?![\d\s_]*(hz|ohm|Ω)))"
    r"|((?<![^\W_])x|[×*])\s*(10+|0[.,]0*1)(?!\d)",
    re.IGNORECASE,
)


def words(name: str) -> list[str]:
    """Return the words of a name, in lower case and without accents.

    >>> words("txAntenna_Nº"), words("Imaginärteil (H1)")
    (['tx', 'antenna', 'no'], ['imaginarteil', 'h', '1'])
    """
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def plain_words(name: str) -> str:
    """Return the words with a space between. The case goes first, so that mW stays one word.

    >>> plain_words("Need (mW)"), plain_words("Tilt [°]")
    ('need mw', 'tilt deg')
    """
    return " ".join(words(re.sub("[°º˚]", " deg ", name[:200].lower())))


def axis_letter(name: str) -> str:
    """Return the letter of the axis that `name` stands for, or "". A receive antenna is a user.

    >>> [axis_letter(name) for name in ("UE id", "rx_antenna", "Antenna", "subcarrier", "rssi")]
    ['k', 'k', 'm', 'f', '']
    """
    found = [word for word in words(name) if word not in _FILLERS]
    if len(found) == 1 and found[0] in _LETTERS:
        return _LETTERS[found[0]]
    found += [re.sub("(id|idx|index)$", "", word) for word in found]
    return next((letter for letter, known in _AXES.items() if set(found) & set(known.split())), "")


def is_delay(name: str) -> bool:
    """Say whether an array or a column of this name holds the delays of paths.

    >>> [is_delay(name) for name in ("tau", "ToA", "pathDelays", "delay (ns)", "delay_spread")]
    [True, True, True, True, False]
    """
    spellings = set(words(name)), set(words(name.lower()))
    return any(x & _DELAYS and x <= _DELAYS | _PATHS | _OF_DELAYS for x in spellings)


def counts_paths(name: str) -> bool:
    """Say whether an axis or a column of this name runs over the paths of an impulse response.

    >>> [counts_paths(name) for name in ("path", "tap_index", "delay_ns", "path_loss")]
    [True, True, True, False]
    """
    found = set(words(name)) - _FILLERS
    return bool(found and found <= _PATHS) or is_delay(name)


def value_part(name: str) -> str:
    """Say what a column holds of a complex value: real, imag, magnitude, phase, value or "".

    >>> [value_part(name) for name in ("Re(H)", "h_imag", "Q", "phase_deg", "H", "snr")]
    ['real', 'imag', 'imag', 'phase', 'value', '']
    """
    found = [word for word in words(name) if not word.isdigit()]
    if found in (["i"], ["q"]):
        return "real" if found == ["i"] else "imag"
    return next((part for part, known in _VALUES.items() if set(found) & set(known.split())), "")


def is_measure(name: str) -> bool:
    """Say whether `name` is something measured at a user or an antenna, and not its number.

    >>> [is_measure(name) for name in ("tx_power", "rx_x", "user distance (m)", "rx_antenna")]
    [True, True, True, False]
    """
    return bool(set(words(name)) & set(_MEASURES.split()))


def has_factor(name: str) -> bool:
    """Say whether a heading holds a power of ten by which its numbers may be scaled.

    >>> [has_factor(name) for name in ("Pout (10^-6 W)", "real x1e-3", "Re ×1000", "tx10 re")]
    [True, True, True, False]
    """
    return _FACTOR.search(name) is not None
