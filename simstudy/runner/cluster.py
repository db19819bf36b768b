"""Running joblib on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from simstudy.base.errors import InputError
from simstudy.runner.progress import Progress

_CONNECT_SECONDS = 10


@contextmanager
def dask_backend(address: str, progress: Progress) -> Iterator[int]:
    """Make the cluster at `address` joblib's backend; gives its number of threads."""
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a cluster needs the extra "dask": in simstudy\'s folder, pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            progress.say(f"Waiting for a worker to join the scheduler at {address}.")
            client.wait_for_workers(1)
        with joblib.parallel_config(backend="dask", client=client):
            yield sum(client.nthreads().values())
