"""What a stretch of audio says about each tied state, and about speech that is none of the words."""

from dataclasses import dataclass, replace

import numpy as np

from decoder.arrays import BoolArray, FloatArray, IntArray, floats
from decoder.model.acoustic import AcousticModel
from decoder.model.hmms import HmmSet
from decoder.model.phones import GARBAGE

# By how much the filler falls short of a frame's best state, after scaling. The right words fall short by
# 0.1 in clean speech and 0.5 in heavy noise, and wrong words by 0.9 and 0.6.
FILLER_SHORTFALL = 0.55
FILLER_SHORTFALL_IN_PAUSES = 0.06  # about what silence does, or a word would move to share a passage's pauses
# In a frame, this share of the states beats that of a wrong word, with Gaussians and networks alike.
WRONG_RANK = 1 / 9
MOST_WRONG_SHORTFALL = 1.0  # after scaling: a sharper model is scaled further, so that the costs suit it
MEASURED_FRAMES = 100  # at most, for the shortfall at that rank


@dataclass(frozen=True)
class FillerScores:
    """The garbage model's states hold the filler's scores, which suit any speech and need no training."""

    hmms: HmmSet[AcousticModel]
    acoustic_scale: float
    by_state: FloatArray  # [frames, tied states]
    filler: FloatArray  # [frames]
    speech: BoolArray  # [frames]: the best state is not silence
    wrong_shortfall: float  # how far a wrong word's state usually lies below a frame's best

    @classmethod
    def of(cls, hmms: HmmSet[AcousticModel], features: FloatArray, acoustic_scale: float) -> "FillerScores":
        """What the `hmms` say of these `features`, for a search with this `acoustic_scale`."""
        scores = floats(hmms.acoustic.log_likelihoods(features))
        garbage = np.flatnonzero(hmms.tree.phone_of_state == GARBAGE)
        scores[:, garbage] = -np.inf
        best = scores.argmax(axis=1)
        speech = ~hmms.is_silence[best]
        wrong_shortfall = _wrong_shortfall(scores, speech) or 1 / acoustic_scale
        scale = min(acoustic_scale, MOST_WRONG_SHORTFALL / wrong_shortfall)
        shortfall = np.where(speech, FILLER_SHORTFALL, FILLER_SHORTFALL_IN_PAUSES) / scale
        filler = floats(scores[np.arange(len(best)), best] - shortfall)
        scores[:, garbage] = filler[:, None]
        return cls(hmms, scale, scores, filler, speech, wrong_shortfall)

    def shortfall(self, states: IntArray) -> FloatArray:
        """How far each frame's own of the `states` lies below its best. A wrong word has about 1."""
        own = self.by_state[np.arange(len(states)), states]
        return floats((self.by_state.max(axis=1) - own) / self.wrong_shortfall)

    def misfit(self, states: IntArray) -> FloatArray:
        """The same by rank, which no model's sharpness changes: the root of the share of better states."""
        own = self.by_state[np.arange(len(states)), states]
        better = np.count_nonzero(self.by_state > own[:, None], axis=1)
        return floats(np.sqrt(better / (WRONG_RANK * self.hmms.state_count)))

    def __len__(self) -> int:
        return len(self.by_state)

    def __getitem__(self, frames: slice | IntArray) -> "FillerScores":
        return replace(
            self, by_state=self.by_state[frames], filler=self.filler[frames], speech=self.speech[frames]
        )


def _wrong_shortfall(scores: FloatArray, speech: BoolArray) -> float:
    frames = np.flatnonzero(speech)
    if not len(frames):
        return 0.0
    ordered = np.sort(scores[frames[:: len(frames) // MEASURED_FRAMES + 1]], axis=1)
    return float((ordered[:, -1] - ordered[:, -1 - round(WRONG_RANK * scores.shape[1])]).mean())
