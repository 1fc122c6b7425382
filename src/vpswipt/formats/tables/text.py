"""Bytes to lines of text, however an editor or a spreadsheet saved them."""

import contextlib
import gzip
import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from vpswipt.errors import InputError
from vpswipt.formats.atomic import expand

_LONGEST_LINE = 2**24
# What an editor, a serial line or a fixed width may leave at either end of a line or a name.
MARGINS = "\ufeff" + "".join(chr(code) for code in range(32) if chr(code) != "\t")
_COLOUR = re.compile("\x1b\\[[\\d;]*m")  # A terminal's code for one.
_NARROW = ("utf-8", "cp1252")
_WORD = re.compile(r"[\t-\r -~]{2}")
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or an office document, and text is needed here",
    b"\xd0\xcf\x11\xe0": "an office document, and text is needed here",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1": "a Parquet table; save it as CSV",
    b"Octave-1-": "in Octave's binary format; save it with save -v7",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    **{
        bytes([0x80, protocol]): "a pickle, which could run code; save it with numpy.save"
        for protocol in range(2, 6)
    },
}


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Check that `path` is a file with content, and name it in every error of the body."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; give the name of a file")
    file = expand(path)
    try:
        if not file.exists():
            raise InputError("there is no such file; check the path")
        if not file.is_file():
            raise InputError("it is a folder or a device; give the name of a file")
        if file.stat().st_size == 0:
            raise InputError("the file is empty")
        yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except PermissionError:
        raise InputError(f"{path}: there is no permission to read it") from None
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"{path}: {damaged(error)}") from None


def damaged(cause: object) -> InputError:
    """Return the error for a file that breaks its own format."""
    detail = " ".join(str(cause).split())[:120]
    return InputError(f"the file is truncated or damaged ({detail}); copy or save it again")


def shown(text: str) -> str:
    """Quote text from a file, and cut it to fit in a message of one line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    """Return words such as "1 user" or "3 users"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int) -> str:
    """Join the first few items, and count the others."""
    return ", ".join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


def is_packed(path: Path) -> bool:
    """Say whether a file is compressed with gzip."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> BinaryIO:
    """Open the bytes of a file, unpacked if it is compressed with gzip."""
    return cast(BinaryIO, gzip.open(path)) if is_packed(path) else path.open("rb")


def encoding(head: bytes) -> str:
    """Return the encoding of text that starts with `head`. Anything that is not text is refused.

    >>> encoding("1;2".encode("utf-16-be")), encoding("µW;1".encode("cp1252"))
    ('utf-16-be', 'cp1252')
    """
    for start, kind in _FOREIGN.items():
        if head.startswith(start):
            raise InputError(f"the file is {kind}")
    import chardet

    # After blank lines, no stray byte outweighs a short table, and no title is a signature.
    found = chardet.detect(b"\n" * 1024 + head, include_encodings=_NARROW, compat_names=False)
    # Detectors weigh letters, and take UTF-16 numbers for Chinese. JSON's rule goes by the mark, or
    # by where the first zero bytes are, and a binary file has those too.
    name: str = json.detect_encoding(head)
    if name == "utf-8":
        name = found["encoding"] or json.detect_encoding(head[head.find(0) & ~1 :])
    is_wide = name.startswith(("utf-16", "utf-32"))
    if not found["encoding"] and not (is_wide and _WORD.search(head.decode(name, "replace"))):
        if head.startswith((b"MATLAB", b"\x89HDF", b"\x93NUMPY")):
            raise InputError(
                "the file holds arrays, and text is needed here; channels go in --channel-file, "
                "and a rectifier's curve in a CSV file"
            )
        raise InputError("the file is binary, in a format that is not known or with a damaged head")
    return name


def lines(path: Path, max_bytes: int) -> Iterator[tuple[int, str]]:
    """Yield each line of a text file with its number, without line ends and byte-order marks."""
    with open_bytes(path) as file:
        name = encoding(file.read(2**16))
        file.seek(0)
        with io.TextIOWrapper(file, name, errors="replace") as text:
            size = 0
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                size += len(line)
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"line {number} is longer than {_LONGEST_LINE} characters")
                if size > max_bytes:
                    raise InputError(f"the text is longer than the limit of {max_bytes} bytes")
                yield number, (_COLOUR.sub("", line) if "\x1b" in line else line).strip(MARGINS)
