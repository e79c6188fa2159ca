"""A job's batches on a Dask cluster."""

from __future__ import annotations

import itertools
import pickle
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

from epidsl._version import __version__
from epidsl.errors import EpidslError, InputError
from epidsl.runtime.arrays import Floats
from epidsl.studies.sweeping.job import Job, Order, Rows

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10.0
SECONDS_WITHOUT_WORKERS = 60.0
_POLL_SECONDS = 1.0
_BATCHES_PER_THREAD = 4
_preparing = threading.Lock()


@contextmanager
def connected(scheduler: Client | str | None) -> Iterator[Client | None]:
    """A client for an address, closed afterwards. The caller's own client stays open."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; install it with: pip install 'epidsl[dask]'") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"a cluster is given by a Dask Client or a scheduler's address, not {scheduler!r}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def batches_in_flight(client: Client) -> int:
    return _BATCHES_PER_THREAD * max(1, sum(client.nthreads().values()))


def rows_on(client: Client, order: Order, batches: Iterable[Floats]) -> Iterator[Rows]:
    """In order, with few batches in flight. Dask gives the batches of a worker that dies to the others."""
    packed, waiting = pickle.dumps(order), iter(batches)
    pending: deque[Future] = deque()
    try:
        while True:
            for points in itertools.islice(waiting, max(0, batches_in_flight(client) - len(pending))):
                pending.append(client.submit(solve_batch, __version__, packed, points, pure=False))
            if not pending:
                return
            yield _result(client, pending[0])
            pending.popleft()
    except OSError as error:
        raise EpidslError(f"the connection to the Dask scheduler was lost: {error}") from None
    finally:
        for future in pending:
            future.release()


def _result(client: Client, future: Future) -> Rows:
    last_worker_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            pass
        except EpidslError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise EpidslError(f"the cluster could not finish a batch of runs; {cause}") from error
        if client.nthreads():
            last_worker_seen = time.monotonic()
        elif time.monotonic() - last_worker_seen > SECONDS_WITHOUT_WORKERS:
            raise EpidslError(f"the Dask cluster has had no worker for {SECONDS_WITHOUT_WORKERS:g} s")


def solve_batch(version: str, packed: bytes, points: Floats) -> Rows:
    """Runs on a worker, which generates and builds the module for its own CPU on its first batch."""
    if version != __version__:
        raise EpidslError(f"a worker has epidsl {__version__}, but this is {version}; install the same one")
    with _preparing:
        job = _job(packed)
    return job.rows(points, threads=1)


@lru_cache(maxsize=2)
def _job(packed: bytes) -> Job:
    return Job(pickle.loads(packed))
