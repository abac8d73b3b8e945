"""Which of the training folder is never trained on, so that it can be measured on."""

import zlib


def is_held_out(name: str) -> bool:
    """One talker, noise or room in ten is kept from training, for choosing checkpoints and constants."""
    return zlib.crc32(name.encode()) % 10 == 0
