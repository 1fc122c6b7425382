"""Any run from start to end, with its checkpoints and interrupts."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import xarray as xr

from vpswipt.errors import InputError, warn
from vpswipt.simd.threads import count_threads
from vpswipt.simulation.describe.scenario import Scenario
from vpswipt.simulation.execute.executors import Threads
from vpswipt.simulation.execute.processes import Processes
from vpswipt.simulation.execute.progress import Course, Executors, Job, single
from vpswipt.simulation.execute.terminal import Standing, catch_signals, progress_bar
from vpswipt.simulation.store.file import Store, load_results, open_store

SAVE_SECONDS = 5.0
_SLOW_SAVE_SECONDS = 0.5  # Slower saves come less often, and so take a tenth of the time.


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run.

    Attributes
    ----------
    results : xarray.Dataset
        The figures so far, as they were saved.
    signal_number : int
        The signal that stopped the run.

    Examples
    --------
    >>> import vpswipt as vp
    >>> try:
    ...     results = vp.simulate(vp.Scenario(schemes=["zf"], power_db=[10], trials=1000))
    ... except vp.RunInterrupted as stop:
    ...     results = stop.results
    >>> results.ser.shape
    (1, 1)
    """

    def __init__(self, results: xr.Dataset, signal_number: int):
        super().__init__("the run was interrupted")
        self.results, self.signal_number = results, signal_number

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.results, self.signal_number), self.__dict__


def simulate(
    scenario: Scenario,
    workers: Any = None,
    *,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    r"""Run a scenario.

    Parameters
    ----------
    scenario : Scenario
        What to simulate.
    workers : int, optional
        The number of threads; by default, every core. The numbers are the same for any.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on, which gives the same numbers too.
    out : path, optional
        A folder whose results.nc is kept up to date as the run goes. Ctrl-C saves the run, and
        raises `RunInterrupted`.
    resume : bool
        Continue the run in `out`, or extend it to more trials.
    overwrite : bool
        Replace the run in `out`.
    progress : bool, optional
        Show a bar; by default, on a terminal.

    Returns
    -------
    xarray.Dataset
        Each metric with its 95 % interval, over `scheme`, `power_db` and perhaps `user`.

    Notes
    -----
    Each of N trials draws a channel and a block of symbols, which every scheme and power shares,
    and gives one sample of each metric:

    .. math::

        y = Hx + n, \qquad \hat m = \frac{1}{N} \sum_{i=1}^N m(H_i, u_i)

    References
    ----------
    The link of [Krikidis 2022].

    Examples
    --------
    >>> import vpswipt as vp
    >>> results = vp.simulate(vp.Scenario(schemes=["zf", "vp"], power_db=[20], trials=20_000))
    >>> plain, perturbed = results.ser.sel(power_db=20).values
    >>> bool(plain > 2 * perturbed)
    True
    """
    work = single(scenario, out if resume else None)
    with open_store(out, work.fingerprints, resume, overwrite) as store:
        return execute(work, store, workers, scheduler, progress)


def execute(
    job: Job,
    store: Store | None,
    workers: Any,
    scheduler: Any,
    progress: bool | None,
    fork: bool = False,
) -> xr.Dataset:
    """Do a job, from where `store` has it. This is the one place that saves.

    Only a command may `fork`: it alone knows that its process holds nothing that a fork would harm.
    """
    state = job.begin(store)
    with catch_signals(saving=store is not None) as caught:
        try:
            with _executors(workers, scheduler, fork) as executors, progress_bar(progress) as show:
                state.advance(executors, _Ticker(state, store, caught, show))
        except _Signalled:
            pass
        except BaseException:
            if store and state.advanced:
                try:
                    store.save(state.results(), state.points)
                except OSError as error:  # The first error is the one to raise.
                    warn(str(error.strerror))
                except Exception as error:
                    warn(f"the latest trials could not be saved ({type(error).__name__}: {error})")
            raise
        if store and store.resumed and not (state.is_finished() or state.advanced):
            # The file's results may rest on a last, partial chunk that its sums lack.
            results = load_results(store.path)
        else:
            results = state.results()
            if store:
                store.save(results, state.points)
    for reservation in state.reservations():
        warn(reservation)
    if caught:
        raise RunInterrupted(results, caught[0])
    return results


class _Signalled(Exception):
    """Leaves a job, once a signal has been caught."""


class _Ticker:
    """What happens between chunks."""

    def __init__(
        self,
        state: Course,
        store: Store | None,
        caught: list[int],
        show: Callable[[Standing], None],
    ) -> None:
        self._state, self._store, self._caught, self._show = state, store, caught, show
        self._due = time.monotonic() + SAVE_SECONDS

    def __call__(self, standing: Standing) -> None:
        if self._caught:
            raise _Signalled
        self._show(standing)
        state, store, start = self._state, self._store, time.monotonic()
        if store and start > self._due and (state.advanced or not store.resumed):
            store.checkpoint(state.results(), state.points)
            end = time.monotonic()
            self._due = end + SAVE_SECONDS * max(1, (end - start) / _SLOW_SAVE_SECONDS)


@contextlib.contextmanager
def _executors(workers: Any, scheduler: Any, fork: bool) -> Iterator[Executors]:
    if scheduler is None and hasattr(workers, "submit"):
        workers, scheduler = None, workers
    if scheduler is None:
        kind = partial(Processes, paces={}) if fork else Threads
        yield partial(kind, workers=count_threads(workers, "workers"))
        return
    if workers is not None:
        raise InputError("both workers and scheduler are given; a cluster has its own workers")
    try:
        from vpswipt.simulation.execute.cluster import clusters
    except ModuleNotFoundError as error:
        raise InputError(
            f"a scheduler needs Dask, and {error.name} is missing; "
            "install the package with its extra, as vpswipt[cluster]"
        ) from None
    with clusters(scheduler) as make:
        yield make
