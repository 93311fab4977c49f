"""What Windows does otherwise, where no command brings it about at will."""

import asyncio
import socket
import struct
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
def test_the_server_s_loop_listens_after_a_reset_where_asyncio_s_does_not(caplog, loop, hears):
    async def greet(reader, writer):
        writer.write(b"hello")
        writer.close()

    def is_greeted():
        try:
            with socket.create_connection(address, 10) as client:
                return client.recv(5) == b"hello"
        except OSError:
            return False

    async def serve():
        async with await asyncio.start_server(greet, sock=listener):
            return await asyncio.to_thread(is_greeted)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(address := listener.getsockname()) as rude:
            rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH", 1, 0))
        with asyncio.Runner(loop_factory=loop) as runner:
            assert runner.run(serve()) == hears
    assert bool(caplog.records) != hears
