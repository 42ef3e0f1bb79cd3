"""Real servers on loopback, and a small recording one, for the tests that need them."""

import json
import select
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

VRPMD = [sys.executable, "-c", "from vrpmd.flows.cli import start; start()"]


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


class PatientClient(httpx.Client):
    """Prefect answers 503 while its SQLite database is busy, and expects to be asked again."""

    def request(self, *args, **options):
        def answer():
            response = httpx.Client.request(self, *args, **options)
            return response.status_code != 503 and response.raise_for_status()

        return wait_for(answer, "Prefect's API")


def prefect_client(ui, home):
    """With the login that `serve` has kept in PREFECT_HOME."""
    login = tuple((home / "login").read_text().split(":"))
    return PatientClient(base_url=f"{ui}/api", auth=login, trust_env=False, timeout=60)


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
    """A port that is held, so that nothing else takes it, but on which nothing listens.

    It is the near end of a connection: macOS lets calls to a port that is only bound time out.
    """
    with socket.create_server(("127.0.0.1", 0)) as far_end, socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        held.connect(far_end.getsockname())
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@contextmanager
def socks_proxy(target_url):
    """Yield the address of a SOCKS5 proxy and the host names asked of it, which all lead to `target_url`."""
    asked = []

    class Handler(socketserver.StreamRequestHandler):
        rbufsize = 0

        def handle(self):
            self.rfile.read(self.rfile.read(2)[1])
            self.wfile.write(b"\x05\x00")
            asked.append(self.rfile.read(self.rfile.read(5)[4] + 2)[:-2].decode())
            self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
            with socket.create_connection(("127.0.0.1", httpx.URL(target_url).port)) as target:
                other = {target: self.connection, self.connection: target}
                while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                    other[ready].sendall(data)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", asked
        finally:
            server.shutdown()


@contextmanager
def s3_server(dialect=lambda request: None):
    """Yield a client of moto's S3 server, with the bucket `depot`, and point the environment at it.

    `dialect` may change each WSGI request, or refuse it by returning a status and an error code.
    """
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
        if refusal := dialect(environ):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            start_response(f"{refusal[0]} Refused", [("Content-Type", "application/xml")])
            return [f"<Error><Code>{refusal[1]}</Code></Error>".encode()]
        with one_at_a_time:
            return list(moto(environ, start_response))

    server = make_server("127.0.0.1", 0, atomic, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.port}")
            client = boto3.Session().client("s3")
            client.create_bucket(Bucket="depot")
            yield client
    finally:
        server.shutdown()
        server.server_close()
