"""Running one function over many items, on local processes or on a Dask cluster."""

import logging
import pickle
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import joblib

from dayahead.errors import DayaheadError, InputError

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

LOCAL_ATTEMPTS = 3
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")


class Workers(Protocol):
    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Yield each item's outcome, in order, as it arrives. The function's own exceptions pass through.

        The work of a process that dies is done again, so the function must be safe to repeat. Bind large data to it
        with `functools.partial`: a cluster then receives the data once.
        """


@contextmanager
def workers(cluster: str | None = None, processes: int | None = None, patience_s: float = 30) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `cluster`, or else local `processes`: by default one a core.

    `patience_s` is how long to wait for a scheduler that does not answer, or that has no worker.
    """
    if cluster is None:
        yield _Local(processes or joblib.cpu_count())
        return
    from distributed import Client

    if not _ADDRESS.fullmatch(cluster):
        raise InputError(f"{cluster!r} is not a Dask scheduler's address; write it like tcp://host:8786")
    try:
        client = Client(cluster, timeout=patience_s, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot use the Dask scheduler at {cluster}: {error}") from None
    except OSError:
        raise DayaheadError(f"no Dask scheduler answers at {cluster}") from None
    try:
        yield _Cluster(client, cluster, patience_s)
    finally:
        client.close()


class _Local:
    def __init__(self, processes: int) -> None:
        self._processes = processes

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        waiting = list(items)
        for _ in range(LOCAL_ATTEMPTS):
            pool = joblib.Parallel(self._processes, return_as="generator", batch_size=1, max_nbytes=None)
            try:
                for outcome in pool([joblib.delayed(function)(item) for item in waiting]):
                    del waiting[0]
                    yield outcome
                return
            except BrokenExecutor:
                log.warning("a worker process died; starting its work again")
        raise DayaheadError("worker processes keep dying, most likely for lack of memory; use fewer of them")


class _Cluster:
    def __init__(self, client: Any, address: str, patience_s: float) -> None:
        self._client, self._address, self._patience_s = client, address, patience_s
        self._function: Any = None
        self._sent: Any = None

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        import cloudpickle

        def call(function: bytes, item: bytes) -> Any:
            """Local, so that it travels by value: neither the scheduler nor a faulty worker has to import it."""
            return pickle.loads(function)(pickle.loads(item))

        if function is not self._function:
            # Sent as a task, since scattered data is lost with the worker that holds it.
            self._function, self._sent = function, self._submit(bytes, cloudpickle.dumps(function))
        # Items travel as bytes, since Dask takes the strings and tuples among its arguments for keys and tasks.
        futures = [self._submit(call, self._sent, cloudpickle.dumps(item)) for item in items]
        for future in futures:
            yield self._outcome(future)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._client.status != "running":
            raise DayaheadError(f"lost the Dask scheduler at {self._address}")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def _outcome(self, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        staffed_at = time.monotonic()
        while time.monotonic() - staffed_at < self._patience_s:
            try:
                return future.result(timeout=1)
            except KilledWorker:
                raise DayaheadError("one task killed several of the cluster's workers; check their memory") from None
            except ModuleNotFoundError as error:
                raise DayaheadError(f"a worker lacks {error.name}; install dayahead[training] on each") from None
            except FutureCancelledError:
                raise DayaheadError(f"lost the Dask scheduler at {self._address}") from None
            except TimeoutError:
                if future.status == "error":
                    raise
                if self._has_workers():
                    staffed_at = time.monotonic()
        raise DayaheadError(f"the Dask cluster at {self._address} has had no worker for {self._patience_s:g} s")

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except (OSError, RuntimeError, AttributeError):  # the last two while the client is closing
            return False
