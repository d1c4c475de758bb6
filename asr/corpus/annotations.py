"""TextGrids and ELAN files as transcripts: a tier is a speaker, and an interval with text is an utterance."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from asr.corpus.elan import read_elan
from asr.corpus.grids import Grid, Interval
from asr.corpus.ids import composed, segment_id, with_unique_ids
from asr.corpus.records import Corpus, Utterance
from asr.corpus.textgrids import read_textgrid
from asr.corpus.tiers import PAUSES, SpeakerTier, has_phones, is_named, passed_over, speaker_tiers
from asr.errors import ArgumentError, InputError, Problem, naming
from asr.files.text import read_lines, text_suffix
from asr.results import Seconds

ANNOTATION_SUFFIXES = (".textgrid", ".eaf")
LONGEST_PAUSE: Seconds = 0.5  # inside an utterance that is made of a tier's single words
LONGEST_WORD: Seconds = 1.5  # a longer interval holds more than the word, and is an utterance of its own
SHORTEST_UTTERANCE: Seconds = 0.15  # a lone word's interval is widened to this, so that its phones fit
SHOWN_TIERS = 12

_PASSED_OVER = "these tiers are not taken as speech"


@dataclass(frozen=True)
class AnnotationFile:
    """The TextGrid or ELAN file at `path`, and the `whole` recording that it describes.

    It is read again when its tiers are needed, as a corpus's grids may hold millions of phones.
    """

    path: Path
    encoding: str | None
    whole: Utterance
    is_elan: bool

    def lines(self) -> list[str]:
        """The file's text. Raises InputError."""
        return list(read_lines(self.path, self.encoding))

    def grid(self, lines: Sequence[str] | None = None) -> Grid:
        """Its tiers, from its `lines` if they are at hand. Raises InputError."""
        lines = self.lines() if lines is None else lines
        with naming(self.path):
            return read_elan(lines, self.whole.audio) if self.is_elan else read_textgrid(lines)


@dataclass(frozen=True, kw_only=True)
class TierUtterance(Utterance):
    """One that stands in `file`, on the tier of the speaker whom the file calls `tier_speaker`."""

    file: AnnotationFile = field(compare=False, repr=False)
    tier_speaker: str = field(compare=False)
    tier_place: int = field(default=0, compare=False)  # among the speakers' tiers


def annotation_file(
    path: Path, lines: Sequence[str], encoding: str | None, whole: Utterance
) -> AnnotationFile | None:
    """The transcript of `whole` at `path`, if its `lines` or its name show a TextGrid or an ELAN file."""
    head = " ".join(line[:300] for line in lines[:20]).lstrip()
    if head.startswith(("<?xml", "<ANNOTATION_DOCUMENT")):
        return AnnotationFile(path, encoding, whole, is_elan=True)
    if '"ooTextFile' in head[:40]:
        return AnnotationFile(path, encoding, whole, is_elan=False)
    suffix = text_suffix(path)
    return AnnotationFile(path, encoding, whole, suffix == ".eaf") if suffix in ANNOTATION_SUFFIXES else None


def annotated_corpus(file: AnnotationFile, lines: Sequence[str], *, timed_words: bool = True) -> Corpus:
    """The utterances in the `file`'s `lines`, and a warning that names the tiers that were passed over.

    Without `timed_words`, a lone words tier is one utterance of the whole recording, under its id.
    """
    grid = file.grid(lines)
    speakers = speaker_tiers(grid)
    utterances = _utterances(file, grid, speakers, timed_words)
    warnings = []
    if others := passed_over(grid, speakers):
        message = f"{_PASSED_OVER}: {_listed(others)}. In aligning, `tier=` chooses the tiers."
        warnings.append(Problem(str(file.path), message))
    return Corpus(with_unique_ids(utterances), warnings=tuple(warnings))


def with_tiers(corpus: Corpus, names: Sequence[str], *, every_name: bool = True) -> Corpus:
    """The `corpus` with the utterances of the tiers called `names`, in place of the usual choice.

    A file with none of them is a failure. With `every_name`, a name in no file raises ArgumentError.
    """
    if not names:
        return corpus
    utterances: list[Utterance] = []
    present: dict[str, None] = {}
    failures, unmatched = list(corpus.failures), list(names)
    warnings = [problem for problem in corpus.warnings if not problem.message.startswith(_PASSED_OVER)]
    for first, *others in by_recording(corpus.utterances).values():
        if not isinstance(first, TierUtterance):
            warnings.append(first.problem("its transcript has no tiers, so all of it is used."))
            utterances += [first, *others]
            continue
        try:
            grid = first.file.grid()
        except InputError as error:
            failures.append(error.problem)
            continue
        tiers = [tier for tier in grid.tiers if not tier.points]
        present |= dict.fromkeys(tier.name for tier in tiers)
        unmatched = [name for name in unmatched if not any(is_named(tier, name) for tier in tiers)]
        if speakers := speaker_tiers(grid, names):
            found = _utterances(first.file, grid, speakers, timed_words=True)
            utterances += [replace(own, recording=first.recording, track=first.track) for own in found]
        else:
            message = f"has no tier {_listed(names)}. Its tiers are {_listed(own.name for own in tiers)}."
            failures.append(Problem(str(first.file.path), message))
    if every_name and unmatched and corpus.utterances:
        remedy = f"Choose from {_listed(present)}." if present else "Give a TextGrid or an ELAN file."
        raise ArgumentError("tier", f"no transcript has a tier of intervals {_listed(unmatched)}. {remedy}")
    return replace(
        corpus, utterances=with_unique_ids(utterances), failures=tuple(failures), warnings=tuple(warnings)
    )


