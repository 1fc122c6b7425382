"""Whether a table with positions is one of devices or of access points, as far as its words say."""

import re
from collections.abc import Iterable

from vpswipt.formats.tables.words import plain_words

DEVICE, ACCESS_POINT = "device", "access point"
_SIGNS = {
    DEVICE: r"\b((device|tag|sensor|user|need|harvester)s?|data|storage)\b",
    ACCESS_POINT: r"\b((access ?point|ap|mount|transmitter)s?|az(imuth)?|(down)?tilt|col(umn)?s)\b",
}


def kind_of(sheet: str, headings: Iterable[str]) -> str:
    """Return what the sheet's name says that the rows are, or else what the headings say, or "".

    >>> kind_of("Mounts", ["x_m", "Devices served"]), kind_of("Sheet1", ["x_m", "Need (µW)"])
    ('access point', 'device')
    >>> kind_of("Sheet1", ["Tag", "Tilt (°)"])
    ''
    """
    for texts in ([sheet], headings):
        said = ", ".join(map(plain_words, texts))
        if len(fitting := [noun for noun, signs in _SIGNS.items() if re.search(signs, said)]) == 1:
            return fitting[0]
    return ""
