# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples between two processes: cf32 over PUSH and PULL, as GNU Radio's ZeroMQ blocks have it."""
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._io.iq import Datatype, Samples

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
_CF32 = Datatype("cf32_le")
_MESSAGE = 1 << 16  # samples
_TAG_MAGIC = b"\xf0\x5f\x01"  # 0x5ff0, and version 1
_TAG_BYTES = 1 << 16  # the most that a key or value may take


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
            for first in range(0, len(chunk), _MESSAGE):
                socket.send(_CF32.encode(chunk[first:first + _MESSAGE]))
            count += len(chunk)
        socket.send(b"")
    return count


def _without_header(data: bytes, address: str) -> bytes:
    """A message's samples. With Pass Tags on, GNU Radio's sinks put a header before them."""
    if not data.startswith(_TAG_MAGIC):
        return data
    import pmt
    try:
        _, count = struct.unpack_from("<QQ", data, len(_TAG_MAGIC))
        if count > len(data):  # samples that merely begin alike
            return data
        place = len(_TAG_MAGIC) + 16
        for _ in range(count):
            place += 8  # the tag's offset; its key, value and source follow
            for _ in range(3):
                place += len(pmt.serialize_str(pmt.deserialize_str(data[place:place + _TAG_BYTES])))
        return data[place:]
    except (RuntimeError, ValueError, TypeError, struct.error) as error:
        raise ValueError(f"{address}: the tags before the samples cannot be read ({error}); "
                         "turn the sink's Pass Tags off") from error


def receive(address: str, timeout: float, polarisations: int = 1) -> Iterator[Samples]:
    """Connect, and give samples until an empty message or `timeout` seconds of silence.

    Two polarisations take turns, as in a stream of vectors.
    """
    with _socket("PULL", address, timeout) as socket:
        data = socket.recv()
        while data:
            values = _CF32.decode(_without_header(data, address))
            if values.size % polarisations:
                raise ValueError(f"{address}: a message ends between x and y; send vectors of two")
            if (samples := values if polarisations == 1 else values.reshape(-1, 2)).size:
                yield samples
            data = socket.recv() if socket.poll(1000 * timeout) else b""
