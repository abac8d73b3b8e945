"""WAV decoded as it arrives, whatever its header says of its length. No I/O.

libsndfile believes the header. But the writer of a pipe makes a length up, a recorder that dies leaves
a stale one, and `cat` puts a second header after the first file's samples.
"""

import math
import re
import struct
from collections.abc import Callable, Generator
from typing import Literal

import numpy as np

from rtpitch.audio.pcm import Block, Bytes, PcmFormat
from rtpitch.audio.signatures import MAGIC_BYTES, TAG_HEADER_BYTES, tag_length
from rtpitch.errors import DecodeError

DAMAGED = "it is cut short or damaged"
JOINED = "it is several recordings joined end to end; all are tracked, as one"
STALE = "its header states less audio than follows; all of it is tracked"
# More zeros than this after the samples are digital silence, not the filling of a disk sector.
MOST_PADDING_BYTES = 8192

_BAD_HEADER = "its WAV header is cut short or damaged"
_EXTENSIBLE = 0xFFFE
# (format tag, bytes in a sample) -> encoding
_ENCODINGS = {
    (1, 1): "u8",
    (1, 2): "s16le",
    (1, 3): "s24le",
    (1, 4): "s32le",
    (3, 4): "f32le",
    (3, 8): "f64le",
    (6, 1): "alaw",
    (7, 1): "mulaw",
}
_FORMAT = struct.Struct("<HHIIHH8xH")
_STARTS = (b"RIFF", b"RF64", b"BW64")
# What can interrupt samples: each mark's last four bytes, and the four that it may begin with.
_MARKS = {b"WAVE": _STARTS, b"INFO": (b"LIST",)}
_MARK_STARTS = (*_STARTS, b"LIST")
_CHUNK_NAME = re.compile(rb"[A-Za-z_(][\w ()]{3}")
_LARGE_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"JUNK", b"_PMX", b"iXML")

# Steps of the parser, which pause wherever they need more bytes.
Steps = Generator[None, None, None]
Piece = tuple[PcmFormat, Block]


class NotPlainWav(DecodeError):
    """A WAV that needs a codec."""


def is_wav(start: bytes) -> bool:
    return start[:4] in _STARTS and start[8:MAGIC_BYTES] == b"WAVE"


def is_placeholder(size: int) -> bool:
    """Whether a size in a header is the "as much as may be" of ffmpeg, sox, arecord and the like."""
    return any(abs(size - limit) <= 1 << 16 for limit in (1 << 31, 1 << 32, 0x7F000000))


def only_decoded(seconds: float, cause: str = DAMAGED) -> str:
    return f"only {seconds:.2f} s could be decoded: {cause}"


def metadata_length(start: bytes, room: int, order: Literal["little", "big"] = "little") -> int:
    """The length of the chunk or tag that begins with these `TAG_HEADER_BYTES`; 0 if they look like samples.

    `room` is what the file's header has left for chunks.
    """
    if length := tag_length(start):
        return length
    size = int.from_bytes(start[4:8], order)
    is_likely = size < 1 << 16 or 8 + size <= room or start[:4] in _LARGE_CHUNKS
    return 8 + size if len(start) >= 8 and _CHUNK_NAME.match(start) and is_likely else 0


