"""Where tasks run: in this process, on local processes, or on a Dask cluster."""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Protocol

import psutil

from cardiac.core.errors import CardiacError
from cardiac.support.memory import free_gigabytes
from cardiac.support.tasks import ONE_THREAD, Workers

IDLE_SECONDS = 120  # local workers stay this long, so that the next fit finds them ready
# loky would take a fine mesh's factors for a leak.
_ENVIRONMENT = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_waking: list[Future[None]] = []


def available_cores() -> int:
    import loky

    return loky.cpu_count(only_physical_cores=True)


def _pool(jobs: int) -> Any:
    # loky spawns, as MPI requires, without running the user's script or notebook again.
    import loky

    return loky.get_reusable_executor(
        jobs, timeout=IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT
    )


def wake(jobs: int, modules: Sequence[str]) -> None:
    """Start the processes, which then import these modules while the caller imports its own."""
    if not _waking:
        pool = _pool(jobs)
        _waking.extend(pool.submit(_import, modules) for _ in range(jobs))


def _import(modules: Sequence[str]) -> None:
    """A failure goes unheard here. The first task meets it again, and reports it."""
    for module in modules:
        import_module(module)
    gc.freeze()  # so that no collection walks through them again


class _LocalWorkers(Workers):
    def __init__(self, jobs: int) -> None:
        wait(_waking)  # a busy pool warns if its size changes
        self.executor: Any = _pool(jobs)
        self.at_once = jobs + 2  # a cancelled task would break loky's shutdown after Ctrl-C
        self._jobs, self._gigabytes = jobs, free_gigabytes()

    def make_room(self, gigabytes: float) -> None:
        if self._jobs > 1 and self._jobs * gigabytes > self._gigabytes:
            self._jobs = max(int(self._gigabytes / gigabytes), 1)
            self.executor = _pool(self._jobs)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    from tqdm import tqdm

    def is_zombie(process: psutil.Process) -> bool:
        """Windows has none, and lists all processes to tell the status of one."""
        return psutil.POSIX and process.status() == psutil.STATUS_ZOMBIE

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):  # on Windows an orphan keeps its parent's number
            process = psutil.Process(parent)
            while process.is_running() and not is_zombie(process):
                time.sleep(0.2)
        os._exit(1)

    atexit.register(gc.freeze)  # the parent waits, and a last collection takes half a second
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed worker would leak
    os.dup2(2, 1)  # whatever a library prints must not reach the parent's results
    threading.Thread(target=watch, daemon=True).start()


class DaskClient(Protocol):
    """Stands for ``distributed.Client``, which need not be installed."""

    def get_executor(self) -> Executor: ...


Scheduler = DaskClient | str | None


@contextmanager
def open_workers(jobs: int, scheduler: Scheduler = None) -> Iterator[Workers]:
    """Use ``scheduler``, a Dask client or address, or else ``jobs`` local processes."""
    if scheduler is not None:
        from cardiac.support.cluster import open_cluster

        with open_cluster(scheduler) as cluster:
            yield cluster
    elif jobs == 1:
        yield Workers()
    else:
        workers = _LocalWorkers(jobs)
        try:
            yield workers
        except BrokenExecutor as error:
            raise CardiacError(
                "A worker process was killed. If memory ran out, use fewer `jobs=` or a coarser "
                "mesh."
            ) from error
        except KeyboardInterrupt:
            workers.executor.shutdown(kill_workers=True)
            raise
