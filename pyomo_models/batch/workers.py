"""Running chunks here, on worker processes or on a Dask cluster, and outliving a dead worker."""

import logging
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import closing, contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from pyomo_models.batch.tasks import Item, Outcome, Task
from pyomo_models.common.memory import freed_memory_reused
from pyomo_models.errors import InputError

Chunks = Mapping[int, Sequence[Item]]
#: A chunk's number and its outcomes, or None if it keeps killing its worker.
Finished = Generator[tuple[int, list[Outcome] | None], None, None]

_TRIES = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10


def run_chunks(
    chunks: Chunks[Item], task: Task[Item, Outcome], jobs: int, scheduler: str | None
) -> Generator[tuple[int, list[Outcome]], None, None]:
    """Each chunk's number and outcomes, as it finishes."""
    if scheduler is None and (jobs == 1 or len(chunks) < 2):
        yield from ((number, task.work(chunk)) for number, chunk in chunks.items())
    else:
        yield from _isolating(chunks, task, jobs, scheduler)


def _isolating(
    chunks: Chunks[Item], task: Task[Item, Outcome], jobs: int, scheduler: str | None
) -> Iterator[tuple[int, list[Outcome]]]:
    """A chunk that keeps killing its worker is halved until the problem at fault is alone."""
    deadly = []
    run = _on_dask(chunks, task, scheduler) if scheduler else _on_pool(chunks, task, jobs)
    with closing(run):
        for number, results in run:
            if results is None:
                deadly.append(number)
            else:
                yield number, results
    for number in deadly:
        chunk = chunks[number]
        if len(chunks) == len(chunk) == 1:
            message = "its worker process died each time that it was tried; check the memory"
            yield number, [task.failure(chunk[0], message)]
            continue
        halves = filter(None, (chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]))
        parts = (dict(_isolating({0: half}, task, 1, scheduler))[0] for half in halves)
        yield number, [result for part in parts for result in part]


def _on_pool(chunks: Chunks[Item], task: Task[Item, Outcome], jobs: int) -> Finished[Outcome]:
    waiting, tries = deque(chunks), dict.fromkeys(chunks, 0)
    while waiting:
        running: dict[Future[list[Outcome]], int] = {}
        try:
            with _pool(min(jobs, len(waiting))) as pool:
                while waiting or running:
                    while waiting and len(running) < 2 * jobs:
                        future = pool.submit(task.work, chunks[waiting[0]])
                        running[future] = waiting.popleft()
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        yield running[future], future.result()
                        del running[future]
        except BrokenExecutor:
            for number in running.values():
                tries[number] += 1
                if tries[number] < _TRIES:
                    waiting.appendleft(number)
                else:
                    yield number, None


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky neither forks threads nor needs a guarded __main__.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_dask(chunks: Chunks[Item], task: Task[Item, Outcome], address: str) -> Finished[Outcome]:
    try:
        import dask
        from distributed import Client, KilledWorker
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; give its address, as in tcp://127.0.0.1:8786"
        ) from None
    # Dask would log several tracebacks for a lost cluster, before our own message.
    with silence_logging_cmgr(logging.CRITICAL), client:
        numbers = {_submit(client, task, chunk): number for number, chunk in chunks.items()}
        patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in numbers:
            future.add_done_callback(finished.put)
        idle_since = None
        while numbers:
            try:
                future = finished.get(timeout=1)
                results = future.result()
            except Empty:
                idle_since = _idle_since(client, address, idle_since, patience)
                continue
            except KilledWorker:
                results = None
            except (CancelledError, OSError):
                raise _lost(address) from None
            idle_since = None
            yield numbers.pop(future), results


def _submit(client: Any, task: Task[Item, Outcome], chunk: Sequence[Item]) -> Any:
    """Send a chunk as bytes, which the scheduler passes on without unpickling them.

    That saves its time, and no text in a problem can be taken for one of Dask's own keys.
    """
    from distributed.protocol.pickle import dumps, loads

    # A nested function is pickled by value, so the scheduler need not import this package.
    def run_pickled(pickled: bytes) -> object:
        call = loads(pickled)
        return call()

    pickled = dumps(partial(_work_for_dask, task.work, chunk))
    return client.submit(run_pickled, pickled, pure=False)


def _work_for_dask(
    work: Callable[[Sequence[Item]], list[Outcome]], chunk: Sequence[Item]
) -> list[Outcome]:
    with freed_memory_reused():
        return work(chunk)


def _idle_since(client: Any, address: str, since: float | None, patience: float) -> float | None:
    """Return since when the cluster has had no worker.

    One that grows on demand gets time to do so.
    """
    try:
        if client.nthreads():
            return None
    except (CancelledError, OSError):
        raise _lost(address) from None
    if since is None:
        logging.getLogger(__name__).warning(
            "note: the Dask cluster at %s has no workers; waiting %g s for one", address, patience
        )
    elif time.monotonic() - since > patience:
        raise InputError(
            f"the Dask cluster at {address} has no workers; start one with `dask worker`, "
            "or wait longer by raising Dask's distributed.comm.timeouts.connect"
        )
    return since or time.monotonic()


def _lost(address: str) -> InputError:
    return InputError(f"the Dask cluster at {address} was lost; restart it and use --resume")
