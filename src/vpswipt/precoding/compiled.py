"""The base of our own schemes: a kernel that fills in a transmission where it lies."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, ComplexArray, RealArray
from vpswipt.errors import InputError
from vpswipt.lattice.broadcast import quick_count
from vpswipt.lattice.search import Limits, new_limits
from vpswipt.lattice.wide.strategy import check_width
from vpswipt.modulation import Constellation
from vpswipt.precoding.arguments import MAX_ENERGY_USERS
from vpswipt.precoding.batches import arrays_of, assemble, map_arrays
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import load_of
from vpswipt.precoding.contract import Context, Scheme
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.transmission import ARRAYS, Transmission
from vpswipt.simd import rows, workspace
from vpswipt.simd.threads import new_flag, spread
from vpswipt.specs import Spec

_ATTEMPTS = 6
_CAUTION = 0.9
# A vector of zeros cannot be scaled to P. With this in their place it is sent as the limit, whose
# receivers' gains are next to 0, and not exactly 0, which would mean that they hear nothing.
_NEXT_TO_NOTHING = 2.0**-100
_MOST_UNCHECKED = 12  # Users. With more, the check is little beside the search.


@dataclass(frozen=True)
class CompiledScheme(Spec):
    """A subclass gives its keys as fields, and `_run`. `Scheme` explains the attributes."""

    modulo: ClassVar[bool] = True
    depends_on_power: ClassVar[bool] = False
    _reports: ClassVar[tuple[str, ...]] = ()  # The optional arrays of its transmissions.
    _has_aim: ClassVar[bool] = False  # Whether it sends an energy signal, and so needs no users.
    _is_blind: ClassVar[bool] = False  # Whether it sends energy with no look at the channel.
    _can_check: ClassVar[bool] = False  # Whether `_run` heeds the job's `unchecked`.

    def __post_init__(self) -> None:
        """Check the keys. Each subclass checks its own, and calls this of its bases."""

    def transmit(self, H: ComplexArray, u: ComplexArray, context: Context) -> Transmission:
        briefing = Briefing.of(context, H, has_aim=self._has_aim, by_worst=self._by_worst_user)
        return send_compiled(self, H, u, briefing, None)

    # `Scheme` is no base, since a protocol adds to a user's subclass what would alter its identity.
    transmit.__doc__ = Scheme.transmit.__doc__

    @property
    def _by_worst_user(self) -> bool:
        """Whether the noise of the noisiest user is the only one that it counts."""
        return False

    @property
    def _sends_energy(self) -> bool:
        """Whether it has something to send where there are no users."""
        return self._has_aim or self._is_blind

    @property
    def _underlying_scheme(self) -> "CompiledScheme":
        """The scheme itself, which a wrapper that passes on attributes thereby offers too."""
        return self

    @property
    def _whole_blocks(self) -> bool:
        """Whether it always gives each block its scale factor itself."""
        return False

    @property
    def _rides_on_tones(self) -> bool:
        """Whether its data arrives on top of several tones, which may cancel for a while."""
        return False

    def _promised_ser(self, qam: Constellation) -> RealArray | None:
        """The SER that its SINR target stands for, if any: (1,) for all users, or (K,)."""
        return None

    def _check_constellation(self, qam: Constellation, scaling: str) -> None:
        """Refuse symbols that it cannot send."""
        if qam._mean and scaling == "mean" and self._has_aim:
            raise InputError(
                f"scaling is 'mean', but the constellation's mean is {qam._mean:.3g}, which adds "
                f"to the energy signal of {self.name} or cancels it; use scaling 'block'"
            )

    def _width(self) -> int | None:
        """The width of its search, if that is one of a fixed effort."""
        return None

    def _data_length(self, length: int, pilots: int) -> int:
        """How many vectors of such a block carry data. An `InputError` says why none would."""
        return length - pilots

    def _burst_length(self, length: int) -> int:
        """How many vectors of such a block its `duty` covers. An `InputError` says why none."""
        return length

    def _spans_band(self, briefing: Briefing) -> bool:
        """Whether it takes all the subcarriers of a trial at once, for a waveform or a duty."""
        return False

    def _allocate(self, H: ComplexArray, u: ComplexArray, briefing: Briefing) -> Transmission:
        """The transmission that `_run` is to fill in."""
        batch = u.shape[:2]
        per_block = self._whole_blocks or (self._has_aim and briefing.is_limited)
        per_block |= self._spans_band(briefing)
        given = {
            "x": np.empty((*batch, H.shape[2]), complex),
            "offsets": np.empty(u.shape, complex),
            "gamma": np.empty(batch),
            "exact": np.empty(batch, bool),
            "receiver_gain": np.empty(u.shape),
            "modulo": self.modulo,
            "block_scaled": per_block,
        }
        for name in ("status", *self._reports) if per_block else self._reports:
            given[name] = np.zeros(u.shape if ARRAYS[name].last_axis else batch, ARRAYS[name].kind)
        return assemble(given)

    def _run(self, job: Job, briefing: Briefing, out: Transmission) -> None:
        """Fill in `out`, most of which the job holds in the form that kernels take."""
        raise NotImplementedError


@dataclass(frozen=True)
class Searching(CompiledScheme):
    """A scheme whose search may be one of a fixed effort."""

    width: int | None = field(default=None, kw_only=True)
    """How many partial points go on from each user's level. None is the exact search."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", check_width(self.width))
        super().__post_init__()

    @property
    def approximate(self) -> bool:
        """Whether the search is one of a fixed effort."""
        return self.width is not None

    def _width(self) -> int | None:
        return self.width


def channels_of(job: Job) -> ComplexArray:
    """The job's channels as matrices, (N, K, M)."""
    return job.H.reshape(len(job.H), job.users, job.antennas)


