"""Make seeded mixtures to tune on, in the eight suites of the accuracy benchmark.

    python -m benchmarks.tuning_set DATA OUT [--seconds 100] [--seed 0]

DATA holds the training data, all at 16 kHz: speech/<talker>-*.flac with a .f0 file beside each,
noise/<class>-*.ogg and rooms/*.flac. Only talkers that the network never trains on are scored.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from training.corpus import is_held_out

RATE = 16_000
HOP = 160
CLIP_FRAMES = 560  # 18 clips make 100 s: a low and a high voice for each of the nine noise conditions
LOW_VOICE_HZ = 150
BABBLE_TALKERS = 32
STEADY_NOISES = ("rain", "sea_waves", "helicopter", "fire_crackling")


@dataclass(frozen=True)
class Clip:
    audio: np.ndarray
    hz: np.ndarray


def unit(audio: np.ndarray) -> np.ndarray:
    return audio / np.sqrt(np.mean(audio**2))


def band(audio: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    return signal.sosfiltfilt(signal.butter(4, (low_hz, high_hz), "band", fs=RATE, output="sos"), audio)


def narrow(audio: np.ndarray) -> np.ndarray:
    return signal.resample_poly(audio, 1, 2)


def with_noise(speech: np.ndarray, noise: np.ndarray, snr_db: float) -> np.ndarray:
    """Mix at a ratio that leaves the talker's pauses out of the speech level."""
    power = np.mean(speech.reshape(-1, 100) ** 2, axis=1)
    active = np.convolve(power > 0.025 * power.mean(), np.ones(32))[: len(power)] > 0
    return speech + unit(noise) * np.sqrt(power[active].mean() / 10 ** (snr_db / 10))


def through_room(audio: np.ndarray, response: np.ndarray) -> np.ndarray:
    onset = np.flatnonzero(np.abs(response) > np.abs(response).max() / 2)[0]
    return signal.fftconvolve(audio, response)[onset:][: len(audio)]


