"""What differs from shell to shell: how a pipe closes, and how a word is quoted."""

import contextlib
import errno
import io
import os
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

_CLOSED = (errno.EPIPE, errno.EINVAL)  # The second is what Windows gives.


def quoted(word: object) -> str:
    """`word` as it is typed in a command. On Windows, cmd and PowerShell share only "…"."""
    if sys.platform == "win32":
        return str(word) if re.fullmatch(r"[\w.:/\\-]+", str(word)) else f'"{word}"'
    return shlex.quote(str(word))


@contextlib.contextmanager
def lasting_output() -> Iterator[None]:
    """Print at once. If the reader has gone, as `head` does, the files are still to be written."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A Windows pipe has no γ or ×.
        sys.stdout.reconfigure(errors="replace")
    out, err = (stream and _Lasting(stream) for stream in (sys.stdout, sys.stderr))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield


class _Lasting:
    """A stream that goes nowhere once its pipe is closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno not in _CLOSED:
                raise
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)
