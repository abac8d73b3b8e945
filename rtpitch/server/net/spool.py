"""Bytes that wait for a client which reads late. Frames shrink about eight times, so hours of them fit."""

import zlib
from collections import deque

_CHUNK_BYTES = 64 << 10


class Spool:
    def __init__(self) -> None:
        self.size = 0
        """The memory in use, in bytes."""
        self._packed: deque[bytes] = deque()
        self._loose = bytearray()

    def add(self, data: bytes) -> None:
        self._loose += data
        self.size += len(data)
        if len(self._loose) >= _CHUNK_BYTES:
            self._packed.append(zlib.compress(self._loose, level=1))
            self.size += len(self._packed[-1]) - len(self._loose)
            self._loose.clear()

    def take(self) -> bytes:
        """The oldest bytes. They end where something that was added ends."""
        if self._packed:
            self.size -= len(self._packed[0])
            return zlib.decompress(self._packed.popleft())
        data, self.size = bytes(self._loose), 0
        self._loose.clear()
        return data
