"""The PyTorch twin of `casa.network` and `casa.grouping`, for many streams, a block at a time."""

from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from rtpitch.casa import grouping, network
from rtpitch.casa.cues import BAND_OF_CELL, FRAME_CUES, STRAND_CUES

_FIRST_STAY = 1.5  # each strand's part of the log odds before training: strands seldom trade talkers
_TRAITS = 3 + network.TIMBRE_SIZE  # the fields of `grouping.Sums`, side by side


class Carried(NamedTuple):
    """What each stream takes from one block to the next."""

    output: Tensor  # (stream, strand, MEMORY): the LSTM's
    memory: Tensor
    odds: Tensor  # (stream)
    known: Tensor  # (stream, span, talker, _TRAITS)


def start(streams: int) -> Carried:
    output, memory = torch.zeros(2, streams, 2, network.MEMORY)
    known = torch.zeros(streams, len(grouping.SPANS), 2, _TRAITS)
    return Carried(output, memory, torch.full((streams,), grouping.FIRST_ODDS), known)


class Perceptron(nn.ModuleList):
    def __init__(self, *widths: int) -> None:
        super().__init__(nn.Linear(*pair) for pair in pairwise(widths))

    def forward(self, rows: Tensor) -> Tensor:
        for depth, layer in enumerate(self):
            rows = layer(rows.relu_() if depth else rows)
        return rows


