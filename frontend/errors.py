"""The error that the front end raises for a user's input, and how much of a recording may be missing."""

SLIGHT_SHARE = 0.05  # of any recording
SLIGHT_SECONDS = 0.25  # of a short one, as long as it is under GREAT_SHARE
GREAT_SHARE = 0.2
VIDEO_EXTRA = "install the extra: pip install 'consensus-asr[video]'"


class AudioError(ValueError):
    """Audio or features that cannot be used. The message gives the remedy; the caller adds the name."""


def truncated() -> AudioError:
    """For a file of which too much is missing or unreadable."""
    return AudioError(
        "the file is cut short or damaged. Copy it again, or keep what is there: ffmpeg -i FILE new.wav"
    )


def check_missing(share: float, seconds_left: float | None) -> None:
    """Refuses a recording that lacks more than a slight `share` of itself, and still has `seconds_left`."""
    if share <= SLIGHT_SHARE:
        return
    if share > GREAT_SHARE or seconds_left is None or seconds_left * share / (1 - share) > SLIGHT_SECONDS:
        raise truncated()


def unknown_format() -> AudioError:
    """For a file that no library can open."""
    return AudioError("this is not audio in a known format, or it is damaged. Convert it to WAV or FLAC.")


def check_track(number: int | None, count: int) -> None:
    """Refuses a sound track's `number`, counted from 1, in a file that has only `count`."""
    if number is not None and not 1 <= number <= count:
        raise AudioError(
            f"sound track {number} was asked for, but the file has {count}. Choose one that it has."
        )
