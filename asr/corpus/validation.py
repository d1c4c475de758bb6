"""Finds everything that is wrong with a corpus before any training starts."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asr.corpus import Corpus, Utterance
from asr.errors import InputError, Problem
from asr.results import Seconds
from asr.text.matching import match_transcripts
from decoder import FormatError
from decoder.arrays import rows_of, take_rows
from decoder.model.lexicon import Lexicon
from frontend import AudioInfo, is_narrowband

OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi
SHORTEST_PHONE = 0.03  # seconds: three states, one frame each
SLOWEST_PHONE = 1.0  # seconds, on average, once PAUSE_ALLOWANCE is spent
PAUSE_ALLOWANCE = 10.0
LONG_UTTERANCE = 120.0
LONGEST_UTTERANCE = 600.0  # aligning takes memory in proportion
QUIET_PEAK = 1e-3
CLIPPED_SHARE = 0.01
WIDEBAND_RATE = 16000
LARGE_LEXICON = 200  # words: enough that a phone in only one of them is likely a slip
DIGITAL_SILENCE = "the audio is digital silence. Check the recording, its channel and the times."


@dataclass(frozen=True)
class Report:
    """`corpus` has the usable utterances, in the lexicon's spellings, and every failure and warning."""

    corpus: Corpus
    missing_words: Counter[str]  # their utterances are kept
    seconds: Mapping[str, Seconds]  # by id; a command's output has no length until it is decoded
    rates: Counter[int]  # usable utterances at each sample rate

    def missing_word_warnings(self) -> list[Problem]:
        """The first place of each word that the lexicon lacks, commonest word first."""
        first = {word: u for u in reversed(self.corpus.utterances) for word in u.words or ()}
        return [
            first[word].problem(f'"{word}" is not in the lexicon ({_count(times, "use")}).')
            for word, times in self.missing_words.most_common()
        ]

    def summary(self) -> str:
        """One line of counts."""
        utterances = self.corpus.utterances
        seconds = sum(self.seconds.values())
        words = sum(len(utterance.words or ()) for utterance in utterances)
        usable = (
            _count(len(utterances), "usable utterance"),
            _count(len({utterance.speaker for utterance in utterances}), "speaker"),
            f"{seconds / 3600:.2f} hours" if seconds >= 3600 else f"{seconds / 60:.1f} minutes",
            _count(words, "word"),
        )
        found = [_count(len(self.corpus.failures), "problem"), _count(len(self.corpus.warnings), "warning")]
        if self.missing_words:
            share = self.missing_words.total() / words
            found.append(
                f"{_count(len(self.missing_words), 'word')} not in the lexicon ({share:.1%} of uses)"
            )
        return f"{', '.join(usable)}. {', '.join(found)}."


def validate(
    corpus: Corpus,
    lexicon: Lexicon | None = None,
    *,
    decode: bool = False,
    progress: Callable[[Sequence[Utterance]], Iterable[Utterance]] = iter,
) -> Report:
    """Checks a `corpus`'s transcripts against the `lexicon` and the audio's headers.

    With `decode`, every sample is checked too. `progress` wraps the utterances, as a progress bar does.
    """
    transcripts, missing = match_transcripts((u.words or () for u in corpus.utterances), lexicon)
    phones = _phone_counts({word for words in transcripts for word in words}, lexicon)
    checks = _Checks(decode, list(corpus.warnings))
    problems, kept = list(corpus.failures), []
    for utterance, words in zip(progress(corpus.utterances), transcripts, strict=True):
        faults = []
        if not words:
            faults.append(utterance.problem("the transcript is empty. Write its words, or remove it."))
        try:
            checks.run(utterance, words, sum(map(phones.__getitem__, words)))
        except FormatError as error:
            faults.append(utterance.problem(error.message))
        except InputError as error:
            faults.append(error.problem)
        problems += faults
        if not faults:
            kept.append(replace(utterance, words=words))

    uses = Counter(word for utterance in kept for word in utterance.words or ())
    rates = Counter(checks.headers[utterance.audio].rate for utterance in kept if not utterance.command)
    notes = [*dict.fromkeys(checks.warnings), *_repeats(kept), *_mixed_genders(kept)]
    notes += _bandwidths(kept, rates, checks.narrow)
    if lexicon is not None and kept:
        notes += _phone_notes(lexicon, uses)
    return Report(
        Corpus(tuple(kept), tuple(dict.fromkeys(problems)), tuple(notes), corpus.lexicon),
        Counter({word: times for word, times in uses.items() if word in missing}),
        {utterance.id: checks.seconds[utterance.id] for utterance in kept if utterance.id in checks.seconds},
        rates,
    )


