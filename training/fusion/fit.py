"""The training loop. Every draw is seeded by its own number, so a resumed run sees the same data."""

import copy
import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from rtpitch.methods.fusion.network import AGES
from training.fusion.examples import Example, make_example
from training.fusion.model import Memory, Network, by_frame
from training.optimiser import Soap
from training.scenes.mixer import Mixer

SCENE_HOPS = 400

_CLIPS, _CROP = 6, 240
_NEW_SCENES, _POOL = 2, 300  # each step adds so many scenes to a pool of the latest, and draws from that
_WEIGHT_DECAY = 0.02
_WARM_UP, _DECAY_SHARE, _EARLY_SHARE = 100, 0.8, 0.56
_AVERAGE_SHARE = 0.05  # of the run: the memory of the running average of the weights, which is what ships
_AGE_WEIGHTS = torch.tensor([0.08, 0.17, 0.1, 0.4, 0.13, 0.12])  # most for the default latency
_COUNT_WEIGHT = 3.0
_STEPS_A_CHECKPOINT = 250


def _losses(network: Network, batch: list[Example], memory: Memory | None) -> tuple[torch.Tensor, Memory]:
    """The mean loss of a frame at each age."""
    maps, bands, targets, counts = (torch.from_numpy(np.stack(field)) for field in zip(*batch, strict=True))
    pitch_additions, count_additions, memory = network(maps, bands, memory)
    pitch_logits, count_logits = by_frame(pitch_additions), by_frame(count_additions)
    targets, counts = targets[:, : pitch_logits.shape[2]], counts[:, : pitch_logits.shape[2]]
    pitch = functional.binary_cross_entropy_with_logits(
        pitch_logits, targets.expand_as(pitch_logits), reduction="none"
    )
    count = -(count_logits.log_softmax(-1) * functional.one_hot(counts.clamp(min=0), 3)).sum(-1)
    certain = counts >= 0
    summed = ((pitch.sum(-1) + _COUNT_WEIGHT * count) * certain).sum((1, 2))
    return summed / certain.sum().clamp(min=1), memory


def _save(state: dict[str, object], path: Path) -> None:
    torch.save(state, path.with_suffix(".part"))
    path.with_suffix(".part").replace(path)


def fit(
    start: Network, mixers: list[Mixer], checkpoint: Path, steps: int, learning_rate: float, seed: int
) -> Network:
    """Train on from `start`, or from the checkpoint, on an early mixer and then a late one.

    Returns the running average of the weights.
    """
    network, average = copy.deepcopy(start), copy.deepcopy(start)
    optimiser = Soap(network.parameters(), _WEIGHT_DECAY)
    done, memory = 0, torch.zeros(2, 1, _CLIPS, network.lstm.hidden_size)
    parts = {"network": network, "average": average}
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        for name, part in parts.items():
            part.load_state_dict(saved[name])
        optimiser.load_state_dict(saved["optimiser"])
        done, memory = saved["step"], saved["memory"]

    pool: dict[int, Example] = {}
    started, recent = time.monotonic(), []
    for step in range(done, steps):
        rng = np.random.default_rng([seed, 0, step])
        newest = _NEW_SCENES * step + _POOL
        pool = {number: example for number, example in pool.items() if number >= newest - _POOL}
        batch = []
        for number in map(int, newest - 1 - rng.choice(_POOL, _CLIPS, replace=False)):
            if number not in pool:
                mixer = mixers[number >= _NEW_SCENES * _EARLY_SHARE * steps + _POOL]
                scene = mixer.scene(np.random.default_rng([seed, 1, number]))
                pool[number] = make_example(scene.audio, scene.hz)
            first = int(np.clip(rng.integers(-50, SCENE_HOPS - _CROP + 50), 0, SCENE_HOPS - _CROP))
            batch.append(Example(*(field[first : first + _CROP] for field in pool[number])))
        # Some clips start from the memory of another, so that the LSTM meets the states of a long stream.
        memory = memory * torch.from_numpy(rng.random((_CLIPS, 1)) < 0.5)
        losses, last_memory = _losses(network, batch, (memory[0], memory[1]))
        memory = torch.stack(last_memory).detach()
        optimiser.zero_grad()
        (losses @ _AGE_WEIGHTS).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 8.0, error_if_nonfinite=True)
        pace = min((step + 1) / _WARM_UP, 1, (steps - step) / (_DECAY_SHARE * steps))
        optimiser.param_groups[0]["lr"] = learning_rate * pace
        optimiser.step()
        for mean, latest in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(latest.data, min(1, 1 / (_AVERAGE_SHARE * steps)))
        recent.append(losses.detach().numpy())

        done = step + 1
        if done % _STEPS_A_CHECKPOINT == 0 or done == steps:
            by_age = ", ".join(
                f"{loss:.3f} at {10 * age} ms" for age, loss in zip(AGES, np.mean(recent, 0), strict=True)
            )
            print(f"step {done} after {time.monotonic() - started:.0f} s: loss {by_age}", flush=True)
            recent.clear()
            state = {name: part.state_dict() for name, part in parts.items()}
            _save({**state, "optimiser": optimiser.state_dict(), "memory": memory, "step": done}, checkpoint)
    return average