class Model(nn.Module):
    """Tensors are (stream, frame, strand, ...), or (stream, draw, ...) for cells."""

    def __init__(self) -> None:
        super().__init__()
        self.glance = nn.Linear(FRAME_CUES + 2 * STRAND_CUES, network.GLANCE)
        self.lstm = nn.LSTM(network.GLANCE, network.MEMORY)
        self.report = nn.Linear(network.GLANCE + network.MEMORY, network.REPORT)
        self.cell = Perceptron(*network.CELL_WIDTHS)
        self.judge = Perceptron(*grouping.JUDGE_WIDTHS)
        self.report.bias.data[network.STAY] = _FIRST_STAY
        self._band_of_cell = torch.from_numpy(BAND_OF_CELL)

    def listen(
        self, frame_cues: Tensor, strand_cues: Tensor, carried: Carried
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The reports, and the LSTM's last output and memory."""
        streams, frames = frame_cues.shape[:2]
        of_frame, of_own, of_other = self.glance.weight.split([FRAME_CUES, STRAND_CUES, STRAND_CUES], dim=1)
        own, other = functional.linear(strand_cues, torch.cat([of_own, of_other])).chunk(2, dim=-1)
        glance = (
            own + other.flip(2) + functional.linear(frame_cues, of_frame, self.glance.bias)[:, :, None]
        ).relu()
        state = tuple(part.reshape(1, 2 * streams, -1) for part in (carried.output, carried.memory))
        outputs, (output, memory) = self.lstm(glance.transpose(0, 1).reshape(frames, 2 * streams, -1), state)
        features = torch.cat([glance, outputs.view(frames, streams, 2, -1).transpose(0, 1)], dim=-1)
        return self.report(features), output.view(streams, 2, -1), memory.view(streams, 2, -1)

    def gains(
        self, reports: Tensor, front: Tensor, frame: Tensor, cell: Tensor, cues: Tensor, harmonic: Tensor
    ) -> Tensor:
        """(stream, draw, side, real or imaginary), for the cells at these frames."""
        streams, frames = front.shape
        strand = front.gather(1, frame)[..., None] ^ torch.arange(2)
        start = ((torch.arange(streams)[:, None] * frames + frame)[..., None] * 2 + strand) * network.REPORT
        of_band = network.BAND_CONTEXTS + network.BAND_CONTEXT * self._band_of_cell[cell][..., None]
        of_harmonic = network.HARMONIC_CONTEXTS + network.HARMONIC_CONTEXT * harmonic
        places = [
            (start + of_band)[..., None] + torch.arange(network.BAND_CONTEXT),
            (start + of_harmonic)[..., None] + torch.arange(network.HARMONIC_CONTEXT),
        ]
        context = reports.flatten().gather(0, torch.cat(places, dim=-1).flatten()).view(*cell.shape, -1)
        logits, turn = (
            self.cell(torch.cat([cues, context], dim=-1).flatten(0, 1)).T.contiguous().split([2, 1])
        )
        odds = logits.clamp(network.LEAST_LOGIT, network.MOST_LOGIT).exp()
        front_share, back_share = odds / (1 + odds[0] + odds[1])
        turn = 4 * front_share * back_share * turn[0]
        return torch.stack([front_share, turn, back_share, -turn], dim=-1).view(*cell.shape, 2, 2)

    def group(
        self, reports: Tensor, pitched: Tensor, octave: Tensor, carried: Carried
    ) -> tuple[Tensor, Tensor]:
        """(stream, frame): the log odds that the strands lie straight. And the traits for `remember`."""
        timbre = reports[..., network.TIMBRE : network.MOOD].tanh()
        trust = reports[..., network.TRUST].sigmoid() * pitched
        cues = _compare(carried.known, octave, timbre)
        mood = reports[..., None, network.MOOD : network.TRUST].expand(-1, -1, -1, 2, -1)
        first, second = self.judge(torch.cat([cues, cues.flip(3), mood], dim=-1))[..., 0].unbind(3)
        of_first, of_second = (trust * (first - second)).unbind(2)
        certain = torch.tensor(2 * network.MOST_LOGIT**2)  # with no pitch, the strands keep their talkers
        stays = torch.where(pitched.any(dim=2), reports[..., network.STAY].sum(dim=2), certain)
        odds, history, zero = carried.odds, [], torch.zeros(())
        for stay, evidence in zip(stays.unbind(1), (of_first - of_second).unbind(1), strict=True):
            odds = torch.logaddexp(odds + stay, zero) - torch.logaddexp(odds, stay) + evidence
            history.append(odds)
        traits = torch.cat(
            [torch.stack([torch.ones_like(octave), octave, octave**2], dim=-1), timbre], dim=-1
        )
        return torch.stack(history, dim=1), (trust[..., None] * traits).detach()


def _compare(known: Tensor, octave: Tensor, timbre: Tensor) -> Tensor:
    """(stream, frame, strand, talker, TALKER_CUES)."""
    known = known.transpose(1, 2)[:, None, None]
    mass = known[..., :1] + grouping.LEAST_MASS
    belief = mass / (mass + grouping.SETTLED_MASS)
    mean, square, mean_timbre = (known[..., 1:] / mass).split([1, 1, network.TIMBRE_SIZE], dim=-1)
    spread = (square - mean**2).clamp(min=0).sqrt()
    steady = torch.cat(
        [grouping.SPREAD_SCALE * spread, belief, mass / (mass + grouping.FAMILIAR_MASS)], dim=-1
    )
    cues = [
        belief * (timbre[..., None, None, :] - mean_timbre) ** 2,
        belief * grouping.OCTAVE_SCALE * (octave[..., None, None, None] - mean),
        steady.expand(-1, *octave.shape[1:], -1, -1, -1),
    ]
    return torch.cat(cues, dim=-1).flatten(-2)


def remember(known: Tensor, traits: Tensor, lean: Tensor) -> Tensor:
    """Add a block's traits to the talkers. `lean` is from -1, surely crossed, to 1, surely straight."""
    straight, crossed = lean.clamp(min=0)[..., None, None], (-lean).clamp(min=0)[..., None, None]
    fresh = (straight * traits + crossed * traits.flip(2)).sum(dim=1)
    lasting = (-fresh[..., :1] / grouping.LASTING_MASS).exp()
    return (
        torch.stack([lasting, torch.full_like(lasting, grouping.RECENT_KEPT)], dim=1) * known + fresh[:, None]
    )
