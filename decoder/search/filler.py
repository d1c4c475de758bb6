"""What a stretch of audio says about each tied state, and about speech that is none of the words."""

from dataclasses import dataclass, replace

import numpy as np

from decoder.arrays import BoolArray, FloatArray, IntArray, floats
from decoder.model.acoustic import AcousticModel
from decoder.model.hmms import HmmSet
from decoder.model.phones import GARBAGE

# By how much the filler falls short of a frame's best state, after scaling. The right words fall short by
# 0.25 in clean speech and 0.5 in heavy noise, and wrong words by 0.9 and 0.6.
FILLER_SHORTFALL = 0.55
FILLER_SHORTFALL_IN_PAUSES = 0.06  # about what silence does, or a word would move to share a passage's pauses


@dataclass(frozen=True)
class FillerScores:
    """The garbage model's states hold the filler's scores, which suit any speech and need no training."""

    hmms: HmmSet[AcousticModel]
    acoustic_scale: float
    by_state: FloatArray  # [frames, tied states]
    filler: FloatArray  # [frames]
    speech: BoolArray  # [frames]: the best state is not silence

    @classmethod
    def of(cls, hmms: HmmSet[AcousticModel], features: FloatArray, acoustic_scale: float) -> "FillerScores":
        scores = floats(hmms.acoustic.log_likelihoods(features))
        garbage = np.flatnonzero(hmms.tree.phone_of_state == GARBAGE)
        scores[:, garbage] = -np.inf
        best = scores.argmax(axis=1)
        speech = ~hmms.is_silence[best]
        shortfall = np.where(speech, FILLER_SHORTFALL, FILLER_SHORTFALL_IN_PAUSES) / acoustic_scale
        filler = floats(scores[np.arange(len(best)), best] - shortfall)
        scores[:, garbage] = filler[:, None]
        return cls(hmms, acoustic_scale, scores, filler, speech)

    def __len__(self) -> int:
        return len(self.by_state)

    def __getitem__(self, frames: slice | IntArray) -> "FillerScores":
        return replace(
            self, by_state=self.by_state[frames], filler=self.filler[frames], speech=self.speech[frames]
        )
