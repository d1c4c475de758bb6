"""What a refusal costs past each limit, and how memory grows below them: python -m benchmarks.limits

Each case runs in a process of its own. Its memory is the peak less what Python and our imports take.
"""

import bz2
import gzip
import lzma
import multiprocessing
import random
import resource
import struct
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from multiprocessing.connection import Connection
from pathlib import Path

from asr import InputError, score
from asr.aligning import with_text_file
from asr.corpus import read_references
from asr.errors import naming
from asr.files.arpa import load_arpa
from asr.files.arrays import load_arrays
from asr.files.atomic import write_lines
from asr.files.audio import naming_audio
from asr.files.lexicons import load_lexicon
from asr.files.slf import load_lattice
from asr.files.text import LONGEST_LINE, read_lines
from asr.scoring.labels import LabelMap
from decoder.lattice import confusion_network, n_best, oracle_errors, rescore_language
from decoder.lm.jsgf import read_jsgf
from frontend import read_audio
from frontend.htk import HEADER, read_htk
from training.lm import estimate_ngrams

MOST_SECONDS, MOST_MEGABYTES = 2.0, 500.0
MOST_GROWTH = 15  # of memory, for ten times the input
WORDS = [f"w{number}" for number in range(5000)]


def _measure(work: Callable[[], object], results: Connection) -> None:
    before, began, refusal = _peak(), time.process_time(), ""
    try:
        work()
    except InputError as error:
        refusal = error.problem.message
    results.send((time.process_time() - began, _peak() - before, refusal))


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measured(name: str, work: Callable[[], object]) -> tuple[float, float, str]:
    """CPU seconds, megabytes, and the refusal if there was one."""
    source, sink = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=_measure, args=(work, sink))
    process.start()
    sink.close()
    seconds, megabytes, refusal = source.recv()
    process.join()
    print(f"{name:34} {seconds:5.2f} CPU s {megabytes:4.0f} MB  {refusal[:60]}", flush=True)
    return seconds, megabytes, refusal


def _scored(path: Path) -> None:
    score(path, path, nist=True)


def _grammar(path: Path) -> None:
    with naming(path):
        read_jsgf(read_lines(path))


def _features(path: Path) -> None:
    with naming_audio(path):
        read_htk(BytesIO(path.read_bytes()))


def _audio(path: Path) -> None:
    with naming_audio(path):
        read_audio(path)


def _transcript(path: Path) -> None:
    with_text_file("a.wav", path)


def _references(path: Path) -> None:
    for problem in read_references(path).failures:
        raise InputError(path, problem.message)


def _text_grid(path: Path) -> None:
    _references(path.parent)


def past_limits() -> Iterator[tuple[str, Callable[[Path], object], str | bytes]]:
    """A file's name, its reader and its contents."""
    yield "long-line.txt", _scored, "a " * LONGEST_LINE
    for suffix, module in [("gz", gzip), ("xz", lzma), ("bz2", bz2)]:
        yield f"ten-gigabytes.txt.{suffix}", _scored, module.compress(b"a\n" * 500_000) * 10_000
    yield "high-order.arpa", load_arpa, "\\data\\\n" + "".join(f"ngram {n}=1\n" for n in range(1, 100_000))
    yield "many-ngrams.arpa", load_arpa, "\\data\\\nngram 1=1000000001\n"
    yield "false-count.arpa", load_arpa, "\\data\\\nngram 1=1000000000\n\\1-grams:\n-1 a\n\\end\\\n"
    yield "many-links.slf", load_lattice, "N=2 L=5000001\n"
    yield "false-count.slf", load_lattice, "N=5000000 L=5000000\nI=4999999\n"
    yield "long-line.slf", load_lattice, "a=b " * 1_000_000
    yield "false-count.htk", _features, HEADER.pack(2**31 - 1, 100_000, 32764, 9)
    yield "false-count.safetensors", load_arrays, struct.pack("<Q", 2**40) + b"{}"
    yield (
        "false-count.TextGrid",
        _text_grid,
        '"ooTextFile" "TextGrid" 0 1 9999999 "IntervalTier" "a" 0 1 9999999',
    )
    yield (
        "many-tiers.TextGrid",
        _transcript,
        '"ooTextFile" "TextGrid" 0 1 1001' + ' "TextTier" "a" 0 1 0' * 1001,
    )
    yield (
        "deep.eaf",
        _transcript,
        f"<ANNOTATION_DOCUMENT>{'<a>' * 100_000}{'</a>' * 100_000}</ANNOTATION_DOCUMENT>",
    )
    yield (
        "entity.eaf",
        _transcript,
        '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT>&b;</ANNOTATION_DOCUMENT>',
    )
    yield "deep.jsonl", _references, '{"a": ' * 1_000_000
    yield "long-join.labels", LabelMap, "a+" * 1_000_000 + "a b"
    shortened = "sample_count -i 100000000\nchannel_count -i 1\nsample_coding -s26 pcm,embedded-shorten-v2.00"
    yield "false-count.sph", _audio, f"NIST_1A\n   1024\n{shortened}\nend_head\n".ljust(2048)
    yield "long-word.dic", load_lexicon, "word" + " AH" * 1_000_000
    yield "long-alternation.trn", _scored, "{ " * 100_000 + "(u1)"
    yield "long-rule.glm", lambda path: score(["a"], ["a"], glm=path), "[" * 1_000_000
    yield "deep.json", _scored, "[" * 1_000_000
    yield "deep-brackets.gram", _grammar, "public <a> = " + "(" * 100_000
    rules = [f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(1000)]
    yield "deep-rules.gram", _grammar, "\n".join(["public", *rules, "<r1000> = a;"])
    yield "doubling-rules.gram", _grammar, "\n".join(["public", *rules[:60], "<r60> = a;"])
    yield "many-words.gram", _grammar, "public <a> = " + "a | " * 400_000
    yield "many-states.gram", _grammar, "public <a> = (a | b)* a" + " (a | b)" * 60 + ";"


