"""ROADS_COMMAND names the `vrpmd` of an environment with the extra [roads], if this one lacks it."""

import importlib.util
import os
import re
import shlex
from contextlib import contextmanager

import pytest
from support.servers import VRPMD, running


@pytest.fixture(scope="module")
def roads_command():
    if command := os.environ.get("ROADS_COMMAND"):
        return [*shlex.split(command), "roads"]
    if not importlib.util.find_spec("osrm"):
        pytest.skip("needs the extra [roads] (Python 3.12+), here or in ROADS_COMMAND")
    return [*VRPMD, "roads"]


@pytest.fixture(scope="module")
def roads(roads_command):
    """Serve a map, and yield the first URL and the process. The output is in the folder's roads.log."""

    @contextmanager
    def serve(extract, folder, *options):
        command = [*roads_command, extract, "--port", 0, "--graphs", folder, *options]
        with running(command, log := folder / "roads.log", "Serving") as process:
            yield re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0], process

    return serve
