"""The threads that run chunks and exact solves. The kernels release the GIL."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from weakerror.engine.running.cores import available_cores
from weakerror.engine.specs.fields import read_count

WORKERS_VARIABLE = "WEAKERROR_WORKERS"
MAX_WORKERS = 256


class Pool(ThreadPoolExecutor):
    def __init__(self, workers: object = None) -> None:
        """By default, as many workers as the environment asks for, or else one per core."""
        field = "workers"
        if workers is None:
            field = WORKERS_VARIABLE
            workers = os.environ.get(WORKERS_VARIABLE) or min(available_cores(), MAX_WORKERS)
        self.workers = read_count(field, workers, 1, MAX_WORKERS)
        # The matrices are small and the pool fills every core, so BLAS threads would only spin.
        threadpool_limits(1, user_api="blas")
        super().__init__(self.workers, thread_name_prefix="weakerror")


_shared: Pool | None = None
_shared_lock = threading.Lock()


def shared_pool(workers: object = None) -> Pool:
    """The one pool that all of a server's visitors use. The first call sets its size."""
    global _shared
    with _shared_lock:
        if _shared is None:
            _shared = Pool(workers)
        return _shared
