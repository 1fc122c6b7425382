"""A real scheduler, and worker processes, on 127.0.0.1."""

import functools
import itertools
import os
import socket
import subprocess
import sys
import time
import types

import nakagami_channel
import numpy as np
import peak_to_average
import pytest
import threshold_harvester

from vpswipt import ZF, _version, sweep
from vpswipt.errors import InputError
from vpswipt.link import complex_normal
from vpswipt.simulation import Scenario, randomness, simulate

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
cloudpickle = pytest.importorskip("cloudpickle")

BASE = Scenario(schemes=["zf", "vp"], power_db=[10, 25], trials=100_000, precision=0.05)


def local_cluster(workers, folder):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    options["local_directory"] = folder
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    simulate(BASE.replace(trials=1))  # compiles once for all workers
    with (
        # By default, a worker that is down 15 s after any loss of it is given up for good.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        local_cluster(2, tmp_path_factory.mktemp("dask")) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def leftovers(client):
    """The names of our plugins on the scheduler and the workers."""
    names = client.run_on_scheduler(
        lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
    )
    for more in client.run(lambda dask_worker: list(dask_worker.plugins)).values():
        names += more
    return [name for name in names if "vpswipt" in name]


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


def test_a_cluster_gives_the_bits_of_threads(client):
    local = simulate(BASE, 1)
    assert simulate(BASE, scheduler=client).identical(local)
    assert simulate(BASE, client).identical(local)
    assert simulate(BASE, scheduler=client.scheduler.address).identical(local)
    assert eventually(lambda: not leftovers(client))


def test_a_poll_that_ends_during_a_fetch_loses_nothing(client, monkeypatch):
    monkeypatch.setattr("vpswipt.simulation.execute.driver._POLL_SECONDS", 5e-4)
    assert simulate(BASE, scheduler=client).identical(simulate(BASE))


def test_recorded_channels_travel_once_and_few_tasks_are_in_flight(client, tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", complex_normal(np.random.default_rng(0), (20_000, 2, 3)))
    scenario = BASE.replace(channel_file=tmp_path / "h.npy", precision=None, trials=400_000)
    submit, sizes, waiting = client.submit, [], []

    def spy(*args, **options):
        sizes.append(len(distributed.protocol.pickle.dumps(args)))
        waiting.append(len(client.futures))
        return submit(*args, **options)

    monkeypatch.setattr(client, "submit", spy)
    assert simulate(scenario, scheduler=client).identical(simulate(scenario))
    assert max(sizes) < 2000
    assert 4 < max(waiting) < 12 < len(waiting)


@pytest.mark.parametrize("sudden", [True, False])
def test_a_worker_lost_in_mid_run_changes_nothing(client, tmp_path, sudden):
    here, marker = os.getpid(), tmp_path / "killed"

    class Fatal:
        """ZF, but the first worker process to reach its tenth call dies, or shuts down."""

        name, calls = "fatal", 0

        def transmit(self, H, u, context):
            self.calls += 1
            if self.calls == 10 and os.getpid() != here and not marker.exists():
                marker.touch()
                if sudden:
                    os._exit(1)
                worker = distributed.get_worker()
                worker.loop.add_callback(worker.close, nanny=False)
                while not context.stop[0]:
                    time.sleep(0.001)
            return ZF().transmit(H, u, context)

    scenario = BASE.replace(schemes=[Fatal(), "vp"], precision=None, trials=200_000)
    results = simulate(scenario, scheduler=client)
    assert marker.exists()
    assert results.identical(simulate(scenario))
    client.wait_for_workers(2, timeout=60)


@pytest.mark.parametrize(("asked", "call"), [("run", 1), ("plugin-add", 1), ("plugin-add", 3)])
def test_a_worker_lost_as_the_job_is_handed_over_changes_nothing(client, monkeypatch, asked, call):
    """It dies as its version is checked, as it gets the holder, or amid a recording's pieces."""

    def doom(dask_worker):
        handler, calls = dask_worker.handlers[asked], itertools.count(1)

        @functools.wraps(handler)
        def fatal(*args, **options):
            return os._exit(1) if next(calls) == call else handler(*args, **options)

        dask_worker.handlers[asked] = fatal

    monkeypatch.setattr("vpswipt.simulation.execute.plugins.PIECE_BYTES", 100_003)
    scenario = BASE.replace(channel=complex_normal(np.random.default_rng(0), (20_000, 2, 2)))
    victim = min(client.nthreads())
    client.run(doom, workers=[victim])
    assert simulate(scenario, scheduler=client).identical(simulate(scenario))
    assert victim not in client.nthreads()
    client.wait_for_workers(2, timeout=60)
    assert eventually(lambda: not leftovers(client))


def test_a_hand_over_that_fails_again_and_again_is_given_up(client, monkeypatch):
    def broken(*_, **__):
        raise distributed.comm.CommClosedError("Stream is closed")

    monkeypatch.setattr(client, "register_plugin", broken)
    with pytest.raises(ConnectionError, match=r"handed to the workers \(Stream is closed.*resume"):
        simulate(BASE, scheduler=client)


def test_a_users_own_parts_run_on_a_cluster_with_checkpoints(client, tmp_path):
    for module in (nakagami_channel, peak_to_average, threshold_harvester):
        cloudpickle.register_pickle_by_value(module)  # as a script's own classes travel
    scenario = BASE.replace(
        channel=nakagami_channel.Nakagami(),
        harvester=threshold_harvester.ThresholdHarvester(threshold=1.0),
        metrics=[peak_to_average.PeakToAverage()],
        block_length=4,
    )
    simulate(scenario.replace(trials=3000), scheduler=client, out=tmp_path)
    resumed = simulate(scenario, scheduler=client, out=tmp_path, resume=True)
    assert resumed.identical(simulate(scenario, 1))


def test_bad_input_found_on_a_worker_comes_back_as_it_is(client):
    with pytest.raises(InputError, match="singular"):
        simulate(BASE.replace(channel=np.ones((4, 2)), users=2), scheduler=client)


def test_workers_of_another_version_are_refused(client, monkeypatch):
    theirs = _version.__version__
    monkeypatch.setattr(_version, "__version__", "9.9")
    with pytest.raises(InputError, match=rf"has vpswipt {theirs}, and this run has 9\.9"):
        simulate(BASE, scheduler=client)


def test_a_killed_run_leaves_nothing_on_the_cluster(client):
    simulate(Scenario(schemes="zf", trials=1))  # It is compiled beforehand.
    program = (
        "import sys, vpswipt as vp;"
        "vp.simulate(vp.Scenario(schemes='zf', trials=1e12), scheduler=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", program, client.scheduler.address]) as process:
        try:
            assert eventually(lambda: any(client.processing().values()))
            held = leftovers(client)
            simulate(BASE.replace(trials=10), scheduler=client.scheduler.address)
            assert held and set(held) <= set(
                leftovers(client)
            )  # The end of another run is not its.
        finally:
            process.kill()
    assert eventually(lambda: not leftovers(client))


def test_a_recording_goes_in_pieces_and_lack_of_memory_is_explained(client, monkeypatch):
    H = complex_normal(np.random.default_rng(0), (20_000, 2, 2))
    scenario, register, sizes = BASE.replace(channel=H), client.register_plugin, []

    def spy(plugin, **options):
        sizes.append(len(cloudpickle.dumps(plugin)))
        register(plugin, **options)
        if len(sizes) == fail_at:
            raise MemoryError

    monkeypatch.setattr("vpswipt.simulation.execute.plugins.PIECE_BYTES", 100_003)
    monkeypatch.setattr(client, "register_plugin", spy)
    fail_at = 4
    with pytest.raises(InputError, match=r"too little memory.*without --scheduler"):
        simulate(scenario, scheduler=client)
    assert eventually(lambda: not leftovers(client))
    assert simulate(scenario, scheduler=client).identical(simulate(scenario))
    assert max(sizes) < H.nbytes / 5


def test_a_module_that_a_late_worker_lacks_is_named(tmp_path, monkeypatch):
    module = types.ModuleType("only_here")
    module.Mine = type("Mine", (ZF,), {"__module__": "only_here"})
    monkeypatch.setitem(sys.modules, "only_here", module)
    with (
        local_cluster(0, tmp_path) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        submit = client.submit

        def start_a_worker(*args, **options):
            cluster.scale(1)
            return submit(*args, **options)

        monkeypatch.setattr(client, "submit", start_a_worker)
        with (
            pytest.warns(UserWarning, match="no workers yet"),
            pytest.raises(InputError, match=r"worker tcp.*No module named 'only_here'.*install"),
        ):
            simulate(BASE.replace(schemes=module.Mine()), scheduler=client)


def test_a_worker_with_other_random_streams_is_refused(client, monkeypatch):
    ours = randomness.sample_streams()
    other = ours._replace(numpy="9.9", digests=ours.digests | {"integers": "other"})
    monkeypatch.setattr("vpswipt.simulation.execute.cluster.sample_streams", lambda: other)
    with pytest.raises(InputError, match=r"other random numbers than this run's NumPy 9\.9"):
        simulate(BASE, scheduler=client)


def test_an_unreachable_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("vpswipt.simulation.execute.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # our own port, on which nothing listens
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            simulate(BASE, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "vpswipt.simulation.execute.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"vpswipt\[cluster\]"):
        simulate(BASE, scheduler="never contacted")


def test_a_sweep_gives_the_bits_of_threads(client):
    scenario, grid = Scenario(schemes="vp", power_db=10, trials=9000), {"antennas": [2, 3]}
    assert sweep(scenario, grid, scheduler=client).identical(sweep(scenario, grid))
