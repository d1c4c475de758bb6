"""One utterance's search, held to where the detector heard speech, and made again more widely if it fails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from asr.results import Seconds, Word
from decoder.arrays import BoolArray, FloatArray
from decoder.lattice import NO_WORD, Lattice
from decoder.model.phones import SILENCE
from decoder.search.decoder import Decoder
from frontend.detector import Stretch, runs_of

MARGIN = 0.5  # seconds on each side of detected speech in which words may lie
NON_SPEECH_COST = 2.0  # of each frame of a word beyond that margin, in the beams' units
DETECTOR_ERROR = 0.04  # seconds; a word's edge that is this near to the detector's is the better placed
LOST_SECONDS = 0.35  # of detected speech without a word, which show that a search failed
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

    def held_to_speech(self, scores: FloatArray, is_silence: BoolArray, acoustic_scale: float) -> FloatArray:
        """The `scores`, or a copy in which silence is far the best state wherever no word is allowed."""
        if self.allowed.all():
            return scores
        held, beyond = scores.copy(), ~self.allowed
        costs = np.where(is_silence, 0, NON_SPEECH_COST / acoustic_scale)
        held[beyond] = held[np.ix_(beyond, is_silence)].max(axis=1, keepdims=True) - costs
        return held

    def _within(self, spans: ArrayLike) -> BoolArray:
        inside = np.zeros(self._frames, dtype=np.bool_)
        for start, end in np.rint(spans).astype(int).clip(min=0).tolist():
            inside[start:end] = True
        return inside


def without_pauses(words: Sequence[Word], stretches: Sequence[Stretch]) -> tuple[Word, ...]:
    """The `words`, each cut back to the `stretches` of speech that it overlaps, if they hold half of it.

    Dividing by the priors leaves a network's silence weak, so its words take in the pauses beside them.
    """

    def trimmed(word: Word) -> Word:
        spoken = [(start, end) for start, end in stretches if start < word.end and word.start < end]
        if not spoken:
            return word
        start = spoken[0][0] if spoken[0][0] - word.start > DETECTOR_ERROR else word.start
        end = spoken[-1][1] if word.end - spoken[-1][1] > DETECTOR_ERROR else word.end
        return replace(word, start=start, end=end) if 2 * (end - start) >= word.end - word.start else word

    return tuple(map(trimmed, words))


def search_speech(
    decoder: Decoder, log_transitions: FloatArray, scores: FloatArray, frames: SpeechFrames
) -> Lattice:
    """The `decoder`'s lattice for an utterance's `scores`, with words only where `frames` allows them.

    A beam that suits most speech can drop the right path where a voice is unlike the training data. Then
    speech is taken for silence, or no path reaches the end of a word, and the beams are widened.
    """
    scores = frames.held_to_speech(scores, decoder.tree.phone_of_state == SILENCE, decoder.scales.acoustic)
    beams, earlier = decoder.beams, None
    for _ in range(1 + WIDENINGS):
        with decoder.search(log_transitions, beams) as search:
            search.advance(scores)
            lattice = search.lattice()
        words = lattice.words_of(lattice.best_path(decoder.scales))
        confirmed = bool(words) and words == earlier  # then it is the detector or the model that errs
        if search.reached_end and (confirmed or frames.agree_with(lattice, decoder)):
            break
        beams, earlier = beams.widened(), words
    return lattice
