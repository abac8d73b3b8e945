"""The training loop. Every draw is seeded by its own number, so a resumed run sees the same data."""

import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from rtpitch.methods.fusion.network import AGES
from training.examples import Example, make_example
from training.mixtures import HOPS, Mixer
from training.model import Memory, Network, by_frame
from training.optimiser import Soap

_CLIPS, _CROP = 6, 240
_NEW_SCENES, _POOL = 2, 300  # each step adds so many scenes to a pool of the latest, and draws from that
_LEARNING_RATE, _WEIGHT_DECAY = 3e-3, 0.02
_WARM_UP, _DECAY_SHARE = 100, 0.6
_AGE_WEIGHTS = torch.tensor([0.08, 0.17, 0.1, 0.4, 0.13, 0.12])  # most for the default latency
_COUNT_WEIGHT = 3.0
_STEPS_A_CHECKPOINT, _STEPS_A_CHECK = 250, 1000
_HELD_OUT_SCENES = 90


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
    return ((pitch.sum(-1) + _COUNT_WEIGHT * count) * certain).sum((1, 2)) / certain.sum().clamp(
        min=1
    ), memory


def _save(state: dict[str, object], path: Path) -> None:
    torch.save(state, path.with_suffix(".part"))
    path.with_suffix(".part").replace(path)


def fit(mixer: Mixer, held_out: Mixer, checkpoint: Path, steps: int, seed: int) -> Network:
    """Train, or carry on from the checkpoint. Returns the network that did best on held-out talkers."""
    torch.manual_seed(seed)
    network = Network()
    optimiser = Soap(network.parameters(), _WEIGHT_DECAY)
    memory = torch.zeros(2, 1, _CLIPS, network.lstm.hidden_size)
    done, best_loss, best = 0, np.inf, network.state_dict()
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        done, best_loss, best, memory = saved["step"], saved["best_loss"], saved["best"], saved["memory"]

    pool: dict[int, Example] = {}
    started, recent = time.monotonic(), []
    for step in range(done, steps):
        rng = np.random.default_rng([seed, 0, step])
        newest = _NEW_SCENES * step + _POOL
        pool = {number: example for number, example in pool.items() if number >= newest - _POOL}
        batch = []
        for number in map(int, newest - 1 - rng.choice(_POOL, _CLIPS, replace=False)):
            if number not in pool:
                pool[number] = make_example(*mixer.scene(np.random.default_rng([seed, 1, number])))
            first = int(np.clip(rng.integers(-30, HOPS - _CROP + 30), 0, HOPS - _CROP))
            batch.append(Example(*(field[first : first + _CROP] for field in pool[number])))
        # Some clips start from the memory of another, so that the LSTM meets the states of a long stream.
        memory = memory * torch.from_numpy(rng.random((_CLIPS, 1)) < 0.5)
        losses, last_memory = _losses(network, batch, (memory[0], memory[1]))
        memory = torch.stack(last_memory).detach()
        optimiser.zero_grad()
        (losses @ _AGE_WEIGHTS).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 8.0, error_if_nonfinite=True)
        pace = min((step + 1) / _WARM_UP, 1, (steps - step) / (_DECAY_SHARE * steps))
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * pace
        optimiser.step()
        recent.append(losses.detach().numpy())

        done = step + 1
        if done % _STEPS_A_CHECK == 0 or done == steps:
            loss = _held_out_loss(network, held_out)
            print(f"step {done}: held-out loss {loss:.4f}", flush=True)
            if loss < best_loss:
                best_loss, best = loss, {name: value.clone() for name, value in network.state_dict().items()}
        if done % _STEPS_A_CHECKPOINT == 0 or done == steps:
            by_age = ", ".join(
                f"{loss:.3f} at {10 * age} ms" for age, loss in zip(AGES, np.mean(recent, 0), strict=True)
            )
            print(f"step {done} after {time.monotonic() - started:.0f} s: loss {by_age}", flush=True)
            recent.clear()
            state = {"network": network.state_dict(), "optimiser": optimiser.state_dict(), "memory": memory}
            _save({**state, "step": done, "best_loss": best_loss, "best": best}, checkpoint)
    network.load_state_dict(best)
    return network


@torch.no_grad()
def _held_out_loss(network: Network, mixer: Mixer) -> float:
    scenes = (make_example(*mixer.scene(np.random.default_rng(number))) for number in range(_HELD_OUT_SCENES))
    return float(np.mean([_losses(network, [scene], None)[0] @ _AGE_WEIGHTS for scene in scenes]))
