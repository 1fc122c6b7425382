"""What must be the same for a run to be resumed."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from vpswipt.errors import InputError
from vpswipt.link.radiate.amplifiers import AMPLIFIERS
from vpswipt.simulation.describe.scenario import DECLARATIONS, Scenario, written_defaults
from vpswipt.simulation.store import shallow
from vpswipt.simulation.store.identity import CONTENT, Identity, identify, is_ours
from vpswipt.specs import label

# Each of these is false, or absent, in a run that began before there was such a rule.
BLOCKED = "blocked_users_left_out"
ERROR_VARIES = "csi_error_of_each_drawn_user"
INHERITS_LAW = "model_drawn_as_the_one_it_inherits_from"
CALLS_SUBCLASS = "use_of_the_amplifier_subclass_call"
LEAST_GAMMA = "least_gamma_among_equal_harvests"
RATE_UNDER_MODULO = "shannon_rate_under_the_modulo"
_RULES = (BLOCKED, ERROR_VARIES, INHERITS_LAW, CALLS_SUBCLASS, LEAST_GAMMA, RATE_UNDER_MODULO)
_SETTINGS = "settings"

Settings = dict[str, str | None]
"""Those of one part. None stands for an attribute that changed during the run, such as a cache."""


class Fingerprint:
    """What decides the sums. Files count by what they hold, not by where they lie."""

    def __init__(
        self,
        scenario: Scenario,
        described: Mapping[str, Any],
        implied_metrics: Sequence[str],
        recording: str | None,
        rules: Mapping[str, Any],
    ):
        """`recording` is its digest. `rules` are the chunk's size, and the switches above."""
        s = scenario
        self.doubts: list[str] = []
        """A warning for each part that may change unnoticed."""
        self._own: dict[str, tuple[Any, Settings]] = {}
        self._shallow = partial(shallow.identities, s, described["schemes"], bool(recording))
        fields = {key: x for key, x in described.items() if not DECLARATIONS[key].may_change}
        if recording:
            fields["channel_file" if s.channel_file else "channel"] = recording
        for key, about in DECLARATIONS.items():
            given = getattr(s, key)
            if about.takes == "names":
                fields[key] = [self._add(key, part) for part in given]
            elif about.takes == "points":
                continue  # They stand by their values.
            elif about.is_part and given is not None and not isinstance(given, np.ndarray):
                fields[key] = self._add_each(key, given)
        if s.surface and not isinstance(s.surface.design, str):
            fields["surface"] += f", with {self._add('design', s.surface.design)}"
        fields["metrics"] += implied_metrics
        self._fields: dict[str, Any] = fields | dict(rules)
        # Commit 1ed80ef ignored such a call, so its sums are those of another amplifier.
        self._fields[CALLS_SUBCLASS] = isinstance(s.amplifier, AMPLIFIERS) and callable(s.amplifier)

    @property
    def metrics(self) -> list[str]:
        """Those beyond what every run has."""
        return list(self._fields["metrics"])

    def _add_each(self, field: str, given: Any) -> str | list[str]:
        """One part, or one for each device, of which several may have one name."""
        if type(given) is not tuple:
            return self._add(field, given)
        distinct = enumerate({id(part): part for part in given}.values())
        names = {id(part): self._add(f"{field} {number}", part) for number, part in distinct}
        return [names[id(part)] for part in given]

    def _add(self, field: str, part: Any) -> str:
        name, settings, closed = identify(part)
        if not isinstance(part, str) and not is_ours(part):
            self._own[f"{field}:{name}"] = part, dict(settings)
            name += "()"  # It differs from one of ours that has the same name.
        if closed:
            self.doubts.append(_doubt(label(part), f"a value of the type {' or '.join(closed)}"))
        return name

    def to_store(self, seen: dict[int, Identity]) -> dict[str, Any]:
        """As JSON can hold it. `seen` spares the points of a sweep looking at a part again."""
        for part, settings in self._own.values():
            now = seen[id(part)] = seen.get(id(part)) or identify(part)
            settings |= dict.fromkeys(name for name, _ in settings.items() ^ now.settings.items())
        return self._fields | {_SETTINGS: {key: own[1] for key, own in self._own.items()}}

    def resume(self, stored: dict[str, Any], where: object) -> None:
        """Refuse to resume under another fingerprint, naming every field that differs.

        A field that the stored run did not know had its default. A metric may be added.
        """
        current = self._fields if _SETTINGS in stored else self._fields | self._shallow(stored)
        stored = written_defaults() | dict.fromkeys(_RULES, False) | stored
        changes = list(self._changed_settings(stored.pop(_SETTINGS, {})))
        if set(stored["metrics"]) <= set(current["metrics"]):
            stored["metrics"] = current["metrics"]
        changes += [
            _change(key, stored[key], value)
            for key, value in current.items()
            if stored[key] != value and key not in ("chunk_size", ERROR_VARIES)
        ]
        if unknown := sorted(stored.keys() - current.keys() - DECLARATIONS.keys()):
            changes.append(f"it has {', '.join(unknown)}, for which a newer vpswipt is needed")
        if not changes and stored["chunk_size"] != current["chunk_size"]:
            changes = ["it was cut into chunks of another size"]
        if changes:
            raise InputError(
                f"cannot resume {where}: {'; '.join(changes)}. Only trials, limits and the title "
                "may change; restore the rest, "
                "or start afresh in another folder or with --overwrite in place of --resume"
            )

    def _changed_settings(self, stored: Mapping[str, Settings]) -> Iterator[str]:
        for key in filter(self._own.__contains__, stored):
            (field, name), before, now = key.split(":", 1), stored[key], self._own[key][1]
            if state := [x for x, text in before.items() if text is None]:
                now |= dict.fromkeys(state)
                self.doubts.append(_doubt(name, f"{', '.join(state)}, which the run itself alters"))
            if differing := sorted({x for x, _ in before.items() ^ now.items()}):
                was, is_now = (
                    ", ".join(f"{x}={own[x]}" for x in differing if x in own)
                    for own in (before, now)
                )
                yield f"{field} was {name}({was}) and is now {name}({is_now})"


def _doubt(part: str, what: str) -> str:
    return (
        f"The part {part!r} cannot be identified in full, so a resumed run cannot tell whether it "
        f"has changed: it holds {what}."
    )


def _change(key: str, before: object, now: object) -> str:
    if str(before).startswith(CONTENT) and str(now).startswith(CONTENT):
        return f"the content of {key} has changed"
    if isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for k, (old, new) in enumerate(zip(before, now, strict=True)):
            if isinstance(old, dict) and old != new:  # A row of a table is too long to show.
                name = next(name for name in new if old.get(name) != new[name])
                return _change(f"{name} of {key}[{k}]", old.get(name), new[name])
    short = reprlib.Repr()
    short.maxlist, short.maxstring = 24, 120
    return f"{key} was {short.repr(before)} and is now {short.repr(now)}"
