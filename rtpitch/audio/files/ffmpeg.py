"""Decoding through the ffmpeg program, for what libsndfile cannot read."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO

from rtpitch.audio.files import pcm
from rtpitch.audio.files.decoded import Audio, Block, warn_incomplete
from rtpitch.errors import DecodeError

HOW_TO_INSTALL = "install ffmpeg (such as with `apt install ffmpeg` or `brew install ffmpeg`)"


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


@contextmanager
def open_file(path: str, like: Audio | None = None) -> Iterator[Audio]:
    """Decode a file's first audio stream, at its own rate and channels or those of `like`."""
    layout = ["-ar", str(like.sample_rate), "-ac", str(like.channels)] if like else []
    with _decode(path, "file", os.path.abspath(path), subprocess.DEVNULL, layout) as audio:
        yield audio


@contextmanager
def open_stream(stream: IO[bytes], name: str, start: bytes) -> Iterator[Audio]:
    """Decode `start` and the rest of an unbuffered stream, as it arrives."""
    reader, writer = os.pipe()

    def feed() -> None:
        # Either end may close first; ffmpeg then reports what it could not decode.
        with suppress(OSError, ValueError), open(writer, "wb") as sink:
            data = start
            while data:
                sink.write(data)
                sink.flush()
                data = stream.read(1 << 16)

    threading.Thread(target=feed, daemon=True).start()
    with open(reader, "rb") as stdin, _decode(name, "pipe", "0", stdin) as audio:
        yield audio


@contextmanager
def _decode(
    name: str, protocol: str, source: str, stdin: int | IO[bytes], layout: Sequence[str] = ()
) -> Iterator[Audio]:
    # With one protocol allowed, a playlist posing as a recording cannot reach the network.
    command = [
        "ffmpeg",
        "-nostdin",
        "-v",
        "error",
        "-protocol_whitelist",
        protocol,
        "-i",
        f"{protocol}:{source}",
    ]
    command += ["-map", "0:a:0", "-map_metadata", "-1", *layout, "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]
    with (
        tempfile.TemporaryFile() as log,
        # Ctrl-C must not reach ffmpeg, or its early end could pass for the end of the recording.
        subprocess.Popen(
            command, stdin=stdin, stdout=subprocess.PIPE, stderr=log, bufsize=0, start_new_session=True
        ) as process,
    ):

        def complaint() -> str:
            code = process.wait()
            log.seek(0)
            first = log.readline(1000).decode(errors="replace").strip()
            if "matches no streams" in first:
                return "ffmpeg finds no sound in it"
            first = re.sub(r"^\[.*? @ \w+\] ", "", first).removeprefix(f"{protocol}:{source}: ")
            return f"ffmpeg says: {first}" if first else f"ffmpeg ended with code {code}" if code else ""

        def blocks() -> Iterator[Block]:
            decoded = 0
            for block in audio.blocks():
                decoded += len(block)
                yield block
            if cause := complaint():
                if not decoded:
                    raise DecodeError(f"{name}: none of its audio can be decoded ({cause})")
                warn_incomplete(name, decoded / audio.sample_rate, f"it is cut short or damaged ({cause})")

        try:
            assert process.stdout is not None
            magic = pcm.read_fully(process.stdout, pcm.MAGIC_BYTES)
            if not magic:
                raise DecodeError(f"{name}: not audio that can be decoded ({complaint()})")
            _, wav_format, _ = pcm.read_wav_header(process.stdout, name, magic)
            assert wav_format is not None
            audio = pcm.read_pcm(process.stdout, name, wav_format)
            yield replace(audio, blocks=blocks)
        finally:
            process.kill()
