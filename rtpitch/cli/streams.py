"""Standard output and error, made to behave alike on every system."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import IO, Any, TextIO, cast


class _Output:
    """Windows reports a pipe whose reader has left as EINVAL, which can only be told apart at the write."""

    def __init__(self, stream: IO[Any]) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return _Output(found) if name == "buffer" else found

    def write(self, data: Any) -> int:
        with _einval_as_broken_pipe():
            return self._stream.write(data)

    def writelines(self, lines: Iterable[Any]) -> None:
        with _einval_as_broken_pipe():
            self._stream.writelines(lines)

    def flush(self) -> None:
        with _einval_as_broken_pipe():
            self._stream.flush()


@contextmanager
def _einval_as_broken_pipe() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise


@contextmanager
def prepared_streams() -> Iterator[None]:
    """A stream that was closed, or that cannot spell a file's name, is no reason to fail."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with redirect_stdout(cast(TextIO, _Output(sys.stdout))):
        yield


def abandon_stdout() -> None:
    """Stop Python from trying the failed write again, with a traceback, as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
