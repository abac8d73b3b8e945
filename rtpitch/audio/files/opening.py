"""Opens a recording, from a file or a pipe, with whichever decoder suits its content."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from rtpitch.audio.files import ffmpeg, libsndfile, pcm
from rtpitch.audio.files.decoded import Audio
from rtpitch.config import MAX_CHANNELS
from rtpitch.errors import DecodeError

STDIN = "-"
_RAW_HINT = "for raw PCM, give `rtpitch track` its --sample-rate"


def display_name(path: str) -> str:
    return "standard input" if path == STDIN else path


def is_pipe(path: str) -> bool:
    """Whether reading may wait on another program, and cannot be repeated."""
    return path == STDIN or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


@contextmanager
def open_audio(path: str | os.PathLike[str], *, raw: pcm.PcmFormat | None = None) -> Iterator[Audio]:
    """Open a file, a named pipe or "-" (standard input) to read in blocks.

    `raw` describes samples that have no header. Raises OSError or DecodeError if nothing can be
    read, and gives an AudioWarning after the last block if only a part could be.
    """
    path = os.fspath(path)
    name = display_name(path)
    if os.path.isdir(path) and path != STDIN:
        raise IsADirectoryError(errno.EISDIR, "a folder, not a recording", path)
    with ExitStack() as stack:
        stream = stack.enter_context(
            open(0 if path == STDIN else path, "rb", buffering=0, closefd=path != STDIN)
        )
        magic = pcm.read_fully(stream, pcm.MAGIC_BYTES)
        if raw is not None:
            if pcm.is_wav(magic) or magic.startswith((b"fLaC", b"OggS", b"FORM")) or magic[4:8] == b"ftyp":
                raise DecodeError(f"{name}: has a header, so it is not raw PCM; leave out --sample-rate")
            audio = pcm.read_pcm(stream, name, raw, start=magic)
        elif not magic:
            raise DecodeError(f"{name}: empty")
        elif path != STDIN and stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            audio = _open_file(stack, stream, path, magic)
        else:
            audio = _open_pipe(stack, stream, name, magic)
        if audio.channels > MAX_CHANNELS:
            raise DecodeError(f"{name}: has {audio.channels} channels, and the limit is {MAX_CHANNELS}")
        yield audio


def _open_file(stack: ExitStack, file: IO[bytes], path: str, magic: bytes) -> Audio:
    if magic.startswith(b"RIFF") and pcm.is_wav(magic):
        # libsndfile would believe a header that was never finished, and so find no samples or too few.
        _, wav_format, size = pcm.read_wav_header(file, path, magic)
        if wav_format is not None and size is None:
            return pcm.read_pcm(file, path, wav_format)
    if audio := stack.enter_context(libsndfile.open_file(file, path)):
        return audio
    if not ffmpeg.is_installed():
        raise DecodeError(
            f"{path}: not WAV, FLAC, Ogg, MP3 or AIFF; for M4A, WebM, MP4 and others, {ffmpeg.HOW_TO_INSTALL}"
        )
    return stack.enter_context(ffmpeg.open_file(path))


def _open_pipe(stack: ExitStack, stream: IO[bytes], name: str, start: bytes) -> Audio:
    if pcm.is_wav(start):
        start, wav_format, size = pcm.read_wav_header(stream, name, start)
        if wav_format is not None:
            return pcm.read_pcm(stream, name, wav_format, size=size)
    if not ffmpeg.is_installed():
        raise DecodeError(f"{name}: not plain WAV; {_RAW_HINT}; for other formats, {ffmpeg.HOW_TO_INSTALL}")
    try:
        return stack.enter_context(ffmpeg.open_stream(stream, name, start))
    except DecodeError as error:
        raise DecodeError(f"{error}; {_RAW_HINT}") from None
