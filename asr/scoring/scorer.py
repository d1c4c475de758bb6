"""From references and hypotheses to a score: normalise, pair, align, count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from asr.errors import ArgumentError, InputError, PathName, Problem, naming
from asr.files.text import read_lines
from asr.scoring.edits import Edit, align_words, character_errors
from asr.scoring.glm import Rewriter, read_glm
from asr.scoring.inputs import Passage, Side, Transcripts, read_side
from asr.scoring.lines import with_or_without_ids
from asr.scoring.marks import OPEN, ScoredToken, alternations_together, at_hyphens, has_marks, separate_signs
from asr.scoring.network_edits import NIST_COSTS, UNIT_COSTS, align_networks
from asr.scoring.pairing import pair
from asr.scoring.results import Column, Score, UtteranceScore, summed
from asr.scoring.spellings import Normaliser, counted
from decoder import FormatError


def score(
    references: Transcripts,
    hypotheses: Transcripts,
    *,
    nist: bool = False,
    glm: PathName | None = None,
    exact: bool = False,
    ignore_punctuation: bool = False,
    encoding: str | None = None,
    normalise: str | None = None,
    split_hyphens: bool = False,
    pair_by: str | None = None,
) -> Score:
    """Counts the errors of `hypotheses` against `references`.

    Each side is a path, a corpus, a sequence of strings or transcripts, or a mapping from ids to either.
    A lone string is a path. `nist` aligns as `sclite -F -D` does, and the default by fewest edits.
    `glm` is a file of NIST's rewriting rules. `exact` makes letter case, apostrophes and accents count.
    `ignore_punctuation` removes punctuation first. `encoding` names the code page of files that are not
    Unicode. `normalise="english"` reads numbers, money, abbreviations, contractions and spellings alike on
    both sides, and drops fillers and punctuation. `split_hyphens` parts words at inner hyphens, as NIST's
    Hub5 scoring does. `pair_by` is "id" if the lines of text files start with ids, and "line" if they pair
    up in order; the default is to judge by the lines. Raises InputError if there is nothing to score.

    >>> score(["hello big world"], ["Hello world"]).deletions
    1
    """
    if normalise not in (None, "english"):
        raise ArgumentError("normalise", f'there is no normaliser "{normalise}". Use `normalise=english`.')
    if normalise and exact:
        raise ArgumentError("normalise", "it changes spellings, which `exact=True` forbids. Use one of them.")
    if pair_by not in (None, "id", "line"):
        raise ArgumentError("pair_by", f'"{pair_by}" is not a way to pair. Use id or line.')
    said, heard, doubts = with_or_without_ids(
        read_side(references, "references", encoding, is_text=pair_by == "line"),
        read_side(hypotheses, "hypotheses", encoding, is_text=pair_by == "line"),
        pair_by,
    )
    if all(passage.ignored for passage in said.passages):
        reason = f" The first problem: {said.failures[0]}" if said.failures else ""
        raise InputError(said.source, f"there is no utterance to score against.{reason}")
    with naming(glm or ""):
        rules = [] if glm is None else read_glm(read_lines(glm, encoding))
    marks = nist or glm is not None or said.kind == "stm" or said.has_alternations or heard.has_alternations
    normaliser = Normaliser(exact, ignore_punctuation and not normalise, marks, english=bool(normalise))
    normaliser.notice_turkish(token.text for one in said.passages + heard.passages for token in one.tokens)
    rewriters = Rewriter(rules, {"ref", said.kind}), Rewriter(rules, {"hyp", heard.kind})
    said, heard = (
        _prepared(side, normaliser, rewriter, marks, split_hyphens and not normalise)
        for side, rewriter in zip((said, heard), rewriters, strict=True)
    )

    pairing = pair(said, heard)
    scored = [(index, passage) for index, passage in enumerate(said.passages) if not passage.ignored]
    utterances = tuple(
        _utterance_score(passage, pairing.heard.get(index, []), normaliser, nist, marks)
        for index, passage in scored
    )

    account = normaliser.account()
    if glm is not None:
        in_reference, in_hypothesis = (counted(rewriter.rewrites, "place") for rewriter in rewriters)
        account.append(
            f"GLM rules rewrote {in_reference} in the reference and {in_hypothesis} in the hypothesis."
        )
    if said.kind == "strings" and said.passages[0].line is not None:
        account.append("The lines have no ids, and were paired in order.")
    if split_hyphens:
        account.append("Words were parted at their inner hyphens.")
    if heard.has_alternations or (
        marks and any(has_marks(token.text for token in passage.tokens) for _, passage in scored)
    ):
        account.append("Optional words, fragments and alternations were read as NIST's marks.")
    result = Score(
        *summed(utterances),
        utterances=utterances,
        method="nist" if nist else "levenshtein",
        missing=tuple(passage.id for index, passage in scored if index not in pairing.heard),
        unexpected=tuple(pairing.unexpected),
        normalisation=tuple(account),
        failures=said.failures + heard.failures,
    )
    return replace(result, warnings=(*doubts, *_warnings(result, said, heard, marks)))


def _prepared(
    side: Side, normaliser: Normaliser, rewriter: Rewriter, marks: bool, split_hyphens: bool
) -> Side:
    def rewritten(tokens: list[ScoredToken]) -> list[ScoredToken]:
        return at_hyphens(rewriter(tokens)) if split_hyphens else rewriter(tokens)

    passages = []
    for passage in side.passages:
        tokens = normaliser.cleaned(passage.tokens)
        if side.kind == "ctm":  # NIST's filter sees one word of a CTM file at a time
            tokens = [part for token in tokens for part in _sharing_time(rewritten([token]))]
        else:
            tokens = rewritten(tokens)
        try:
            tokens = alternations_together(separate_signs(tokens)) if marks else tokens
        except FormatError as error:
            raise InputError(side.source, f"in {passage.id}, {error.message}", passage.line) from error
        passages.append(replace(passage, tokens=tuple(tokens)))
    return replace(side, passages=tuple(passages))


def _sharing_time(parts: list[ScoredToken]) -> list[ScoredToken]:
    """Words made from one word divide its time; an alternation keeps it, and so stays in one segment."""
    if len(parts) < 2 or any(OPEN in part.text for part in parts):
        return parts
    start, each = parts[0].start, (parts[0].end - parts[0].start) / len(parts)
    return [
        part._replace(start=start + index * each, end=start + (index + 1) * each)
        for index, part in enumerate(parts)
    ]


def _utterance_score(
    passage: Passage, heard: Sequence[ScoredToken], normaliser: Normaliser, nist: bool, marks: bool
) -> UtteranceScore:
    said, heard = normaliser.paired(passage.tokens, "reference"), normaliser.paired(heard, "hypothesis")
    reference, hypothesis = normaliser.keys([one.text for one in said], [one.text for one in heard])
    if nist or (marks and has_marks(reference + hypothesis)):
        steps = align_networks(reference, hypothesis, NIST_COSTS if nist else UNIT_COSTS)
    else:
        steps = align_words(reference, hypothesis)

    columns = []
    said_words, heard_words = [], []  # for character errors: a right word is spelled alike on both sides
    for edit, i, j in steps:
        said_text = None if i is None else said[i].text
        heard_text, confidence = (None, None) if j is None else heard[j][:2]
        columns.append(Column(edit, said_text, heard_text, confidence, i))
        if i is not None:
            said_words.append(reference[i])
            if edit is Edit.CORRECT:
                heard_words.append(reference[i])
        if j is not None and edit is not Edit.CORRECT:
            heard_words.append(hypothesis[j])
        if i is not None and j is not None and reference[i] == hypothesis[j]:
            normaliser.note_match(said[i].text, heard[j].text)

    edits = Counter(step.edit for step in steps)
    characters = " ".join(said_words)
    in_wrong_words = sum(
        1 + max(0 if i is None else len(reference[i]), 0 if j is None else len(hypothesis[j]))
        for edit, i, j in steps
        if edit is not Edit.CORRECT
    )
    return UtteranceScore(
        words=len(steps) - edits[Edit.INSERTION],
        substitutions=edits[Edit.SUBSTITUTION],
        deletions=edits[Edit.DELETION],
        insertions=edits[Edit.INSERTION],
        characters=len(characters),
        character_errors=character_errors(characters, " ".join(heard_words), at_most=in_wrong_words),
        sentences=1,
        sentence_errors=int(edits[Edit.CORRECT] < len(steps)),
        id=passage.id,
        speaker=passage.speaker,
        alignment=tuple(columns),
    )


def _warnings(result: Score, said: Side, heard: Side, marks: bool) -> list[Problem]:
    warnings = []
    if result.missing:
        message = f"no hypothesis for {counted(len(result.missing), 'utterance')}, counted as deleted"
        warnings.append(Problem(heard.source, f"{message}: {' '.join(result.missing)}"))
    if result.unexpected:
        message = f"no reference for {counted(len(result.unexpected), 'id')}, not scored"
        warnings.append(Problem(heard.source, f"{message}: {' '.join(result.unexpected)}"))
    columns = [column for utterance in result.utterances for column in utterance.alignment]
    if not result.confidences and any(column.confidence is not None for column in columns):
        warnings.append(
            Problem(heard.source, "there is no NCE: not every word has a confidence from 0 to 1.")
        )
    if not marks and any((column.reference or "").startswith(("(", OPEN)) for column in columns):
        message = (
            "parentheses and braces were scored as letters. Use `nist=True` if they mark optional words."
        )
        warnings.append(Problem(said.source, message))
    return warnings
