"""The one typed view through which searches, reports and commands read a results Dataset."""

import functools
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError, suggest
from vpswipt.metrics import RESERVED, Display, per_user_name, selection
from vpswipt.metrics.catalogue import ON_REQUEST
from vpswipt.metrics.definition import ENDS
from vpswipt.metrics.distributions import DISTRIBUTIONS
from vpswipt.precoding import scheme_of
from vpswipt.scene.place import Place
from vpswipt.simulation.describe.values import by_metric
from vpswipt.simulation.results import earlier
from vpswipt.simulation.results.dataset import POINT
from vpswipt.simulation.results.fields import Fields, fields_of, varied_keys
from vpswipt.simulation.results.places import place_of
from vpswipt.simulation.results.roster import OF_DEVICES, Roster, one_line
from vpswipt.simulation.results.values import Values
from vpswipt.specs import distinguished
from vpswipt.units import DBM

OURS = {metric.name: metric.display for metric in RESERVED if metric.display}
OURS |= {per_user_name(m.name): OURS[m.name].for_one_user() for m in RESERVED if m.per_user}
"""The variables that are known by their names. Any other says in its attributes what it is."""

_OF_DATA = {metric.name for metric in (*RESERVED, *ON_REQUEST) if metric.of_data}

# A site's scenario has long lists, and every slice of its results asks for it.
_parsed = functools.lru_cache(maxsize=4)(json.loads)


