"""NumPy's archive: a result's arrays under their own names, and its header as text."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import IO, Any, cast

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from rtpitch.errors import DecodeError
from rtpitch.frame import COCHLEAGRAM_STEP_DB
from rtpitch.results.arrays import NO_ID, FrameArrays, Provenance, column_bytes, columns, origin
from rtpitch.results.formats.header import header_text, parse_object, read_header

MAGIC = b"PK\x03\x04"
_LONGEST_S = 2.0**53 / 100


def write(stream: IO[bytes], provenance: Provenance, batches: Iterable[FrameArrays]) -> None:
    """An archive holds one array after another, so each waits in a temporary file."""
    count = 0
    with ExitStack() as stack:
        spools = {name: stack.enter_context(tempfile.TemporaryFile()) for name in columns(provenance)}
        for batch in batches:
            count += len(batch)
            for name, data in column_bytes(provenance, batch):
                spools[name].write(data)
        # Where it can, zipfile seeks back, which goes wrong in a file that a shell opened with >>.
        forward = cast(IO[bytes], SimpleNamespace(write=stream.write, flush=stream.flush))
        with zipfile.ZipFile(forward, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, value in {
                "header": header_text(provenance),
                "centres_hz": provenance.centres_hz,
            }.items():
                if value is not None:
                    with archive.open(f"{name}.npy", "w") as member:
                        npy.write_array(member, np.array(value))
            for name, (dtype, shape) in columns(provenance).items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    layout = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (count, *shape)}
                    npy.write_array_header_1_0(member, layout)
                    spools[name].seek(0)
                    shutil.copyfileobj(spools[name], member)


def read(file: IO[bytes], name: str, source: str | None) -> FrameArrays:
    try:
        with np.load(file, allow_pickle=False) as archive:
            place = f"{name}, header"
            provenance = read_header(place, parse_object(place, str(_member(archive, name, "header"))))
            if source not in (None, provenance.source):
                raise DecodeError(f"{name}: has no source {source!r}, only {[provenance.source]}")
            stored: dict[str, Any] = {key: _member(archive, name, key) for key in columns(provenance)}
    except DecodeError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's parser of headers raise a dozen kinds
        raise DecodeError(f"{name}: a NumPy archive that is cut short or damaged ({error})") from None
    for key, (dtype, shape) in columns(provenance).items():
        wanted, found = (stored["times"].size, *shape), stored[key]
        if found.shape != wanted or found.dtype.kind != np.dtype(dtype).kind:
            raise DecodeError(f"{name}: {key} is {found.dtype} {found.shape}, not {np.dtype(dtype)} {wanted}")
        stored[key] = found.astype(dtype, copy=False)
    arrays = FrameArrays(**origin(provenance), **stored)
    for key, is_valid in _checks(arrays).items():
        if not is_valid.all():
            raise DecodeError(f"{name}: {key} has an impossible value in row {np.argwhere(~is_valid)[0, 0]}")
    return arrays


def _member(archive: Any, name: str, key: str) -> NDArray[Any]:
    if key not in archive:
        raise DecodeError(f"{name}: an archive with no {key!r}, so not one that rtpitch wrote")
    return np.asarray(archive[key])


def _checks(arrays: FrameArrays) -> dict[str, NDArray[np.bool_]]:
    hz, sure, times = arrays.pitches, arrays.confidences, arrays.times
    silent = np.isnan(hz)
    checks = {
        "times": (times >= 0) & (times < _LONGEST_S) & np.append(True, times[1:] > times[:-1])[: len(times)],
        "levels_db": np.isfinite(arrays.levels_db),
        "pitches": silent | ((hz > 0) & np.isfinite(hz) & ~silent[:, :1]),
        "confidences": silent | ((sure >= 0) & (sure <= 1)),
        "track_ids": silent | (arrays.track_ids >= 0),
    }
    if arrays.voice_ids is not None:
        checks["voice_ids"] = np.isin(arrays.voice_ids, (NO_ID, 1, 2))
    if arrays.masks is not None and (levels := arrays.cochleagram) is not None:
        checks["masks"] = (arrays.masks >= 0) & (arrays.masks <= 1)
        checks["cochleagram"] = np.isnan(levels[:, :1]) | (
            (levels <= 0) & (levels >= 255 * COCHLEAGRAM_STEP_DB)
        )
    return checks
