"""A process that fills numba's empty cache in single precision while the server starts.

It has a core and a GIL of its own, and the server loads each kernel once that is in the cache.
"""

import os
import subprocess
import sys
from functools import cache

import numpy as np

from weakerror.engine.exact import lagrange
from weakerror.engine.running.children import end_with
from weakerror.engine.running.cores import available_cores
from weakerror.engine.sampling.compiling import is_cached
from weakerror.engine.studies.precompile import compile_kernels, kernel_compilers

from .priorities import run_behind, stand_aside


@cache
def compile_behind() -> "subprocess.Popen[bytes] | None":
    """Start the process, once, if a kernel is missing and there is a second core."""
    if available_cores() < 2 or all(map(is_cached, kernel_compilers())):
        return None
    # With -P, no file in the working folder can stand in for a library.
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL)


if __name__ == "__main__":
    end_with(int(sys.argv[1]))
    # The first curves wait for this one.
    lagrange.compiled()
    run_behind()
    stand_aside()
    compile_kernels([np.float32])
