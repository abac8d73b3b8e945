"""Keeps numba's cache true to the source.

numba checks only the file that a kernel is written in, so after an upgrade it would run the old code of every
callee from another file. A kernel's cache is therefore named after all the source that it can reach.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files of our own that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        if module.startswith((b"rtpitch.", b"training.")):
            base = _ROOT.joinpath(*module.decode().split("."))
            imported += [base.with_suffix(".py"), base / "__init__.py"]
            imported += [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(source).digest(), [file for file in imported if file.is_file()]


@cache
def _fingerprint(path: Path) -> str:
    reached = [path] if path.is_file() else []
    for file in reached:
        reached += [other for other in dict.fromkeys(_read(file)[1]) if other not in reached]
    return hashlib.sha256(b"".join(_read(file)[0] for file in reached)).hexdigest()[:12]


def name_after_source(function: Callable[..., Any]) -> None:
    """numba names cache files after a function's qualified name."""
    function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename))}"


def is_cached(kernel: Any) -> bool:
    """Whether a kernel is in memory, or on disk for this processor, this numba and this source."""
    if kernel.signatures:
        return True
    if not kernel.stats.cache_path:
        return False
    files, processor = kernel._cache._cache_file, kernel.targetctx.codegen().magic_tuple()
    try:
        index = files._load_index()  # empty if another numba wrote it, or the source's stamp has changed
    except OSError:
        return False
    return any(processor in key and Path(files._data_path(name)).is_file() for key, name in index.items())
