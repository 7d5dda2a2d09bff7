"""Processes for the runs of a back-test."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

IDLE_SECONDS = 120  # a worker whose parent was killed ends by itself


class _InThisProcess(Executor):
    def submit(self, work: Callable, /, *arguments: Any, **options: Any) -> Future:
        future: Future = Future()
        future.set_result(work(*arguments, **options))
        return future


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor]:
    """Unlike the standard pool, this one does not run a user's script again in each worker."""
    if workers <= 1:
        yield _InThisProcess()
        return
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(workers, timeout=IDLE_SECONDS, env=one_thread)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()  # a killed worker may leave its semaphores behind
