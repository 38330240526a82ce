import multiprocessing
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import perishsim as ps
from perishsim.sim.runs import cluster, progress, workers

PLUGIN = """
from perishsim.policies import Ordering

class Counting:
    def __init__(self, every):
        self.every, self.asked = every, 0

    def order(self, shelf):
        self.asked += 1
        return 9 if shelf.on_hand < 4 and self.asked % self.every == 0 else 0

class TopUp(Ordering):
    target: int

    @staticmethod
    def rule(p, shelf):
        return p[0] - shelf.on_hand if shelf.on_hand < 3 else 0
"""
SHORT = {"horizon": 60, "warmup": 5, "replications": 6}


@pytest.fixture
def shops(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(PLUGIN)
    ps.load_plugin(file)
    file.unlink()  # Workers must manage without it.
    shop = ps.load("strawberries")
    own = ({"type": "Counting", "every": 2}, {"type": "TopUp", "target": 12})
    return [shop, *(shop.set("policy.ordering", table) for table in own)]


def test_results_do_not_depend_on_the_number_of_cores(shops, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    for shop in shops:
        one, two, three = (ps.simulate(shop, jobs=jobs, **SHORT).metrics for jobs in (1, 2, 3))
        assert one == two == three


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, mp_context=multiprocessing.get_context("spawn"))],
)
def test_any_executor_gives_the_same_result(shops, pool):
    with pool(2) as executor:
        for shop in shops:
            assert ps.simulate(shop, executor=executor, **SHORT).metrics == ps.simulate(shop, **SHORT).metrics


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def dask(tmp_path):
    """Starts Dask's own programs on loopback, and ends them."""
    pytest.importorskip("distributed")
    started = []

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_result_even_when_a_worker_is_killed(shops, dask, monkeypatch):
    from distributed import Client

    monkeypatch.setattr(cluster, "PATIENCE", 120)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask("scheduler", "--port", str(port))
    doomed, _ = (dask("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2))
    with Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    @contextmanager
    def kill_at_first_result(label, total):
        yield lambda _: doomed.kill()

    with cluster.cluster_executor(address) as executor:
        for shop in shops:
            assert ps.simulate(shop, executor=executor, **SHORT).metrics == ps.simulate(shop, **SHORT).metrics
        longer = {"horizon": 150, "warmup": 5, "replications": 24, "engine": "simpy"}
        token = progress.display.set(kill_at_first_result)
        try:
            survived = ps.simulate(shops[0], executor=executor, **longer)
        finally:
            progress.display.reset(token)
    assert doomed.wait(timeout=10) != 0
    assert survived.metrics == ps.simulate(shops[0], **longer, jobs=1).metrics


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "PATIENCE", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so nobody else can be there.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with (
            pytest.raises(ps.InputError, match="cannot reach a Dask scheduler"),
            cluster.cluster_executor(address),
        ):
            pass
