"""Runs the jobs of `rtpitch track`, so that one bad input never stops or spoils the others."""

import argparse
import errno
import importlib
import os
import shutil
import sys
import tempfile
import threading
import unicodedata
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from rtpitch.audio.files.opening import display_name, is_pipe, open_audio
from rtpitch.audio.pcm import Block, PcmFormat
from rtpitch.cli.job import Job
from rtpitch.cli.options import compile_kernels, tracker_options
from rtpitch.cli.outputs import make_output_dir, unwind_on_sigterm
from rtpitch.cli.progress import Bars
from rtpitch.cli.report import EXIT_FAILURE, describe, say
from rtpitch.cli.summaries import TABLE_HEADER
from rtpitch.config import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, TrackerConfig
from rtpitch.errors import AudioWarning, ParameterError, RtpitchError
from rtpitch.results.formats.whole import OUT_OF_ROOM, write_whole
from rtpitch.tracker import Tracker, settle

# Finished jobs that may wait behind a slow one. Each can hold an open temporary file.
_MOST_WAITING = 64
_CURRENT_INPUT: ContextVar[str] = ContextVar("current_input", default="")


def track_files(args: argparse.Namespace) -> int:
    config = TrackerConfig(**tracker_options(args))
    settle(config)  # a bad setting is said once, not for each file
    if args.sample_rate is not None and not MIN_SAMPLE_RATE <= args.sample_rate <= MAX_SAMPLE_RATE:
        raise ParameterError(
            f"--sample-rate {args.sample_rate}: give {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz"
        )
    if args.plot:
        importlib.import_module("rtpitch.results.formats.plot")
    if args.output_dir is not None:
        make_output_dir(args.output_dir)
    with unwind_on_sigterm():
        return 0 if _Batch(args, config.method).run() else EXIT_FAILURE


