"""Peak memory and time of `rtpitch track` on a short file and a long one.

    python -m benchmarks.long_file [--minutes 1 60] [options of rtpitch track]

The audio is the demo's duet, repeated. A file with no samples gives the cost of starting, which is
taken off before the times are compared.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from rtpitch.audio import demo


def write_recording(path: Path, minutes: float) -> None:
    duet, length = demo.duet(), round(60 * minutes * demo.SAMPLE_RATE)
    with soundfile.SoundFile(path, "w", demo.SAMPLE_RATE, 1) as file:
        for start in range(0, length, len(duet)):
            file.write(duet[: length - start])


def measure(minutes: float, options: list[str]) -> tuple[float, float]:
    """The command's peak resident memory in MB, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.wav")
        write_recording(path, minutes)
        command = [sys.executable, "-m", "rtpitch", "track", str(path), "--output-dir", folder, *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("rtpitch track failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak_bytes / 1e6, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--minutes", type=float, nargs="+", default=[1, 60])
    args, options = parser.parse_known_args()
    measure(0, options)  # compiles, if that is needed
    _, start_s = measure(0, options)
    print(f"Starting takes {start_s:.2f} CPU s.\n")
    print("| Minutes | Peak MB | CPU s | CPU s a minute, after starting |\n|---|---|---|---|")
    for minutes in args.minutes:
        peak_mb, cpu_s = measure(minutes, options)
        print(
            f"| {minutes:g} | {peak_mb:.0f} | {cpu_s:.2f} | {(cpu_s - start_s) / minutes:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
