"""Answers that a block's schemes and powers share, because they ask the very same question.

A question is the function with all its arguments, byte for byte. So no caller has to know what an
answer depends on, and a remembered one is just what the function would give again.
"""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

_MOST_ANSWERS = 32
_MOST_BYTES = 2**25  # Of the questions and their answers, in each thread.

_KNOWN: ContextVar[list[tuple[bytes, bytes]] | None] = ContextVar("known", default=None)
"""Questions and answers, with the one that was used last at the end."""


@contextlib.contextmanager
def remembering() -> Iterator[None]:
    """Within this, and on this thread alone, `once` keeps its answers."""
    token = _KNOWN.set([])
    try:
        yield
    finally:
        _KNOWN.reset(token)


def once(function: Callable[..., T], *arguments: object, stop: NDArray[np.uint8]) -> T:
    """`function(*arguments, stop=stop)`, which must depend on nothing else. The caller owns it.

    An answer that `stop` may have cut short is not kept.
    """
    if (known := _KNOWN.get()) is None:
        return function(*arguments, stop=stop)
    question = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
    # Unlike a hash, a comparison ends at the first byte that differs.
    index = next((index for index, (asked, _) in enumerate(known) if asked == question), None)
    if index is None:
        answer = pickle.dumps(function(*arguments, stop=stop), pickle.HIGHEST_PROTOCOL)
    else:
        answer = known.pop(index)[1]
    if not stop[0] and len(question) + len(answer) <= _MOST_BYTES // 2:
        known.append((question, answer))
        while len(known) > _MOST_ANSWERS or sum(len(a) + len(b) for a, b in known) > _MOST_BYTES:
            del known[0]
    # The first caller gets a copy too, since how an array lies in memory can change later bits.
    return cast(T, pickle.loads(answer))
