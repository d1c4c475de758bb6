"""`asr pronounce`: lexicon lines for words, looked up or guessed."""

from pathlib import Path
from typing import Annotated

import typer

from asr.cli.options import Encoding, ModelFolder
from asr.cli.terminal import emit, finish
from asr.errors import InputError, Problem, naming
from asr.files.atomic import check_not_inputs
from asr.files.text import read_lines
from asr.text.g2p import as_lexicon, lexicon_of, open_source, pronunciations_from
from asr.text.matching import match_token
from decoder.model.lexicon import write_lexicon
from decoder.spelling import fold


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="WORDS...", help="Word lists, or any text.")
    ] = None,
    word: Annotated[list[str] | None, typer.Option("--word", "-w", help="A word; repeatable.")] = None,
    lexicon: Annotated[Path | None, typer.Option(help="Learn from this lexicon, not from a model.")] = None,
    model: ModelFolder = None,
    new_only: Annotated[
        bool, typer.Option("--new-only", help="Leave out the words that have pronunciations already.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: standard output.")] = None,
    encoding: Encoding = None,
) -> None:
    """Write pronunciations for words (G2P).

    Those that the model or lexicon lacks are guessed.

    \b
    asr pronounce names.txt --new-only -o names.dict
    """
    check_not_inputs([output], [*(files or ()), lexicon])
    tokens: dict[str, tuple[str, int | None]] = {
        token: ("--word", None) for given in word or () for token in given.split()
    }
    for path in files or ():
        for number, line in enumerate(read_lines(path, encoding), start=1):
            for token in line.split():
                tokens.setdefault(token, (str(path), number))
    if not tokens:
        raise InputError(files[0] if files else "WORDS", "has no words. Name a text file, or give --word.")
    source, failures = open_source(lexicon, model, encoding)
    known = lexicon_of(source)
    first: dict[str, tuple[str, tuple[str, int | None]]] = {}  # spelling and place, by folded spelling
    for token, place in tokens.items():
        if (spelling := match_token(token, known)) and not (new_only and known.index.find(spelling) >= 0):
            first.setdefault(fold(spelling), (spelling, place))
    with naming(lexicon or model or "the bundled model"):
        found = pronunciations_from(source, [spelling for spelling, _ in first.values()])
    emit(write_lexicon(as_lexicon(found)), output)
    advice = "cannot be spelt out. Write it as it is said, in the lexicon's letters."
    failures += [
        Problem(name, f'"{spelling[:60]}" {advice}', line)
        for spelling, (name, line) in first.values()
        if spelling not in found
    ]
    finish(failures, anything_done=bool(found))
