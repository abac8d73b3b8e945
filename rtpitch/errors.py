"""The exceptions and warnings of the package."""


class RtpitchError(Exception):
    """Base of every error that rtpitch raises on purpose. Its message is one line."""


class ParameterError(RtpitchError, ValueError):
    """A setting or a block of samples cannot be used. The message says what would work."""


class DecodeError(RtpitchError, ValueError):
    """A file or pipe does not hold what it should: audio, or frames that rtpitch wrote."""


class AudioWarning(UserWarning):
    """The audio was tracked, but something about it is probably not what was meant."""