def cut_blocks(job: Job, parts: int) -> Job:
    """The same work on the same arrays, with each block as so many shorter ones."""
    names, count = ("u", "x", "offsets", "gamma", "exact", "receiver_gain"), len(job.H) * parts
    arrays = {name: getattr(job, name) for name in names}
    cut = {name: x.reshape(count, -1, *x.shape[2:]) for name, x in arrays.items()}
    return job._replace(H=rows(job.H.repeat(parts, axis=0)), repeats=job.repeats // parts, **cut)


def part_of(
    job: Job, out: Transmission, some: NDArray[np.intp], length: int | None = None
) -> tuple[Job, Transmission]:
    """A job of its own for some of the channels, and the copy of `out` that it fills in.

    With a `length`, it has only so many vectors from the start of each block.
    """
    length = job.repeats if length is None else length
    own = map_arrays(lambda array: np.ascontiguousarray(array[some, :length]), out)
    memory, u = workspace(job.users, job.antennas + job.users), job.u[some, : length * job.users]
    job = job._replace(H=rows(job.H[some]), u=rows(u), repeats=length, memory=memory, x=own.x)
    job = job._replace(offsets=own.offsets, gamma=own.gamma, exact=own.exact)
    return job._replace(receiver_gain=own.receiver_gain), own


def put_back(
    out: Transmission, some: NDArray[np.intp], own: Transmission, kept: BoolArray | slice
) -> None:
    """Write the `kept` blocks of what `part_of` gave for some of the channels into `out`."""
    for name, array in arrays_of(out).items():
        array[some[kept]] = vars(own)[name][kept]


def for_power_sent(
    job: Job,
    briefing: Briefing,
    out: Transmission,
    run: Callable[[Job, Briefing, RealArray, Transmission], None],
) -> None:
    """Run a scheme that weighs noise against power, given the share (N,) of P that it will send.

    Ceilings scale a block down afterwards, by how much depends on the block. So such a block is
    precoded again for a little less than it was left with, until that is no longer too much.
    """
    shares, some, own = np.ones(len(job.H)), np.arange(len(job.H)), out
    is_linear = briefing.scaling == "mean"  # Then the share must not depend on the symbols.
    if is_linear and briefing.ceilings is not None:
        even = np.diag(np.full(job.antennas, math.sqrt(briefing.power), complex))[None]
        shares /= max(load_of(even, briefing, False)[0], 1.0)
    run(job, briefing, shares, out)
    for _ in range(0 if briefing.ceilings is None or is_linear else _ATTEMPTS):
        if job.limits.stop[0]:
            return
        left = 1 / np.maximum(load_of(own.with_block_scaling().x, briefing, False), 1.0)
        again = left < shares * (1 - 1e-9)
        if not again.any():
            return
        some, shares = some[again], _CAUTION * left[again]
        part, own = part_of(job, out, some)
        run(part, briefing.of_some(some), shares, own)
        put_back(out, some, own, slice(None))


def send_unchecked(
    scheme: CompiledScheme, H: ComplexArray, u: ComplexArray, briefing: Briefing, threads: int
) -> Transmission | None:
    """Check the channels on the factors that the scheme needs anyway, where that saves much.

    None asks for `check_matrices` first: a channel is doubtful, or a refusal would come late.
    """
    if not scheme._can_check or scheme._width() or u.shape[1] != 1 or H.shape[1] > _MOST_UNCHECKED:
        return None
    doubt = new_flag()
    tx = send_compiled(scheme, H, u, briefing, threads, doubt)
    return None if doubt[0] else tx


def send_compiled(
    scheme: CompiledScheme,
    H: ComplexArray,
    u: ComplexArray,
    briefing: Briefing,
    threads: int | None,
    doubt: NDArray[np.uint8] | None = None,
) -> Transmission:
    """Run one of our schemes on so many threads, or with None on the caller's.

    With a flag `doubt`, the job is `unchecked`, and that is its `stop`.
    """
    (count, users, antennas), repeats = H.shape, u.shape[1]
    if not users and not scheme._sends_energy:
        raise InputError(
            f"scheme {scheme.name} sends only data, and there are no users; give some, or use a "
            "scheme with an aim, such as energy-beam"
        )
    if briefing.qam._has_zero:
        u = np.where(u == 0, _NEXT_TO_NOTHING * briefing.qam.tau, u)
    scheme._check_constellation(briefing.qam, briefing.scaling)
    out = scheme._allocate(H, u, briefing)
    width = scheme._width()
    stop = briefing.stop if doubt is None else doubt
    stop = new_flag() if stop is None else stop

    def fill(H: ComplexArray, u: ComplexArray, briefing: Briefing, own: Transmission) -> None:
        job = Job(
            rows(H),
            rows(u),
            users,
            antennas,
            repeats,
            briefing.qam.tau,
            float(briefing.power),
            new_limits(users, briefing.max_nodes, width, stop)
            if scheme.modulo and users
            else Limits(0.0, stop, None),
            workspace(users, antennas + users),
            own.x,
            own.offsets,
            own.gamma,
            own.exact,
            own.receiver_gain,
            doubt is not None,
        )
        scheme._run(job, briefing, own)

    def fill_part(part: slice) -> None:
        if part.stop - part.start >= count:
            return fill(H, u, briefing, out)
        own = map_arrays(lambda array: array[part], out)
        return fill(H[part], u[part], briefing.of_some(part), own)

    tags = briefing.tag_channels.shape[1]
    quick = 0 if width or tags > MAX_ENERGY_USERS else quick_count(users, antennas, repeats)
    spread(fill_part, count if repeats else 0, quick, threads, stop)
    return out
