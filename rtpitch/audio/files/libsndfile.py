"""Decoding files with libsndfile, and noticing when it quietly gives less than the whole."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import soundfile

from rtpitch.audio.files import ffmpeg
from rtpitch.audio.files.decoded import Audio, Block, warn_incomplete
from rtpitch.audio.files.pcm import is_placeholder

_BLOCK_LENGTH = 1 << 14
_UNKNOWN_LENGTH = (1 << 63) - 1
# An MP3 without an index states its length only roughly.
_MP3_SLACK_S = 0.1
_TRAILING_TAG_BYTES = 1024


class _Sequential(soundfile.SoundFile):
    """soundfile seeks after every read of a seekable file, which fails in a FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_file(file: IO[bytes], path: str) -> Iterator[Audio | None]:
    """Decode an open, unbuffered file; None if libsndfile does not know its format."""
    file.seek(0)
    try:
        # Given a descriptor, libsndfile goes by content and not by extension. It closes the
        # descriptor on failure even when told not to, so it gets its own.
        sound = _Sequential(os.dup(file.fileno()))
    except soundfile.LibsndfileError:
        yield None
        return

    def blocks() -> Iterator[Block]:
        decoded, failed = 0, False
        while not failed:
            block = np.empty((_BLOCK_LENGTH, sound.channels), np.float32)
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                block, failed = block[: max(sound.tell() - decoded, 0)], True
            if not len(block):
                break
            decoded += len(block)
            yield block
        unread = os.fstat(file.fileno()).st_size - file.tell()
        if failed or _is_cut_short(sound, decoded):
            warn_incomplete(path, decoded / sound.samplerate)
        elif sound.format in ("MP3", "OGG") and unread > _TRAILING_TAG_BYTES:
            yield from _remainder(path, audio, decoded)

    with sound:
        length = None if sound.frames == _UNKNOWN_LENGTH else sound.frames
        audio = Audio(sound.samplerate, sound.channels, length, blocks)
        yield audio


def _is_cut_short(sound: soundfile.SoundFile, decoded: int) -> bool:
    slack = _MP3_SLACK_S * sound.samplerate if sound.format == "MP3" else 0
    if sound.frames != _UNKNOWN_LENGTH and decoded < sound.frames - slack:
        return True
    # For most formats libsndfile shortens the length to fit the file, and says so only in its log.
    log = sound.extra_info
    sizes = re.findall(
        r"^ *(?:data|SSND|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)", log, re.MULTILINE
    )
    return "ended unexpectedly" in log or any(
        int(stated) > int(found) and not is_placeholder(int(stated)) for stated, found in sizes
    )


def _remainder(path: str, audio: Audio, decoded: int) -> Iterator[Block]:
    """libsndfile stops early in joined files, and at its guess of the length of an MP3 with no index."""
    if not ffmpeg.is_installed():
        cause = f"more data follows; to read it, {ffmpeg.HOW_TO_INSTALL}"
        warn_incomplete(path, decoded / audio.sample_rate, cause)
        return
    with ffmpeg.open_file(path, like=audio) as whole:
        for block in whole.blocks():
            if len(block) > decoded:
                yield block[decoded:]
            decoded = max(decoded - len(block), 0)
