"""Opens a recording, from a file or a pipe, with whichever decoder suits its content."""

import errno
import numbers
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from rtpitch.audio.files import ffmpeg, libsndfile, plain
from rtpitch.audio.files.decoded import Audio
from rtpitch.audio.pcm import PcmFormat
from rtpitch.audio.signatures import MAGIC_BYTES, format_of
from rtpitch.audio.wav import is_wav
from rtpitch.config import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from rtpitch.errors import DecodeError, ParameterError

STDIN = "-"
_RAW_HINT = "for raw PCM, give `rtpitch track` its --sample-rate"


def display_name(path: str) -> str:
    return "standard input" if path == STDIN else path


def is_pipe(path: str) -> bool:
    """Whether reading may wait on another program, and cannot be repeated."""
    return path == STDIN or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


@contextmanager
def open_audio(
    path: str | os.PathLike[str], *, raw: PcmFormat | None = None, audio_track: int | None = None
) -> Iterator[Audio]:
    """Open a file, a named pipe or "-" (standard input) to read in blocks.

    `raw` describes samples that have no header. `audio_track` chooses among a video's, counted from 0.
    Raises OSError or DecodeError if nothing can be read, and gives an AudioWarning if only a part can be.
    """
    if audio_track is not None and not (isinstance(audio_track, numbers.Integral) and audio_track >= 0):
        raise ParameterError(
            f"audio_track={audio_track!r}: give a whole number from 0, or None for the default"
        )
    path = os.fspath(path)
    name = display_name(path)
    if os.path.isdir(path) and path != STDIN:
        raise IsADirectoryError(errno.EISDIR, "a folder, not a recording", path)
    with ExitStack() as stack:
        stream = stack.enter_context(
            open(0 if path == STDIN else path, "rb", buffering=0, closefd=path != STDIN)
        )
        magic = _read_magic(stream)
        kind = format_of(magic)
        if audio_track and (raw or kind in ("WAV", "AIFF", "FLAC", "MP3")):
            raise DecodeError(f"{name}: {ffmpeg.no_such_track(audio_track, 1)}")
        if raw is not None:
            if kind:
                raise DecodeError(
                    f"{name}: has a header ({kind}), so it is not raw PCM; leave out --sample-rate"
                )
            audio = plain.read_raw(stream, magic, name, raw)
        elif not magic:
            raise DecodeError(f"{name}: empty")
        elif isinstance(start := _open_plain(stream, name, magic), Audio):
            audio = start
        elif path != STDIN and stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            audio = _open_file(stack, stream, path, audio_track)
        else:
            audio = _open_pipe(stack, plain.arrivals(stream, start), name, audio_track)
        _check_limits(audio, name)
        yield audio


def _read_magic(stream: IO[bytes]) -> bytes:
    magic = b""
    while len(magic) < MAGIC_BYTES and (more := stream.read(MAGIC_BYTES - len(magic))):
        magic += more
    return magic


def _open_plain(stream: IO[bytes], name: str, magic: bytes) -> Audio | bytes:
    """A plain WAV, or else all that has been read."""
    return plain.read_wav(stream, magic, name) if is_wav(magic) else magic


def _open_file(stack: ExitStack, file: IO[bytes], path: str, track: int | None) -> Audio:
    if not track and (audio := stack.enter_context(libsndfile.open_file(file, path))):
        return audio
    if not ffmpeg.is_installed():
        raise DecodeError(
            f"{path}: not WAV, FLAC, Ogg, MP3 or AIFF; for M4A, WebM, MP4 and others, {ffmpeg.HOW_TO_INSTALL}"
        )
    return stack.enter_context(ffmpeg.open_file(path, track))


def _open_pipe(stack: ExitStack, chunks: Iterator[bytes], name: str, track: int | None) -> Audio:
    if not ffmpeg.is_installed():
        raise DecodeError(f"{name}: not plain WAV; {_RAW_HINT}; for other formats, {ffmpeg.HOW_TO_INSTALL}")
    try:
        return stack.enter_context(ffmpeg.open_stream(chunks, name, track))
    except DecodeError as error:
        raise DecodeError(str(error) if track else f"{error}; {_RAW_HINT}") from None


def _check_limits(audio: Audio, name: str) -> None:
    if audio.channels > MAX_CHANNELS:
        raise DecodeError(f"{name}: has {audio.channels} channels, and the limit is {MAX_CHANNELS}")
    if not MIN_SAMPLE_RATE <= audio.sample_rate <= MAX_SAMPLE_RATE:
        raise ParameterError(
            f"{name}: its sample rate is {audio.sample_rate} Hz, and the limits are {MIN_SAMPLE_RATE} and "
            f"{MAX_SAMPLE_RATE}; convert it, as with `ffmpeg -i FILE -ar 48000 converted.wav`"
        )
