"""One-line messages on standard error, and the exit codes."""

import sys

EXIT_FAILURE = 1
EXIT_USAGE = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


def printable(text: str) -> str:
    """Text with line breaks and terminal controls, which a file name may hold, spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(message: str) -> None:
    # One write, so that lines from two threads cannot mix.
    sys.stderr.write(f"rtpitch: {printable(message)}\n")


def describe(error: Exception) -> str:
    """An error's cause, without Python's "[Errno 2]"."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    return str(error)
