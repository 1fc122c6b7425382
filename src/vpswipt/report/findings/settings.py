"""The fields of the scenario behind some results, as far as each has one value there."""

import json
from typing import Any

import numpy as np

from vpswipt import specs
from vpswipt.report.findings import phrases
from vpswipt.simulation.describe.places import TABLE_KEYS
from vpswipt.simulation.describe.scenario import written_defaults
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View

_FILES = {
    "devices_file": ("positions_m", "energy_need_dbm", "storage_j"),
    "access_points_file": ("access_points",),
}
"""The fields that a table fills in, and that may also be None for being unset."""


class VariesError(Exception):
    """A field has no one value. The text says so, as a sentence."""


class Settings:
    """A field that an earlier release lacked has its default."""

    def __init__(self, results: View) -> None:
        self.results, self._defaults = results, written_defaults()
        self._fields = self._defaults | results.fields
        self._varying: dict[str, str] = {}
        for name, key in (results.swept | results.tuned).items():
            if (field := key.partition(".")[0]) in self._fields and not self._settle(name, key):
                self._varying[field] = self._range(name, key)
        for file, fields in _FILES.items():
            if file in (*results.swept, *results.tuned):
                unknown = [field for field in fields if self._fields[field] is None]
                self._varying |= dict.fromkeys(unknown, self._range(file, file))

    def __getitem__(self, field: str) -> Any:
        """Its value. Raises `VariesError` if that differs from point to point."""
        value = self._fields[field]
        if field in self._varying:
            raise VariesError(self._varying[field])
        if value is None and (self._defaults[field] is not None or field == "antennas"):
            raise VariesError(f"The field {field} differs from point to point.")
        return value

    def kinds(self, field: str) -> set[str]:
        """The names, without their keys, of all the parts that a field has at any point."""
        is_swept = field in self._varying and field in self.results
        labels = np.ravel(self.results[field].values) if is_swept else [self._fields[field]]
        return {str(label).partition(":")[0] for label in labels}

    def view(self, *needed: str) -> View:
        """The results as those of a plain run with these settings, of which some are `needed`."""
        fields = json.dumps(self._fields | {field: self[field] for field in needed})
        return View(self.results.data.assign_attrs(scenario=fields, sweep="{}"))

    def _settle(self, name: str, key: str) -> bool:
        """Fill in the value of a swept or tuned key, if it has only one."""
        field, _, part = key.partition(".")
        given, (value, *others) = self._fields[field], np.unique(self.results[name].values).tolist()
        if self.results.is_sized and name in self.results.tuned and given is not None:
            return True  # A search keeps the fields of its choices, if they all agree.
        if others or value != value or value == "":
            return False
        if isinstance(value, str):
            if value.startswith("array ") or (value, field) == ("none", "path_loss_model"):
                return False  # The first is a stand-in; the second a model's label, and None's.
            value = None if value == "none" else specs.read_value(value)
        if part and given is None:
            return False
        if field in TABLE_KEYS:
            if not part and value is not None:
                return False  # Its label only stands for the table.
            value = [row | {part: value} for row in given] if part else None
        elif part:
            if not isinstance(given, str):
                return False
            kind, keys = specs.parse(given)
            value = specs.write(kind, keys | {part: value})
        self._fields[field] = value
        return True

    def _range(self, name: str, key: str) -> str:
        if name in self.results.tuned:
            return f"The setting {key} was tuned for each scheme."
        texts = self.results.texts(name)
        values = phrases.listed(texts, 4) if len(texts) <= 4 else f"{texts[0]}, …, {texts[-1]}"
        return one_line(f"The setting {key} is swept: {values}.")