def check_length(seconds: Seconds) -> None:
    """Refuses an utterance of so many `seconds` that training could not align it."""
    if seconds > LONGEST_UTTERANCE:
        raise FormatError(f"is over {LONGEST_UTTERANCE:.0f} s long. Divide it into segments.")


@dataclass
class _Checks:
    """Checks of one utterance. A fault raises; a doubt becomes a note."""

    decode: bool
    warnings: list[Problem]
    headers: dict[Path, AudioInfo] = field(default_factory=dict)
    seconds: dict[str, Seconds] = field(default_factory=dict)
    narrow: set[str] = field(default_factory=set)

    def run(self, utterance: Utterance, words: Sequence[str], phones: int) -> None:
        seconds = None if utterance.end is None else utterance.end - utterance.start
        if utterance.command is None:
            seconds = self._header(utterance)
        if self.decode:
            seconds = self._samples(utterance, seconds)
        if seconds is None or not words:
            return
        check_length(seconds)
        self.seconds[utterance.id] = seconds
        amounts = f"{_count(len(words), 'word')} in {seconds:.2f} s"
        if phones * SHORTEST_PHONE > seconds:
            raise FormatError(f"nobody says {amounts}. Check that the transcript belongs to this audio.")
        if seconds > PAUSE_ALLOWANCE + phones * SLOWEST_PHONE:
            self._note(utterance, f"only {amounts}. Check that the transcript is whole.")
        elif seconds > LONG_UTTERANCE:
            self._note(utterance, f"lasts {seconds:.0f} s. Utterances under a minute train better.")

    def _note(self, utterance: Utterance, message: str) -> None:
        self.warnings.append(utterance.problem(message))

    def _header(self, utterance: Utterance) -> Seconds:
        if utterance.audio not in self.headers:
            self.headers[utterance.audio] = info = utterance.sound.info()
            self.warnings += [Problem(utterance.sound.name, message) for message in info.warnings]
        info, name = self.headers[utterance.audio], utterance.audio.name
        if utterance.channel is None and info.format == "NIST" and info.channels == 2:
            raise FormatError(f"{name} is a call with two sides. Say which channel this is, as STM files do.")
        if utterance.channel is not None and utterance.channel >= info.channels:
            have = _count(info.channels, "channel")
            raise FormatError(f"{name} has {have}, so no channel {utterance.channel_name}. Correct the list.")
        end = info.seconds if utterance.end is None else utterance.end
        if utterance.start >= info.seconds or end > info.seconds + OVERSHOOT:
            raise FormatError(
                f"reaches {max(end, utterance.start):g} s, but {name} ends at {info.seconds:.2f} s. "
                "Give times in seconds, and check that the audio is whole."
            )
        if end <= utterance.start:
            raise FormatError("starts and ends at the same time. Correct the times.")
        return min(end, info.seconds) - utterance.start

    def _samples(self, utterance: Utterance, expected: Seconds | None) -> Seconds:
        # At the file's own rate, since resampling would round off clipped peaks.
        rate = WIDEBAND_RATE if utterance.command else self.headers[utterance.audio].rate
        length, clipped, peak, loudest = 0, 0, 0.0, None
        survived: list[Problem] = []
        for block in utterance.sound.blocks(rate, survived):
            sizes = np.abs(block)
            length += len(block)
            clipped += int(np.count_nonzero(sizes >= 0.999))
            if sizes.max(initial=0) > peak:
                peak, loudest = float(sizes.max()), block
        self.warnings += survived
        seconds = length / rate
        if expected is not None and seconds < expected - OVERSHOOT:
            raise FormatError(f"the audio stops after {seconds:.2f} of {expected:.2f} s. Copy it again.")
        if loudest is None:
            raise FormatError(DIGITAL_SILENCE)
        if peak < QUIET_PEAK:
            self._note(utterance, f"is very quiet: its peak is at {20 * np.log10(peak):.0f} dB.")
        elif clipped > CLIPPED_SHARE * length and peak < 2:  # floats may be on an integer scale
            self._note(utterance, f"{clipped / length:.0%} of its samples are clipped.")
        if is_narrowband(loudest, rate):
            self.narrow.add(utterance.id)
        return seconds


