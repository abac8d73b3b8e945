"""Decoding through the ffmpeg program, for what libsndfile cannot read."""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import IO

import numpy as np

from rtpitch.audio.files.decoded import BLOCK_LENGTH, Audio, warn
from rtpitch.audio.files.matroska import Packets
from rtpitch.audio.files.parts.mp3 import without_tags
from rtpitch.audio.files.timeline import on_clock
from rtpitch.audio.pcm import Block
from rtpitch.audio.signatures import MAGIC_BYTES, TRAILING_TAG_BYTES, format_of
from rtpitch.audio.wav import DAMAGED, is_placeholder, only_decoded
from rtpitch.errors import DecodeError

HOW_TO_INSTALL = "install ffmpeg (such as with `apt install ffmpeg` or `brew install ffmpeg`)"

# Formats that are only samples in a row. ffmpeg makes their time stamps up, wrongly if the rate changes.
_CLOCKLESS = {"aac", "aiff", "au", "flac", "mp3", "ogg", "wav"}
# In these ffmpeg starts the clock with the first stream that is in use, so the pictures must be too.
_BROADCAST = {"mpeg", "mpegts"}
_FLAC_START = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22....", re.DOTALL)  # MAGIC_BYTES long
_INPUT = re.compile(r"\[info\] Input #0, (\w+)")
_AUDIO_STREAM = re.compile(r"\[info\] {3,5}Stream #0:(\d+)\S*: Audio: ")
# Of several MP4s that are joined, ffmpeg reads the first and merely warns.
_ERROR = re.compile(
    r"(?:\[[^]]+ @ \w+\] )*\[(?:error|fatal|panic|warning(?=\] Found duplicated MOOV))\] (.*)"
)


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


@contextmanager
def open_file(path: str, track: int | None = None) -> Iterator[Audio]:
    """Decode one of a file's audio tracks: by default the first that is marked as default, or the first."""
    source = f"file:{os.path.abspath(path)}"
    with _run(path, source, subprocess.DEVNULL, ["-map", f"0:a:{track or 0}"]) as run:
        wanted = run.log.default_track() if track is None else track
        is_broadcast = run.log.container in _BROADCAST
        if wanted == (track or 0) and not is_broadcast:
            yield run.audio(track, BLOCK_LENGTH)
            return
    choice = ["-map", f"0:a:{wanted}"]
    pictures = ["-map", "0:v?", *choice, "-c", "copy", "-f", "null", "-"] if is_broadcast else []
    with _run(path, source, subprocess.DEVNULL, [*pictures, *choice]) as run:
        yield run.audio(track, BLOCK_LENGTH)


@contextmanager
def open_stream(
    chunks: Iterator[bytes], name: str, track: int | None = None, layout: tuple[int, int] | None = None
) -> Iterator[Audio]:
    """Decode bytes as they arrive. `layout` is a rate and a number of channels, in place of their own."""
    reader, writer = os.pipe()

    watch = _Watch()

    def feed() -> None:
        # Either end may close first; ffmpeg then reports what it could not decode.
        with suppress(OSError, ValueError), open(writer, "wb") as sink:
            start = next(chunks)
            whole = chain([start], chunks)
            for chunk in without_tags(whole) if format_of(start) == "MP3" else watch.over(whole):
                sink.write(chunk)
                sink.flush()

    # A pipe cannot be read twice, so ffmpeg chooses the track. It too prefers the default.
    options = ["-vn", "-sn", "-dn"] if track is None else ["-map", f"0:a:{track}"]
    options += ["-ar", str(layout[0]), "-ac", str(layout[1])] if layout else []
    threading.Thread(target=feed, daemon=True).start()
    with open(reader, "rb") as stdin, _run(name, "pipe:0", stdin, options) as run:
        audio = run.audio(track, least_length=1)

        def blocks() -> Iterator[Block]:
            yield from audio.blocks()
            if watch.doubt:
                warn(name, f"{watch.doubt}; to be sure of all its audio, give it as a file")

        yield replace(audio, blocks=blocks)


