"""Placements made up of words of 20 frames, with planted shortfalls."""

import numpy as np
import pytest

from asr.aligning.flags import Timeline
from asr.aligning.placement import Placement
from asr.aligning.slips import mark_slips
from asr.text.script import Token
from decoder.search.loose_alignment import Segment
from frontend import FrontEnd

TOKENS = [Token(f"w{at}", ((f"w{at}",),)) for at in range(200)]


def flags(level, poor, unsaid=(), guessed=()):
    """Right words fall short by `level`, and the `poor` frames as wrong words do."""
    placement = Placement.empty(TOKENS, np.zeros(4000, dtype=np.bool_))
    placement.matched = {at: [Segment(3, 20 * at, 20 * at + 20)] for at in range(200) if at not in unsaid}
    placement.shortfall[:], placement.shortfall[poor] = level, 1
    mark_slips([placement], [[at in guessed for at in range(200)]])
    found = Timeline(placement, TOKENS, 0, 40, FrontEnd()).flags()
    return [(flag.kind, flag.text) for flag in found if flag.kind != "added"]


@pytest.mark.parametrize(
    ("poor", "flag"), [(slice(2000, 2014), ("wrong", "w100")), (slice(1993, 2007), ("missing", ""))]
)
def test_a_faint_slip_counts_only_in_a_transcript_with_other_errors(poor, flag):
    assert flags(0.05, poor) == []
    assert flags(0.05, poor, unsaid=range(10, 60, 10)) == [flag]


def test_a_clear_slip_is_judged_by_the_speaker_and_by_the_pronunciations_source():
    assert flags(0.05, slice(2000, 2040)) == [("wrong", "w100 w101")]
    assert flags(0.4, slice(2000, 2040)) == []
    assert flags(0.05, slice(2000, 2040), guessed=(100, 101)) == []
