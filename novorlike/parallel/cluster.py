"""Applying a function to a stream of jobs on a Dask cluster. Needs the `dask` extra.

The function, and with it the model, reaches each worker once as a worker plugin, which the
scheduler also hands to workers that join later. Scattered data would die with its last holder and
draw every task towards the workers that have it. Jobs and results travel as plain pickles, so that
Dask neither walks through them nor gives kernels read-only arrays, for which they would recompile.
"""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

from novorlike.errors import ClusterError
from novorlike.parallel.batches import in_order
from novorlike.version import __version__

_log = logging.getLogger(__name__)

_JOBS_PER_THREAD = 2  # in flight: enough to hide the round trip
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
_SHIPPING_ATTEMPTS = 3
_INSTALL = f"Install novorlike[dask] {__version__} for the scheduler and every worker."


class _Shipment(WorkerPlugin):
    """A pickled function that stays on the workers until it is withdrawn."""

    def __init__(self, pickled: bytes) -> None:
        self.name, self.pickled, self.version = (
            f"novorlike-{uuid.uuid4().hex}",
            pickled,
            __version__,
        )
        self.function: Callable[[Any], Any] | None = None


def _work(name: str, job: bytes) -> bytes:
    """Runs on a worker."""
    worker = get_worker()
    shipment: Any = worker.plugins[name]
    if shipment.version != __version__:  # it joined after the versions were checked
        raise ClusterError(
            f"Worker {worker.address} has novorlike {__version__}, and the command is from "
            f"{shipment.version}. Install the same version everywhere."
        )
    shipment.function = shipment.function or pickle.loads(shipment.pickled)
    return pickle.dumps(shipment.function(pickle.loads(job)), pickle.HIGHEST_PROTOCOL)


def _answer(test: bytes) -> bool:
    """Runs on a worker."""
    return pickle.loads(test)()


def _check_versions(client: Client) -> None:
    def installed() -> str:  # nested, so that it travels by value to where novorlike is missing
        try:
            from novorlike.version import __version__
        except ImportError:
            return "no novorlike"
        return f"novorlike {__version__}"

    found = {f"Worker {at}": text for at, text in client.run(installed, on_error="ignore").items()}
    for place, text in ({"The scheduler": client.run_on_scheduler(installed)} | found).items():
        if text != installed():
            raise ClusterError(f"{place} has {text}. {_INSTALL}")


class Cluster:
    """A connection to a scheduler. Make one with `connect`."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._shipment: _Shipment | None = None
        self._threads, self._counted = 1, -float("inf")

    def map(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        """Each job's result, in order. Jobs are drawn only as results are taken.

        The scheduler gives a lost worker's jobs to the others. One map may run at a time.
        """
        name = self._ship(function)

        def submit(job: Any) -> _Pending:
            pickled = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
            key = f"novorlike-{uuid.uuid4().hex}"
            with _plain_errors(self._client):
                return _Pending(self, self._client.submit(_work, name, pickled, key=key))

        return in_order(submit, jobs, lambda: _JOBS_PER_THREAD * max(self.threads(), 1))

    def everywhere(self, test: Callable[[], bool]) -> bool:
        """Whether a test holds on every worker there is now."""
        with _plain_errors(self._client):
            answers = self._client.run(_answer, pickle.dumps(test), on_error="ignore")
        return bool(answers) and all(answers.values())

    def threads(self) -> int:
        """The workers' threads, as counted at most a moment ago."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with _plain_errors(self._client):
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                _log.warning("The cluster has no workers. Waiting for one; Ctrl-C gives up.")
            self._threads, self._counted = threads, time.monotonic()
        return self._threads

    def withdraw(self) -> None:
        """Take the last function off the workers."""
        shipment, self._shipment = self._shipment, None
        if shipment and self._client.status == "running":
            with suppress(OSError, KeyError, ValueError):  # a worker has gone, or never had it
                self._client.unregister_worker_plugin(shipment.name)

    def _ship(self, function: Callable[[Any], Any]) -> str:
        pickled = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
        if self._shipment and self._shipment.pickled == pickled:
            return self._shipment.name
        self.withdraw()
        self._shipment = shipment = _Shipment(pickled)
        with _plain_errors(self._client):
            for _ in range(_SHIPPING_ATTEMPTS - 1):
                with suppress(OSError):  # a worker died on the way
                    self._client.register_plugin(shipment, shipment.name)
                    return shipment.name
            self._client.register_plugin(shipment, shipment.name)
        return shipment.name


class _Pending:
    """A job on the cluster. While it is awaited, the workers are watched."""

    def __init__(self, cluster: Cluster, future: Future) -> None:
        self._cluster, self._future = cluster, future

    def result(self) -> Any:
        with _plain_errors(self._future.client):
            while True:
                with suppress(TimeoutError):
                    return pickle.loads(self._future.result(_RECOUNT_SECONDS))
                if self._future.status == "error":
                    raise self._future.exception()
                self._cluster.threads()

    def cancel(self) -> None:
        self._future.release()


@contextmanager
def _plain_errors(client: Client) -> Iterator[None]:
    try:
        yield
    except KilledWorker as error:
        raise ClusterError(
            "Several workers in turn died on the same batch. Look in their logs; "
            "if they ran out of memory, raise their --memory-limit."
        ) from error
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise ClusterError(
                "Lost contact with the cluster. Check that its scheduler is still running."
            ) from error
        raise


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in plain words."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Use the cluster of the scheduler at an address such as `tcp://host:8786`, and leave it."""
    with _dask_silenced():
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {address!r} ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://host:8786."
            ) from error
        cluster = Cluster(client)
        try:
            with _plain_errors(client):
                _check_versions(client)
            yield cluster
        finally:
            cluster.withdraw()
            with suppress(OSError):
                client.close()
