"""Error rates, confidence quality, significance tests and the errors of boundaries."""

from asr.scoring.boundaries import Boundary, BoundaryErrors, BoundaryScore, score_boundaries
from asr.scoring.results import Score
from asr.scoring.scorer import score
from asr.scoring.significance import Comparison, compare

__all__ = [
    "Boundary",
    "BoundaryErrors",
    "BoundaryScore",
    "Comparison",
    "Score",
    "compare",
    "score",
    "score_boundaries",
]