def tier_names(tier: str | Sequence[str] | None) -> list[str]:
    """The argument `tier`, which may be one name, several or none."""
    return [tier] if isinstance(tier, str) else list(tier or ())


def by_recording(utterances: Iterable[Utterance]) -> dict[str, list[Utterance]]:
    """The `utterances` of each recording, in their order."""
    recordings: dict[str, list[Utterance]] = {}
    for utterance in utterances:
        recordings.setdefault(utterance.recording, []).append(utterance)
    return recordings


def _listed(names: Iterable[str]) -> str:
    quoted = [f'"{name[:60]}"' for name in names]
    return ", ".join(quoted[:SHOWN_TIERS]) + (" and others" if len(quoted) > SHOWN_TIERS else "")


def _utterances(
    file: AnnotationFile, grid: Grid, speakers: Sequence[SpeakerTier], timed_words: bool
) -> list[Utterance]:
    whole = file.whole
    talking = [own for own in speakers if own.spoken]
    first_speaker = next((own.speaker for own in talking or speakers), "")
    blank = TierUtterance(**vars(whole), file=file, tier_speaker=first_speaker)
    if not talking or (len(talking) == 1 and talking[0].is_words_tier and not timed_words):
        words = tuple(word for own in talking for interval in own.spoken for word in interval.text.split())
        return [replace(blank, words=words)]
    spans = [(span, own.speaker) for own in talking for span in _spans(own, grid, alone=len(talking) == 1)]
    places = {own.speaker: place for place, own in enumerate(speakers)}
    return [
        replace(
            blank,
            id=segment_id(whole.id, "A", max(0.0, span.start), span.end) if len(spans) > 1 else whole.id,
            # Tiers called "A" and "B" in many files are different people, so the name alone is not enough.
            speaker=composed(f"{whole.speaker}-{speaker}") if len(talking) > 1 else whole.speaker,
            words=tuple(span.text.split()),
            start=max(0.0, span.start),
            end=max(0.0, span.end),
            tier_speaker=speaker,
            tier_place=places[speaker],
        )
        for span, speaker in sorted(spans, key=lambda pair: (pair[0].start, pair[0].end, pair[1]))
    ]


def _spans(own: SpeakerTier, grid: Grid, alone: bool) -> list[Interval]:
    """A tier's utterances. Single words are joined, as a word's edges depend on its neighbours."""
    if not (own.is_words_tier and own.has_single_words):
        return own.spoken
    runs = list(_runs(own.tier.intervals))
    covered = sum(run.end - run.start for run in runs)
    # Only an aligner's full transcript vouches that the gaps are silence, which training needs.
    margin = LONGEST_PAUSE / 2 if alone and has_phones(grid) and 2 * covered > grid.end - grid.start else 0.0
    limits = [grid.start, *((first.end + second.start) / 2 for first, second in pairwise(runs)), grid.end]
    spans = []
    for run, (earliest, latest) in zip(runs, pairwise(limits), strict=True):
        wider = max(margin, (SHORTEST_UTTERANCE - (run.end - run.start)) / 2)
        start, end = max(run.start - wider, earliest), min(run.end + wider, latest)
        spans.append(Interval(min(start, run.start), max(end, run.end), run.text))
    return spans


def _runs(intervals: Sequence[Interval]) -> Iterator[Interval]:
    """Words that follow closely, or with a labelled pause between them."""
    run: list[Interval] = []
    known_until = 0.0
    for interval in intervals:
        text = interval.text.strip()
        if text in PAUSES and interval.start - known_until < LONGEST_PAUSE:
            known_until = interval.end
        elif text and text not in PAUSES:
            longest = max(own.end - own.start for own in [interval, *run[-1:]])
            if run and (interval.start - known_until >= LONGEST_PAUSE or longest > LONGEST_WORD):
                yield _joined(run)
                run = []
            run.append(interval)
            known_until = interval.end
    if run:
        yield _joined(run)


def _joined(run: Sequence[Interval]) -> Interval:
    return Interval(run[0].start, max(own.end for own in run), " ".join(own.text for own in run))
