"""Read a TOML file as any editor saves it."""

import os
import re
import tomllib
from typing import Any

from vpswipt.errors import InputError, warn
from vpswipt.formats.tables import text

_MAX_BYTES = 2**24
_BACKSLASH = "write a Windows path in 'single quotes', or with /"
# What people type, and the remedy. The first that matches the faulty line is given.
_SLIPS = {
    r"[“”„‘’]": 'use straight quotes (")',
    r"[−–—]": "use a plain minus sign (-)",
    r'"[^"]*\\': _BACKSLASH,
    r"=\s*[-+]?\d+,\d": "write a decimal point and no thousands separator, or a list as [1, 2]",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false in lower case",
    r"=\s*[-+]?(\.\d|\d+\.(\s|$))": "write a digit on each side of the decimal point",
    r"^\s*(%|;|//)": "start a comment with #",
    r"^```": "leave out that line",
    r";\s*$": "leave out the semicolon",
    r"=\s*\[[^,\]]*\S\s+[^,\]\s]": "separate the items of a list with commas",
    r"=\s*([^\W\d]|[-+\d.]+:)": "put text and ranges in quotes",
    r"^\s*\w+\s*:": "write key = value",
}


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a TOML file. An error names the line and, for common slips, the remedy."""
    with text.reading(path) as file:
        lines = [_plain_indent(line) for _, line in text.lines(file, _MAX_BYTES)]
        try:
            content = tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            raise InputError(_explain(str(error), lines)) from None
        except (RecursionError, ValueError):
            raise InputError("a value is too long or nested too deeply") from None
        with text.open_bytes(file) as stream:
            guessed = text.encoding(stream.read(2**16)) == "cp1252"
        for key, value in _strings(content):
            line = next((n for n, line in enumerate(lines, 1) if line.lstrip().startswith(key)), 1)
            if re.search(r"[\b\t\n\f\r]", value) and re.search(r"\\[btnfr]", lines[line - 1]):
                raise InputError(
                    f"line {line}: a backslash makes {key} {text.shown(value)}; {_BACKSLASH}"
                )
            if guessed and not value.isascii():
                warn(
                    f"{path} is not UTF-8, so line {line} was read as Windows-1252 and gives "
                    f"{text.shown(value)}; save the file as UTF-8 if that is wrong"
                )
        return content


def _plain_indent(line: str) -> str:
    """Replace the no-break spaces that text copied from a web page has outside its strings."""
    pattern = r"""("(?:\\.|[^"\\])*"|'[^']*')|[\xa0\u202f\u200b]"""
    return re.sub(pattern, lambda match: match[1] or " ", line)


def _explain(message: str, lines: list[str]) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    if not place or int(place[1]) > len(lines):
        return f"this is not valid TOML: {message}"
    line = lines[int(place[1]) - 1]
    cause = message[: place.start()]
    if cause.startswith("Cannot overwrite"):
        remedy = "give each key once"
    else:
        code = line.split("#")[0]
        remedy = next((fix for slip, fix in _SLIPS.items() if re.search(slip, code)), cause.lower())
    return f"line {place[1]}, {text.shown(line.strip())}, is not valid TOML; {remedy}"


def _strings(content: dict[str, Any]) -> list[tuple[str, str]]:
    """Return every string at any depth, with the key that holds it."""
    found, pending = [], list(content.items())
    while pending:
        key, value = pending.pop()
        if isinstance(value, str):
            found.append((key, value))
        elif isinstance(value, dict):
            pending.extend(value.items())
        elif isinstance(value, list):
            pending.extend((key, item) for item in value)
    return found
