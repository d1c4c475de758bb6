"""Error rates, confidence quality and significance tests."""

from asr.scoring.results import Score
from asr.scoring.scorer import score
from asr.scoring.significance import Comparison, compare

__all__ = ["Comparison", "Score", "compare", "score"]
