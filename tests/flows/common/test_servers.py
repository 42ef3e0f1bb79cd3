import socket
import sys
import time
from contextlib import closing

import pytest

from vrpmd.flows.common.servers import Server, free_port, sigterm_as_interrupt
from vrpmd.schemas.errors import InputError, VrpmdError


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="another --port"):
        free_port(taken.getsockname()[1])


def test_a_server_that_cannot_start_is_quoted(tmp_path):
    server = Server("The server", [sys.executable, "-c", "exit('no database')"], tmp_path / "log")
    server.wait()
    with closing(server), pytest.raises(VrpmdError, match=r"did not start.*no database"):
        server.wait_until_listening("127.0.0.1", free_port(), 60)


def test_a_needed_server_that_ends_ends_the_work_that_needs_it(tmp_path):
    go = tmp_path / "go"
    script = "import os, sys, time\nwhile not os.path.exists(sys.argv[1]): time.sleep(0.01)\nsys.exit(3)"
    server = Server("The server", [sys.executable, "-c", script, go], tmp_path / "log")
    slept = False
    with (
        closing(server),
        sigterm_as_interrupt(),
        pytest.raises(VrpmdError, match="stopped with status 3"),
        server.needed(),
    ):
        go.touch()
        time.sleep(60)
        slept = True
    assert not slept
