"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import cloudpickle

from benchmarks.experiments.jobs import BoundJob, EpisodeJob, Job
from benchmarks.results.records import Record

# Runs jobs and yields their records as they finish, in any order.
Workers = Callable[[Sequence[Job]], Iterator[Record]]

_DIED = "its process died, from a crash or for want of memory"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_TIMEOUT = 10  # s
_IDLE_TIMEOUT = 60  # s, after which a process with nothing to do ends
_this_thread = threading.local()


@contextmanager
def start_workers(jobs: int | None = None, cluster: str | None = None) -> Iterator[Workers]:
    """`jobs` processes (None: one a core; 1: this one), or those of the scheduler at `cluster`."""
    from joblib import cpu_count

    if cluster is not None and jobs is not None:
        raise ValueError("Give --jobs or --cluster, not both: a cluster has its own workers.")
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be 1 or more, not {jobs}.")
    if jobs == 1:
        yield lambda work: (job.run() for job in work)
        return
    workers = _Pool(jobs or cpu_count()) if cluster is None else _Cluster(cluster)
    try:
        yield workers.run
    finally:
        workers.close()


class _Pool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._executor: Any = None

    def run(self, work: Sequence[Job]) -> Iterator[Record]:
        parcels = _pack(work)
        # Compile once here, not in every worker at once.
        kinds = {(job.label, job.entrant.label): job for job in work if isinstance(job, EpisodeJob)}
        for kind in kinds.values():
            kind.warm_up()
        first_bound = next((job for job in work if isinstance(job, BoundJob)), None)
        if first_bound is not None:
            yield first_bound.run()
        waiting = deque(job for job in work if job is not first_bound)
        running: dict[Future[Record], Job] = {}
        while waiting or running:
            try:
                while waiting and len(running) < 2 * self._size:
                    job = waiting[0]
                    running[self._submit(parcels[job.key], job.seed)] = job
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
            except BrokenExecutor:
                self.close()
                for job in running.values():
                    yield self.run_alone(parcels[job.key], job.seed) or job.failed(_DIED)
                running.clear()

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def run_alone(self, parcel: bytes, seed: int) -> Record | None:
        """None if the job kills its process. That ends the whole pool, so only this tells which."""
        try:
            return self._submit(parcel, seed).result()
        except BrokenExecutor:
            self.close()
            return None

    def _submit(self, parcel: bytes, seed: int) -> Future[Record]:
        if self._executor is None:
            # Unlike the standard pool, loky can kill its workers, and does not rerun the script.
            from joblib.externals.loky import ProcessPoolExecutor

            self._executor = ProcessPoolExecutor(
                self._size,
                timeout=_IDLE_TIMEOUT,
                initializer=_follow_parent,
                initargs=(os.getpid(),),
                env=_ONE_THREAD,
            )
        return self._executor.submit(_play, parcel, seed)


def _pack(work: Sequence[Job]) -> dict[Any, bytes]:
    """A parcel for each job's key. Jobs that differ only in their seed share one.

    Left to unpickle a planner that they cannot import, loky loses its pool and Dask hangs.
    """
    kinds = {job.key[:-1]: job for job in work}
    try:
        parcels = {kind: cloudpickle.dumps(job) for kind, job in kinds.items()}
    except Exception as error:
        raise ValueError(
            f"A planner cannot be pickled for the workers: {error}. Pass jobs=1 to play it here."
        ) from error
    return {job.key: parcels[job.key[:-1]] for job in work}


def _play(parcel: bytes, seed: int) -> Record:
    try:
        job = pickle.loads(parcel)
    except Exception as error:
        raise ValueError(
            f"A worker cannot load a planner: {error}. Pass jobs=1 to play it here."
        ) from error
    return replace(job, seed=seed).run()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise ImportError("--cluster needs Dask: pip install 'sar-gym[cluster]'") from error
        if not address.strip():
            raise ValueError("--cluster needs the scheduler's address, as in tcp://HOST:8786.")
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"No Dask scheduler answers at {address!r}: {error}") from error

    def run(self, work: Sequence[Job]) -> Iterator[Record]:
        from distributed.comm import CommClosedError

        try:
            yield from self._run(work)
        except Exception as error:
            # What Dask raises for a lost scheduler depends on the call that meets the loss.
            if (
                isinstance(error, CancelledError | CommClosedError)
                or self._client.status != "running"
            ):
                raise ConnectionError(
                    f"Lost the scheduler at {self._address}. The same command resumes."
                ) from error
            raise

    def _run(self, work: Sequence[Job]) -> Iterator[Record]:
        from distributed import KilledWorker, as_completed

        if work and not self._client.nthreads():
            print(f"Waiting for a worker to join {self._address}.", file=sys.stderr)
        parcels = _pack(work)
        arguments = [parcels[job.key] for job in work], [job.seed for job in work]
        futures = self._client.map(_cluster_task(version("sar-gym")), *arguments, pure=False)
        jobs = dict(zip(futures, work, strict=True))
        for future in as_completed(futures, loop=self._client.loop):
            try:
                record = future.result()
            except KilledWorker:  # Dask gives up on a job once several workers have died under it
                record = None
            future.release()  # or Dask plays it again when the worker that holds it is lost
            yield record or jobs[future].failed(_DIED)

    def close(self) -> None:
        # A client that is still trying to reach a lost scheduler logs a traceback as it closes.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = was_disabled


def _cluster_task(release: str) -> Callable[[bytes, int], Record | None]:
    """A closure travels by value. Sent by name, it would hang a worker that lacks sar-gym."""

    def play(parcel: bytes, seed: int) -> Record | None:
        try:
            if version("sar-gym") != release:
                raise ValueError(f"A worker has sar-gym {version('sar-gym')}, not {release}.")
            from benchmarks.experiments.workers import _play_in_child
        except ImportError as error:
            raise ImportError(f"Install sar-gym {release} on every worker: {error}") from error
        return _play_in_child(parcel, seed)

    return play


def _play_in_child(parcel: bytes, seed: int) -> Record | None:
    # Dask's own threads use the CPU clock and draw from the global random stream, so each of its
    # task threads plays in a child process. A daemon may have none, lest they be orphaned; ours
    # end with their parent.
    if not hasattr(_this_thread, "pool"):
        multiprocessing.current_process().daemon = False
        _this_thread.pool = _Pool(1)
    return _this_thread.pool.run_alone(parcel, seed)