class View:
    """Results, or a slice of them, and the kind of run that they come from.

    A *point* is a power with a value of each swept field. `View.of` takes a user's Dataset.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self.data, self.sizes, attributes = data, data.sizes, data.attrs
        self.is_finished = bool(attributes.get("finished"))
        self.is_tradeoff = "family" in data.coords
        # A search chose the powers, so that each scheme has its own, and its answer.
        self.is_sized = "limits" in attributes and "total_trials" in data
        # That search also chose among candidate access points, for each count along `mounts`.
        self.has_mounts = self.is_sized and "chosen" in data and "access_point" in data.dims
        # The key of each field whose best value was chosen, by the variable that holds that value.
        tuned = json.loads(attributes.get("tuned", "{}"))
        self.tuned: dict[str, str] = {name: key for name, key in tuned.items() if name in data}
        # The key of each swept field, whether or not `.sel` has since fixed it.
        swept = json.loads(attributes.get("sweep", "{}"))
        self.swept: dict[str, str] = {x: key for x, key in swept.items() if x in data.coords}
        self.swept_dimensions = [name for name in self.swept if name in data.dims]
        self.dimensions = [name for name in ("power_db", *self.swept) if name in data.dims]
        self.varying = [name for name in self.dimensions if data.sizes[name] > 1]
        # The unit in which the user gave the power, and what it adds to a level in dB over 1 W.
        self.unit = "dBm" if attributes.get("power_unit") == "dBm" else "dB"
        self.offset_db = DBM if self.unit == "dBm" else 0.0

    @classmethod
    def of(cls, data: xr.Dataset) -> "View":
        """Results along scheme, power_db, any swept field and user, even if `.sel` dropped one."""
        if not isinstance(data, xr.Dataset) or not set(POINT) <= set(data.coords):
            raise InputError(
                f"results is a {type(data).__name__} without schemes and powers; "
                "give the Dataset from simulate, tradeoff or load_results"
            )
        check_variables(data, ("ser", "trials", "inexact"))
        if data["power_db"].dims == ("power_dbm",):
            data = data.swap_dims(power_dbm="power_db")
        for axis in POINT:
            if axis not in data.dims:
                data = data.expand_dims(axis)
        if empty := [axis for axis, size in data.sizes.items() if size == 0]:
            raise InputError(f"results has an empty axis {empty[0]!r}; select at least one value")
        if "user" in data.coords and "user" not in data.dims:
            each = [x for x in data.data_vars if str(x).startswith("user_") or x in DISTRIBUTIONS]
            own = {x: ("user", data[x].values[None]) for x in OF_DEVICES if x in data.coords}
            rest, along = data.drop_vars([*each, "user"]), data[each].expand_dims("user")
            data = rest.merge(along, compat="override", join="exact").assign_coords(own)
        data = data.transpose(*POINT, ..., "user", "level_db", missing_dims="ignore")
        return cls(earlier.upgraded(data))

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.data[name]

    def __contains__(self, name: object) -> bool:
        return name in self.data

    def isel(self, places: Mapping[str, Any] | None = None, **more: Any) -> "View":
        """The results at these places along their dimensions."""
        return View(self.data.isel(places, **more))

    def at_last(self, names: Iterable[str]) -> "View":
        """The results at the last value of these dimensions."""
        return self.isel(dict.fromkeys(names, -1))

    def rising(self, names: Iterable[str]) -> "View":
        """The results with those of these dimensions that hold numbers in rising order."""
        return View(self.data.sortby([x for x in names if self[x].dtype.kind != "U"]))

    def slices(self, along: str) -> Iterator[tuple[str, "View"]]:
        """The results with that one dimension left, each with a title that says where it lies."""
        others, ordered = [x for x in self.dimensions if x != along], self.rising([along])
        titles = {name: self._titles(name) for name in others if name in self.varying}
        for index in itertools.product(*(range(self.sizes[name]) for name in others)):
            places = dict(zip(others, index, strict=True))
            yield ", ".join(own[places[x]] for x, own in titles.items()), ordered.isel(places)

    def _titles(self, name: str) -> list[str]:
        """Each value as in `place`, but parts of one kind by just the keys in which they differ."""
        texts = self.texts(name)
        pairs = zip(texts, distinguished(texts), strict=True)
        return [self._placed(name, text) if short == text else short for text, short in pairs]

    def _placed(self, name: str, text: str) -> str:
        return f"{text} {self.unit}" if name == "power_db" else f"{name} = {text}"

    @property
    def scenario(self) -> dict[str, Any]:
        """The fields that all points of the run share, as plain values. The others are None."""
        try:
            return {**_parsed(self.data.attrs.get("scenario", "{}"))}
        except (TypeError, ValueError):
            raise InputError(
                "the attribute 'scenario' of results is damaged; run the scenario again"
            ) from None

    @cached_property
    def here(self) -> Fields:
        """The fields as they were at these points, and which of them have no one value."""
        return fields_of(self.data, self.scenario)

    @cached_property
    def fields(self) -> dict[str, Any]:
        """The scenario, with what is known `here`. A choice of mounts keeps all its candidates."""
        kept, known = ["access_points"] * self.has_mounts, self.here.known
        return {k: x if k in kept else known.get(k, x) for k, x in self.scenario.items()}

    @property
    def has_users(self) -> bool:
        """Whether any device is there to get data."""
        return self.fields.get("users") != 0

    @cached_property
    def devices(self) -> Roster:
        return Roster(self.data, self.fields)

    @property
    def antennas_m(self) -> RealArray:
        """The (M, 3) positions of the antennas."""
        held = self.here.known.get("antennas_m")
        return np.array(held, float) if held else earlier.antennas_m(self.fields)

    @cached_property
    def site(self) -> Place | None:
        """The antennas, the walls and the losses at this point, unless those are not known."""
        is_skipped = varied_keys(self.data) and not self["trials"].values.any()
        return None if is_skipped else place_of(self.here)

    @property
    def limits(self) -> dict[str, float]:
        """The limits that the results were tuned or sized for, or else the scenario's `require`."""
        given = self.data.attrs.get("limits") or self.fields.get("require")
        return by_metric("require", given or {})

    @cached_property
    def labels(self) -> list[str]:
        """The label of each scheme."""
        return list(map(str, self["scheme"].values.ravel()))

    @cached_property
    def schemes(self) -> list[Any]:
        """The scheme of ours that each label stands for, or None."""
        return list(map(scheme_of, self.labels))

    @property
    def powers(self) -> RealArray:
        """The transmit powers, in `unit`."""
        return np.asarray(self["power_db"], dtype=np.float64) + self.offset_db

    @property
    def simulated(self) -> BoolArray:
        """The points of each scheme that its curves and tables have: all but a search's gaps."""
        return np.asarray((self["trials"].values > 0) | (not self.is_sized))

    def texts(self, name: str) -> list[str]:
        """The values of a dimension, for a table."""
        values = np.ravel(self.powers if name == "power_db" else self[name].values).tolist()
        return [f"{x:.10g}" if isinstance(x, float) else one_line(x) for x in values]

    def place(self, names: Iterable[str]) -> str:
        """Such as "20 dB, antennas = 4", for dimensions that have one value left."""
        return ", ".join(self._placed(name, self.texts(name)[0]) for name in dict.fromkeys(names))

    @property
    def notes(self) -> list[str]:
        return _lines(self.data.attrs.get("notes", ""))

    @property
    def warnings(self) -> list[str] | None:
        """The notes that are warnings; None for older results, which do not say."""
        return _lines(self.data.attrs["warnings"]) if "warnings" in self.data.attrs else None

    @cached_property
    def displays(self) -> dict[str, Display]:
        """How each metric is shown: ours, and then any other variable that has an interval."""
        found = {name: display for name, display in OURS.items() if name in self}
        for name in map(str, self.data.data_vars):
            is_answer = self.is_sized and name == "required_power_db"
            if name not in found and not is_answer and all(name + end in self for end in ENDS):
                found[name] = Display.from_attributes(name, self[name].attrs)
        return found

    def display(self, metric: str) -> Display:
        """How a metric is shown. A name that is no metric here is refused."""
        self.check_kept(metric)
        check_choice("metric", metric, tuple(self.displays))
        return self.displays[metric]

    def check_kept(self, metric: str) -> None:
        """Refuse one of our metrics that the run did not keep, and say how to get it."""
        if metric in self or not (known := selection.OURS.get(metric.removeprefix("user_"))):
            return
        needed = [key for key in [known.needs_field] if key and self.fields.get(key) is None]
        if known in ON_REQUEST:
            needed.append(f"{known.name} among the metrics (--metric {known.name})")
        if needed:
            raise InputError(f"results has no {metric}; run with {' and '.join(needed)}")

    @property
    def asked_for(self) -> list[str]:
        """The metrics that the scenario's `metrics` names, or waking implies, if they are here."""
        named = dict.fromkeys([*(self.fields.get("metrics") or ()), "start_time"])
        return [name for name in named if name in self.displays]

    def is_per_user(self, name: str) -> bool:
        return "user" in self.data.variables[name].dims

    def applies(self, name: str) -> bool:
        """False for an error rate or a rate, in a run that has only tags."""
        return name.removeprefix("user_") not in _OF_DATA or self.has_users

    def estimates(self, metric: str) -> Values:
        """A metric's estimates and intervals as they are stored, resolved or not."""
        if metric == "user_harvested_power" and f"{metric}_low" not in self:  # as format 1 has it
            return Values.of(self[metric].values, *np.full((2, *self[metric].shape), np.nan))
        check_variables(self.data, [metric + end for end in ENDS])
        return Values.of(*(np.asarray(self[metric + end], dtype=np.float64) for end in ENDS))

    def values(self, metric: str) -> Values:
        """A metric over its axes here. A probability that rests on too few events is a limit."""
        found = self.estimates(metric)
        if not (flag := self.displays[metric].resolved_by):
            return found
        check_variables(self.data, [flag])
        trusted = self[flag].values.astype(bool) & (found.value > 0)
        unresolved = ~trusted & (found.high > 0)
        return Values(np.where(trusted, found.value, np.nan), found.low, found.high, unresolved)


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(str(value), choices)}")


def check_variables(data: xr.Dataset, names: Iterable[str]) -> None:
    if lacking := [name for name in names if name not in data]:
        raise InputError(f"results has no variable {lacking[0]!r}; keep all of its variables")


def _lines(text: object) -> list[str]:
    return [one_line(line) for line in str(text).splitlines() if line]
