"""Scores as lines of plain text."""

import unicodedata
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from asr.scoring.boundaries import TOLERANCES_MS, BoundaryErrors, BoundaryScore
from asr.scoring.edits import Edit
from asr.scoring.results import Score
from asr.scoring.significance import Comparison

METHODS = {
    "levenshtein": "minimum edit distance, as in jiwer and Kaldi",
    "nist": "NIST's costs (insertion 3, deletion 3, substitution 4), as in sclite -F -D",
}
SPEAKER_HEADINGS = ("Speaker", "Utterances", "Words", "Sub", "Del", "Ins", "WER %", "CER %", "SER %", "NCE")
_LINE_WIDTH = 100


def summary_lines(score: Score) -> Iterator[str]:
    """The rates of a `score`, and how they were found."""
    yield (
        f"WER {score.wer:.2f}%  errors {score.errors} / words {score.words}: "
        f"substitutions {score.substitutions}, deletions {score.deletions}, insertions {score.insertions}"
    )
    yield f"CER {score.cer:.2f}%  errors {score.character_errors} / characters {score.characters}"
    yield f"SER {score.ser:.2f}%  wrong {score.sentence_errors} / utterances {score.sentences}"
    if score.nce is not None:
        yield f"NCE {score.nce:.3f}"
    yield f"Aligned by {METHODS[score.method]}."
    yield from score.normalisation or ["Nothing was normalised."]


def speaker_rows(score: Score) -> list[list[str]]:
    """The cells under `SPEAKER_HEADINGS`; the last row is the total."""
    return [
        [
            name or "(unknown)",
            *map(str, (own.sentences, own.words, own.substitutions, own.deletions, own.insertions)),
            *(f"{rate:.2f}" for rate in (own.wer, own.cer, own.ser)),
            "-" if own.nce is None else f"{own.nce:.3f}",
        ]
        for name, own in [*score.speakers.items(), ("Total", score)]
    ]


def speaker_lines(score: Score) -> Iterator[str]:
    """The table of a `score` by speaker."""
    return _table([SPEAKER_HEADINGS, *speaker_rows(score)])


def boundary_lines(score: BoundaryScore) -> Iterator[str]:
    """The table of a `score` by phone, and then the totals."""
    headings = ["Boundaries", "Mean ms", "Median", "Signed", *(f"<={ms} ms" for ms in TOLERANCES_MS)]
    if score.phones:
        by_phone = [[label, *_boundary_cells(own)] for label, own in score.phones.by_label.items()]
        yield from [*_table([["Phone", *headings], *by_phone]), ""]
    levels = {name: own for name, own in (("Words", score.words), ("Phones", score.phones)) if own}
    totals = [[name, *_boundary_cells(own), f"{own.matched} / {own.labels}"] for name, own in levels.items()]
    yield from _table([["", *headings, "Matched"], *totals])
    yield "A signed mean above zero says that the hypothesis is late."


def _boundary_cells(errors: BoundaryErrors) -> list[str]:
    means = [f"{errors.mean_ms:.1f}", f"{errors.median_ms:.1f}", f"{errors.signed_mean_ms:+.1f}"]
    return [str(len(errors.boundaries)), *means, *(f"{errors.within(ms):.1f}%" for ms in TOLERANCES_MS)]


def _table(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    rows = [[_visible(cell) for cell in row] for row in cells]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for name, *figures in rows:
        yield "  ".join([_padded(name, widths[0]), *map(str.rjust, figures, widths[1:])])


def alignment_lines(score: Score) -> Iterator[str]:
    """Each utterance of a `score`, with its hypothesis under its reference."""
    for utterance in score.utterances:
        yield f"{_visible(utterance.id)}  errors {utterance.errors} / words {utterance.words}"
        block: list[list[str]] = []
        used = 0
        for column in utterance.alignment:
            mark = "" if column.edit is Edit.CORRECT else column.edit.value
            cells = [_visible(column.reference or "*"), _visible(column.hypothesis or "*"), mark]
            width = max(map(cell_len, cells))
            if block and used + width > _LINE_WIDTH:
                yield from _block_lines(block)
                block, used = [], 0
            block.append([_padded(cell, width) for cell in cells])
            used += width + 1
        yield from _block_lines(block)
        yield ""


def _block_lines(block: Sequence[Sequence[str]]) -> Iterator[str]:
    for row, label in enumerate(("REF:", "HYP:", "    ")):
        if line := " ".join([label, *(cells[row] for cells in block)]).rstrip():
            yield line


def comparison_lines(second: Score, comparison: Comparison) -> Iterator[str]:
    """The `second` system's rate, and the tests of its `comparison` with the first."""
    yield f"The second system has WER {second.wer:.2f}%, a difference of {comparison.difference:+.2f} points."
    if comparison.interval is None:
        yield "Bootstrap: one utterance is too few."
    else:
        low, high = comparison.interval
        yield (
            f"Bootstrap: 95% interval {low:+.2f} to {high:+.2f}; "
            f"the second is better in {comparison.probability_of_improvement:.1%} of resamples."
        )
    if comparison.p_value is None:
        yield "Matched pairs: too few segments with errors."
    else:
        verdict = "significant" if comparison.p_value < 0.05 else "not significant"
        yield (
            f"Matched pairs: z = {comparison.z:.2f}, p = {comparison.p_value:.2g} "
            f"over {comparison.segments} segments; {verdict} at the 5% level."
        )


def _visible(text: str) -> str:
    """A terminal would obey control characters."""
    return "".join(
        f"\\x{ord(letter):02x}" if unicodedata.category(letter) == "Cc" else letter for letter in text
    )


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))
