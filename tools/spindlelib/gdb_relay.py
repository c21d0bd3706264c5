"""Stands between gdb and QEMU's stub.

At a power-off QEMU says that the machine has ended, and closes its socket at once. gdb's
acknowledgement would then meet a broken pipe, and an orderly end would look like an error.
"""

from __future__ import annotations

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

CHUNK_BYTES = 1 << 16


def forward(source: socket.socket, target: socket.socket) -> None:
    """Reads `source` to its end, even if `target` is gone."""
    with suppress(OSError):
        while data := source.recv(CHUNK_BYTES):
            with suppress(OSError):
                target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)


def serve(listener: socket.socket, stub_path: Path) -> None:
    """One gdb after another, until the listener is shut down."""
    with suppress(OSError):
        while True:
            with listener.accept()[0] as gdb, socket.socket(socket.AF_UNIX) as stub:
                stub.connect(str(stub_path))
                answers = threading.Thread(target=forward, args=[stub, gdb], daemon=True)
                answers.start()
                forward(gdb, stub)
                answers.join()


@contextmanager
def listening(path: Path, stub_path: Path) -> Iterator[None]:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        threading.Thread(target=serve, args=[listener, stub_path], daemon=True).start()
        try:
            yield
        finally:
            listener.shutdown(socket.SHUT_RDWR)
