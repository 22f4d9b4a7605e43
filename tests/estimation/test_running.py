"""Workers, clusters, interruptions and the run's directory."""

import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import cardiac
from cardiac import InputError

DATA = "reconstructed-orthotropic"
FIX = {"a_s": 2.0, "b_s": 1.0, "a_fs": 0.1, "b_fs": 20.0}
OPTIONS = {"mesh": 2, "starts": 6, "seed": 3, "fix": FIX}
COMMAND = [sys.executable, "-m", "cardiac", "fit", DATA, "--curves=FS,NS", "--mesh=2", "--jobs=2"]
COMMAND += ["--starts=6", "--seed=3", "--json", *(f"--fix={n}={v}" for n, v in FIX.items())]


def answer(result):
    """All of a result but its timings."""
    stored = json.loads(result if isinstance(result, str) else result.to_json())
    return stored | {"levels": [level | {"seconds": 0} for level in stored["levels"]]}


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def data():
    return cardiac.load(DATA, curves="FS,NS")


@pytest.fixture(scope="module")
def serial(data):
    return answer(cardiac.fit(data, jobs=1, **OPTIONS))


@pytest.mark.fenics
def test_same_answer_on_two_processes(data, serial):
    assert [level["mesh"] for level in serial["levels"]] == [1, 2]
    assert answer(cardiac.fit(data, jobs=2, **OPTIONS)) == serial


@pytest.mark.fenics
def test_every_start_on_the_final_mesh(data, serial):
    fit = cardiac.fit(data, search_mesh=2, **OPTIONS | {"starts": 2})
    assert [start.misfit for start in fit.starts] == pytest.approx([serial["misfit"]] * 2, rel=1e-3)


@pytest.mark.fenics
@pytest.mark.parametrize(
    ("interruption", "after"), [("SIGINT", "start-*"), ("SIGKILL", "start-5*")]
)
def test_resumes_after_an_interruption(interruption, after, serial, tmp_path):
    command = [*COMMAND, f"--output={tmp_path}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A suite that runs in the background would pass on an ignored Ctrl-C.
    listen = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, preexec_fn=listen, **pipes) as run:
        wait_for(lambda: any(tmp_path.glob(after)) or run.poll() is not None)
        workers = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(signal.Signals[interruption])
        errors = run.communicate()[1]
    assert len(workers) >= 2
    assert run.returncode == (130 if interruption == "SIGINT" else -signal.SIGKILL)
    assert "Traceback" not in errors
    wait_for(lambda: all(map(has_ended, workers)))
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}
    resumed = subprocess.run(command, check=True, **pipes)
    assert answer(resumed.stdout) == serial
    assert "resuming" in resumed.stderr
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())


@pytest.mark.fenics
def test_resumes_between_two_levels(data, tmp_path):
    whole = cardiac.fit(data, mesh=2, fix=FIX, output=tmp_path)
    (tmp_path / "level-2-1.npz").unlink()
    resumed = cardiac.fit(data, mesh=2, fix=FIX, output=tmp_path, jobs=1)
    assert answer(resumed) == answer(whole) == answer(cardiac.read_fit(tmp_path))
    assert resumed.levels[1].seconds == whole.levels[1].seconds


@pytest.mark.fenics
def test_dask_survives_the_loss_of_a_worker(data, serial, tmp_path):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads=2"]
    workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
    done_at_the_kill = []

    def kill_one():
        wait_for(lambda: any(tmp_path.glob("start-*")))
        workers[0].kill()
        done_at_the_kill.extend(tmp_path.glob("start-*"))

    try:
        with cluster, Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(2)
            threading.Thread(target=kill_one, daemon=True).start()
            fit = cardiac.fit(data, scheduler=cluster.scheduler_address, output=tmp_path, **OPTIONS)
            assert 0 < len(done_at_the_kill) < OPTIONS["starts"]
            assert len(client.nthreads()) == 1
            assert answer(fit) == serial
            assert cardiac.fit(data, mesh=1, fix=FIX, scheduler=client).converged
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def contents(directory):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"data": "reconstructed-transverse"}, "other data"),
        ({"size": 4}, "other data"),
        ({"points": 20}, "points = recorded, not 20"),
        ({"law": "costa"}, "law = holzapfel-ogden, not costa"),
    ],
)
def test_another_runs_directory_is_refused(change, named, tmp_path):
    options = {"data": DATA, "mesh": "homogeneous", "output": tmp_path}
    cardiac.fit(**options)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=named) as refusal:
        cardiac.fit(**options | change)
    assert str(tmp_path) in str(refusal.value)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("file", "text", "named"),
    [
        ("notes.txt", "mine", "holds other files"),
        ("run.json", '{"format_version": 99}', "format version 99"),
        ("run.json", "{", "not valid JSON"),
    ],
)
def test_a_foreign_directory_is_left_alone(file, text, named, tmp_path):
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=named):
        cardiac.fit(DATA, mesh="homogeneous", output=tmp_path)
    assert contents(tmp_path) == {file: text.encode()}


def test_a_damaged_step_is_named_and_computed_again(tmp_path, caplog):
    first = cardiac.fit(DATA, mesh="homogeneous", output=tmp_path)
    (tmp_path / "result.json").unlink()
    (tmp_path / "level-homogeneous-1.npz").write_bytes(b"PK\x03\x04")
    assert cardiac.fit(DATA, mesh="homogeneous", output=tmp_path).parameters == first.parameters
    assert "level-homogeneous-1.npz is damaged" in caplog.text
