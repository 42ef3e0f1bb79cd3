"""Real servers on loopback, and a small recording one, for the tests that need them."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

VRPMD = [sys.executable, "-c", "from vrpmd.flows.cli import main; main()"]


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


def is_listening(url):
    try:
        socket.create_connection(("127.0.0.1", int(url.split("/")[2].split(":")[1])), timeout=2).close()
    except OSError:
        return False
    return True


@contextmanager
def running(command, log: Path, ready: str, grace=60, **options):
    """Yield the process once its output, which goes to `log`, holds `ready`. It gets `grace` s to stop."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=subprocess.STDOUT, **options
        )
    try:
        wait_for(lambda: process.poll() is not None or ready in log.read_text(), f"{ready!r} in {log}")
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(grace)
        process.kill()
        process.wait()


@contextmanager
def recording_server(answer):
    """Yield a URL and the (path, JSON body) of its requests. `answer(path)` gives a status and a body."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append((self.path, json.loads(body) if body else None))
            status, content = answer(self.path)
            with suppress(ConnectionError):  # a client that timed out has hung up
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


@contextmanager
def unanswered_url():
    """A port that is held, so that nothing else takes it, but on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@contextmanager
def s3_server():
    """Yield a client of moto's S3 server, with the bucket `depot`, and point the environment at it."""
    import boto3
    from moto.backends import get_backend
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug.serving import WSGIRequestHandler, make_server

    class Quiet(WSGIRequestHandler):
        def log(self, *args):
            pass

    get_backend("s3").reset()  # moto's objects outlive its servers
    moto, one_at_a_time = create_backend_app("s3"), threading.Lock()

    def atomic(environ, start_response):  # S3 checks a condition and writes in one step; moto does not
        with one_at_a_time:
            return list(moto(environ, start_response))

    server = make_server("127.0.0.1", 0, atomic, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        with pytest.MonkeyPatch.context() as patch:
            for name in [name for name in os.environ if name.startswith("AWS_")]:
                patch.delenv(name)
            for name, value in {
                "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
                "AWS_ACCESS_KEY_ID": "test",
                "AWS_SECRET_ACCESS_KEY": "test",
                "AWS_DEFAULT_REGION": "us-east-1",
                "AWS_EC2_METADATA_DISABLED": "true",
                "AWS_CONFIG_FILE": os.devnull,
                "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
                "NO_PROXY": "127.0.0.1",
                "no_proxy": "127.0.0.1",
            }.items():
                patch.setenv(name, value)
            client = boto3.Session().client("s3")
            client.create_bucket(Bucket="depot")
            yield client
    finally:
        server.shutdown()
        server.server_close()
