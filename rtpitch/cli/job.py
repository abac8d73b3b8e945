"""The work of `rtpitch track` on one input."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from rtpitch import offline
from rtpitch.audio.files.ahead import ahead
from rtpitch.audio.files.decoded import Audio
from rtpitch.audio.files.opening import display_name
from rtpitch.audio.pcm import Block
from rtpitch.cli.options import tracker_options
from rtpitch.cli.outputs import NAME_FIELD, output_stem
from rtpitch.cli.summaries import Summaries
from rtpitch.results.arrays import FrameArrays, without_masks
from rtpitch.results.building import ArraysBuilder
from rtpitch.results.formats import NOTE_FORMATS, SUFFIXES
from rtpitch.results.formats.export import Export
from rtpitch.results.formats.spectrogram import Spectrogram


class Job:
    """One input, and where its outputs go. `summaries` is set by `run`, if they were asked for."""

    def __init__(self, path: str, args: argparse.Namespace) -> None:
        self.path = path
        self.summaries: Summaries | None = None
        self._args = args
        self._export = Export(args.format or "jsonl", args.a4_hz, args.notes)
        stem = output_stem(path)
        self._frames_path = args.output_dir and args.output_dir / (stem + SUFFIXES[self._export.format])
        self._plot_path = args.plot and Path(args.plot.replace(NAME_FIELD, stem))
        self.outputs: list[Path] = self._export.paths(self._frames_path) if self._frames_path else []
        if self._plot_path:
            self.outputs.append(self._plot_path)

    def run(self, audio: Audio, blocks: Iterable[Block], stream: IO[bytes] | None, overlap: bool) -> None:
        """Write the outputs, with frames to `stream` if there is one.

        With `overlap`, decoding, tracking and writing each have a thread.
        """
        args = self._args
        options = tracker_options(args) | {
            "channel": args.channel,
            "masks": args.masks,
            "talkers": args.talkers,
        }
        tracker, provenance = offline.start(self.path, audio.sample_rate, args.audio_track, options)
        builder = ArraysBuilder(without_masks(provenance))
        spectrogram = Spectrogram(audio.sample_rate, args.channel) if self._plot_path else None
        wants_summaries = args.summary or args.summary_csv is not None

        def heard() -> Iterator[Block]:
            for block in blocks:
                yield block
                if spectrogram is not None:
                    spectrogram.add(block)

        def kept(batches: Iterable[FrameArrays]) -> Iterator[FrameArrays]:
            for batch in batches:
                if wants_summaries or self._plot_path:
                    builder.add(batch)
                yield batch

        with ExitStack() as stack:
            decoded = stack.enter_context(ahead(heard())) if overlap else heard()
            tracked = offline.batches(tracker, provenance, decoded)
            batches = kept(stack.enter_context(ahead(tracked, 2)) if overlap else tracked)
            if self._frames_path:
                self._export.save(self._frames_path, provenance, batches, overwrite=args.overwrite)
            elif stream is not None:
                self._export.write(stream, provenance, batches)
            else:
                for _ in batches:
                    pass
        result = builder.build()
        if spectrogram is not None:
            self._plot(result, spectrogram)
        if wants_summaries:
            self.summaries = Summaries.of(display_name(self.path), result)

    def _plot(self, result: FrameArrays, spectrogram: Spectrogram) -> None:
        from rtpitch.results.formats import plot

        args = self._args
        notes = args.notes or args.format in NOTE_FORMATS
        self._plot_path.parent.mkdir(parents=True, exist_ok=True)
        plot.save(self._plot_path, result, spectrogram, notes, args.a4_hz, overwrite=args.overwrite)
