import json
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  Loads the second BLAS that is limited below.
from hypothesis import settings
from threadpoolctl import threadpool_limits

from weakerror.app.server.limits import limits
from weakerror.engine.running.pool import Pool

threadpool_limits(1)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


# These start browsers, servers or clusters. Any other long test has the mark `slow` itself.
SLOW = ("browser", "test_cluster.py", "test_helpers.py", "test_processes.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {item.path.name, item.path.parent.name}.intersection(SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference():
    return json.loads((Path(__file__).parent / "reference-values.json").read_text())


@pytest.fixture
def set_limits(monkeypatch):
    def apply(**values):
        for name, value in values.items():
            monkeypatch.setenv(f"WEAKERROR_{name.upper()}", str(value))
        limits.cache_clear()

    yield apply
    limits.cache_clear()


@pytest.fixture
def pool():
    with Pool(2, cache_bytes=2**27) as workers:
        yield workers
