"""The LDPC code of 5G NR for one code block: its limits, and the checks on what it is given."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vpswipt.arrays import as_numbers, element
from vpswipt.coding.decoder import Decoder
from vpswipt.coding.encoder import Encoder
from vpswipt.coding.graph import (
    LONGEST,
    choose_base_graph,
    choose_lifting,
    is_decodable,
    lift,
    sent_bits,
)
from vpswipt.errors import InputError, check_integer, warn
from vpswipt.simd.threads import count_threads, new_flag, spread

MIN_K, MAX_K, MAX_N, MAX_ITERATIONS = 12, LONGEST[1], 2**20, 1000
_EDGES_PER_PIECE = 40_000_000  # Times the iterations: some milliseconds, if no word stops early.


@dataclass(frozen=True)
class NRLDPC:
    r"""The LDPC code of 5G NR for one code block, with rate matching at redundancy version 0.

    Parameters
    ----------
    k : int
        Message bits, from 12 to 8448. No CRC is added; count your own in k.
    n : int
        Bits sent, from k/0.95 to 2²⁰. For k above 3840, n must be below 4k.
    bits_per_symbol : int, optional
        From 1 to 10, and a divisor of n. It turns on the bit interleaver. A symbol's bits are then
        in the standard's order, I and Q in turn, which is not the order of `QAM`. The standard
        has no 3, 5, 7 or 9; those follow the same rule.
    iterations : int
        The most passes that the decoder makes over the checks, from 1 to 1000.

    Notes
    -----
    The message, its filler zeros and the parity form a word c that meets the checks H: a base
    graph with each entry V replaced by the Z×Z identity, shifted right by V mod Z. Base graph 2
    serves if k ≤ 292, or k ≤ 3824 and k/n ≤ 0.67, or k/n ≤ 1/4; otherwise base graph 1 does.

    .. math::

        H c = 0 \pmod 2

    The first 2Z bits of c and the fillers are not sent. The n bits e are the first of the others,
    going round again if there are too few. With Q bits per symbol, bit i + jQ is e[i·n/Q + j].

    A short code of a very high rate sends too little parity for the decoder to find those 2Z bits,
    even without noise. Making one gives a `ResultWarning`, with an n that is enough.

    References
    ----------
    [NR standard], §5.2.2 (lifting size), §5.3.2 (code), §5.4.2 (rate matching) and §7.2.2
    (base graph).

    Examples
    --------
    >>> import numpy as np
    >>> import vpswipt as vp
    >>> code = vp.NRLDPC(k=512, n=1024)
    >>> bits = np.random.default_rng(0).integers(2, size=(3, 512))
    >>> llrs = 4.0 - 8.0 * code.encode(bits)
    >>> llrs[:, ::20] *= -1
    >>> np.array_equal(code.decode(llrs), bits)
    True
    """

    k: int
    n: int
    bits_per_symbol: int | None = None
    iterations: int = 20

    def __post_init__(self) -> None:
        for name, low, high in [
            ("k", MIN_K, MAX_K),
            ("n", 1, MAX_N),
            ("iterations", 1, MAX_ITERATIONS),
        ]:
            object.__setattr__(self, name, check_integer(name, getattr(self, name), low, high))
        k, n = self.k, self.n
        least, most = -(-20 * k // 19), MAX_N if k <= LONGEST[2] else 4 * k - 1
        if not least <= n <= most:
            raise InputError(
                f"n is {n}, a rate of {k / n:.3g}, which one code block with k = {k} cannot have; "
                f"give n from {least} to {most}"
                + (f", or k of at most {LONGEST[2]}" if n > most else "")
            )
        if self.bits_per_symbol is not None:
            width = check_integer("bits_per_symbol", self.bits_per_symbol, 1, 10)
            if n % width:
                raise InputError(f"n is {n}; give a multiple of bits_per_symbol, which is {width}")
            object.__setattr__(self, "bits_per_symbol", width)
        enough = k + choose_lifting(k, choose_base_graph(k, n))[0]  # Three columns of parity.
        if n < enough and not is_decodable(k, n, self.iterations):
            warn(
                f"k = {k} and n = {n} leave too little parity to decode with iterations = "
                f"{self.iterations}, even without noise; give n of at least {enough}"
            )

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The bits to send for each message.

        Parameters
        ----------
        bits : array_like, shape (..., k)
            Zeros and ones.

        Returns
        -------
        ndarray of uint8, shape (..., n)
            The codewords, after rate matching and any interleaving.

        Notes
        -----
        The parity w solves H·[message, fillers, w]ᵀ = 0 over GF(2), a column of Z bits at a time.

        References
        ----------
        [NR standard], §5.3.2 and §5.4.2.

        Examples
        --------
        Here Z = 2, so the codeword starts at the fifth bit of the message.

        >>> import vpswipt as vp
        >>> vp.NRLDPC(12, 24).encode([0, 0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0])[:8]
        array([1, 1, 0, 1, 0, 0, 1, 0], dtype=uint8)
        """
        given = _words("bits", _truths_as_numbers(bits), "k", self.k)
        if given.dtype.kind == "f":
            valid = ((given == 0) | (given == 1)).all()
        else:
            valid = given.min(initial=0) >= 0 and given.max(initial=0) <= 1
        if not valid:
            first = int(np.argmax((given != 0) & (given != 1)))
            raise InputError(
                f"{element('bits', first, given.shape)} is {given.flat[first]}; give 0 or 1"
            )
        messages = given.astype(np.uint8, copy=False).reshape(-1, self.k)
        codewords = np.empty((len(messages), self.n), np.uint8)
        _parts(self.k, self.n, self.bits_per_symbol)[0](messages, codewords)
        return codewords.reshape(*given.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike, *, threads: int | None = None) -> NDArray[np.uint8]:
        """The message that each received word most likely holds, by belief propagation.

        Parameters
        ----------
        llrs : array_like, shape (..., n)
            ln P(0)/P(1) of each bit, in the order of `encode`. 0 is an erasure; ±inf is allowed.
        threads : int, optional
            The most threads to use; by default, one per core. The result does not depend on it.

        Returns
        -------
        ndarray of uint8, shape (..., k)
            The messages. A word that fails gives the decoder's last guess, and a bit of which
            nothing is known gives 0. So measure error rates with random messages.

        Notes
        -----
        Layered sum-product: row by row of the base graph, each check sends each of its bits
        2·artanh ∏ tanh(L/2), over the beliefs L of its other bits. It stops once Hc = 0.

        The product is taken in pairs, with a parabola for ln(1 + e⁻ˣ). The LLRs of a bit's copies
        are added, rounded to 1/64 and limited to ±15.6, so their scale matters.

        References
        ----------
        [NR standard], §5.3.2, gives H. The standard leaves the decoder open.

        Examples
        --------
        >>> import numpy as np
        >>> import vpswipt as vp
        >>> code = vp.NRLDPC(12, 48)
        >>> llrs = np.where(code.encode([1, 0, 1] * 4), -np.inf, np.inf)
        >>> llrs[:8] = 0
        >>> code.decode(llrs)
        array([1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1], dtype=uint8)
        """
        given, count = _words("llrs", _truths_as_numbers(llrs), "n", self.n), count_threads(threads)
        if given.dtype.kind == "u":
            raise InputError(
                "llrs is unsigned or Boolean, so none is negative and every bit would be read as "
                "0. Arithmetic on unsigned bits wraps around: in place of 4 - 8 * bits, write "
                "4.0 - 8.0 * bits"
            )
        if np.isnan(given.max(initial=0)):
            first = int(np.argmax(np.isnan(given)))
            raise InputError(
                f"{element('llrs', first, given.shape)} is NaN; give 0 for a bit that is unknown"
            )
        words, stop = given.reshape(-1, self.n), new_flag()
        found = np.empty((len(words), self.k), np.uint8)
        decoder = _parts(self.k, self.n, self.bits_per_symbol)[1]

        def work(part: slice) -> None:
            decoder(words[part].astype(np.float64, copy=False), self.iterations, stop, found[part])

        spread(work, len(words), _EDGES_PER_PIECE // (decoder.edges * self.iterations), count, stop)
        return found.reshape(*given.shape[:-1], self.k)


@functools.lru_cache(maxsize=16)
def _parts(k: int, n: int, bits_per_symbol: int | None) -> tuple[Encoder, Decoder]:
    graph = lift(k, n)
    sent = sent_bits(graph, n, bits_per_symbol)
    return Encoder(graph, sent), Decoder(graph, sent)


def _truths_as_numbers(values: ArrayLike) -> ArrayLike:
    try:
        array = np.asanyarray(values)
    except ValueError:  # Ragged, which `as_numbers` puts into words.
        return values
    return array.view(np.uint8) if array.dtype.kind == "b" else array


def _words(name: str, values: ArrayLike, letter: str, length: int) -> NDArray[Any]:
    """`values` as real numbers, with a word of this length along the last axis."""
    array = as_numbers(name, values)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; give real numbers, one per bit")
    if array.shape[-1:] != (length,):
        raise InputError(
            f"{name} has shape {array.shape}; give a last axis of {letter} = {length}, "
            "with a word along it"
        )
    return array
