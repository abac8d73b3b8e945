"""A progress bar for each file being tracked, and one for them all."""

import sys
from collections.abc import Generator
from pathlib import Path
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Column

from rtpitch.audio.files.decoded import Audio
from rtpitch.audio.pcm import Block
from rtpitch.cli.report import printable


class Bars:
    def __init__(self, file_count: int, *, show: bool) -> None:
        self._progress = Progress(
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40)),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[done]}"),
            TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            # Lines for the terminal must pass above the bars; lines for a file must be left alone.
            redirect_stdout=sys.stdout.isatty(),
            refresh_per_second=4,
            disable=not show,
        )
        self._files_done = 0
        self._overall = self._progress.add_task(
            "all files", total=file_count, visible=file_count > 1, done=""
        )

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if not self._progress.disable:  # a disabled one would print an empty line
            self._progress.stop()

    def watch(self, name: str, audio: Audio) -> Generator[Block, None, None]:
        """The recording's blocks, with a bar for as long as they last."""
        task = self._progress.add_task(printable(Path(name).name), total=audio.length, done="")
        samples = 0
        try:
            for block in audio.blocks():
                yield block
                samples += len(block)
                minutes, seconds = divmod(samples // audio.sample_rate, 60)
                self._progress.update(task, completed=samples, done=f"{minutes}:{seconds:02} of audio")
        finally:
            self._progress.remove_task(task)

    def finish_file(self) -> None:
        self._files_done += 1
        self._progress.update(self._overall, completed=self._files_done, done=f"{self._files_done} done")