def late_share(response: np.ndarray) -> float:
    """The share of a room's energy that arrives more than 30 ms after the direct sound."""
    energy = response**2
    return float(energy[energy.argmax() + RATE * 3 // 100 :].sum() / energy.sum())


class Sources:
    """Random speech, noise and rooms, drawn from the training data."""

    def __init__(self, data: Path, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self._others: list[Path] = []
        self._talkers: dict[str, dict[str, list[Path]]] = {"low": {}, "high": {}}
        self._turns = {"low": 0, "high": 0}
        for path in sorted(data.glob("speech/*.flac")):
            talker = path.name.split("-")[0]
            if not is_held_out(talker):
                self._others.append(path)
            elif len(hz := np.loadtxt(path.with_suffix(".f0"))) > CLIP_FRAMES:
                voice = "low" if np.median(hz[hz > 0]) < LOW_VOICE_HZ else "high"
                self._talkers[voice].setdefault(talker, []).append(path)
        self._steady = [path for name in STEADY_NOISES for path in sorted(data.glob(f"noise/{name}-*.ogg"))]
        rooms = [soundfile.read(path)[0] for path in sorted(data.glob("rooms/*.flac"))]
        self._rooms = sorted(rooms, key=late_share)[-30:]
        if not (self._others and self._steady and self._rooms and all(self._talkers.values())):
            raise SystemExit(
                f"{data} must hold speech/, noise/ and rooms/, with low and high held-out voices"
            )

    def speech(self, voice: str) -> Clip:
        """The next "low" or "high" voice. Talkers take turns, so that a pair is never one talker."""
        talkers = list(self._talkers[voice].values())
        self._turns[voice] += 1
        path = self._pick(talkers[self._turns[voice] % len(talkers)])
        hz = np.loadtxt(path.with_suffix(".f0"))
        first = int(self.rng.integers(len(hz) - CLIP_FRAMES))
        audio, _ = soundfile.read(path, CLIP_FRAMES * HOP, first * HOP)
        return Clip(unit(audio), hz[first : first + CLIP_FRAMES])

    def babble(self) -> np.ndarray:
        crowd = np.sum([self._loop(self._pick(self._others)) for _ in range(BABBLE_TALKERS)], axis=0)
        return through_room(crowd, self.synthetic_room())

    def rumble(self) -> np.ndarray:
        """Like the inside of a car: nearly all the power is under 150 Hz."""
        hiss = self.hiss()
        low = signal.sosfilt(
            signal.butter(2, (10, self.rng.uniform(40, 100)), "band", fs=RATE, output="sos"), hiss
        )
        return unit(low) + 0.02 * hiss

    def impulses(self) -> np.ndarray:
        """Bursts of dull thuds, about nine a second, with pauses between the bursts."""
        hits = np.zeros(CLIP_FRAMES * HOP)
        for start in range(0, len(hits), RATE):
            first = start + self.rng.integers(RATE // 2)
            hits[first :: self.rng.integers(1600, 2000)][: self.rng.integers(2, 6)] = 1
        envelope = signal.lfilter([1], [1, -np.exp(-1 / (0.025 * RATE))], hits) + 0.01
        return signal.sosfilt(
            signal.butter(1, (40, 200), "band", fs=RATE, output="sos"), envelope * self.hiss()
        )

    def machinery(self) -> np.ndarray:
        return np.sum([self._loop(self._pick(self._steady)) for _ in range(3)], axis=0)

    def hiss(self) -> np.ndarray:
        return self.rng.standard_normal(CLIP_FRAMES * HOP)

    def measured_room(self) -> np.ndarray:
        return self._rooms[self.rng.integers(len(self._rooms))]

    def synthetic_room(self) -> np.ndarray:
        """A direct sound and a decaying tail with a T60 of 0.3 to 0.6 s."""
        t60_s = self.rng.uniform(0.3, 0.6)
        times = np.arange(int(t60_s * RATE)) / RATE
        response = self.rng.standard_normal(len(times)) * 1e-3 ** (times / t60_s) * (times > 0.003)
        response *= 10 ** (self.rng.uniform(-4, 3) / 20) / np.linalg.norm(response)
        response[0] = 1
        return response

    def _pick(self, paths: list[Path]) -> Path:
        return paths[self.rng.integers(len(paths))]

    def _loop(self, path: Path) -> np.ndarray:
        audio, _ = soundfile.read(path)
        return unit(audio).take(self.rng.integers(len(audio)) + np.arange(CLIP_FRAMES * HOP), mode="wrap")


def mixtures(sources: Sources, count: int) -> Iterator[tuple[str, np.ndarray, int, list[Clip]]]:
    """The name, audio, sample rate and talkers of `count` cases in each suite."""
    noises = list(product((sources.babble, sources.rumble, sources.impulses), (20, 10, 0)))
    rooms = {"measured": sources.measured_room, "synthetic": sources.synthetic_room}
    pairs = {"mixed": ("low", "high"), "high": ("high", "high"), "low": ("low", "low")}
    for case in range(count):
        voice, turn = ("low", "high")[case % 2], case // 2
        clip = sources.speech(voice)
        yield f"clean-{voice}-{case}", clip.audio, RATE, [clip]

        clip = sources.speech(voice)
        make_noise, snr_db = noises[turn % len(noises)]
        parts, name = (clip.audio, make_noise()), f"{make_noise.__name__}{snr_db}-{case}"
        speech, noise = (narrow(part) for part in parts)
        yield f"noise-{name}", with_noise(speech, noise, snr_db), RATE // 2, [clip]
        speech, noise = (narrow(band(part, 220, 3600)) for part in parts)
        yield f"phone-{name}", with_noise(speech, noise, snr_db), RATE // 2, [clip]

        clip, excess_db = sources.speech(voice), (0, 10)[turn % 2]
        hiss = unit(band(sources.hiss(), 50, 3300)) * 10 ** (excess_db / 20)
        yield f"white-minus{excess_db}-{case}", clip.audio + hiss, RATE, [clip]

        clip, room = sources.speech(voice), list(rooms)[turn % 2]
        yield f"room-{room}-{case}", through_room(clip.audio, rooms[room]()), RATE, [clip]

        pair = list(pairs)[case % 3]
        clips = [sources.speech(voice) for voice in pairs[pair]]
        both = clips[0].audio + clips[1].audio
        yield f"duo-{pair}-{case}", both, RATE, clips
        yield f"duonoise-{pair}-{case}", with_noise(both, sources.machinery(), 10), RATE, clips
        wet = np.sum([unit(through_room(clip.audio, rooms[room]())) for clip in clips], axis=0)
        yield f"duoroom-{room}-{case}", wet, RATE, clips


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=100, help="audio in each suite")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    sources = Sources(args.data, args.seed)
    args.out.mkdir(parents=True, exist_ok=True)
    for name, audio, rate, clips in mixtures(sources, max(1, round(args.seconds * 100 / CLIP_FRAMES))):
        peak = 10 ** (sources.rng.uniform(-24, -3) / 20)
        soundfile.write(args.out / f"{name}.wav", audio * peak / np.abs(audio).max(), rate, "PCM_16")
        np.savetxt(args.out / f"{name}.ref", np.transpose([clip.hz for clip in clips]), fmt="%g")


if __name__ == "__main__":
    main()
