"""The conditions under which a user's own Python functions are called."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..model.system import USER_CODE_LOCK
from .blas import one_blas_thread


@contextmanager
def calling_user_code() -> Iterator[None]:
    """Admit one thread at a time, with BLAS on one thread and numpy's warnings off.

    A step that overflows needs no warning, as its caller checks the result.
    """
    with USER_CODE_LOCK, one_blas_thread(), np.errstate(all="ignore"):
        yield
