"""The fields of the scenario behind some results, as far as each has one value there."""

from collections.abc import Iterator, Mapping
from typing import Any

from vpswipt.report.findings import phrases
from vpswipt.simulation.describe.scenario import written_defaults
from vpswipt.simulation.results.fields import changed_by
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View


class VariesError(Exception):
    """A field has no one value. The text says so, as a sentence."""


class Settings(Mapping[str, Any]):
    """A field that an earlier release lacked has its default."""

    def __init__(self, results: View) -> None:
        self.results, self._fields = results, written_defaults() | results.here.known

    def __getitem__(self, field: str) -> Any:
        """Its value. Raises `VariesError` if that differs from point to point."""
        if field in self.results.here.varying:
            raise VariesError(self._why(field))
        return self._fields[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def kinds(self, field: str) -> set[str]:
        """The names, without their keys, of all the parts that a field has at any point."""
        parts = [point[field] for point in self.results.here.each(field)] or [self[field]]
        return {str(part).partition(":")[0] for part in parts}

    def _why(self, field: str) -> str:
        results = self.results
        keys = {x: k for x, k in (results.swept | results.tuned).items() if field in changed_by(k)}
        if not keys:
            return f"The field {field} differs from point to point."
        name = max(keys, key=lambda x: len(set(results.texts(x))))
        if name in results.tuned:
            return f"The setting {keys[name]} was tuned for each scheme."
        texts = results.texts(name)
        values = phrases.listed(texts, 4) if len(texts) <= 4 else f"{texts[0]}, …, {texts[-1]}"
        return one_line(f"The setting {keys[name]} is swept: {values}.")
