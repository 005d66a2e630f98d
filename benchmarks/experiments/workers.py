"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version

from benchmarks.experiments.jobs import Job
from benchmarks.experiments.pool import DIED, Pool, pack
from benchmarks.results.records import Record
from sar_gym.io.install import missing_extra

# Runs jobs and yields their records as they finish, in any order.
Workers = Callable[[Sequence[Job]], Iterator[Record]]

_CONNECT_TIMEOUT = 10  # s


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
    workers = Pool(jobs or cpu_count()) if cluster is None else _Cluster(cluster)
    try:
        yield workers.run
    finally:
        workers.close()


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise missing_extra("--cluster needs Dask", "cluster") from error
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
        payloads = pack(work)
        arguments = [payloads[job.key] for job in work], [job.seed for job in work]
        futures = self._client.map(_cluster_task(version("sar-gym")), *arguments, pure=False)
        jobs = dict(zip(futures, work, strict=True))
        for future in as_completed(futures, loop=self._client.loop):
            try:
                record = future.result()
            except KilledWorker:  # Dask gives up on a job once several workers have died under it
                record = None
            future.release()  # or Dask plays it again when the worker that holds it is lost
            yield record or jobs[future].failed(DIED)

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

    def play(payload: bytes, seed: int) -> Record | None:
        try:
            if version("sar-gym") != release:
                raise ValueError(f"A worker has sar-gym {version('sar-gym')}, not {release}.")
            from benchmarks.experiments.pool import play_in_child
        except ImportError as error:
            raise ImportError(f"Install sar-gym {release} on every worker: {error}") from error
        return play_in_child(payload, seed)

    return play
