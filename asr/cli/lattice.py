"""`asr lattice`: single steps on SLF lattices."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from asr.cli.options import Encoding
from asr.cli.terminal import emit, finish
from asr.errors import InputError, Problem, naming
from asr.files.arpa import load_arpa
from asr.files.atomic import check_not_inputs
from asr.files.slf import find_lattices, lattice_id, load_lattice, load_origin, save_lattice
from asr.formats import FORMATS, format_for, render
from asr.formats.confusion_networks import best_words, network_words, write_networks
from asr.formats.text import as_field
from asr.progress import say
from asr.reports import lattices as lattice_pictures
from asr.results import Transcript, Word
from asr.scoring.inputs import read_side
from decoder.lattice import (
    Lattice,
    Scales,
    confusion_network,
    n_best,
    oracle_errors,
    rescore_language,
)
from decoder.lattice.rescoring import EXPANSION_BEAM, MAX_EXPANDED_ARCS

LONGEST_LIST = 10_000

app = typer.Typer(
    help="Search, prune, rescore and draw lattices (HTK's SLF).\n\n\b\nasr lattice best lattices/",
    no_args_is_help=True,
)

Result = TypeVar("Result")
Inputs = Annotated[list[Path], typer.Argument(metavar="LATTICE...", help="SLF files, or folders of them.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", help="The file to write.")]
Folder = Annotated[
    Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the new lattices.")
]
Format = Annotated[str | None, typer.Option(help=f"One of {', '.join(FORMATS)}. By default, -o decides.")]
AcousticScale = Annotated[float | None, typer.Option(min=0, help="In place of the file's, such as 0.083.")]
LanguageScale = Annotated[float | None, typer.Option(min=0, help="In place of the file's, such as 1.")]
WordPenalty = Annotated[float | None, typer.Option(help="Added for each word, in place of the file's.")]
Beam = Annotated[float, typer.Option(min=0, help="Keep paths this near the best, after scaling.")]


@dataclass
class LatticeLoader:
    """Loads lattices with the user's scales, and remembers the ones that fail."""

    acoustic: float | None
    language: float | None
    word_penalty: float | None
    encoding: str | None
    failures: list[Problem] = field(default_factory=list)

    def load(self, path: Path) -> tuple[Lattice, Scales]:
        given = {"acoustic": self.acoustic, "language": self.language, "word_penalty": self.word_penalty}
        return load_lattice(
            path, self.encoding, **{name: own for name, own in given.items() if own is not None}
        )

    def transcript(self, name: str, path: Path, words: tuple[Word, ...]) -> Transcript:
        """With times in the recording that the lattice names."""
        origin = load_origin(path, self.encoding)
        words = tuple(
            replace(word, start=word.start + origin.start, end=word.end + origin.start) for word in words
        )
        end = words[-1].end if words else origin.start
        return Transcript(name, words, origin.recording or name, origin.start, end, origin.channel)

    def find(self, inputs: list[Path], output: Path | None = None) -> dict[str, Path]:
        paths, problems = find_lattices(inputs)
        check_not_inputs([output], paths.values())
        self.failures += problems
        return paths

    @contextmanager
    def attempting(self, path: Path) -> Iterator[None]:
        try:
            with naming(path):
                yield
        except InputError as error:
            self.failures.append(error.problem)

    def apply(
        self, paths: dict[str, Path], work: Callable[[str, Lattice, Scales], Result]
    ) -> dict[str, Result]:
        results = {}
        for name, path in paths.items():
            with self.attempting(path):
                results[name] = work(name, *self.load(path))
        if not results:
            finish(self.failures, anything_done=False)
        return results

    def finish(self) -> None:
        finish(self.failures, anything_done=True)


def choose_format(format: str | None, output: Path | None, default: str = "text") -> str:
    """The `format` that was asked for, else that of the `output`'s extension, else the `default`."""
    chosen = format or (output and format_for(output)) or default
    render([], chosen)  # refuses an unknown name before any work is done
    return chosen


@app.command()
def best(
    lattices: Inputs,
    output: Output = None,
    format: Format = None,
    consensus: Annotated[
        bool, typer.Option("--consensus", help="Take the confusion network's words.")
    ] = False,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """Write the words of the best path.

    \b
    asr lattice best lattices/ --consensus -o best.ctm
    """

    def decode(name: str, lattice: Lattice, scales: Scales) -> Transcript:
        if consensus:
            return batch.transcript(name, paths[name], network_words(confusion_network(lattice, scales)))
        return batch.transcript(name, paths[name], best_words(lattice, scales))

    format = choose_format(format, output)
    batch = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding)
    paths = batch.find(lattices, output)
    emit(render(list(batch.apply(paths, decode).values()), format), output)
    batch.finish()


@app.command()
def nbest(
    lattices: Inputs,
    count: Annotated[
        int, typer.Option("-n", "--count", min=1, max=LONGEST_LIST, help="Strings for each lattice.")
    ] = 10,
    output: Output = None,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """List the best distinct word strings.

    A line has the id, rank, total, acoustic score, language score and words.

    \b
    asr lattice nbest lattices/ -n 10
    """

    def lines(name: str, lattice: Lattice, scales: Scales) -> list[str]:
        return [
            f"{as_field(name)} {rank} {total:.3f} {lattice.acoustic[arcs].sum(dtype=float):.3f} "
            f"{lattice.language[arcs].sum(dtype=float):.3f} {' '.join(words)}".rstrip()
            for rank, (words, total, arcs) in enumerate(n_best(lattice, scales, count), 1)
        ]

    batch = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding)
    found = batch.apply(batch.find(lattices, output), lines)
    emit((line for listed in found.values() for line in listed), output)
    batch.finish()


