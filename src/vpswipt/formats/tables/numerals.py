"""Numbers as people, spreadsheets and programs spell them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.tables.text import shown

_PLAIN = str.maketrans(
    {**dict.fromkeys("−–—‐‑", "-"), **dict.fromkeys("\xa0\u202f\u2009", " "), "’": "'"}
)
_DIGITS = r"(?:\d{1,3}(?:[ '.,]\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)"
_REAL = rf"(?:{_DIGITS}(?:[ed][-+]?\d+)?|inf(?:inity)?|nan)"
_UNIT = r"(?:im|[ij])"
_IMAGINARY = rf"(?:(?P<imag>{_REAL})\s*\*?\s*{_UNIT}|[ij](?:\s*\*?\s*(?P<late>{_REAL}))?)"
_NUMBER = re.compile(
    rf"(?:(?P<real>[-+]?{_REAL})(?=\s*[-+]|$))?(?:\s*(?P<sign>(?:[-+]\s*){{0,2}}){_IMAGINARY})?",
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_LONGEST = 200


def _parts(cell: str) -> tuple[str, str] | None:
    """Return the real and the imaginary part as text, the latter "" for a real number."""
    cell = cell.translate(_PLAIN).strip().removeprefix("'")
    bracketed = cell.startswith("(") and cell.endswith(")")
    if bracketed:
        cell = cell[1:-1].strip()
    match = _NUMBER.fullmatch(cell) if 0 < len(cell) < _LONGEST else None
    if not match:
        return None
    if match["sign"] is None:
        return None if bracketed else (match["real"], "")  # to a spreadsheet, (5) is -5
    if match["late"] and not match["real"] and cell[0] in "iI":  # I1 heads a column
        return None
    sign = "-" * (match["sign"].count("-") % 2)
    return match["real"] or "0", sign + (match["imag"] or match["late"] or "1")


def is_number(cell: str) -> bool:
    """Say whether a cell spells a real or a complex number.

    >>> [is_number(cell) for cell in ("1 + 2i", "(1-2j)", "−0,5", "-i", "1e", "user 1")]
    [True, True, True, True, False, False]
    """
    return _parts(cell) is not None


def is_complex(cell: str) -> bool:
    return bool((_parts(cell) or ("", ""))[1])


@dataclass(frozen=True)
class Numerals:
    """How one file writes numbers: its decimal `mark`, and whether it groups thousands.

    `mark` is "" while the file has shown neither.
    """

    mark: str = "."
    grouped: bool = False

    @classmethod
    def detect(cls, cells: Iterable[tuple[int, str]], delimiter: str) -> "Numerals":
        """Settle the mark from cells and their lines. Only a number like 1,234 proves nothing."""
        proof: dict[str, tuple[int, str]] = {}
        unsure: dict[str, tuple[int, str]] = {}
        grouped = whole = False
        for line, cell in cells:
            for part in filter(None, _parts(cell) or ()):
                marks = re.findall("[.,]", part)
                if len(set(marks)) == 2 or len(marks) > 1:
                    grouped = True
                    mark = marks[-1] if len(set(marks)) == 2 else ",."[marks[0] == ","]
                    proof.setdefault(mark, (line, cell))
                elif marks:
                    seen = unsure if _GROUPED[marks[0]].fullmatch(part) else proof
                    seen.setdefault(marks[0], (line, cell))
                else:
                    whole = True
        if len(proof) == 2:
            (first, a), (second, b) = sorted(proof.values())
            raise InputError(
                f"line {first} has {shown(a)} and line {second} has {shown(b)}; "
                "use either decimal points or decimal commas"
            )
        if proof:
            return cls(next(iter(proof)), grouped or (delimiter == "," and "." in proof))
        usual = "," if delimiter == ";" else "."
        for mark, (line, cell) in unsure.items():
            if mark != usual and (whole or len(unsure) == 2):
                raise InputError(f"line {line}: {_two_ways(cell)}")
        return cls(next(iter(unsure), "." if delimiter == "," else ""))

    def parse(self, cell: str, line: int) -> complex:
        """Read the number in a cell. An error names the `line`.

        >>> Numerals(",").parse("1,5 − 2,5e-1i", line=1), Numerals().parse("(1+-j2)", line=1)
        ((1.5-0.25j), (1-2j))
        """
        parts = _parts(cell)
        if parts is None:
            found = f"{shown(cell.strip())} is not a number" if cell.strip() else "a cell is empty"
            raise InputError(f"line {line}: {found}; mend or remove that line")
        try:
            return complex(self._real(parts[0]), self._real(parts[1] or "0"))
        except ValueError:
            raise InputError(f"line {line}: {_two_ways(cell)}") from None

    def _real(self, part: str) -> float:
        part = re.sub("[ ']", "", part).lower().replace("d", "e")
        mark = self.mark or (",." if "," in part else ".,")[0]
        other = ",."[mark == ","]
        if other in part or not self.mark:
            whole = part.partition(mark)[0] if self.mark else part
            looks_grouped = any(pattern.fullmatch(whole) for pattern in _GROUPED.values())
            if looks_grouped != (other in part) or (looks_grouped and not self._groups(part)):
                raise ValueError(part)
        return float(part.replace(other, "").replace(mark, "."))

    def _groups(self, part: str) -> bool:
        return bool(self.mark) and (self.grouped or self.mark in part)

    def parse_real(self, cell: str, line: int) -> float:
        value = self.parse(cell, line)
        if is_complex(cell):
            raise InputError(f"line {line}: {shown(cell)} is complex; this column must be real")
        return value.real

    def parse_all(
        self, cells: Sequence[str], lines: Sequence[int], real: bool = False, nan: bool = False
    ) -> NDArray[np.complex128] | NDArray[np.float64]:
        """Read finite numbers, or NaN too if `nan`. Python's parser takes plain cells, at speed."""
        values = self._quickly(cells, real)
        if values is None:
            parse = self.parse_real if real else self.parse
            values = np.array([parse(cell, n) for cell, n in zip(cells, lines, strict=True)])
        if (wrong := np.isinf(values) if nan else ~np.isfinite(values)).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"line {lines[at]}: {shown(cells[at].strip())} is not finite; "
                "mend or remove every NaN and inf"
            )
        return values

    def _quickly(
        self, cells: Sequence[str], real: bool
    ) -> NDArray[np.complex128] | NDArray[np.float64] | None:
        joined = "\n".join(cells)
        if not self.mark or ",."[self.mark == ","] in joined or "_" in joined:
            return None
        if "(" in joined and re.search(r"(?<![ijJ])\)", joined):
            return None
        words = joined.replace(",", ".").replace("i", "j").split("\n")
        try:
            if real:
                return np.fromiter(map(float, words), np.float64, len(cells))
            return np.fromiter(map(complex, words), np.complex128, len(cells))
        except ValueError:
            return None


def _two_ways(cell: str) -> str:
    return (
        f"{shown(cell.strip())} may have a decimal mark or a thousands separator; "
        "write every number with the same decimal mark, and no thousands separator"
    )