class WavParser:
    """Turns bytes into pieces of audio, each with its format, which joined files need not share.

    How the bytes are cut up changes nothing, and few are held back.

    Attributes:
        format: That of the first header, once it has come.
        length: The samples in a channel as that header states them, or None.
    """

    def __init__(self, on_warning: Callable[[str], None]) -> None:
        self.format: PcmFormat | None = None
        self.length: int | None = None
        self._on_warning = on_warning
        self._warned: set[str] = set()
        self._unread = bytearray()
        self._position = 0
        self._riff_end = 0
        self._samples = bytearray()
        self._pieces: list[Piece] = []
        self._seconds = 0.0
        self._ended = self._cut_short = False
        self._steps = self._parse()

    def feed(self, data: Bytes) -> list[Piece]:
        """Raises DecodeError if the first header is damaged, and NotPlainWav if it names a codec."""
        self._unread += data
        if next(self._steps, "done"):
            self._unread.clear()
        pieces, self._pieces = self._pieces, []
        return pieces

    def finish(self) -> list[Piece]:
        self._ended = True
        return self.feed(b"")

    def _parse(self) -> Steps:
        cause = None
        try:
            yield from self._recording()
            while self._unread:
                self._warn(JOINED)
                yield from self._recording()
        except DecodeError as error:
            if self.format is None:
                raise
            cause = f"in the next of the files joined in it, {error}"
        if cause or self._cut_short:
            self._warn(only_decoded(self._seconds, cause or DAMAGED))

    def _recording(self) -> Steps:
        """One header, and all that follows it up to the next."""
        pcm, size = yield from self._header()
        if self.format is None:
            self.format, self.length = pcm, size // pcm.stride if size else None
        yield from self._audio(pcm, size)
        while (yield from self._pass_metadata(is_odd=bool(size and size % 2))):
            self._warn(STALE)
            yield from self._audio(pcm, None)
        self._cut_short |= bool(self._samples)
        self._samples.clear()

    def _header(self) -> Generator[None, None, tuple[PcmFormat, int | None]]:
        """The format, and the size of the samples if it is stated."""
        magic = yield from self._take(MAGIC_BYTES)
        if not is_wav(magic):
            raise DecodeError("it does not start with a WAV header")
        riff_size = int.from_bytes(magic[4:8], "little")
        riff_end = 0 if is_placeholder(riff_size) else self._position - 4 + riff_size
        pcm = large_size = None
        while True:
            name, size = struct.unpack("<4sI", (yield from self._take(8)))
            if name == b"data":
                break
            body = yield from self._take(min(size, _FORMAT.size))
            yield from self._skip(size + size % 2 - len(body))
            if name == b"fmt ":
                pcm = _parse_format(body)
            elif name == b"ds64":
                large_size = int.from_bytes(body[8:16], "little", signed=True)
        if pcm is None:
            raise NotPlainWav("its samples are compressed, or in a format that is not plain PCM")
        self._riff_end = riff_end if size else 0
        if is_placeholder(size):
            return pcm, large_size if large_size and large_size > 0 else None
        return pcm, size

    def _audio(self, pcm: PcmFormat, size: int | None) -> Steps:
        """Samples, until `size` bytes have come, a header or tag interrupts them, or the input ends."""
        left = math.inf if size is None else size
        while left:
            clear, interrupted = self._clear_of_marks()
            count = int(min(clear, left))
            self._samples += self._drop(count)
            left -= count
            if len(block := pcm.take(self._samples)):
                self._pieces.append((pcm, block))
                self._seconds += len(block) / pcm.sample_rate
            if left and (interrupted or self._ended):
                self._cut_short |= size is not None
                return
            if left:
                yield

    def _clear_of_marks(self) -> tuple[int, bool]:
        """How many unread bytes come before a mark, or what may be the start of one; and if it is one."""
        unread, end = self._unread, len(self._unread)
        for last, firsts in _MARKS.items():
            found = unread.find(last, 8, end + MAGIC_BYTES)
            while found >= 0 and not unread.startswith(firsts, found - 8):
                found = unread.find(last, found + 1, end + MAGIC_BYTES)
            end = min(end, found - 8) if found >= 0 else end
        if end < len(unread) or self._ended:
            return end, end < len(unread)
        for start in range(max(end - MAGIC_BYTES + 1, 0), end):
            if any(first.startswith(unread[start : start + 4]) for first in _MARK_STARTS):
                return start, False
        return end, False

    def _pass_metadata(self, is_odd: bool) -> Generator[None, None, bool]:
        """Pass over chunks, tags and padding. True if samples come next, False for a header or the end."""
        while True:
            while True:
                ahead = bytes(self._unread[: MOST_PADDING_BYTES + TAG_HEADER_BYTES])
                zeros = min(len(ahead) - len(ahead.lstrip(b"\0")), MOST_PADDING_BYTES)
                if self._ended or len(ahead) > zeros + TAG_HEADER_BYTES or zeros == MOST_PADDING_BYTES:
                    break
                yield
            if zeros == MOST_PADDING_BYTES:
                return True
            for padding in (zeros, 1) if is_odd else (zeros,):
                start = ahead[padding : padding + TAG_HEADER_BYTES]
                if is_wav(start):
                    self._drop(padding)
                    return False
                if length := metadata_length(start, self._riff_end - self._position - padding):
                    yield from self._skip(padding + length)
                    is_odd = bool(length % 2)
                    break
            else:
                # A few stray bytes at the very end are not worth a warning.
                if len(ahead) - zeros < 8:
                    self._drop(len(ahead))
                return bool(self._unread)

    def _take(self, count: int) -> Generator[None, None, bytes]:
        while len(self._unread) < count:
            if self._ended:
                raise DecodeError(_BAD_HEADER)
            yield
        return bytes(self._drop(count))

    def _skip(self, count: int) -> Steps:
        while (count := count - len(self._drop(count))) and not self._ended:
            yield

    def _drop(self, count: int) -> bytearray:
        dropped = self._unread[:count]
        del self._unread[:count]
        self._position += len(dropped)
        return dropped

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._on_warning(message)


class WavDecoder:
    """A `WavParser` for a stream that must keep one rate and one number of channels."""

    def __init__(self, on_warning: Callable[[str], None]) -> None:
        self._parser = WavParser(on_warning)

    @property
    def format(self) -> PcmFormat | None:
        """None until the header has come."""
        return self._parser.format

    def feed(self, data: Bytes) -> Block:
        """The samples that these bytes complete, of the shape (n, channels). Raises DecodeError."""
        return self._join(self._parser.feed(data))

    def finish(self) -> Block:
        return self._join(self._parser.finish())

    def _join(self, pieces: list[Piece]) -> Block:
        first = self.format
        if first is None or not pieces:
            return np.zeros((0, first.channels if first else 1), np.float32)
        for pcm, _ in pieces:
            if (pcm.sample_rate, pcm.channels) != (first.sample_rate, first.channels):
                raise DecodeError(
                    f"a later WAV header states {pcm.sample_rate} Hz and {pcm.channels} channel(s), "
                    f"where the first stated {first.sample_rate} Hz and {first.channels}"
                )
        return np.concatenate([block for _, block in pieces])


def _parse_format(body: bytes) -> PcmFormat | None:
    tag, channels, sample_rate, _, stride, bits, subformat = _FORMAT.unpack(body.ljust(_FORMAT.size, b"\0"))
    size = -(-bits // 8)
    encoding = _ENCODINGS.get((subformat if tag == _EXTENSIBLE else tag, size))
    if not (encoding and channels and sample_rate) or stride != channels * size:
        return None
    return PcmFormat(sample_rate, channels, encoding)
