"""What a command that simulates prints: on both streams together, one screen of 50 lines."""

import sys
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self, TextIO

if TYPE_CHECKING:
    from vpswipt.report.findings.conclusion import Conclusion

_KEPT_FOR_NOTICES = 3  # That kernels are being compiled. Any more take room from the answer.
_HEIGHT = 50 - _KEPT_FOR_NOTICES
_MOST_FOR_FACTS = 5
_MOST_FOR_EARLY_WARNINGS = 12
_MOST_FOR_ONE_WARNING = 6
_LEAST_FOR_THE_ANSWER = 22


class Screen:
    """Prints each warning once, and counts the lines. If it is `endless`, nothing is left out.

    The first warnings are printed as they come, so that a long run can be stopped for them. The
    others wait until it is known how much room the answer leaves.
    """

    def __init__(self, endless: bool) -> None:
        self._endless, self._used, self._used_by_warnings = endless, 0, 0
        self._seen: set[str] = set()
        self._waiting: list[list[str]] = []

    def __enter__(self) -> Self:
        self._shown_before = warnings.showwarning
        warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
        return self

    def __exit__(self, *_: object) -> None:
        warnings.showwarning = self._shown_before
        self._print_waiting(_HEIGHT - self._used)  # Some may wait still, after an error.

    def facts(self, facts: Sequence[str]) -> None:
        """How the input was read."""
        self._seen.update(facts)
        lines = [line for fact in facts for line in _wrapped(fact)]
        if len(lines) > _MOST_FOR_FACTS and not self._endless:
            lines[_MOST_FOR_FACTS - 1 :] = ["… The report has all the notes, as does --tables."]
        self._print(lines, sys.stdout)

    def status(self, message: str) -> None:
        """What has become of the run."""
        self._print(_wrapped(message), sys.stderr)

    def warn(self, message: str) -> None:
        """Print a warning that is new, now or with the answer."""
        if message in self._seen:
            return
        self._seen.add(message)
        lines = _wrapped(f"warning: {message}")
        if len(lines) > _MOST_FOR_ONE_WARNING and not self._endless:
            # The middle of a long warning is a list, and its end is the remedy.
            lines[_MOST_FOR_ONE_WARNING - 3 : -2] = ["… (--tables prints the whole warning) …"]
        fits = self._used_by_warnings + len(lines) <= _MOST_FOR_EARLY_WARNINGS
        if self._endless or (fits and not self._waiting):
            self._used_by_warnings += len(lines)
            self._print(lines, sys.stderr)
        else:
            self._waiting.append(lines)

    def answer(self, found: "Conclusion", closing: Sequence[str]) -> None:
        """The conclusion with its tables, which leave room for the `closing` lines."""
        from vpswipt.report.pages import terminal
        from vpswipt.report.text_table import WIDTH
        from vpswipt.simd import notice

        for doubt in found.doubts:
            self.warn(doubt)
        self._used += max(len(notice.printed) - _KEPT_FOR_NOTICES, 0)
        height = _HEIGHT - sum(len(line) // WIDTH + 1 for line in closing) - 1
        self._print_waiting(height - self._used - _LEAST_FOR_THE_ANSWER)
        gap = [""] if self._used else []
        if self._endless:
            lines = terminal.in_full(found, self._seen)
        else:
            lines = terminal.in_brief(found, height - self._used)
        self._print([*gap, *lines], sys.stdout)

    def close(self, closing: Sequence[str]) -> None:
        """The last lines. They are not wrapped, since a path is copied from them."""
        self._print(closing, sys.stdout)

    def _print_waiting(self, room: int) -> None:
        while self._waiting and len(self._waiting[0]) < room:
            room -= len(self._waiting[0])
            self._print(self._waiting.pop(0), sys.stderr)
        if count := len(self._waiting):
            self._print([f"warning: … and {count} more; --tables prints them all."], sys.stderr)
        self._waiting = []

    def _print(self, lines: Sequence[str], stream: TextIO) -> None:
        self._used += len(lines)
        if lines:
            print("\n".join(lines), file=stream)


def _wrapped(text: str) -> list[str]:
    from vpswipt.report.text_table import wrap
    from vpswipt.simulation.results.roster import one_line

    return wrap(one_line(text))
