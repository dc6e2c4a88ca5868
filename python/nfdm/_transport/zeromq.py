# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples between two processes: cf32 over PUSH and PULL, as GNU Radio's ZeroMQ blocks have it."""
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._io.iq import Datatype, Samples

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
_CF32 = Datatype("cf32_le")
_MESSAGE = 1 << 16  # samples


def is_address(text: str) -> bool:
    """Whether a name on the command line is an address rather than a file."""
    return text.startswith(("tcp://", "ipc://"))


def complete(address: str) -> str:
    """A port alone, or an address without a host, means loopback."""
    return re.sub(r"^(?:tcp://)?(?:localhost:|:)?(\d+)$", r"tcp://127.0.0.1:\1", address)


@contextmanager
def _socket(kind: str, address: str, timeout: float) -> Iterator[Any]:
    import zmq
    with zmq.Context() as context, context.socket(getattr(zmq, kind)) as socket:
        socket.hwm = 16
        socket.maxmsgsize = 1 << 28
        socket.sndtimeo = socket.rcvtimeo = socket.linger = round(1000 * timeout)
        try:
            (socket.bind if kind == "PUSH" else socket.connect)(address)
            yield socket
        except zmq.Again:
            socket.linger = 0
            raise TimeoutError(f"{address}: the other end did not answer for {timeout:g} s") from None
        except zmq.ZMQError as error:
            raise ValueError(f"{address}: {error.strerror}") from error


def send(address: str, chunks: Iterable[Samples], timeout: float) -> int:
    """Bind, send all samples and then an empty message. Returns the count of samples."""
    count = 0
    with _socket("PUSH", address, timeout) as socket:
        for chunk in chunks:
            for first in range(0, chunk.size, _MESSAGE):
                socket.send(_CF32.encode(chunk[first:first + _MESSAGE]))
            count += chunk.size
        socket.send(b"")
    return count


def receive(address: str, timeout: float) -> Iterator[Samples]:
    """Connect, and give samples until an empty message or `timeout` seconds of silence."""
    with _socket("PULL", address, timeout) as socket:
        data = socket.recv()
        while data:
            yield _CF32.decode(data)
            data = socket.recv() if socket.poll(1000 * timeout) else b""
