"""What to tell the user where there are no words, so that no speech is lost in silence."""

from collections.abc import Sequence

from asr.results import Seconds, Word
from frontend.detector import Stretch

NO_SPEECH = "no speech was found in it, so it has no words."
NO_WORDS = "no words were recognised in it. If it holds speech, that is too noisy or does not suit the model."
NOTABLE_SECONDS = 1.5  # of speech without a word, in an input that has others
MOST_NAMED = 3


def without_words(stretches: Sequence[Stretch], words: Sequence[Word]) -> list[Stretch]:
    """The notable parts of the `stretches` of speech in which none of the `words` lies."""
    ends, starts = [0.0, *(word.end for word in words)], [*(word.start for word in words), float("inf")]
    pauses = [pause for pause in zip(ends, starts, strict=True) if pause[1] - pause[0] >= NOTABLE_SECONDS]
    omitted = []
    for after, before in pauses:
        parts = [(max(start, after), min(end, before)) for start, end in stretches]
        parts = [(start, end) for start, end in parts if start < end]
        if sum(end - start for start, end in parts) >= NOTABLE_SECONDS:
            omitted.append((parts[0][0], parts[-1][1]))
    return omitted


def shifted(stretches: Sequence[Stretch], seconds: Seconds) -> list[Stretch]:
    """The `stretches`, so many `seconds` later."""
    return [(start + seconds, end + seconds) for start, end in stretches]


def omission_message(omitted: Sequence[Stretch]) -> str:
    """Names the first few of the `omitted` stretches."""
    places = ", ".join(f"{start:.1f} to {end:.1f} s" for start, end in omitted[:MOST_NAMED])
    others = f" and {len(omitted) - MOST_NAMED:,} more" if len(omitted) > MOST_NAMED else ""
    return f"what may be speech gave no words, at {places}{others}. Listen to it there."
