"""One chunk of trials, from draws to sums."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vpswipt.arrays import BoolArray, RealArray, read_only
from vpswipt.errors import InputError
from vpswipt.lattice.status import Status
from vpswipt.link.radiate.radiator import Radiator
from vpswipt.link.receive.pilots import check_sent_pilots
from vpswipt.link.receive.reception import Receivers, Signals
from vpswipt.metrics import Arrivals, Metric, per_user_name
from vpswipt.metrics.distributions import count_levels
from vpswipt.precoding import Context, Precoder
from vpswipt.precoding.checked import POWER_TOLERANCE
from vpswipt.simulation.randomness import Draws
from vpswipt.simulation.sums import REASONS, Sums, key
from vpswipt.simulation.trials.chain import check_stop, propagate
from vpswipt.simulation.trials.decoding import decode
from vpswipt.simulation.trials.draws import Sampler

Stop = NDArray[np.uint8]
Points = NDArray[np.intp]

_POWERS_AT_ONCE = 32


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs to run any chunk."""

    sampler: Sampler
    precoders: tuple[Precoder, ...]
    powers: RealArray
    metrics: tuple[Metric, ...]
    trials: int
    outage_rate: float
    max_nodes: int
    scaling: str
    distributions: tuple[str, ...]
    radiator: Radiator
    receivers: Receivers
    keeps_x: bool
    """Whether a stage or a metric needs the x of whole blocks."""

    @property
    def shape(self) -> tuple[int, int]:
        """Schemes × powers."""
        return len(self.precoders), len(self.powers)

    def run(self, chunk: int, active: BoolArray, stop: Stop) -> Sums:
        """The sums of one chunk at the `active` points."""
        size = self.sampler.chunk_size
        count = min(size, self.trials - chunk * size)
        draws, skipped = self.sampler.draw(chunk, count)
        sums, evaluated = Sums(self.shape), len(draws.labels)
        sums["skipped"][:], sums["trials"][:] = skipped, count - skipped
        sums["evaluated"][:], sums["plain"][:] = evaluated, np.count_nonzero(draws.unweighted)
        for row, precoder in enumerate(self.precoders if evaluated else ()):
            for points, arrivals in self.arrivals(precoder, draws, active[row], stop):
                status = precoder.status(arrivals.sent, draws.ill_conditioned[:, None])
                counts = self.sampler.estimator.count_inexact(status > Status.APPROXIMATE, draws)
                each = np.bincount(status.ravel(), minlength=len(Status))
                counts |= {name: each[code] for code, name in REASONS.items()}
                for name, total in counts.items():
                    sums.put(name, row, points, total)
                for metric in self.metrics:
                    self._add(sums, row, points, metric, arrivals, draws)
                for name in self.distributions:
                    levels = count_levels(name, arrivals, draws.unweighted)
                    sums.put(name, row, points, levels, levels.shape[1])
        return sums

    def arrivals(
        self, precoder: Precoder, draws: Draws, active: BoolArray, stop: Stop
    ) -> Iterator[tuple[Points, Arrivals]]:
        """Precode once for each power, or once for all that scale from it."""
        devices, qam, coder = draws.devices, self.sampler.qam, self.sampler.coder
        symbols, wanted = qam.points[draws.labels], np.flatnonzero(active)
        estimate = np.ascontiguousarray(draws.estimate[:, : devices.users])
        rows = np.concatenate([draws.channel, estimate], axis=1) if coder else draws.channel
        solves = [(1.0, wanted)] if len(wanted) else []
        if precoder.depends_on_power or not (self.radiator.commutes and self.receivers.commutes):
            solves = [(float(self.powers[j]), np.array([j])) for j in wanted]
        for power, points in solves:
            context = self._context(power, draws, stop)
            sent, radiated, into_amplifier, arrived, data_power = propagate(
                precoder, self.radiator, estimate, rows, symbols, context, self.keeps_x
            )
            check_sent_pilots(self.receivers.pilots, precoder.label, sent)
            at_users, channel = arrived[..., : devices.users], draws.channel[:, : devices.users]
            on_estimate = arrived[..., devices.count :] if coder else None
            signals = Signals(sent, symbols, channel, at_users, on_estimate, draws.noise)
            leaking = self._sent(power, radiated)[:, None] if data_power is None else data_power
            reception = self.receivers.receive(signals, devices, leaking)
            for start in range(0, len(points), _POWERS_AT_ONCE):
                some = points[start : start + _POWERS_AT_ONCE]
                yield (
                    some,
                    Arrivals(
                        sent,
                        radiated,
                        into_amplifier,
                        self.radiator,
                        arrived[..., : devices.count],
                        reception,
                        draws.channel,
                        power,
                        self.powers[some],
                        devices,
                        self.outage_rate,
                        partial(self.sampler.estimator.detect, draws),
                        partial(decode, coder, precoder.label, draws),
                    ),
                )
                check_stop(context)

    def _sent(self, power: float, radiated: RealArray) -> RealArray:
        """The power that receivers reckon with: P, or a block's own where less than that is sent.

        Under scaling by the mean, a block's power varies about P by chance, which they cannot know.
        """
        if self.scaling == "mean" and self.radiator.is_ideal:
            return np.full(1, power)
        return np.where(radiated < (1 - 10 * POWER_TOLERANCE) * power, radiated, power)

    def _context(self, power: float, draws: Draws, stop: Stop) -> Context:
        devices, errors = self.sampler.devices, draws.devices.error_variance
        interference = devices.error_variance * power
        return Context(
            self.sampler.qam,
            power,
            float(devices.noise.max()),
            float(interference.max()),
            self.max_nodes,
            stop,
            read_only(devices.noise),
            interference,
            read_only(draws.estimate[:, devices.users :]),
            read_only(devices.weights),
            self.scaling,
            errors * power if errors.ndim == 2 else None,
            self.receivers.transmit_evm,
            self.receivers.receive_evm,
            self.receivers.pilots,
            **self.radiator.told(power),
        )

    def _add(
        self, sums: Sums, row: int, points: Points, metric: Metric, arrivals: Arrivals, draws: Draws
    ) -> None:
        """Put in the statistics of each user's samples, and of their mean over the users."""
        estimator = self.sampler.estimator
        values, users, factor, idle = metric.samples(arrivals)
        each = pooled = estimator.summarise(metric, values, idle, draws)
        if values.shape[1] > 1:
            idle = None if idle is None else idle.mean(axis=0, keepdims=True)
            pooled = estimator.summarise(metric, values.mean(axis=1, keepdims=True), idle, draws)
        for statistic, total in pooled.items():
            scale = 1.0 if factor is None else factor[:, None] ** estimator.DEGREES[statistic]
            sums.put(key(metric.name, statistic), row, points, (total * scale)[:, 0])
            if users:
                name = key(per_user_name(metric.name), statistic)
                sums.put(name, row, points, each[statistic] * scale, users)
        if not np.isfinite(each["squares"]).all():
            raise InputError(
                f"metric {metric.name!r} has samples too large to square; rescale what gives them"
            )
