"""A cluster that cannot work says why, and one that is lost gives one message. All on loopback."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

import dask
import pytest
from distributed import Client, LocalCluster

import cardiac
from cardiac import CardiacError, InputError
from cardiac.support import tasks
from cardiac.support.workers import open_workers

DATA, STARTS = "reconstructed-orthotropic", 24
FIT = [sys.executable, "-m", "cardiac", "fit", DATA, "--mesh=homogeneous", f"--starts={STARTS}"]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def local_client(n_workers, **options):
    options = {"processes": False, "threads_per_worker": 1, **LOOPBACK, **options}
    with LocalCluster(n_workers=n_workers, **options) as c, Client(c, set_as_default=False) as one:
        yield one


@contextmanager
def dask_command(name, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{name}", "--host=127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", *arguments]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def told_to_wait(client, caplog, reason):
    """Submit tasks, see the reason given, and expect their results once the block has cured it."""
    with open_workers(1, client) as cluster:
        thread = ThreadPoolExecutor(1)  # not waited for, since a failed test leaves it waiting
        results = thread.submit(cluster.map, abs, [-1, -2])
        wait_for(lambda: reason in caplog.text)
        time.sleep(5 * tasks.SILENT_SECONDS)
        yield
        assert results.result(120) == [1, 2]
    assert caplog.text.count(reason) == 1


def test_a_scheduler_without_workers_is_named_once_and_waited_for(caplog, monkeypatch):
    monkeypatch.setattr(tasks, "SILENT_SECONDS", 0.05)
    with local_client(0) as client, told_to_wait(client, caplog, "Waiting for a worker"):
        client.cluster.scale(1)


def test_workers_paused_for_memory_are_named_once_and_waited_for(caplog, monkeypatch):
    monkeypatch.setattr(tasks, "SILENT_SECONDS", 0.05)
    with local_client(1, memory_limit="10MB") as client:
        [worker] = client.cluster.workers.values()
        wait_for(lambda: worker.status.name == "paused" and not client.cluster.scheduler.running)
        with told_to_wait(client, caplog, "Waiting for memory"):
            worker.memory_manager.memory_limit = 10**12


def test_a_long_task_is_no_cause_for_a_message(caplog, monkeypatch):
    monkeypatch.setattr(tasks, "SILENT_SECONDS", 0.05)
    with local_client(1) as client, open_workers(1, client) as cluster:
        cluster.map(time.sleep, [0.3])
    assert "Waiting for" not in caplog.text


def test_an_error_in_a_task_is_not_taken_for_a_lost_cluster():
    with local_client(1) as client, open_workers(1, client) as cluster:
        with pytest.raises(ValueError, match="invalid literal"):
            cluster.map(int, ["one"])
        with pytest.raises(CardiacError, match="worker lacks absent_package"):
            cluster.map(import_module, ["absent_package"])


def test_a_task_that_kills_its_workers_is_one_message():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_client(0) as client,
        dask_command("worker", client.scheduler.address, "--no-nanny"),
        open_workers(1, client) as cluster,
        pytest.raises(CardiacError, match="killed every Dask worker") as failure,
    ):
        cluster.map(os._exit, [1])
    assert not isinstance(failure.value, InputError)


def test_a_client_that_closes_between_two_evaluations_is_one_message():
    with local_client(1) as client, open_workers(1, client) as cluster:
        client.close()
        with pytest.raises(CardiacError, match="closed"):
            cluster.map(abs, [-1])
        with pytest.raises(CardiacError, match="client is closed"):
            cardiac.fit(DATA, mesh="homogeneous", scheduler=client)


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_lost_scheduler_is_one_message_and_the_finished_starts_are_kept(ending, tmp_path):
    contact, run = tmp_path / "scheduler.json", tmp_path / "run"
    with (
        dask_command("scheduler", "--port=0", f"--scheduler-file={contact}") as scheduler,
        dask_command("worker", f"--scheduler-file={contact}", "--no-nanny", "--nthreads=1"),
    ):
        with Client(scheduler_file=contact, set_as_default=False) as client:
            client.wait_for_workers(1)
            command = [*FIT, f"--output={run}", f"--scheduler={client.scheduler.address}"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as fit:
            wait_for(lambda: any(run.glob("start-*")) or fit.poll() is not None)
            getattr(scheduler, ending)()
            lines = fit.communicate()[1].splitlines()
    message, *more = [line for line in lines if not line.startswith(("start ", "Waiting"))]
    assert not more, "\n".join(lines)
    assert fit.returncode == 1
    assert message.startswith("cardiac: The Dask scheduler at")
    kept = {path: path.stat().st_mtime_ns for path in run.glob("start-*")}
    assert len(kept) == sum(line.startswith("start ") for line in lines) > 0
    assert cardiac.fit(DATA, mesh="homogeneous", starts=STARTS, output=run).converged
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())
