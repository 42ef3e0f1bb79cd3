"""What can be checked of deploy/ without Docker or a work pool."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[1] / "deploy"

# Resolves prefect.yaml as `prefect deploy` does, in a process of its own to keep Prefect out of this one.
LOAD = """
import sys, yaml
import vrpmd.flows.orchestration
from prefect.client.schemas.schedules import CronSchedule
from prefect.flows import load_flow_from_entrypoint
from prefect.utilities.templating import apply_values

for each in apply_values(yaml.safe_load(open(sys.argv[1])), {})["deployments"]:
    schedules = [CronSchedule(**schedule) for schedule in each.get("schedules", [])]
    flow = load_flow_from_entrypoint(each["entrypoint"])
    print(f"{flow.name}/{each['name']}", *(f"{s.cron} {s.timezone}" for s in schedules))
"""


def test_prefect_yaml_names_the_two_flows_and_takes_the_sites_schedule(tmp_path):
    variables = {"VRPMD_TIMEZONE": "Asia/Seoul", "VRPMD_SCHEDULE__CRON": "30 2 * * *"}
    environment = os.environ | variables | {"PREFECT_HOME": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", LOAD, DEPLOY / "prefect.yaml"], env=environment)
    assert output.decode().splitlines() == ["plan-day/nightly 30 2 * * * Asia/Seoul", "replan-day/adhoc"]


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
@pytest.mark.parametrize("mounted, solver", [(False, "highs"), (True, "")])
def test_the_image_uses_highs_unless_a_licence_is_mounted(tmp_path, mounted, solver):
    licence = tmp_path / "gurobi.lic"
    if mounted:
        licence.touch()
    command = ["sh", DEPLOY / "entrypoint.sh", "sh", "-c", 'printf %s "$VRPMD_SOLVER"']
    assert (
        subprocess.check_output(command, env=os.environ | {"GRB_LICENSE_FILE": str(licence)}).decode()
        == solver
    )
