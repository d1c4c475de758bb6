"""One utterance's search, held to where the detector heard speech, and made again more widely if it fails."""

from collections.abc import Sequence

import numpy as np

from asr.results import Seconds
from decoder.arrays import BoolArray, FloatArray
from decoder.lattice import NO_WORD, Lattice
from decoder.model.phones import SILENCE
from decoder.search.decoder import Decoder
from frontend.detector import Stretch, runs_of

MARGIN = 0.5  # seconds on each side of detected speech in which words may lie
NON_SPEECH_COST = 2.0  # of each frame of a word beyond that margin, in the beams' units
LOST_SECONDS = 0.3  # of detected speech without a word, which show that a search failed
WIDENINGS = 2  # at the most


class SpeechFrames:
    """Which of an utterance's `frames`, of `frame_seconds` each, lie in the detector's `stretches`."""

    def __init__(self, stretches: Sequence[Stretch], frames: int, frame_seconds: Seconds) -> None:
        self._frames, self._frame_seconds = frames, frame_seconds
        times = np.reshape(stretches, (-1, 2))
        self.speech = self._within(times / frame_seconds)
        self.allowed = self._within(np.add(times, (-MARGIN, MARGIN)) / frame_seconds)

    def agree_with(self, lattice: Lattice, decoder: Decoder) -> bool:
        """Whether the `decoder`'s best path in the `lattice` has words in all the speech, and only there."""
        path = lattice.best_path(decoder.scales)
        arcs = path[lattice.word[path] != NO_WORD]
        in_words = self._within(lattice.node_frame[np.column_stack([lattice.source, lattice.target])[arcs]])
        if not in_words.any():
            return not self.speech.any()
        longest_lost = np.diff(runs_of(self.speech & ~in_words)).max(initial=0) * self._frame_seconds
        return bool(longest_lost < LOST_SECONDS and self.allowed[in_words].all())

    def _within(self, spans: np.ndarray) -> BoolArray:
        inside = np.zeros(self._frames, dtype=np.bool_)
        for start, end in np.rint(spans).astype(int).clip(min=0).tolist():
            inside[start:end] = True
        return inside


def search_speech(
    decoder: Decoder, log_transitions: FloatArray, scores: FloatArray, frames: SpeechFrames
) -> Lattice:
    """The `decoder`'s lattice for an utterance's `scores`, which it changes where `frames` has no speech.

    A beam that suits most speech can drop the right path where a voice is unlike the training data. Then
    speech is taken for silence, or no path reaches the end of a word, and the beams are widened.
    """
    silence, beyond = decoder.tree.phone_of_state == SILENCE, ~frames.allowed
    costs = np.where(silence, 0, NON_SPEECH_COST / decoder.scales.acoustic).astype(np.float32)
    scores[beyond] = scores[np.ix_(beyond, silence)].max(axis=1, keepdims=True) - costs
    beams, earlier = decoder.beams, None
    for _ in range(1 + WIDENINGS):
        with decoder.search(log_transitions, beams) as search:
            search.advance(scores)
            lattice = search.lattice()
        words = lattice.words_of(lattice.best_path(decoder.scales))
        if (search.reached_end and frames.agree_with(lattice, decoder)) or (words and words == earlier):
            break
        beams, earlier = beams.widened(), words
    return lattice
