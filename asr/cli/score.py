"""`asr score`: error rates, and whether two systems differ."""

from dataclasses import asdict
from functools import partial
from json import dumps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from asr.cli.options import Encoding
from asr.cli.terminal import emit, finish
from asr.errors import ArgumentError
from asr.files.atomic import check_not_inputs
from asr.progress import say
from asr.reports.score import score_report
from asr.scoring import BoundaryScore, compare, score, score_boundaries
from asr.scoring.summary import (
    alignment_lines,
    boundary_lines,
    comparison_lines,
    speaker_lines,
    summary_lines,
)


def command(
    reference: Annotated[Path, Argument(metavar="REF", help="A corpus, or a text, trn or STM file.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="A file in any output format but HTML.")],
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report to browse.")] = None,
    nist: Annotated[
        bool, Option("--nist", help="Align as `sclite -F -D` does, not by fewest edits.")
    ] = False,
    glm: Annotated[Path | None, Option(metavar="FILE", help="NIST rules that rewrite both sides.")] = None,
    other: Annotated[
        Path | None, Option("--compare", metavar="HYP2", help="A second system to test against HYP.")
    ] = None,
    alignments: Annotated[bool, Option("--alignments", help="Show each utterance word by word.")] = False,
    speakers: Annotated[bool, Option("--speakers", help="Show a table by speaker.")] = False,
    exact: Annotated[bool, Option("--exact", help="Let case, apostrophes and accents' forms count.")] = False,
    ignore_punctuation: Annotated[bool, Option("--ignore-punctuation", help="Remove it first.")] = False,
    normalise: Annotated[
        str | None,
        Option(
            "--normalise",
            "--normalize",
            metavar="english",
            help="Read numbers, money, abbreviations, contractions and spellings alike on both sides.",
        ),
    ] = None,
    split_hyphens: Annotated[
        bool, Option("--split-hyphens", help="Part words at inner hyphens, as NIST's Hub5 scoring does.")
    ] = False,
    pair_by: Annotated[
        str | None,
        Option(metavar="id|line", help="Whether lines of text start with ids. Default: judge by the lines."),
    ] = None,
    boundaries: Annotated[
        bool, Option("--boundaries", help="Compare the times in TextGrids or CTM files, or folders of them.")
    ] = False,
    labels: Annotated[
        str | None, Option(metavar="FILE|timit", help="With --boundaries: rename, join or drop phones.")
    ] = None,
    level: Annotated[
        str | None, Option(metavar="words|phones", help="With --boundaries: compare these alone.")
    ] = None,
    word_tier: Annotated[
        str | None, Option(metavar="NAME", help='With --boundaries: the tier, if not "words".')
    ] = None,
    phone_tier: Annotated[
        str | None, Option(metavar="NAME", help='With --boundaries: the tier, if not "phones".')
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Count the errors of a system's words, or of its times.

    \b
    asr score ref.txt hyp.txt --normalise english
    asr score --boundaries corrected/ aligned/
    """
    of_times = {"labels": labels, "level": level, "word_tier": word_tier, "phone_tier": phone_tier}
    if boundaries:
        of_words = {
            "report": report, "nist": nist, "glm": glm, "compare": other, "alignments": alignments,
            "speakers": speakers, "normalise": normalise, "pair_by": pair_by,
            "split_hyphens": split_hyphens,
        }  # fmt: skip
        _refuse(of_words, "it is for word errors. Leave it out, or leave out --boundaries.")
        _show_boundaries(
            score_boundaries(reference, hypothesis, **of_times, exact=exact, encoding=encoding), json
        )
        return
    _refuse(of_times, "it is for comparing times. Add --boundaries.")
    check_not_inputs([report], [reference, hypothesis, glm, other])
    score_of = partial(
        score,
        reference,
        nist=nist,
        glm=glm,
        exact=exact,
        ignore_punctuation=ignore_punctuation,
        encoding=encoding,
        normalise=normalise,
        split_hyphens=split_hyphens,
        pair_by=pair_by,
    )
    first = score_of(hypothesis)
    document = first.to_json(alignments)
    warnings = first.warnings
    compared: list[str] = []
    if other is not None:
        second = score_of(other)
        comparison = compare(first, second)
        document["comparison"] = asdict(comparison) | {"second": second.to_json(alignments)}
        warnings += second.warnings
        compared += comparison_lines(second, comparison)

    for warning in dict.fromkeys(warnings):
        say(warning)
    if json:
        emit([dumps(document, ensure_ascii=False)])
    else:
        emit(alignment_lines(first) if alignments else [])
        emit([*speaker_lines(first), ""] if speakers else [])
        emit([*summary_lines(first), *compared])
    if report is not None:
        emit([score_report(first, f"{hypothesis.name} against {reference.resolve().name}", compared)], report)
    finish(first.failures, anything_done=True)


def _refuse(options: dict[str, Any], reason: str) -> None:
    for name, value in options.items():
        if value:
            raise ArgumentError(name, reason)


def _show_boundaries(result: BoundaryScore, json: bool) -> None:
    for warning in result.warnings:
        say(warning)
    emit([dumps(result.to_json(), ensure_ascii=False)] if json else boundary_lines(result))
    finish(result.failures, anything_done=True)
