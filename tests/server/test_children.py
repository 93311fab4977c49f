"""The server's child processes, and its listener, where Windows differs."""

import asyncio
import errno
import socket
import subprocess
import sys

import pytest

from axicon_server import event_loop
from axicon_server.children import fate

CHILD = """
import os, stat, sys, threading
from axicon._orders import take_orders

dismissed = threading.Event()
orders = take_orders(dismissed.set)
is_null = os.path.samestat(os.fstat(0), os.stat(os.devnull))
print(orders["word"], is_null, dismissed.wait(0.2), flush=True)
print(dismissed.wait(60))
"""


def test_a_child_watches_its_pipe_and_leaves_standard_input_free():
    """On Windows a library that touched standard input would wait behind the watch."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CHILD], **pipes) as child:
        print('{"word": "go"}', file=child.stdin, flush=True)
        assert child.stdout.readline() == "go True False\n"
        child.stdin.close()
        assert child.stdout.readline() == "True\n"


def test_a_crash_on_windows_is_named():
    assert fate(3221225477) == "was ended by Windows with status 0xC0000005 (access violation)"
    assert fate(3) == "exited with status 3"


@pytest.mark.parametrize(("n_failures", "n_warnings"), [(200, 0), (event_loop._MOST_RESETS + 2, 2)])
def test_accepting_goes_on_until_the_listener_is_closed(
    monkeypatch, caplog, n_failures, n_warnings
):
    """Only a lasting fault is waited out, or a port scan would hold up everyone."""
    monkeypatch.setattr(event_loop, "_RETRY_AFTER", 0)
    failures = [OSError(errno.EINVAL, "Unexpected network error") for _ in range(n_failures)]

    async def accept(listener):
        if failures:
            raise failures.pop()
        return listener.accept()

    listener = socket.create_server(("127.0.0.1", 0))
    with listener, socket.create_connection(listener.getsockname()) as client:
        accepted, address = asyncio.run(event_loop.accept_despite_errors(listener, accept))
        accepted.close()
        assert address == client.getsockname()
    assert ["network error" in message for message in caplog.messages] == [True] * n_warnings
    with pytest.raises(OSError, match="Bad file descriptor"):
        asyncio.run(event_loop.accept_despite_errors(listener, accept))


def test_a_socket_whose_peer_is_gone_can_be_shut_down():
    with socket.socket() as usual, pytest.raises(OSError, match="not connected"):
        usual.shutdown(socket.SHUT_RDWR)
    with event_loop.AcceptedSocket() as accepted:
        accepted.shutdown(socket.SHUT_RDWR)
