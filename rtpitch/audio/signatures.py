"""Tells kinds of file, and the tags inside them, by their first bytes. No I/O."""

import re
import struct

MAGIC_BYTES = 12
TAG_HEADER_BYTES = 24
TRAILING_TAG_BYTES = 1024  # So little after a file's audio is taken for a tag.

_ID3V2 = rb"ID3[\x02-\x04]\x00.[\x00-\x7f]{4}"
_APE = rb"APETAGEX.{15}[\xa0\xe0]"  # the last flags mark its header, as against its footer
TAG = re.compile(_ID3V2 + b"|" + _APE, re.DOTALL)
_ID3V1_BYTES = 128

# Only marks too long to turn up in raw samples by chance, which rules out a bare MP3 or AAC frame.
_FORMATS = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "AIFF": rb"FORM....AIF[FC]",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS",
    "MP3": _ID3V2,
    "MP4": rb"....(ftyp|moov|moof|styp)",
    "WebM": rb"\x1a\x45\xdf\xa3",
    "CAF": rb"caff\x00\x01",
    "AU": rb"\.snd\x00",
    "AMR": rb"#!AMR",
}


def format_of(start: bytes) -> str | None:
    """The kind of file that begins with these `MAGIC_BYTES`, or None if they may be raw samples."""
    return next((name for name, mark in _FORMATS.items() if re.match(mark, start, re.DOTALL)), None)


def tag_length(start: bytes) -> int:
    """The length of the ID3 or APE tag that begins with these `TAG_HEADER_BYTES`, or 0."""
    if start.startswith(b"TAG"):
        return _ID3V1_BYTES
    if not TAG.match(start):
        return 0
    if start.startswith(b"APE"):
        return 32 + int(struct.unpack_from("<I", start, 12)[0])
    has_footer = start[5] & 0x10
    return (20 if has_footer else 10) + sum(byte << 7 * place for place, byte in enumerate(start[9:5:-1]))
