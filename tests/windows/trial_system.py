"""What Windows does otherwise, where no command brings it about at will."""

import asyncio
import socket
import threading

import pytest

from axicon._files import remove_folder, write_durably
from axicon_server.event_loop import WindowsLoop


def test_a_file_is_replaced_and_deleted_once_its_reader_lets_go(tmp_path):
    (path := tmp_path / "chunk").write_bytes(b"old")
    reader = path.open("rb")
    with pytest.raises(PermissionError):
        path.unlink()
    threading.Timer(0.5, reader.close).start()
    write_durably(path, b"new")
    assert path.read_bytes() == b"new"
    path.chmod(0o444)
    threading.Timer(0.5, path.open("rb").close).start()
    remove_folder(tmp_path)
    assert not tmp_path.exists()


@pytest.mark.parametrize(
    ("loop", "hears"), [(asyncio.ProactorEventLoop, False), (WindowsLoop, True)]
)
def test_the_server_s_loop_listens_after_a_failed_accept(monkeypatch, caplog, loop, hears):
    """Wine reports no reset while accepting, as Windows does, so the first accept is made to."""
    register, failures = asyncio.IocpProactor._register, [OSError(22, "Name deleted", None, 64)]

    def register_with_a_failure(proactor, overlapped, what, finish):
        def fail_once(*arguments):
            if finish.__name__ == "finish_accept" and failures:
                raise failures.pop()
            return finish(*arguments)

        return register(proactor, overlapped, what, fail_once)

    async def greet(reader, writer):
        writer.write(b"hello")
        writer.close()

    def dial_twice(address):
        socket.create_connection(address).close()
        try:
            with socket.create_connection(address, 10) as second:
                return second.recv(5) == b"hello"
        except OSError:
            return False

    async def serve():
        async with await asyncio.start_server(greet, "127.0.0.1", 0) as server:
            return await asyncio.to_thread(dial_twice, server.sockets[0].getsockname())

    monkeypatch.setattr(asyncio.IocpProactor, "_register", register_with_a_failure)
    with asyncio.Runner(loop_factory=loop) as runner:
        assert runner.run(serve()) == hears
    assert not failures
    assert bool(caplog.records) != hears