class _Watch:
    """Notices in a stream what ffmpeg passes over or stumbles on without a word."""

    doubt: str | None = None

    def over(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        tail, passed, stated, flac_starts = b"", 0, 0, 0
        for chunk in chunks:
            if not passed and format_of(chunk) in ("WAV", "AIFF"):
                stated = int.from_bytes(chunk[4:8], "big" if chunk[:4] in (b"FORM", b"RIFX") else "little")
            passed += len(chunk)
            flac_starts += len(_FLAC_START.findall(tail + chunk))
            tail = (tail + chunk)[1 - MAGIC_BYTES :]
            if flac_starts > 1:
                self.doubt = "it is several recordings joined end to end"
            elif 0 < stated < passed - TRAILING_TAG_BYTES and not is_placeholder(stated):
                self.doubt = "its header is stale, or another recording is joined to it"
            yield chunk


class _Log:
    """What ffmpeg says of its input, and its first complaint."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.container: str | None = None
        self.is_default: dict[int, bool] = {}  # for each audio stream
        self.error = ""
        self.described = threading.Event()
        self.reader = threading.Thread(target=self._read, args=[stream], daemon=True)
        self.reader.start()

    def default_track(self) -> int:
        marks = [mark for _, mark in sorted(self.is_default.items())]
        return marks.index(True) if any(marks) else 0

    def _read(self, stream: IO[bytes]) -> None:
        try:
            for data in stream:
                line = data.decode(errors="replace").rstrip()
                if match := _ERROR.match(line):
                    self.error = self.error or match[1][:1000]
                elif self.described.is_set():
                    continue
                elif match := _INPUT.match(line):
                    self.container = match[1]
                elif match := _AUDIO_STREAM.match(line):
                    self.is_default[int(match[1])] = "(default)" in line
                elif line.startswith(("[info] Stream mapping:", "[info] Output #")):
                    self.described.set()
        finally:
            self.described.set()


class _Run:
    def __init__(self, name: str, source: str, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout is not None and process.stderr is not None
        self._name, self._source, self._process, self._output = name, source, process, process.stdout
        self.log = _Log(process.stderr)

    def audio(self, track: int | None, least_length: int) -> Audio:
        name, packets = self._name, Packets(self._output)
        if (pcm := packets.format) is None:
            raise DecodeError(f"{name}: {self._refusal(track)}")

        def blocks() -> Iterator[Block]:
            untimed = self.log.container in _CLOCKLESS
            small = (block for _, block in packets) if untimed else on_clock(packets, name, pcm.sample_rate)
            decoded = 0
            for block in _gathered(small, least_length):
                decoded += len(block)
                yield block
            if cause := self._complaint():
                if not decoded:
                    raise DecodeError(f"{name}: none of its audio can be decoded ({cause})")
                warn(name, only_decoded(decoded / pcm.sample_rate, f"{DAMAGED} ({cause})"))

        return Audio(pcm.sample_rate, pcm.channels, None, blocks)

    def _refusal(self, track: int | None) -> str:
        complaint, count = self._complaint(), len(self.log.is_default)
        if self.log.container and not count:
            return "not audio that can be decoded (ffmpeg finds no sound in it)"
        if track and 0 < count <= track:
            return no_such_track(track, count)
        return f"not audio that can be decoded ({complaint})"

    def _complaint(self) -> str:
        code = self._process.wait()
        self.log.reader.join()
        if error := self.log.error.removeprefix(f"{self._source}: "):
            return f"ffmpeg says: {error}"
        return f"ffmpeg ended with code {code}" if code else ""


def no_such_track(track: int, count: int) -> str:
    choices = "it has only track 0" if count == 1 else f"choose from 0 to {count - 1}"
    return f"has no audio track {track}: {choices}"


@contextmanager
def _run(name: str, source: str, stdin: int | IO[bytes], options: list[str]) -> Iterator[_Run]:
    """ffmpeg at work, once it has described its input."""
    command = ["ffmpeg", "-nostdin", "-hide_banner", "-nostats", "-v", "level+info"]
    # With one protocol allowed, a playlist posing as a recording cannot reach the network.
    command += ["-protocol_whitelist", source.partition(":")[0], "-i", source, *options]
    command += ["-map_metadata", "-1", "-map_chapters", "-1", "-c:a", "pcm_f32le"]
    command += ["-f", "matroska", "-cluster_size_limit", "0", "pipe:1"]
    with subprocess.Popen(
        command,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"},
        # Ctrl-C must not reach ffmpeg, or its early end could pass for the end of the recording.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as process:
        run = _Run(name, source, process)
        try:
            run.log.described.wait()
            yield run
        finally:
            process.kill()
            run.log.reader.join()


def _gathered(blocks: Iterable[Block], least_length: int) -> Iterator[Block]:
    """Packets are short, and each block costs its reader a call."""
    waiting, length = [], 0
    for block in blocks:
        waiting.append(block)
        if (length := length + len(block)) >= least_length:
            yield np.concatenate(waiting)
            waiting, length = [], 0
    if length:
        yield np.concatenate(waiting)
