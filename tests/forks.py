"""Real processes that start at once, as forks of one that has already imported Axicon.

A new interpreter takes 3 s to import the server, and its worker and station 2 s each. A fork has
its own pid, streams, environment, signals and exit status, so it can be killed like any other.
"""

import asyncio
import atexit
import contextlib
import gc
import json
import os
import pkgutil
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from pathlib import Path

_MESSAGE = 1 << 20


class Template:
    """The process that is forked. It starts when it is first needed."""

    def __init__(self, environment):
        self._environment, self._stack = environment, contextlib.ExitStack()
        self._address, self._lock = None, threading.Lock()

    @property
    def address(self):
        with self._lock:
            self._address = self._address or self._start()
        return self._address

    def _start(self):
        address = os.path.join(self._stack.enter_context(tempfile.TemporaryDirectory()), "socket")
        # Requests queue at the socket while the template is still importing.
        with socket.create_server(address, family=socket.AF_UNIX) as listener:
            command = [sys.executable, "-P", __file__, "template", str(listener.fileno())]
            self._stack.enter_context(
                subprocess.Popen(
                    command,
                    env=self._environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[listener.fileno()],
                )
            )
        return address

    def shell_script(self):
        """Return a script that runs `axicon` as a fork."""
        command = shlex.join([sys.executable, "-IS", __file__, "command", self.address])
        return f'#!/bin/sh\nexec {command} "$@"\n'

    def close(self):
        """End the template, and any fork that still runs."""
        self._stack.close()


class Fork:
    """`python -m module arguments`, with the methods of `subprocess.Popen` that tests use.

    `streams` are the descriptors of its input, output and errors. In the folder `family`, it and
    each process that it starts get a file, which is named by the pid and holds the module's name.
    """

    def __init__(self, address, module, arguments=(), *, env, streams, family, own_group=False):
        self.args, self.returncode = [module, *arguments], None
        order = {"argv": self.args, "env": dict(env), "cwd": os.getcwd()}
        order |= {"family": str(family), "own_group": own_group}
        self._line = socket.socket(socket.AF_UNIX)
        self._line.connect(address)
        socket.send_fds(self._line, [json.dumps(order).encode() + b"\n"], streams)
        self.pid = self._receive(None)
        Path(family, str(self.pid)).write_text(module)

    def _receive(self, timeout):
        self._line.settimeout(timeout)
        if len(number := self._line.recv(4)) < 4:
            raise ChildProcessError("The process that makes forks has ended.")
        return int.from_bytes(number, "little", signed=True)

    def wait(self, timeout=None):
        if self.returncode is None:
            try:
                self.returncode = self._receive(timeout)
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(self.args, timeout) from None
            self._line.close()
        return self.returncode

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def fileno(self):
        """Return a descriptor that becomes readable when the process has ended."""
        return self._line.fileno()


class _Child:
    """A fork in the place of a server's `asyncio.subprocess.Process`."""

    def __init__(self, fork, stdin, stdout):
        self.pid, self.stdin, self.stdout = fork.pid, stdin, stdout
        self._fork, self._loop = fork, asyncio.get_running_loop()
        self._ended = self._loop.create_future()
        self._loop.add_reader(fork, self._note_end)

    def _note_end(self):
        self._loop.remove_reader(self._fork)
        self._ended.set_result(self._fork.wait())

    @property
    def returncode(self):
        return self._fork.returncode

    async def wait(self):
        return await asyncio.shield(self._ended)

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            if self.returncode is None:
                os.kill(self.pid, signal.SIGKILL)


def _fork_children(address, family):
    """Have the children of this server be forks too."""
    execute = asyncio.create_subprocess_exec

    async def start(*command, **options):
        usual = options.keys() == {"stdin", "stdout", "process_group"}
        if command[:-1] != (sys.executable, "-P", "-m") or not usual:
            return await execute(*command, **options)
        loop, stdout = asyncio.get_running_loop(), None
        (reads, orders), (answers, writes) = os.pipe(), os.pipe()
        streams = [reads, writes if options["stdout"] else 1, 2]
        place = {"env": os.environ, "family": family, "own_group": True}
        fork = Fork(address, command[-1], streams=streams, **place)
        os.close(reads)
        os.close(writes)
        stdin, _ = await loop.connect_write_pipe(asyncio.Protocol, os.fdopen(orders, "wb"))
        if options["stdout"]:
            protocol = asyncio.StreamReaderProtocol(stdout := asyncio.StreamReader())
            await loop.connect_read_pipe(lambda: protocol, os.fdopen(answers, "rb"))
        else:
            os.close(answers)
        return _Child(fork, stdin, stdout)

    asyncio.create_subprocess_exec = start


