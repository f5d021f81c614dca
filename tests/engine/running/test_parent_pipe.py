"""On Windows, loading BLAS blocks while a thread reads a pipe on standard input."""

import subprocess
import sys

import pytest

# Runs a child as far as its first compilation, and says what is then on its standard input.
CHILD = """
import os, runpy, stat, sys
from weakerror.engine.exact import lagrange

def report():
    os.write(1, b"pipe" if stat.S_ISFIFO(os.fstat(0).st_mode) else b"free")
    os._exit(0)

lagrange.compiled = report
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize("line", ["studies.precompile --behind", "running.helper usual 1"])
def test_a_child_keeps_its_pipe_off_standard_input(line):
    command = [sys.executable, "-c", CHILD, *f"weakerror.engine.{line}".split()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.read() == b"free"