def _phone_counts(words: Iterable[str], lexicon: Lexicon | None) -> dict[str, int]:
    """The fewest phones in each word; a low guess from its letters where the lexicon does not say."""
    counts = {word: 1 + len(word) // 3 for word in words}
    if lexicon is not None:
        fewest = np.minimum.reduceat(np.diff(lexicon.phone_offsets), lexicon.word_offsets[:-1])
        counts |= {word: int(fewest[index]) for word in counts if (index := lexicon.index.find(word)) >= 0}
    return counts


def _repeats(utterances: Sequence[Utterance]) -> Iterator[Problem]:
    seen: dict[object, Utterance] = {}
    for u in utterances:
        first = seen.setdefault((u.audio, u.command, u.channel, u.start, u.end), u)
        if first is not u:
            yield u.problem(f"has the same audio as {first.id}.")


def _mixed_genders(utterances: Sequence[Utterance]) -> Iterator[Problem]:
    genders: dict[str, set[str]] = defaultdict(set)
    for u in utterances:
        if u.gender and u.gender not in genders[u.speaker]:
            genders[u.speaker].add(u.gender)
            if len(genders[u.speaker]) > 1:
                yield u.problem(f"speaker {u.speaker} has another gender elsewhere. Are these two people?")


def _bandwidths(utterances: Sequence[Utterance], rates: Counter[int], narrow: set[str]) -> Iterator[Problem]:
    if len(rates) > 1:
        mix = ", ".join(f"{times:,} at {rate} Hz" for rate, times in sorted(rates.items()))
        yield Problem("audio", f"sample rates are mixed ({mix}); all are resampled to the model's.")
    found = [utterance for utterance in utterances if utterance.id in narrow]
    if 0 < len(found) < len(utterances):
        share = f"{len(found):,} of {len(utterances):,} utterances"
        yield found[0].problem(f"has no sound above the telephone band ({share} are like this).")


def _phone_notes(lexicon: Lexicon, spoken: Iterable[str]) -> Iterator[Problem]:
    word_phone_offsets = lexicon.phone_offsets[lexicon.word_offsets]
    known = [index for word in spoken if (index := lexicon.index.find(word)) >= 0]
    if not known:
        yield Problem("lexicon", "has none of the transcripts' words. Is it for this language?")
        return
    heard = lexicon.phone_ids[take_rows(word_phone_offsets, known)[1]]
    unheard = [lexicon.phones[phone] for phone in np.setdiff1d(np.arange(len(lexicon.phones)), heard)]
    if unheard:
        yield Problem("lexicon", f"no transcript has these phones, so none is trained: {' '.join(unheard)}")
    if len(lexicon.words) >= LARGE_LEXICON:
        word_of = rows_of(word_phone_offsets)
        for phone in np.flatnonzero(np.bincount(lexicon.phone_ids) == 1):
            word = lexicon.words[word_of[lexicon.phone_ids == phone][0]]
            yield Problem(
                "lexicon", f'the phone "{lexicon.phones[phone]}" is in "{word}" alone. Is it a slip?'
            )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
