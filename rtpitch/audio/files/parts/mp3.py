"""MP3 files that are joined, found by walking from each frame's header to the next."""

import math
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from rtpitch.audio.files.parts.part import Part, read_at
from rtpitch.audio.signatures import TAG, TAG_HEADER_BYTES, tag_length

_LOOK_BYTES = 54  # a header, the longest side information, and the counts of an index
_MPEG_1, _LAYER_3, _MONO = 3, 1, 3
_RATES = {3: (44_100, 48_000, 32_000), 2: (22_050, 24_000, 16_000), 0: (11_025, 12_000, 8_000)}
_KBITS_MPEG_1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KBITS_MPEG_2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)


class _Frame(NamedTuple):
    length: int
    layout: tuple[int, bool]
    indexed_frames: int | None  # of the file, if this frame is the index that encoders put first


def split(file: IO[bytes], start: int, size: int) -> Iterator[Part]:
    """Nothing if the file does not start with a frame. Damage ends the walk, and is left to the decoder."""
    offset = end = start
    first, left = None, math.inf
    while offset < size:
        data = read_at(file, offset, _LOOK_BYTES)
        if (frame := _read_frame(data)) is None:
            if not (length := tag_length(data)):
                break
            offset += length
            continue
        if first is None or frame.indexed_frames is not None or frame.layout != first.layout or left < 0:
            following = _read_frame(read_at(file, offset + frame.length, _LOOK_BYTES))
            if following is None or following.layout != frame.layout:
                break
            if first is not None:
                yield Part(start, end, is_indexed=first.indexed_frames is not None)
            start, first, left = offset, frame, frame.indexed_frames or math.inf
        offset = end = offset + frame.length
        left -= 1
    if first is not None:
        last = end if offset == size else size  # less any tags, but with all that the walk did not reach
        yield Part(start, last, is_indexed=first.indexed_frames is not None, is_cut=end > size)


def without_tags(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A stream less its tags, which ffmpeg takes for damage anywhere but at the start."""
    pending, to_drop = b"", 0
    for chunk in chunks:
        pending, to_drop = pending + chunk[to_drop:], max(to_drop - len(chunk), 0)
        while tag := TAG.search(pending):
            yield pending[: tag.start()]
            end = tag.start() + tag_length(tag.group())
            pending, to_drop = pending[end:], max(end - len(pending), 0)
        yield pending[:-TAG_HEADER_BYTES]
        pending = pending[-TAG_HEADER_BYTES:]
    yield pending


def _read_frame(data: bytes) -> _Frame | None:
    if len(data) < 4 or data[0] != 0xFF or data[1] >> 5 != 7 or data[1] >> 1 & 3 != _LAYER_3:
        return None
    version, rate_code, is_mono = data[1] >> 3 & 3, data[2] >> 2 & 3, data[3] >> 6 == _MONO
    kbits = (_KBITS_MPEG_1 if version == _MPEG_1 else _KBITS_MPEG_2)[data[2] >> 4]
    if not kbits or version not in _RATES or rate_code == 3:
        return None
    rate, samples = _RATES[version][rate_code], 1152 if version == _MPEG_1 else 576
    side_bytes = (17 if is_mono else 32) if version == _MPEG_1 else (9 if is_mono else 17)
    index = data[4 + side_bytes :]
    count = (
        int.from_bytes(index[8:12])
        if index[:4] in (b"Xing", b"Info") and int.from_bytes(index[4:8]) & 1
        else None
    )
    return _Frame(samples // 8 * 1000 * kbits // rate + (data[2] >> 1 & 1), (rate, is_mono), count)
