"""Running joblib on a Dask cluster. This module needs the extra `dask`."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from distributed import Client
from joblib._dask import DaskDistributedBackend

from simstudy.base.errors import InputError
from simstudy.runner.progress import Progress

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class Cluster(DaskDistributedBackend):
    """joblib's Dask backend, made to follow the cluster's size and to report a lost task."""

    _threads = 0
    _counted = 0.0

    def effective_n_jobs(self, n_jobs: int = -1) -> int:
        """The cluster's threads, but never 1: joblib would then run the tasks in this process."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                self._threads = sum(self.client.nthreads().values())
            except Exception as error:
                raise _lost(error) from None
            self._counted = time.monotonic()
        return max(self._threads, 2)

    def submit(self, func: Any, callback: Callable[[Any], None]) -> "Future[Any]":
        future = super().submit(func, callback)
        future.add_done_callback(
            lambda done: callback(done.exception()) if done.exception() else None
        )
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise _lost(out)
        return super().retrieve_result_callback(out)


def _lost(error: BaseException) -> InputError:
    return InputError(
        f"the cluster failed ({type(error).__name__}: {error}). Finished work is stored, and the "
        "same command goes on from there."
    )


@contextmanager
def connect(address: str, progress: Progress) -> Iterator[Cluster]:
    """The backend for the scheduler at `address`, once it has a worker."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            progress.say(f"Waiting for a worker to join the scheduler at {address}.")
            client.wait_for_workers(1)
        yield Cluster(client=client)