def score_pair(words: int, nist: bool) -> None:
    """One utterance, with a tenth of its words wrong."""
    draw = random.Random(0)
    said, heard = draw.choices(WORDS, [1 / rank for rank in range(1, len(WORDS) + 1)], k=words), []
    for word in said:
        heard += [word] if draw.random() > 0.1 else draw.choices(WORDS, k=draw.choice([0, 1, 1, 1, 2]))
    score([" ".join(said)], [" ".join(heard)], nist=nist)


def lattice_lines(seconds: int, width: int) -> Iterator[str]:
    """Every 0.3 s has `width` nodes, each with ten links to the next ones."""
    draw, steps = random.Random(0), seconds * 10 // 3
    yield f"N={steps * width} L={(steps - 1) * width * 10}"
    for node in range(steps * width):
        yield f"I={node} t={node // width * 0.3 + draw.uniform(0, 0.1):.2f}"
    for link in range((steps - 1) * width * 10):
        source, step = link // 10, link // 10 // width
        target, word = (step + 1) * width + draw.randrange(width), WORDS[step + draw.randrange(2 * width)]
        yield f"J={link} S={source} E={target} W={word} a={draw.uniform(-9, 0):.2f} l=-1"


def use_lattice(path: Path) -> None:
    lattice, scales = load_lattice(path)
    best = lattice.words_of(lattice.best_path(scales))
    confusion_network(lattice, scales)
    list(n_best(lattice, scales, 100))
    oracle_errors(lattice, best[::-1])
    rescore_language(lattice, estimate_ngrams([best], 3, lattice.words).automaton(), scales)


def main() -> None:
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, read, contents in past_limits():
            path = Path(scratch, name)
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
            seconds, megabytes, refusal = measured(name, partial(read, path))
            path.unlink()
            if not refusal or seconds > MOST_SECONDS or megabytes > MOST_MEGABYTES:
                failed.append(name)

        def grows(usual: float, name: str, work: Callable[[], object]) -> None:
            _, megabytes, refusal = measured(name, work)
            if refusal or megabytes > MOST_GROWTH * usual:
                failed.append(name)

        for nist, mode in [(False, "default"), (True, "NIST")]:
            usual = measured(f"10,000 words, {mode}", partial(score_pair, 10_000, nist))[1]
            grows(usual, f"100,000 words, {mode}", partial(score_pair, 100_000, nist))
        path = Path(scratch, "lattice.slf")
        write_lines(path, lattice_lines(15, 20))
        usual = measured("a lattice of 10,000 links", partial(use_lattice, path))[1]
        for name, size in [("ten times as long", (150, 20)), ("ten times as dense", (15, 200))]:
            write_lines(path, lattice_lines(*size))
            grows(usual, name, partial(use_lattice, path))
    if failed:
        sys.exit(f"Out of bounds: {', '.join(failed)}")


if __name__ == "__main__":
    main()
