"""The bytes are a user's file. It is read as a command reads it, and what comes out is put to use."""

from io import BytesIO
from itertools import islice
from pathlib import Path

from asr.corpus import read_references
from asr.errors import naming
from asr.files.arpa import load_arpa
from asr.files.audio import naming_audio
from asr.files.slf import load_lattice
from asr.files.text import read_lines
from asr.formats import FORMATS, render
from asr.formats.confusion_networks import network_words
from asr.formats.ctm import read_ctm
from asr.results import Phone
from asr.scoring import score
from asr.scoring.labels import LabelMap
from asr.scoring.outputs import read_table
from asr.scoring.summary import alignment_lines, summary_lines
from decoder.lattice import confusion_network, n_best, write_slf
from decoder.lm import write_arpa
from decoder.lm.jsgf import read_jsgf
from frontend import read_blocks
from frontend.htk import read_htk, write_htk

SEEDS = Path(__file__).with_name("seeds")
_STM, _CTM = SEEDS / "stm" / "call.stm", SEEDS / "ctm" / "call.ctm"
_MOST_BLOCKS = 20  # timestamps can make hours of silence out of a few bytes


def _saved(data: bytes, path: Path) -> Path:
    path.write_bytes(data)
    return path


def _score(reference: Path, hypothesis: Path, nist: bool, rules: Path | None = None) -> None:
    result = score(reference, hypothesis, nist=nist, glm=rules)
    result.to_json(True)
    list(summary_lines(result)), list(alignment_lines(result))


def arpa(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "model.arpa")
    model = load_arpa(path)
    list(write_arpa(model))
    with naming(path):
        model.automaton().sentence_log_probability(model.words * 2)


def slf(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "lattice.slf")
    lattice, scales = load_lattice(path)
    with naming(path):
        list(write_slf(lattice.pruned(scales, 5), scales))
        list(n_best(lattice, scales, 3))
        network_words(confusion_network(lattice, scales))


def htk(data: bytes, folder: Path) -> None:
    with naming_audio("features.htk"):
        write_htk(BytesIO(), read_htk(BytesIO(data)))


def stm(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "call.stm")
    read_references(path)
    _score(path, _CTM, nist=len(data) % 2 == 0)


def ctm(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "call.ctm")
    with naming(path):
        as_sclite = read_ctm(read_lines(path), as_sclite=True)
        has_alternations = any(word.text == "{" for transcript in as_sclite for word in transcript.words)
        for transcript in [] if has_alternations else read_ctm(read_lines(path))[:1]:
            for format in FORMATS:
                list(render([transcript], format))
    _score(_STM, path, nist=len(data) % 2 == 0)


def glm(data: bytes, folder: Path) -> None:
    _score(_STM, _CTM, nist=len(data) % 2 == 0, rules=_saved(data, folder / "rules.glm"))


def jsgf(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "grammar.gram")
    with naming(path):
        automaton = read_jsgf(read_lines(path))
    automaton.sentence_log_probability(automaton.words)


def audio(data: bytes, folder: Path) -> None:
    """The length chooses between the whole recording and a stretch at another rate."""
    stream = BytesIO(data)
    with naming_audio("a.wav"):
        blocks = read_blocks(stream) if len(data) % 2 else read_blocks(stream, 16000, start=0.002, end=5)
        list(islice(blocks, _MOST_BLOCKS))


def labels(data: bytes, folder: Path) -> None:
    rules = LabelMap(_saved(data, folder / "labels.txt"))
    phones = [Phone(text, at, at + 1) for at, text in enumerate(["tcl", "t", "IX", "q", "AH0", "+"])]
    list(rules(phones, exact=True)), list(rules(phones, exact=False))


def csv(data: bytes, folder: Path) -> None:
    path = _saved(data, folder / "words.csv")
    with naming(path):
        read_table(list(read_lines(path)))
    _score(_STM, path, nist=len(data) % 2 == 0)
