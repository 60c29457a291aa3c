"""Tasks shared between processes give what they give one after the other."""

import subprocess
import sys

PROGRAM = """
import os, time
from functools import partial
from survlaws._base.sharing import each_of, with_helpers

parent = os.getpid()
def square(n):
    time.sleep(0.02)
    return n * n
def dies_in_a_helper(n):
    time.sleep(0.02)
    return n if os.getpid() == parent else os._exit(1)
with with_helpers():
    assert each_of([partial(square, n) for n in range(9)]) == [n * n for n in range(9)]
    assert each_of([partial(dies_in_a_helper, n) for n in range(5)]) == list(range(5))
    try:
        each_of([partial(square, n) for n in (1, "x", 2, 3)])
    except TypeError:
        print("raised once")
assert each_of([os.getpid] * 4) == [parent] * 4
"""


def test_results_errors_and_a_helper_that_dies():
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False, timeout=60
    )
    assert (done.stdout.strip(), done.stderr, done.returncode) == ("raised once", "", 0)
