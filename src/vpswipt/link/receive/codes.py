"""The channel code of a link: one codeword for each user and block, scrambled onto its symbols."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import RealArray, read_only, returned_array
from vpswipt.coding import NRLDPC
from vpswipt.errors import InputError, check_integer
from vpswipt.modulation import Constellation
from vpswipt.precoding import Precoder
from vpswipt.specs import Spec, build, check_key, label

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class NRLDPCFamily(Spec):
    """The 5G NR LDPC code of this rate, at whatever length a block has."""

    name: ClassVar[str] = "nr-ldpc"
    rate: float = 0.5
    iterations: int = 20

    def __post_init__(self) -> None:
        check_key(self, "rate", 0, 1, "()")
        object.__setattr__(self, "iterations", check_integer("iterations", self.iterations, 1))

    def _with_length(self, n: int, bits_per_symbol: int) -> NRLDPC:
        return NRLDPC(round(self.rate * n), n, bits_per_symbol, self.iterations)


def as_code(given: Any) -> object:
    """One of our families from its string, or any object with k, n, encode and decode."""
    if isinstance(given, str):
        return build(given, [NRLDPCFamily], "code")
    if _is_family(given):
        return given
    sizes = [getattr(given, size, None) for size in "kn"]
    if not (
        all(isinstance(size, numbers.Integral) for size in sizes)
        and 0 < given.k <= given.n
        and all(callable(getattr(given, method, None)) for method in ("encode", "decode"))
    ):
        raise InputError(
            f"code is a {type(given).__name__}; give a string such as 'nr-ldpc:rate=0.5', or an "
            "object with whole numbers 0 < k ≤ n, and the methods encode and decode"
        )
    return given


def _is_family(code: object) -> bool:
    """Whether it offers a code of any length."""
    return hasattr(code, "_with_length") and not isinstance(code, type)


def coder_for(
    code: Any,
    qam: Constellation,
    block_length: int,
    pilots: int,
    precoders: Sequence[Precoder],
    subcarriers: int = 1,
) -> "Coder":
    """The code for a run's longest words. A length that our schemes need is refused now, if ever.

    A user's code may be shorter than the block's data, if every scheme may leave symbols idle.
    """
    length, what = (
        (block_length - pilots) * subcarriers,
        "block_length" + " less pilots" * bool(pilots),
    )
    why = f"{what} is {length}" if pilots else ""
    why = f"{what} times subcarriers is {length}" if subcarriers > 1 else why
    needed = {x.label: x.data_length(block_length, pilots) for x in precoders}
    known = {scheme: own * subcarriers for scheme, own in needed.items() if own is not None}
    if length not in known.values() and not _is_family(code):
        length = min(max(1, code.n // qam.bits_per_symbol), length)
    try:
        coder = Coder(code, qam, length, why)
    except InputError:
        # The whole block comes first, so that the messages do not depend on a run's other schemes.
        if len(known) < len(needed) or length in known.values():
            raise
        longest = max(known, key=known.__getitem__)
        coder = Coder(code, qam, known[longest], _sends(longest, known[longest]))
    for scheme, own in known.items():
        coder.fitted(own, scheme)
    return coder


def _sends(scheme: str, length: int) -> str:
    return f"scheme {scheme!r} sends a user data on {length} symbols of a block"


class Coder:
    """A code, fitted to words of `length` symbols.

    The labels sent are random whatever the code is. Their difference from the codeword is the
    scrambling, which receivers know. So a code changes none of the uncoded results.
    """

    def __init__(self, given: Any, qam: Constellation, length: int, why: str = "") -> None:
        """`why` says where a length comes from that is not the block's."""
        self._given, self._qam, self.length = given, qam, length
        self._who, self._width = f"code {label(given)!r}", qam.bits_per_symbol
        self._fitted = {length: self}
        n = length * self._width
        where = f"{why or f'block_length is {length}'}, and with {qam._title}"
        self._code: Any = given
        if _is_family(given):
            try:
                self._code = given._with_length(n, self._width)
            except InputError as error:
                raise InputError(f"{where} {self._who} gets {n} bits, but {error}") from None
        elif given.n != n:
            raise InputError(f"{where} that is {n} bits, but {self._who} has n = {given.n}")
        self.k, self.n = int(self._code.k), n
        ours = {"threads": 1} if type(self._code) is NRLDPC else {}
        self._decode = partial(self._code.decode, **ours)
        # The standard alternates the bits of the two axes, and QAM's labels give one axis first.
        self._order = np.arange(self._width)
        if qam._is_square:
            self._order = np.r_[self._order[::2], self._order[1::2]]

    def fitted(self, length: int, scheme: str) -> "Coder":
        """The same code, for a user to whom a scheme sends data on so many symbols."""
        if length not in self._fitted:
            self._fitted[length] = Coder(self._given, self._qam, length, _sends(scheme, length))
        return self._fitted[length]

    def scrambling(self, message: Bits, labels: NDArray[np.int64]) -> Bits:
        """(N, K, n): what turns the codewords of messages (N, K, k) into labels (N, T, K)."""
        words = self._bits(self._code.encode(read_only(message)), message, self.n, "codewords")
        sent = (labels.mT[..., None] >> np.arange(self._width)[::-1]).astype(np.uint8) & 1
        return np.asarray(words ^ self._to_code(sent))

    def decode(self, llrs: RealArray, scrambling: Bits) -> Bits:
        """The messages (N, K, k), from the labels' LLRs (N, K, n)."""
        llrs = self._to_code(llrs.reshape(*llrs.shape[:2], -1, self._width))
        llrs *= 1.0 - 2.0 * scrambling
        return self._bits(self._decode(llrs), scrambling, self.k, "messages")

    def _to_code(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[..., np.argsort(self._order)].reshape(*values.shape[:2], self.n)

    def _bits(self, returned: object, like: Bits, size: int, what: str) -> Bits:
        bits = returned_array(self._who, what, returned, float, [(*like.shape[:2], size)])
        if ((bits != 0) & (bits != 1)).any():
            raise InputError(f"{self._who} returned {what} that are not bits; return 0 and 1")
        return bits.astype(np.uint8)
