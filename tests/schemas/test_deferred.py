import subprocess
import sys

import pytest

SCRIPT = """
import sys
from vrpmd.schemas.deferred import doing_without
with doing_without("boto3"):
    import vrpmd.schemas.suites
assert "boto3" not in sys.modules
import boto3
from great_expectations.expectations.core import expect_column_kl_divergence_to_be_less_than as user
assert not {"scipy.stats", "altair", "jsonschema"} & set(sys.modules)
assert user.stats.entropy([1, 1], base=2) == 1
import altair, scipy.stats
assert user.alt.Chart is altair.Chart and user.stats.entropy is scipy.stats.entropy
"""


@pytest.mark.slow
def test_what_great_expectations_seldom_needs_is_loaded_on_first_use():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
