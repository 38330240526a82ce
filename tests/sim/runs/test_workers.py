import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import perishsim as ps
from perishsim.errors import WorkerError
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

    def start(*words, **options):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, **options))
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


ENDLESS = ["run", "strawberries", "--engine", "simpy", "--horizon", "1e6", "--warmup", "1"]
ANNOUNCER = """
import os, pathlib

class Announcer:
    def price(self, shelf, offer):
        if os.getpid() != {parent}:
            pathlib.Path({folder!r}, f"{{os.getpid()}}.pid").touch()
        return 2.0
"""


def eventually(condition):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@pytest.fixture
def endless_run(tmp_path):
    """Starts the command, and returns it with a worker's process number once that is at work."""
    started = []

    def start(*words, patience=100):
        plugin = "PARENT = __import__('os').getpid()" + ANNOUNCER.format(
            parent="PARENT", folder=str(tmp_path)
        )
        (tmp_path / "announcer.py").write_text(plugin)
        program = (
            "from perishsim.sim.runs import cluster; from perishsim.cli import main;"
            f"cluster.PATIENCE = {patience}; main()"
        )
        own = ["--plugin", tmp_path / "announcer.py", "--set", "policy.pricing=Announcer"]
        command = [sys.executable, "-c", program, *ENDLESS, *own, *words]
        started.append(run := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        eventually(lambda: list(tmp_path.glob("*.pid")) or run.poll() is not None)
        assert run.poll() is None, run.stderr.read()
        return run, int(next(tmp_path.glob("*.pid")).stem)

    yield start
    for run in started:
        run.kill()
        run.wait()
        run.stderr.close()


def ending(run):
    """Standard error closes only once every child process has ended too."""
    said = run.communicate(timeout=200)[1]
    return run.returncode, said.splitlines()


def test_a_killed_worker_process_stops_the_run_with_one_line(endless_run):
    run, worker = endless_run("--jobs", "2")
    os.kill(worker, signal.SIGKILL)
    code, (line,) = ending(run)
    assert (code, "a worker process died" in line) == (2, True)


def test_sigterm_ends_the_workers_quietly(endless_run):
    run, _ = endless_run("--jobs", "2")
    run.terminate()
    assert ending(run) == (143, ["Stopped."])


def test_workers_end_when_their_parent_is_killed(endless_run):
    run, _ = endless_run("--jobs", "2")
    run.kill()
    assert ending(run)[0] == -signal.SIGKILL


@pytest.fixture
def small_cluster(dask):
    from distributed import Client

    def start(**worker_options):
        address = f"tcp://127.0.0.1:{(port := free_port())}"
        scheduler = dask("scheduler", "--port", str(port))
        worker = dask("worker", address, "--no-nanny", "--nthreads", "1", **worker_options)
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        return address, {"scheduler": scheduler, "worker": worker}

    return start


@pytest.mark.parametrize(("victim", "message"), [("worker", "has had no worker"), ("scheduler", "lost the")])
def test_a_lost_cluster_stops_the_run_with_one_line(small_cluster, endless_run, victim, message):
    address, programs = small_cluster()
    run, _ = endless_run("--scheduler", address, patience=4)
    programs[victim].kill()
    code, lines = ending(run)
    assert (code, len(lines), message in lines[0]) == (2, 1, True), lines


def test_a_cluster_with_another_release_is_refused(small_cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 120)
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "perishsim.py").write_text("__version__ = '0.0.7'")
    address, _ = small_cluster(env={**os.environ, "PYTHONPATH": str(tmp_path / "old")})
    with (
        pytest.raises(WorkerError, match=f"perishsim 0.0.7, and this process has {ps.__version__}"),
        cluster.cluster_executor(address),
    ):
        pass


def test_any_worker_with_other_source_is_refused(monkeypatch):
    monkeypatch.setattr(workers, "code_version", lambda: "9.9")
    with (
        ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool,
        pytest.raises(WorkerError, match=rf"{ps.__version__} \(source \w+\), and this process has 9.9"),
    ):
        ps.simulate("strawberries", engine="simpy", executor=pool, **SHORT)
