"""Tables whose headings settle everything: what each column holds, and in which unit."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vpswipt.errors import InputError
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.units import of_kind, unit_spelt
from vpswipt.formats.tables.words import plain_words, words

_LONGEST_UNIT = 4
_PLACE = "(position|pos|coordinate|coord)"
_SIGN_OF_A_UNIT = re.compile('[%"”″′]')


@dataclass(frozen=True)
class Quantity:
    """Something that a column may hold. Text and counts have no `units`.

    `stem` matches a heading's words up to its unit, and messages suggest the `headings`. People
    may well mean it by the `related` words, but that is not sure enough to act on. A heading
    that states no unit has the `implied` one, if any. The `hint` ends a refusal. `stand_in` is
    as `stem`, for headings that count only in a table which has no other for the quantity.
    """

    name: str
    stem: str
    headings: Sequence[str]
    units: Sequence[str] = ()
    related: str = ""
    implied: str = ""
    hint: str = ""
    stand_in: str = ""

    def advise(self, message: str) -> str:
        """Return a message about this quantity, with its hint."""
        return f"{message}. {self.hint}" if self.hint else message


POSITION = [
    Quantity(x, f"({_PLACE} ?)?{x}( ?{_PLACE})?", [f"{x}_m"], of_kind("length"), related)
    for x, related in (("x", "x"), ("y", "y"), ("z", "height"))
]


@dataclass(frozen=True)
class Column:
    """A column that is understood. The `unit` of text or a count is ""."""

    index: int
    heading: str
    quantity: Quantity
    unit: str

    def __str__(self) -> str:
        return shown(self.heading)


@dataclass(frozen=True)
class Vocabulary:
    """The quantities of one kind of table. Among them are those of `POSITION`."""

    quantities: Sequence[Quantity]

    def meaning(self, heading: str) -> tuple[Quantity | None, str]:
        """Return the quantity that a heading names, if any, and its unit if that is a known one.

        >>> [Vocabulary(POSITION).meaning(heading)[1] for heading in ("X [cm]", "X", "aisle")]
        ['cm', '', '']
        """
        plain = plain_words(heading)
        for quantity in self.quantities:
            if not (stem := re.match(quantity.stem, plain)):
                continue
            rest = plain[stem.end() :]
            if unit := unit_spelt(rest, quantity.units):
                return quantity, unit
            if not rest and not _SIGN_OF_A_UNIT.search(heading):
                return quantity, quantity.implied
            like_a_unit = len(rest.strip()) <= _LONGEST_UNIT or re.search(r"[(\[/\d]", heading)
            two_units = all(unit_spelt(word, quantity.units) for word in rest.split())
            if not rest or (quantity.units and rest.startswith(" ") and (like_a_unit or two_units)):
                return quantity, ""
        return None, ""

    def columns(self, headings: list[str], line: int) -> dict[str, Column]:
        """Return the columns that are understood, by quantity. Those of x and y must be there."""
        columns: dict[str, Column] = {}
        unitless = []
        for index, heading in enumerate(headings):
            quantity, unit = self.meaning(heading)
            if quantity and quantity.units and not unit:
                unitless.append((quantity, heading))
            elif quantity and (first := columns.get(quantity.name)):
                raise InputError(
                    f"line {line}: columns {first.index + 1} and {index + 1}, {first} "
                    f"and {shown(heading)}, both give {quantity.name}; keep one"
                )
            elif quantity:
                columns[quantity.name] = Column(index, heading, quantity, unit)
        for quantity, heading in unitless:
            if quantity.name not in columns:
                message = (
                    f"line {line}: the column {shown(heading)} has no known unit; state one, as in "
                    f"{quantity.headings[0]} (known: {', '.join(quantity.units)}), or "
                    "rename the column if it holds something else"
                )
                raise InputError(quantity.advise(message))
        for needed in (f"{name}_m" for name in "xy" if name not in columns):
            unknown = (x for x in headings if not self.meaning(x)[0])
            near = [x for x in unknown if self._meant(x, columns) == needed]
            remedy = f"is {shown(near[0])} meant?" if near else "give positions in x_m and y_m"
            raise InputError(f"line {line} names no column {needed}; {remedy}")
        return columns

    def stand_in(self, heading: str, index: int) -> Column | None:
        """Return the column for which this heading may stand in, if it states any unit needed."""
        others = [replace(x, stem=x.stand_in) for x in self.quantities if x.stand_in]
        quantity, unit = Vocabulary(others).meaning(heading)
        is_sound = quantity and (unit or not quantity.units)
        return Column(index, heading, quantity, unit) if quantity and is_sound else None

    def not_understood(self, heading: str, index: int, columns: dict[str, Column]) -> str:
        """Return the remark on a column that is left out."""
        if not heading:
            return f"column {index + 1} has no heading, and is ignored"
        remark = f"the column {shown(heading)} is not understood, and is ignored"
        meant = self._meant(heading, columns)
        return f"{remark}; did you mean {meant!r}?" if meant else remark

    def resembled(self, heading: str, columns: dict[str, Column]) -> Quantity | None:
        """Return the quantity, of those that the table lacks, for which this may be a slip."""
        found = words(heading[:200])
        lacking = [x for x in self.quantities if x.name not in columns]
        spellings = {text: x for x in lacking for text in (*x.headings, x.name) if len(text) > 1}
        related = {word for x in self.quantities for word in x.related.split()} - set(spellings)
        likely = [
            spellings[near]
            for attempt in ("_".join(found), *found[:1])
            if attempt not in related  # "facing" is no misspelling of "spacing"
            for near in difflib.get_close_matches(attempt, spellings, n=1, cutoff=0.75)
        ]
        likely += [x for x in lacking if set(found) & set(x.related.split())]
        return likely[0] if likely else None

    def _meant(self, heading: str, columns: dict[str, Column]) -> str:
        """Return the heading to suggest in place of this one, or ""."""
        quantity = self.resembled(heading, columns)
        choices = quantity.headings if quantity else [""]
        return next((x for x in choices if "db" in x and "db" in heading.lower()), choices[0])
