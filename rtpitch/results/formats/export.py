"""Writes a recording's frames in any format, to a stream or to files."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from rtpitch.frame import Frame
from rtpitch.results.arrays import ArraysBuilder, Provenance
from rtpitch.results.formats import Format, jsonl, pitchtier, tables
from rtpitch.results.formats.whole import write_whole

Batches = Iterable[Iterable[Frame]]

_ROWS: dict[Format, Callable[[Frame], str]] = {
    "jsonl": Frame.to_json,
    "csv": tables.csv_row,
    "mirex": tables.mirex_row,
}


def write(stream: IO[bytes], format: Format, provenance: Provenance, batches: Batches) -> None:
    """Write each batch of frames as it comes, except in a PitchTier, which starts with a count."""
    if format == "pitchtier":
        _write_lines(stream, pitchtier.document(_tiers(provenance, batches)))
        return
    if format == "jsonl":
        _write_lines(stream, [jsonl.header(provenance)])
    elif format == "csv":
        _write_lines(stream, [tables.CSV_HEADER])
    for frames in batches:
        _write_lines(stream, map(_ROWS[format], frames))


def paths(path: Path, format: Format) -> list[Path]:
    """Every file that saving to `path` may write."""
    return [path, path.with_stem(f"{path.stem}.voice2")] if format == "pitchtier" else [path]


def save(path: Path, format: Format, provenance: Provenance, batches: Batches, *, overwrite: bool) -> None:
    if format != "pitchtier":
        with write_whole(path, overwrite=overwrite) as file:
            write(file, format, provenance, batches)
        return
    # Few programs but Praat read a Collection, so each tier gets its own file.
    tiers, targets = _tiers(provenance, batches), paths(path, format)
    with ExitStack() as stack:
        for tier, target in zip(tiers, targets, strict=False):
            _write_lines(
                stack.enter_context(write_whole(target, overwrite=overwrite)), pitchtier.document([tier])
            )
    if overwrite:
        for stale in targets[len(tiers) :]:
            stale.unlink(missing_ok=True)


def _tiers(provenance: Provenance, batches: Batches) -> list[Iterator[str]]:
    builder = ArraysBuilder()
    for frames in batches:
        builder.add(frames)
    return pitchtier.tiers(builder.build(provenance))


def _write_lines(stream: IO[bytes], lines: Iterable[str]) -> None:
    stream.writelines(f"{line}\n".encode() for line in lines)
    stream.flush()
