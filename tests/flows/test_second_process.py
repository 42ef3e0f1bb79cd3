import os
import subprocess
import sys

import pytest

PREAMBLE = """
import os, signal, sys
from functools import partial
import pandas as pd
from vrpmd.flows.validation import judge_by_suite
from vrpmd.flows.second_process import aside, second_process
def verdict():
    found = judge_by_suite(pd.DataFrame({"order_count": [5, 50]}), "day", least=1, most=10)
    return found.failures.to_dict(), found.expectations
"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores"),
]


def run(script):
    done = subprocess.run([sys.executable, "-c", PREAMBLE + script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_verdict_is_the_same_from_the_second_process_and_after_its_death():
    run("""
chores = []
with second_process(ours=[partial(chores.append, "done")]):
    theirs, other = verdict(), aside(os.getpid)
    assert other != os.getpid() and "great_expectations" not in sys.modules and chores == ["done"]
    os.kill(other, signal.SIGKILL)
    assert verdict() == theirs and list(theirs[0]["reason"]) == [1]
""")


def test_an_error_is_raised_here_and_no_process_is_left():
    run("""
import pytest
with pytest.raises(KeyboardInterrupt), second_process():
    other = aside(os.getpid)
    raise KeyboardInterrupt
assert not os.path.exists(f"/proc/{other}")
with pytest.raises(ValueError, match="many"), second_process():
    aside(partial(int, "many"))
""")
