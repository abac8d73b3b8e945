"""Reads the one kind of websocket frame that a pusher sends a hundred times a second.

The library's parser costs a quarter as much as tracking the audio in it. It still gets every other frame, and
so all the checking.
"""

from websockets.frames import Frame

try:
    from websockets.speedups import apply_mask
except ImportError:
    from websockets.utils import apply_mask

_WHOLE_BINARY = 0x82
_MASKED_WITH_SHORT_LENGTH = 0x80 | 126
_HEADER_BYTES = 8  # Those two, the length and the mask.
_LEAST_SHORT, _LEAST_LONG = 126, 1 << 16


def read_audio(data: bytes, start: int, most_bytes: int) -> tuple[bytes, int] | None:
    """The payload of the frame at `start` and where it ends, if it is of that kind and all there."""
    body = start + _HEADER_BYTES
    if len(data) < body or data[start] != _WHOLE_BINARY or data[start + 1] != _MASKED_WITH_SHORT_LENGTH:
        return None
    size = data[start + 2] << 8 | data[start + 3]
    if size > most_bytes or body + size > len(data):
        return None
    return apply_mask(data[body : body + size], data[start + 4 : body]), body + size


def least_size(frame: Frame) -> int:
    """The fewest bytes in which a client can have sent a frame."""
    size = len(frame.data)
    return size + (6 if size < _LEAST_SHORT else 8 if size < _LEAST_LONG else 14)
