"""The report of `asr score`: speakers, confusions, calibration and coloured alignments."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from asr.reports.pages import chart, render_page
from asr.scoring import Score
from asr.scoring.edits import Edit
from asr.scoring.summary import METHODS, SPEAKER_HEADINGS, speaker_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFUSIONS_SHOWN = 20
_BINS = 10
_HEADINGS = {Edit.SUBSTITUTION: "Substituted", Edit.DELETION: "Deleted", Edit.INSERTION: "Inserted"}


class _Bin(NamedTuple):
    label: str
    words: int
    confidence: float
    accuracy: float


def score_report(score: Score, title: str, comparison: Sequence[str] = ()) -> str:
    """The page's HTML. `comparison` holds sentences about a second system."""
    bins = _calibration(score)
    return render_page(
        "score.html",
        title,
        score=score,
        method=METHODS[score.method],
        comparison=comparison,
        speaker_headings=SPEAKER_HEADINGS,
        speakers=speaker_rows(score),
        confusions={
            heading: [
                (" \u2192 ".join(filter(None, words)), count)
                for words, count in score.confusions(edit).most_common(_CONFUSIONS_SHOWN)
            ]
            for edit, heading in _HEADINGS.items()
        },
        calibration=[(one.label, one.words, f"{one.confidence:.1%}", f"{one.accuracy:.1%}") for one in bins],
        calibration_chart=chart(lambda axes: _draw_calibration(axes, bins)) if bins else None,
    )


def _calibration(score: Score) -> list[_Bin]:
    members = defaultdict(list)
    for confidence, is_right in score.confidences:
        members[min(int(confidence * _BINS), _BINS - 1)].append((confidence, is_right))
    return [
        _Bin(
            f"{index / _BINS:.1f} to {(index + 1) / _BINS:.1f}",
            len(words),
            fmean(confidence for confidence, _ in words),
            fmean(is_right for _, is_right in words),
        )
        for index, words in sorted(members.items())
    ]


def _draw_calibration(axes: "Axes", bins: Sequence[_Bin]) -> None:
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--")
    axes.plot([one.confidence for one in bins], [one.accuracy for one in bins], marker="o")
    axes.set(xlabel="Confidence", ylabel="Share of words that are right")
