"""From what each receiver has to the messages that it decodes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.link.channels.spectrum import in_order
from vpswipt.link.receive.codes import Bits, Coder
from vpswipt.link.receive.reception import Reception
from vpswipt.metrics.block import Decoded
from vpswipt.simulation.randomness import Data


class _Words(NamedTuple):
    """The codewords of one length."""

    coder: Coder
    users: Any
    """Their index in an array (N, K)."""
    symbols: Any
    """That of their symbols in an array (N, K, T)."""
    message: Bits
    scrambling: Bits


def decode(
    coder: Coder, scheme: str, reception: Reception, data: Data, power_ratios: RealArray
) -> Decoded:
    """Each user's codeword fills the symbols that carry its data, on all the subcarriers."""
    F = len(data.labels) // len(data.message)
    data, carries = data._replace(labels=in_order(data.labels, F)), reception.carries
    carries = None if carries is None else in_order(carries, F)
    count, length, users = data.labels.shape
    if carries is None:
        groups = [_Words(coder.fitted(length, scheme), ..., ..., data.message, data.scrambling)]
    else:
        groups = list(_by_length(coder, scheme, data, carries.mT))
    wrong, size = np.zeros((len(power_ratios), count, users)), np.zeros((count, users))
    for shares, ratio in zip(wrong, power_ratios, strict=True):
        llrs = reception.llrs(data.noise, ratio).reshape(count, F, users, length // F, -1)
        llrs = llrs.transpose(0, 2, 3, 1, 4).reshape(count, users, length, -1)
        for own, place, symbols, message, scrambling in groups:
            found = own.decode(llrs[symbols].reshape(scrambling.shape), scrambling)
            shares[place] = (found != message).mean(axis=2).reshape(shares[place].shape)
            size[place] = own.k * coder.length / (coder.k * length)
    return Decoded(wrong.mT.copy(), None if carries is None else size.T)


def _by_length(coder: Coder, scheme: str, data: Data, carries: BoolArray) -> Iterator[_Words]:
    lengths = carries.sum(axis=2)
    for length in np.unique(lengths[lengths > 0]).tolist():
        own, users = coder.fitted(length, scheme), lengths == length
        symbols, message = carries & users[..., None], data.message[users][:, None, : own.k]
        labels = data.labels.mT[symbols].reshape(-1, length, 1)
        yield _Words(own, users, symbols, message, own.scrambling(message, labels))
