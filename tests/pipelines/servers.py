"""What the tests on a real Prefect server share."""

import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import httpx


def port_of(environment):
    return urlsplit(environment["PREFECT_API_URL"]).port


def ask(port, what, **body):
    return httpx.post(f"http://127.0.0.1:{port}/api/{what}/filter", json=body, trust_env=False, timeout=60).json()


def child_of(process, word):
    """The id of the child process with this word in its command line."""
    listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
    rows = [line.split(maxsplit=2) for line in listing.splitlines()]
    [found] = [int(own) for own, parent, command in rows if int(parent) == process.pid and word in command]
    return found


@contextmanager
def relayed(port, to):
    """A way to the shared server. To its clients, leaving the block is the server's death."""
    listener = socket.create_server(("127.0.0.1", port))
    sockets = [listener]

    def copy(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def accept():
        with suppress(OSError):
            while True:
                pair = listener.accept()[0], socket.create_connection(("127.0.0.1", to))
                sockets.extend(pair)
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=copy, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    try:
        yield
    finally:
        for each in sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)