@app.command()
def prune(
    lattices: Inputs,
    output: Folder,
    beam: Beam = 6.0,
    max_arcs: Annotated[
        int | None, typer.Option(min=1, help="Narrow the beam to keep at most this many.")
    ] = None,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """Keep the arcs of the paths near the best.

    \b
    asr lattice prune lattices/ --beam 4 -o pruned/
    """
    batch = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding)
    _rewrite(batch, lattices, output, lambda lattice, scales: lattice.pruned(scales, beam, max_arcs))


@app.command()
def rescore(
    lattices: Inputs,
    output: Folder,
    lm: Annotated[Path, typer.Option(metavar="ARPA", help="The new language model.")],
    beam: Beam = EXPANSION_BEAM,
    max_arcs: Annotated[int, typer.Option(min=1, help="Prune to this many arcs.")] = MAX_EXPANDED_ARCS,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """Replace the language scores with an n-gram model's.

    \b
    asr lattice rescore lattices/ --lm big.arpa.gz -o rescored/
    """
    automaton = load_arpa(lm, encoding).automaton()
    unknown: set[str] = set()

    def expand(lattice: Lattice, scales: Scales) -> Lattice:
        unknown.update(word for word in lattice.words if automaton.index.find(word) < 0)
        return rescore_language(lattice, automaton, scales, max_arcs=max_arcs, beam=beam)

    try:
        _rewrite(
            LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding), lattices, output, expand
        )
    finally:
        if unknown:
            examples = ", ".join(sorted(unknown)[:5])
            say(
                Problem(str(lm), f"lacks {len(unknown):,} of the words ({examples}); they scored as unknown.")
            )


def _rewrite(
    batch: LatticeLoader, inputs: list[Path], folder: Path, change: Callable[[Lattice, Scales], Lattice]
) -> None:
    paths = batch.find(inputs)

    def write(name: str, lattice: Lattice, scales: Scales) -> tuple[int, int]:
        path = folder / f"{name}.slf{'.gz' if paths[name].suffix.lower() == '.gz' else ''}"
        check_not_inputs([path], [paths[name]])
        changed = change(lattice, scales)
        save_lattice(path, changed, scales, name, load_origin(paths[name], batch.encoding))
        return len(lattice.source), len(changed.source)

    before, after = zip(*batch.apply(paths, write).values(), strict=True)
    say(f"{sum(before):,} arcs became {sum(after):,}, in {folder}")
    batch.finish()


@app.command()
def oracle(
    references: Annotated[Path, typer.Argument(metavar="REF", help="A corpus, or a text or trn file.")],
    lattices: Inputs,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    encoding: Encoding = None,
) -> None:
    """Measure the WER of the paths nearest to the references.

    \b
    asr lattice oracle ref.txt lattices/
    """
    side = read_side(references, "references", encoding)
    said = {passage.id: [token.text for token in passage.tokens] for passage in side.passages}

    def count(name: str, lattice: Lattice, _: Scales) -> tuple[int, int, int]:
        if name not in said:
            raise InputError(name, f"is not in {references}. Name each lattice by its utterance's id.")
        return oracle_errors(lattice, said[name]), len(said[name]), len(lattice.source)

    batch = LatticeLoader(None, None, None, encoding, list(side.failures))
    counts = batch.apply(batch.find(lattices), count)
    errors, words, arcs = map(sum, zip(*counts.values(), strict=True))
    if missing := [name for name in said if name not in counts]:
        say(
            Problem(
                str(references),
                f"{len(missing):,} utterances have no lattice and are left out, such as {missing[0]}.",
            )
        )
    wer = 100 * errors / max(words, 1)
    if as_json:
        print(
            json.dumps({"wer": wer, "errors": errors, "words": words, "lattices": len(counts), "arcs": arcs})
        )
    else:
        print(f"oracle WER {wer:.2f}% ({errors:,} errors, {words:,} words, {arcs:,} arcs)")
    batch.finish()


@app.command()
def network(
    lattices: Inputs,
    output: Output = None,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """Write confusion networks as JSON.

    \b
    asr lattice network lattices/ -o networks.json
    """
    batch = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding)
    networks = batch.apply(
        batch.find(lattices, output), lambda _, lattice, scales: confusion_network(lattice, scales)
    )
    emit(write_networks(networks), output)
    batch.finish()


@app.command()
def draw(
    lattice: Annotated[Path, typer.Argument(metavar="LATTICE", help="An SLF file.")],
    output: Annotated[Path, typer.Option("-o", "--output", help="An .svg, .png or .pdf file.")],
    as_network: Annotated[bool, typer.Option("--network", help="Draw its confusion network.")] = False,
    min_posterior: Annotated[float, typer.Option(min=0, max=1, help="Leave out less likely words.")] = 0.02,
    start: Annotated[float, typer.Option(help="From this second.")] = 0.0,
    end: Annotated[float, typer.Option(help="To this second.", show_default=False)] = math.inf,
    acoustic_scale: AcousticScale = None,
    language_scale: LanguageScale = None,
    word_penalty: WordPenalty = None,
    encoding: Encoding = None,
) -> None:
    """Draw a lattice or its confusion network.

    \b
    asr lattice draw lattices/call.slf.gz -o call.svg
    """
    loaded = LatticeLoader(acoustic_scale, language_scale, word_penalty, encoding).load(lattice)
    view = lattice_pictures.View(min_posterior, start, end)
    with naming(lattice):
        if as_network:
            picture = lattice_pictures.network_picture(confusion_network(*loaded), view)
        else:
            picture = lattice_pictures.lattice_picture(*loaded, view)
    lattice_pictures.draw(picture, lattice_id(lattice), output)
