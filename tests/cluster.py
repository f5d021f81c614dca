"""A real Dask scheduler and two worker processes, on loopback. The benchmarks use them too."""

import socket
import subprocess
import sys
from contextlib import contextmanager

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


@contextmanager
def local_cluster(folder):
    """Yields the address, the scheduler and the workers."""
    from distributed import Client

    port, quiet = (
        closed_port(),
        {"stderr": subprocess.DEVNULL, "cwd": folder},
    )
    address = f"tcp://127.0.0.1:{port}"
    worker = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOCAL]
    commands = [[*DASK, "scheduler", "--port", str(port), *LOCAL], worker, worker]
    processes = [subprocess.Popen(command, **quiet) for command in commands]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, 60)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
