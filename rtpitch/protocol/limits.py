"""What the protocol allows. Importing this module is cheap."""

MAX_NAME_LENGTH = 64
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 8_000, 192_000
MAX_CHANNELS = 32


def check_channel_name(name: str) -> str:
    if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise ValueError(f"a channel's name is 1 to {MAX_NAME_LENGTH} printable characters")
    return name
