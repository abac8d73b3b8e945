"""The work of `rtpitch track` on one input."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from rtpitch import offline
from rtpitch.audio.files.decoded import Audio
from rtpitch.audio.pcm import Block
from rtpitch.cli.options import tracker_options
from rtpitch.cli.outputs import NAME_FIELD, output_stem
from rtpitch.frame import Frame
from rtpitch.notes import nearest_note
from rtpitch.results.arrays import Summary
from rtpitch.results.formats import SUFFIXES, Format, export
from rtpitch.results.formats.spectrogram import Spectrogram
from rtpitch.results.result import ResultBuilder, TrackResult

# A second voice in fewer of the voiced frames than this is not worth its own summary.
_SECOND_VOICE_SHARE = 0.1


class Job:
    """One input, and where its outputs go."""

    def __init__(self, path: str, args: argparse.Namespace) -> None:
        self.path = path
        self._args = args
        self._format: Format = args.format or "jsonl"
        stem = output_stem(path)
        self._frames_path = args.output_dir and args.output_dir / (stem + SUFFIXES[self._format])
        self._plot_path = args.plot and Path(args.plot.replace(NAME_FIELD, stem))
        self.outputs: list[Path] = export.paths(self._frames_path, self._format) if self._frames_path else []
        if self._plot_path:
            self.outputs.append(self._plot_path)

    def run(self, audio: Audio, blocks: Iterable[Block], stream: IO[bytes] | None) -> list[str]:
        """Write the outputs, with frames to `stream` if there is one, and return the lines of the summary."""
        args = self._args
        options = tracker_options(args) | {"channel": args.channel}
        tracker, provenance = offline.start(self.path, audio.sample_rate, options)
        builder = ResultBuilder()
        spectrogram = Spectrogram(audio.sample_rate, args.channel) if self._plot_path else None

        def heard() -> Iterator[Block]:
            for block in blocks:
                yield block
                if spectrogram is not None:
                    spectrogram.add(block)

        def batches() -> Iterator[list[Frame]]:
            for frames in offline.frame_batches(tracker, heard()):
                if args.summary or self._plot_path:
                    builder.add(frames)
                yield frames

        if self._frames_path:
            export.save(self._frames_path, self._format, provenance, batches(), overwrite=args.overwrite)
        elif stream is not None:
            export.write(stream, self._format, provenance, batches())
        else:
            for _ in batches():
                pass
        result = builder.build(provenance)
        if spectrogram is not None:
            from rtpitch.results.formats import plot

            self._plot_path.parent.mkdir(parents=True, exist_ok=True)
            plot.save(self._plot_path, result, spectrogram, overwrite=args.overwrite)
        return _summarise(result) if args.summary else []


def _summarise(result: TrackResult) -> list[str]:
    whole, second = result.summary(), result.summary(2)
    if not whole.voiced_share:
        return [f"no pitch in {result.duration:.2f} s"]
    lines = [f"{_describe(whole)} of {result.duration:.2f} s"]
    if second.voiced_share >= _SECOND_VOICE_SHARE * whole.voiced_share:
        lines += [f"voice 1: {_describe(result.summary(1))}", f"voice 2: {_describe(second)}"]
    return lines


def _describe(summary: Summary) -> str:
    return (
        f"median {summary.median_hz:.1f} Hz ({nearest_note(summary.median_hz).name}), "
        f"range {summary.low_hz:.1f} to {summary.high_hz:.1f} Hz (5-95%), voiced {summary.voiced_share:.0%}"
    )
