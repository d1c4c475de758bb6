"""What the readers of all layouts share: the user's options, and the utterances and problems so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from asr.corpus.folders import AudioFinder
from asr.corpus.ids import composed, one_field, speakers_alike, with_unique_ids
from asr.corpus.records import Corpus, Utterance
from asr.errors import InputError, Problem
from asr.files.text import read_lines
from decoder import FormatError


@dataclass(frozen=True)
class Row:
    """The rest of a line that begins with an id."""

    text: str
    line: int


@dataclass
class Collector:
    """Gathers one corpus. The first three fields are the arguments of `read_corpus`."""

    encoding: str | None = None
    run_commands: bool = False
    need_words: bool = True
    need_audio: bool = True
    utterances: list[Utterance] = field(default_factory=list)
    failures: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    lexicon: Path | None = None
    finder: AudioFinder = field(default_factory=AudioFinder)
    lists: list[Path] = field(default_factory=list)

    def read(self, path: Path) -> Iterator[str]:
        """The lines at `path`, which is remembered as one of the corpus's lists."""
        self.lists.append(path)
        return read_lines(path, self.encoding)

    def lines(self, path: Path) -> list[tuple[int, str]]:
        """Numbered, trimmed lines, without blank ones and `# comments`."""
        trimmed = (line.strip() for line in self.read(path))
        return [(number, line) for number, line in enumerate(trimmed, 1) if line[:2].strip() not in ("", "#")]

    def rows(self, path: Path) -> dict[str, Row]:
        """The lines of an `id text` file, by id."""
        rows: dict[str, Row] = {}
        for number, line in self.lines(path):
            key = line.split(maxsplit=1)[0]
            row = Row(line[len(key) :].strip(), number)
            first = rows.setdefault(composed(key), row)
            if first.text.split() != row.text.split():
                self.leave_out(
                    path, f'"{key}" is already on line {first.line}. Give each its own id.', number
                )
            elif first is not row:
                self.note(path, f"this repeats line {first.line}, and is used once.", number)
        return rows

    def audio(self, name: str, roots: list[Path]) -> Path:
        """The audio file that a list names. Raises FormatError if it is needed and not there."""
        found = self.finder.find(name, roots)
        if found is None and self.need_audio:
            place = "" if Path(name).is_absolute() else f" in {roots[0]}"
            raise FormatError(f'there is no audio file "{name}"{place}. Correct the name or add the file.')
        return found or roots[0] / name

    def add(self, utterance: Utterance) -> None:
        """Takes an `utterance`, unless it lacks words that are needed."""
        if utterance.words is None and self.need_words:
            self.failures.append(utterance.problem("has no transcript. Add one, or remove the utterance."))
            return
        name, recording = one_field(utterance.id), one_field(utterance.recording)
        speaker = composed(utterance.speaker)
        if (name, recording, speaker) != (utterance.id, utterance.recording, utterance.speaker):
            utterance = replace(utterance, id=name, recording=recording, speaker=speaker)
        self.utterances.append(utterance)

    def leave_out(self, path: Path, message: str, line: int | None = None) -> None:
        """Records a failure at a `line` of `path`."""
        self.failures.append(Problem(str(path), message, line))

    def note(self, path: Path, message: str, line: int | None = None) -> None:
        """Records a warning about a `line` of `path`."""
        self.warnings.append(Problem(str(path), message, line))

    @contextmanager
    def item(self, path: Path, line: int | None = None, *, optional: bool = False) -> Iterator[None]:
        """A fault in the block ends that item alone: as a problem, or as a note if nothing is lost by it."""
        found = self.warnings if optional else self.failures
        try:
            yield
        except FormatError as error:
            found.append(Problem(str(path), error.message, error.line or line))
        except InputError as error:
            found.append(error.problem)

    def corpus(self) -> Corpus:
        """All that was collected."""
        problems = tuple(dict.fromkeys(self.failures))
        notes = tuple(dict.fromkeys([*self.warnings, *speakers_alike(self.utterances)]))
        return Corpus(with_unique_ids(self.utterances), problems, notes, self.lexicon, tuple(self.lists))
