# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster as an executor, whose failures become one line each."""
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from .._studies import batches
from .console import say

TIMEOUT_SECONDS = 10
RESUMES = "the finished batches are kept, and the same command resumes"


@contextmanager
def workers(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and how many batches to keep running on it."""
    from distributed import Client, KilledWorker
    logging.disable()  # Dask and its libraries log a traceback for each lost connection.
    try:
        client = Client(address, timeout=TIMEOUT_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}; start it, or check the "
                      "address") from error

    def width() -> int:
        if client.status != "running":
            raise CancelledError
        return 2 + 2 * int(sum(client.nthreads().values()))

    with client:
        try:
            if not client.nthreads():
                say("waiting for workers to join the scheduler")
            yield client.get_executor(pure=False), width
        except (ImportError, AttributeError, TypeError) as error:
            raise OSError(f"a worker lacks gr-nfdm {batches.RELEASE}, which every worker needs "
                          f"({error!s:.200}); {RESUMES}") from error
        except KilledWorker as error:
            raise OSError("a batch has killed several workers, perhaps for want of memory; "
                          f"{RESUMES}") from error
        except (CancelledError, OSError, RuntimeError) as error:
            if getattr(error, "filename", None):  # That is an error of our own files.
                raise
            raise OSError(f"the scheduler at {address} has stopped answering; {RESUMES}") from error
