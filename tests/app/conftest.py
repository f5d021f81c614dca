import json

import pytest

from weakerror.app.cli.main import main
from weakerror.app.server.scheduler import FairScheduler


@pytest.fixture
def pool():
    """Pages run on the server's kind of pool."""
    with FairScheduler(2, cache_bytes=2**27) as workers:
        yield workers


@pytest.fixture
def command(capsys):
    """Runs a command line, and gives its status, output and errors."""

    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def as_json(command):
    def run(line):
        status, output, errors = command(f"{line} --json")
        assert (status, errors) == (0, "")
        return json.loads(output, parse_constant=pytest.fail)

    return run
