"""Decoding files with libsndfile, and noticing when it quietly gives less than the whole."""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import IO

import numpy as np
import soundfile

from rtpitch.audio.files import ffmpeg, parts
from rtpitch.audio.files.conform import conform
from rtpitch.audio.files.decoded import BLOCK_LENGTH, Audio, warn
from rtpitch.audio.files.parts.part import Part, PartReader
from rtpitch.audio.files.plain import arrivals
from rtpitch.audio.pcm import Block
from rtpitch.audio.signatures import TRAILING_TAG_BYTES
from rtpitch.audio.wav import DAMAGED, is_placeholder, only_decoded

_UNKNOWN_LENGTH = (1 << 63) - 1
_MP3_SLACK_S = 0.1


class _Sequential(soundfile.SoundFile):
    """soundfile seeks after every read of a seekable file, which fails in a FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_file(file: IO[bytes], path: str) -> Iterator[Audio | None]:
    """Decode an open, unbuffered file; None if libsndfile does not know its format."""
    size = os.fstat(file.fileno()).st_size
    first, *others = parts.split(file, size)
    try:
        decoder = _Decoder(file, path, first, is_whole_file=not (others or first.head))
    except soundfile.LibsndfileError:
        yield None
        return
    sound = decoder.sound

    def pieces() -> Iterator[tuple[int, Block]]:
        seconds, cause = 0.0, None
        for number, part in enumerate([first, *others]):
            try:
                current = _Decoder(file, path, part, is_whole_file=False) if number else decoder
            except soundfile.LibsndfileError:
                cause = cause or "one of the files joined in it is damaged"
                continue
            with current.sound, closing(current.blocks()) as blocks:
                for block in blocks:
                    seconds += len(block) / current.sound.samplerate
                    yield current.sound.samplerate, block
            cause = cause or current.cause
        for message in {part.warning: None for part in [first, *others]}:
            if message:
                warn(path, message)
        if cause:
            warn(path, only_decoded(seconds, cause))

    with sound:
        rate, channels = sound.samplerate, sound.channels
        length = None if others or sound.frames == _UNKNOWN_LENGTH else sound.frames
        yield Audio(rate, channels, length, lambda: conform(pieces(), path, rate, channels))


class _Decoder:
    """Of one part. Once its blocks have ended, `cause` says why if they were not all."""

    def __init__(self, file: IO[bytes], path: str, part: Part, is_whole_file: bool) -> None:
        self._file, self._path, self._part = file, path, part
        self._reader = None if is_whole_file else PartReader(file, part)
        self.cause: str | None = None
        file.seek(0)
        # Given a descriptor, libsndfile goes by content and not by extension. It closes the
        # descriptor on failure even when told not to, so it gets its own.
        self.sound = _Sequential(self._reader or os.dup(file.fileno()))

    def blocks(self) -> Generator[Block, None, None]:
        sound, decoded, failed = self.sound, 0, False
        while not failed:
            block = np.empty((BLOCK_LENGTH, sound.channels), np.float32)
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                block, failed = block[: max(sound.tell() - decoded, 0)], True
            if not len(block):
                break
            decoded += len(block)
            yield block
        unread = (
            self._reader.size - self._reader.tell() if self._reader else self._part.end - self._file.tell()
        )
        is_guess = sound.subtype.startswith("MPEG") and not self._part.is_indexed
        if unread > TRAILING_TAG_BYTES and (is_guess or sound.format in ("MP3", "AU")):
            yield from self._remainder(decoded)
        elif (
            failed
            or self._part.is_cut
            or _log_says_cut(sound)
            or (not is_guess and _is_short(sound, decoded))
        ):
            self.cause = DAMAGED

    def _remainder(self, decoded: int) -> Iterator[Block]:
        """libsndfile stops at the length that it was told or has guessed, and ffmpeg does not."""
        if not ffmpeg.is_installed():
            self.cause = f"more data follows; to read it, {ffmpeg.HOW_TO_INSTALL}"
            return
        chunks = arrivals(PartReader(self._file, self._part))  # type: ignore[arg-type]
        with ffmpeg.open_stream(
            chunks, self._path, layout=(self.sound.samplerate, self.sound.channels)
        ) as whole:
            for block in whole.blocks():
                if len(block) > decoded:
                    yield block[decoded:]
                decoded = max(decoded - len(block), 0)


def _is_short(sound: soundfile.SoundFile, decoded: int) -> bool:
    slack = _MP3_SLACK_S * sound.samplerate if sound.format == "MP3" else 0
    return bool(sound.frames != _UNKNOWN_LENGTH and decoded < sound.frames - slack)


def _log_says_cut(sound: soundfile.SoundFile) -> bool:
    """For most formats libsndfile shortens the length to fit the file, and says so only in its log."""
    log = sound.extra_info
    sizes = re.findall(
        r"^ *(?:data|SSND|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)", log, re.MULTILINE
    )
    return "ended unexpectedly" in log or any(
        int(stated) > int(found) and not is_placeholder(int(stated)) for stated, found in sizes
    )
