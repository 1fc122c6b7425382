"""Write a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from vpswipt.errors import InputError

T = TypeVar("T")

PAUSES = (0.01, 0.02, 0.05, 0.1, 0.3, 0.5)
_BUSY = (errno.EACCES, errno.EBUSY)


class InUseError(PermissionError):
    """A file could not be replaced, though there was room for the new one."""


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file, trying for a second while it is busy.

    Windows, and its shares, can neither replace a file that a reader or a virus scanner has open,
    nor open one that is being replaced.
    """
    for pause in PAUSES:
        try:
            return action()
        except OSError as error:
            if error.errno not in _BUSY:
                raise
        time.sleep(pause)
    return action()


def expand(path: str | os.PathLike[str]) -> Path:
    """Expand ~ to the home folder. Path's own method raises for a name such as ~$a.csv."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_target(path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Refuse a `path` that may not be written, before any work is spent on its content."""
    if expand(path).is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if not overwrite and os.path.lexists(expand(path)):
        raise _exists(path)


@contextlib.contextmanager
def atomic_path(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and move that file into place once it is written.

    The temporary name has the suffix of `path`, for writers that choose a format by it. Missing
    folders are made. If the body fails, `path` stays as it was and nothing is left behind.
    """
    target = expand(path)
    check_target(target, overwrite)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield temporary
        with patiently(lambda: temporary.open("rb+")) as file:
            os.fsync(file.fileno())
        if overwrite:
            _replace(temporary, target)
        else:
            _publish(temporary, target)
        _sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):  # which would hide how the writing went
            patiently(lambda: temporary.unlink(missing_ok=True))


@contextlib.contextmanager
def naming_failures(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name `path` in a failure to write it. The system names no file, or a temporary one."""
    try:
        yield
    except InUseError:
        raise
    except OSError as error:
        raise OSError(
            error.errno,
            f"cannot write {path} ({error.strerror or error}); check that its folder has room, "
            "and can be written to",
        ) from None


def _replace(temporary: Path, target: Path) -> None:
    try:
        patiently(lambda: temporary.replace(target))
    except OSError as error:
        if error.errno not in _BUSY:
            raise
        raise InUseError(
            error.errno,
            f"cannot replace {target} ({error.strerror}); close any program that has it open, "
            "and check that it is not read-only",
        ) from None


def _publish(temporary: Path, target: Path) -> None:
    """A hard link, unlike a rename, fails if another writer has taken the name meanwhile."""
    try:
        target.hardlink_to(temporary)
    except FileExistsError:
        raise _exists(target) from None
    except OSError:  # a file system without hard links
        check_target(target)
        _replace(temporary, target)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exists(path: str | os.PathLike[str]) -> InputError:
    return InputError(f"{path} exists; give another name, or --overwrite (overwrite=True)")
