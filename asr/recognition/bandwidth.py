"""Noticing telephone audio that is given to a wideband model."""

from asr.errors import Problem
from asr.model.folder import Model
from decoder.arrays import FloatArray
from frontend import is_narrowband

TELEPHONE_RATE = 8000
WIDEBAND_HZ = 5000  # a model that listens above this expects more than a telephone gives


def expects_wideband(model: Model) -> bool:
    """Whether the `model` listens above the telephone band, and has learnt from nothing narrower."""
    return min(model.front_end.high_hz, model.front_end.rate / 2) > WIDEBAND_HZ and not model.narrowband_too


def narrowband_warning(source: str, others: int = 0) -> Problem:
    """About the file `source`, and so many `others` of its speaker."""
    also = f" So do {others:,} more of the speaker's files." if others else ""
    return Problem(
        source, f"has telephone bandwidth, but the model is wideband.{also} Train one on such audio."
    )


class BandwidthCheck:
    """Judges each of a speaker's files by the first samples that it hears of it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._narrow: dict[str, bool] = {}

    def hear(self, source: str, samples: FloatArray) -> None:
        """Takes `samples` of the file `source`, at the model's rate."""
        if expects_wideband(self._model) and source not in self._narrow:
            self._narrow[source] = is_narrowband(samples, self._model.front_end.rate)

    def warnings(self) -> list[Problem]:
        """One for all the narrowband files, or none."""
        found = [source for source, narrow in self._narrow.items() if narrow]
        return [narrowband_warning(found[0], len(found) - 1)] if found else []