class _Batch:
    def __init__(self, args: argparse.Namespace, method: str) -> None:
        self._args, self._method = args, method
        self._jobs = [Job(path, args) for path in args.files]
        self._inputs = {os.path.realpath(path) for path in args.files}
        self._raw = None
        if args.sample_rate is not None:
            self._raw = PcmFormat(args.sample_rate, args.channels or 1, args.encoding or "s16le")
        summarises = args.summary or args.summary_csv is not None
        self._frames_to_stdout = args.output_dir is None and (args.format is not None or not summarises)
        self._data_to_stdout = self._frames_to_stdout or args.summary_csv == "-"
        # Only the main thread can be interrupted while it waits on a pipe.
        has_pipe = any(map(is_pipe, args.files))
        self._is_serial = args.jobs == 1 or len(self._jobs) == 1 or has_pipe
        self._overlaps = self._is_serial and not has_pipe
        data_on_screen = self._data_to_stdout and sys.stdout.isatty()
        self._bars = Bars(
            len(self._jobs), show=sys.stderr.isatty() and not (data_on_screen or args.no_progress)
        )
        self._written: dict[str, list[tuple[Path, Job]]] = {}
        self._stopping = threading.Event()
        self._compiling = threading.Lock()
        self._compiled = False

    def run(self) -> bool:
        """Whether every input was tracked."""
        all_done = True
        with warnings.catch_warnings(), self._open_table() as table, self._bars:
            warnings.simplefilter("always", AudioWarning)
            warnings.showwarning = lambda message, *_: self._say("warning", str(message))
            _write_rows(table, [TABLE_HEADER])
            with closing(self._in_turn() if self._is_serial else self._in_parallel()) as outcomes:
                for job, done in outcomes:
                    self._bars.finish_file()
                    all_done &= done
                    if job.summaries is not None:
                        _write_rows(table, job.summaries.rows())
                        for line in job.summaries.lines(self._args.a4_hz) if self._args.summary else ():
                            print(line, file=sys.stderr if self._data_to_stdout else sys.stdout, flush=True)
        return all_done

    def _open_table(self) -> AbstractContextManager[IO[bytes] | None]:
        if self._args.summary_csv in (None, "-"):
            return nullcontext(self._args.summary_csv and sys.stdout.buffer)
        path = Path(self._args.summary_csv)
        outputs = {os.path.realpath(output) for job in self._jobs for output in job.outputs}
        if os.path.realpath(path) in self._inputs | outputs:
            raise ParameterError(f"--summary-csv {path}: that is an input or its output; choose another name")
        if os.path.lexists(path) and not self._args.overwrite:
            raise RtpitchError(f"{path} exists; --overwrite replaces it")
        path.parent.mkdir(parents=True, exist_ok=True)
        return write_whole(path, overwrite=self._args.overwrite)

    def _in_turn(self) -> Generator[tuple[Job, bool], None, None]:
        for job in self._jobs:
            yield job, self._attempt(job, sys.stdout.buffer if self._frames_to_stdout else None)

    def _in_parallel(self) -> Generator[tuple[Job, bool], None, None]:
        """The same outcomes and output, in the same order, as `_in_turn`."""
        started: deque[tuple[Job, IO[bytes] | None, Future[bool]]] = deque()

        def finish_oldest() -> tuple[Job, bool]:
            job, spool, future = started[0]
            done = future.result()
            if spool is not None:
                with spool:
                    spool.seek(0)
                    shutil.copyfileobj(spool, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            started.popleft()
            return job, done

        pool = ThreadPoolExecutor(self._args.jobs)
        try:
            for job in self._jobs:
                names = set(map(_fold, job.outputs))
                while len(started) >= self._args.jobs + _MOST_WAITING or any(
                    _fold(path) in names for earlier, _, _ in started for path in earlier.outputs
                ):
                    yield finish_oldest()
                spool = tempfile.TemporaryFile() if self._frames_to_stdout else None  # noqa: SIM115
                started.append((job, spool, pool.submit(self._attempt, job, spool)))
            while started:
                yield finish_oldest()
        finally:
            self._stopping.set()
            pool.shutdown(cancel_futures=True)

    def _attempt(self, job: Job, stream: IO[bytes] | None) -> bool:
        """False if the job failed, and has said why."""
        _CURRENT_INPUT.set(name := display_name(job.path))
        try:
            with ExitStack() as stack:
                audio = stack.enter_context(
                    open_audio(job.path, raw=self._raw, audio_track=self._args.audio_track)
                )
                self._check_outputs(job)
                self._compile()
                blocks = stack.enter_context(closing(self._bars.watch(name, audio)))
                job.run(audio, self._until_stopped(blocks), stream, self._overlaps)
        except (RtpitchError, OSError) as error:
            if (
                isinstance(error, OSError)
                and error.errno in (errno.EPIPE, *OUT_OF_ROOM)
                and not error.filename
            ):
                # The stream that every job writes to has failed.
                raise OSError(error.errno, error.strerror, "standard output") from None
            self._say("error", describe(error))
            return False
        for path in job.outputs:
            self._written.setdefault(_fold(path), []).append((path, job))
        return True

    def _check_outputs(self, job: Job) -> None:
        for path in filter(os.path.lexists, job.outputs):
            for written, earlier in self._written.get(_fold(path), ()):
                if written.exists() and written.samefile(path):
                    raise RtpitchError(f"skipped, because {path} is the output of {earlier.path}")
            if os.path.realpath(path) in self._inputs:
                raise RtpitchError(f"skipped, because its output {path} is one of the inputs")
            if not self._args.overwrite:
                raise RtpitchError(f"skipped, because {path} exists; --overwrite replaces it")

    def _compile(self) -> None:
        with self._compiling:
            if not self._compiled:
                compile_kernels(self._method, masks=self._args.masks or self._args.talkers)
                self._settle_range()
                self._compiled = True

    def _settle_range(self) -> None:
        """Give every job the range in force, so that a warning about it comes once."""
        options = tracker_options(self._args)
        config = Tracker(16_000, on_warning=lambda text: say(f"warning: {text}"), **options).config
        self._args.fmin, self._args.fmax = config.fmin, config.fmax

    def _until_stopped(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            if self._stopping.is_set():
                raise CancelledError
            yield block

    def _say(self, kind: str, message: str) -> None:
        name = _CURRENT_INPUT.get()
        say(f"{kind}: {message}" if message.startswith(f"{name}: ") else f"{kind}: {name}: {message}")


def _write_rows(table: IO[bytes] | None, rows: Iterable[str]) -> None:
    if table is not None:
        table.write("".join(f"{row}\n" for row in rows).encode())
        table.flush()


def _fold(path: Path) -> str:
    """One spelling for all the names that some file system takes for the same."""
    return unicodedata.normalize("NFC", str(path)).casefold()
