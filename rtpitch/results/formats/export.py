"""Writes a recording's frames in any format, to a stream or to files."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

from rtpitch.music.tracker import find_notes
from rtpitch.notes import A4_HZ
from rtpitch.results.arrays import FrameArrays, Provenance, without_masks
from rtpitch.results.building import join
from rtpitch.results.formats import Format, jsonl, npz, pitchtier, tables
from rtpitch.results.formats.header import header_text
from rtpitch.results.formats.whole import write_whole

Batches = Iterable[FrameArrays]


@dataclass(frozen=True)
class Export:
    """A way to write frames. `notes` puts note events among JSON lines."""

    format: Format
    a4_hz: float = A4_HZ
    notes: bool = False

    def write(self, stream: IO[bytes], provenance: Provenance, batches: Batches) -> None:
        """Formats with a row for each frame write each batch as it comes; the others wait for the end."""
        if self.format == "npz":
            npz.write(stream, provenance, batches)
        elif self.format == "midi":
            from rtpitch.music.midi_file import write_midi  # mido is slow to import

            write_midi(stream, chain.from_iterable(batches), a4_hz=self.a4_hz)  # type: ignore[arg-type]
        else:
            for lines in self._text(provenance, batches):
                _write_lines(stream, lines)
        stream.flush()

    def paths(self, path: Path) -> list[Path]:
        """Every file that saving to `path` may write."""
        return [path, path.with_stem(f"{path.stem}.voice2")] if self.format == "pitchtier" else [path]

    def save(self, path: Path, provenance: Provenance, batches: Batches, *, overwrite: bool) -> None:
        if self.format != "pitchtier":
            with write_whole(path, overwrite=overwrite) as file:
                self.write(file, provenance, batches)
            return
        # Few programs but Praat read a Collection, so each tier gets its own file.
        tiers, targets = _tiers(provenance, batches), self.paths(path)
        with ExitStack() as stack:
            for tier, target in zip(tiers, targets, strict=False):
                file = stack.enter_context(write_whole(target, overwrite=overwrite))
                _write_lines(file, pitchtier.document([tier]))
        if overwrite:
            for stale in targets[len(tiers) :]:
                stale.unlink(missing_ok=True)

    def _text(self, provenance: Provenance, batches: Batches) -> Iterator[Iterable[str]]:
        """Lines, in the groups in which they become known."""
        match self.format:
            case "jsonl":
                yield [header_text(provenance)]
                yield from (
                    jsonl.lines_with_notes(batches, self.a4_hz) if self.notes else map(jsonl.lines, batches)
                )
            case "csv":
                yield [tables.csv_header(provenance)]
                yield from map(tables.csv_rows, batches)
            case "mirex":
                yield from map(tables.mirex_rows, batches)
            case "pitchtier":
                yield pitchtier.document(_tiers(provenance, batches))
            case "notes":
                yield tables.note_rows(find_notes(chain.from_iterable(batches), a4_hz=self.a4_hz))


def _tiers(provenance: Provenance, batches: Batches) -> list[Iterator[str]]:
    return pitchtier.tiers(join(without_masks(provenance), batches))


def _write_lines(stream: IO[bytes], lines: Iterable[str]) -> None:
    stream.writelines(f"{line}\n".encode() for line in lines)
    stream.flush()
