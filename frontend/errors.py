"""The error that the front end raises for a user's input."""


class AudioError(ValueError):
    """Audio or features that cannot be used. The message gives the remedy; the caller adds the name."""