def _prepare():
    """Do once what each process would do before its real work."""
    import importlib
    from importlib.metadata import entry_points

    for entry in (*entry_points(group="axicon.commands"), *entry_points(group="axicon.drivers")):
        entry.load()
    for module in _IMPORTED:
        importlib.import_module(module)

    import numpy as np
    from pwdlib import PasswordHash
    from pwdlib.hashers.argon2 import Argon2Hasher

    import axicon
    from axicon_server.accounts import passwords

    # Still Argon2, and stored hashes verify at their own cost. The real cost is 0.2 s a hash.
    passwords._argon2 = PasswordHash([Argon2Hasher(time_cost=1, memory_cost=64, parallelism=1)])

    # Numba takes a second to set itself up, even if every kernel is in its cache.
    probe = axicon.Probe.linear(16, pitch=0.3e-3, center_frequency=5e6)
    setup = axicon.Setup(probe, axicon.plane_waves(probe, [0.0, 0.1]), sampling_frequency=20e6)
    echoes = axicon.Acquisition(setup, np.ones((1, 2, 16, 160), np.float32))
    for method in ("fourier", "das"):
        axicon.reconstruct(echoes, method=method, threads=1)

    from sqlalchemy.orm import configure_mappers

    configure_mappers()
    gc.collect()
    gc.freeze()  # Or each fork's collector would touch, and so copy, all of this memory.
    assert threading.active_count() == 1, "Threads do not survive a fork."


_IMPORTED = (
    "axicon._cli.app",
    "axicon_server.exports.exporter",
    "axicon_server.imports.previewer",
    "axicon_server.jobs.cluster_key",
    "axicon_server.jobs.dispatcher",
    "axicon_server.jobs.local_cluster",
    "axicon_server.recordings.importer",
    "axicon_server.serving",
    "axicon_station._child",
    "av",
    "h5py",
    "hdf5plugin",
    "nibabel",
    "psycopg",
    "pydicom",
    "scipy.io",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
)


def _serve(listener):
    """Fork for each order, until the input closes. It returns only in a fork, with its order."""
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    lines = {}

    def tell(line, number):
        with contextlib.suppress(OSError):  # Whoever asked has been killed.
            line.sendall(number.to_bytes(4, "little", signed=True))

    while sys.stdin not in (ready := select.select([listener, woken, sys.stdin], [], [])[0]):
        if woken in ready:
            woken.recv(4096)
            while lines and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                with lines.pop(ended[0]) as line:
                    tell(line, os.waitstatus_to_exitcode(ended[1]))
        if listener not in ready:
            continue
        line = listener.accept()[0]
        order, streams, *_ = socket.recv_fds(line, _MESSAGE, 3)
        while not order.endswith(b"\n") and (more := line.recv(_MESSAGE)):
            order += more
        if not order.endswith(b"\n"):  # Whoever asked has been killed.
            line.close()
        elif pid := os.fork():
            lines[pid] = line
            tell(line, pid)
        else:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for end in (listener, woken, waker, line, *lines.values()):
                end.close()
            return json.loads(order), streams
        for stream in streams:
            os.close(stream)
    for pid in lines:
        os.kill(pid, signal.SIGKILL)
    os._exit(0)


def _run(address, order, streams):
    """Be the process that was ordered, and end as the interpreter would."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = os.fdopen(0, encoding="utf-8", closefd=False)
    sys.stdout = os.fdopen(1, "w", 1, encoding="utf-8", closefd=False)
    sys.stderr = os.fdopen(2, "w", 1, encoding="utf-8", errors="backslashreplace", closefd=False)
    if order["own_group"]:
        os.setpgid(0, 0)
    os.chdir(order["cwd"])
    os.environ.clear()
    os.environ.update(order["env"])
    if folders := list(filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))):
        if any(found.name in sys.modules for found in pkgutil.iter_modules(folders)):
            # They hide a module that is loaded already, so only a new interpreter will do.
            os.execv(sys.executable, [sys.executable, "-m", *order["argv"]])
        sys.path[:0] = folders
    _fork_children(address, order["family"])
    sys.argv, status = order["argv"], 0
    try:
        if sys.argv[0] != "axicon":
            sys.modules.pop(sys.argv[0], None)  # It is run again, as `__main__`.
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    except SystemExit as end:
        status = exit_status(end)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        status = 1
    try:
        threading._shutdown()
        atexit._run_exitfuncs()
        sys.stdout.flush()
    except BaseException:
        traceback.print_exc()
    os._exit(status)  # Freeing every module would take half a second.


def exit_status(end):
    """Return the status that a `SystemExit` ends a process with, and print its message."""
    if isinstance(end.code, int | None):
        return end.code or 0
    print(end.code, file=sys.stderr)
    return 1


def _be_template(descriptor):
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # After Ctrl-C, it still has forks to end.
    listener = socket.socket(fileno=int(descriptor))
    _prepare()
    _run(listener.getsockname(), *_serve(listener))


def _be_command(address, *arguments):
    """Stand in for a fork in a shell: lend it the streams, pass signals on, and end as it does."""

    def pass_on(number, _):
        with contextlib.suppress(ProcessLookupError):
            os.kill(fork.pid, number)

    with tempfile.TemporaryDirectory() as family:
        fork = Fork(address, "axicon", arguments, env=os.environ, streams=[0, 1, 2], family=family)
        for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, pass_on)
        status = fork.wait()
    sys.exit(status if status >= 0 else 128 - status)


if __name__ == "__main__":
    {"template": _be_template, "command": _be_command}[sys.argv[1]](*sys.argv[2:])
