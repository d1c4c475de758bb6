import math
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings, strategies
from numpy.testing import assert_allclose
from pocketsphinx import Decoder
from pocketsphinx.lm import ArpaBoLM

from decoder import FormatError
from decoder.lattice import Scales, confusion_network, n_best, read_slf, write_slf
from tests.decoder.lattice.examples import SCALES, lattice_of, random_lattice, small_lattices

ON_NODES = """\
# words on nodes, long names, and scores in base 10
VERSION=1.0 base=10 lmscale=12 wdpenalty=-1 vocab=words.txt
NODES=4 LINKS=4
I=0 time=0.00 WORD=<s>
I=3 time=0.30 WORD="new york" var=2   # a comment
I=1 time=0.30 WORD=caf\\303\\251
I=2 time=0.50 WORD=</s>
J=0 START=0 END=3 acoustic=-10 language=-1 d=:n-uw+y,0.1,-4:k,0.2:
J=1 S=0 E=1 a=-20 l=-2 x=unknown
J=2 S=3 E=2
J=3 S=1 E=2
"""
DATES = """\
march M AA R CH
third TH ER D
nineteen N AY N T IY N
twenty T W EH N T IY
eight EY T
first F ER S T
thirty TH ER D IY
ninety N AY N T IY
"""


def described(lattice):
    marks = lattice.marks
    labels = [lattice.words_of([arc]) for arc in range(len(lattice.source))]
    columns = lattice.node_frame, lattice.source, lattice.target, lattice.variant
    columns += marks.offsets, marks.states, marks.frames
    return labels, [marks.phones[phone] for phone in marks.phone], [column.tolist() for column in columns]


@given(small_lattices, strategies.sampled_from([0.01, 0.0125]))
def test_a_written_lattice_is_read_back(lattice, frame_seconds):
    lattice = replace(lattice, frame_seconds=frame_seconds)
    back, scales = read_slf(write_slf(lattice, SCALES, "an id"))
    assert scales == SCALES and described(back) == described(lattice)
    assert_allclose(back.totals(scales), lattice.totals(scales), atol=1e-5)
    assert_allclose(back.marks.acoustic, lattice.marks.acoustic, rtol=1e-6)


@pytest.mark.parametrize(
    "word", ["'em", "'n'", 'say"', '"', "a\\b", "\\101", "a b", "#1", "x=y", "né\u00a0e"]
)
def test_odd_words_survive(word):
    assert read_slf(write_slf(lattice_of([0, 5], [(0, 1, word, 1)]), SCALES))[0].words == (word,)


def test_words_on_nodes_end_there():
    lattice, scales = read_slf(ON_NODES.splitlines())
    assert scales == Scales(1, 12, 1, -math.log(10))
    best, other = n_best(lattice, scales, 5)
    assert (best.words, other.words) == (("new york",), ("café",))
    assert best.total == pytest.approx(-23 * math.log(10))
    assert (lattice.node_frame[lattice.target[best.arcs[0]]], lattice.variant[best.arcs[0]]) == (30, 1)
    assert lattice.marks.phones == ("n-uw+y", "k") and lattice.marks.frames.tolist() == [10, 20]
    assert (lattice.marks.states == -1).all()


def test_several_starts_and_ends_are_joined_and_keep_their_words():
    lines = ["N=4 L=2", "I=0 W=a", "I=1 W=b", "I=2 W=c", "I=3 W=d", "J=0 S=0 E=1 a=-1", "J=1 S=2 E=3 a=-2"]
    assert [found.words for found in n_best(*read_slf(lines), 5)] == [("a", "b"), ("c", "d")]


@pytest.mark.parametrize(
    ("old", "new", "message", "line"),
    [
        ("a=-20", "a=nan", "not a usable number", 9),
        ("a=-20", "a=-20,5", "not a usable number", 9),
        ("E=1 ", "E=4 ", "from 0 to 3", 9),
        ("S=0 ", "", "needs its nodes", 9),
        ("x=unknown", "stray", "not name=value", 9),
        pytest.param("x=unknown", "x=y " * 30_000, "100,000 characters", 9, id="long line"),
        ("NODES=4", "NODES=99999999999", "5,000,000", 3),
        ("LINKS=4", "LINKS=3", "more links", 11),
        ("NODES=4 LINKS=4", "", "sizes must come first", 4),
        ("J=3 S=1 E=2", "N=2 L=1", "second lattice", 11),
        ("LINKS=4", "LINKS=5000000", "cut short", None),
        ("I=3", "I=1", "I=1 is given twice", None),
        ("time=0.50", "time=0.1", "J=2 ends before", None),
    ],
)
def test_faults_are_named(old, new, message, line):
    with pytest.raises(FormatError, match=message) as caught:
        read_slf(ON_NODES.replace(old, new).splitlines())
    assert caught.value.line == line


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(strategies.randoms(use_true_random=True))
def test_a_damaged_file_gives_a_lattice_or_our_error(random):
    text = random.choice([ON_NODES, "\n".join(write_slf(random_lattice(0, 3, 1), SCALES))])
    fields = [line.split() for line in text.splitlines()]
    row = random.choice(fields)
    place = random.randrange(len(row))
    name = random.choice([row[place].split("=")[0], "start", "end", "base", "tscale", "p", "d", "L"])
    row[place] = (
        f"{name}={random.choice(['', '0', '1', '2', '-1', '-inf', '9e29', '1e-320', '²', ':,:', chr(92)])}"
    )
    try:
        network = confusion_network(*read_slf(" ".join(row) for row in fields))
    except FormatError as error:
        assert error.message
    else:
        assert all(0 < rivals.best.posterior <= 1 for rivals in network.sets)


def test_pocketsphinx_lattices_keep_its_words_times_and_posteriors(data, tmp_path):
    recording = sorted((data / "an4").rglob("cen8-*.flac"))[0]
    model = ArpaBoLM(text="<s> march third nineteen twenty eight first thirty ninety </s>")
    model.compute()
    model.write_file(str(tmp_path / "words.lm"))
    (tmp_path / "words.dict").write_text(DATES)
    sphinx = Decoder(lm=str(tmp_path / "words.lm"), dict=str(tmp_path / "words.dict"), loglevel="FATAL")
    sphinx.start_utt()
    sphinx.process_raw(soundfile.read(recording, dtype="int16")[0].tobytes(), full_utt=True)
    sphinx.end_utt()
    heard = [segment for segment in sphinx.seg() if segment.word[0] not in "<["]
    sphinx.get_lattice().write_htk(str(tmp_path / "a.slf"))
    lines = (tmp_path / "a.slf").read_text().splitlines()

    lattice, scales = read_slf(lines)
    best = confusion_network(lattice, scales).best()
    assert [entry.word for entry in best] == [segment.word.split("(")[0] for segment in heard] != []
    assert_allclose(
        [entry.start for entry in best], [segment.start_frame / 100 for segment in heard], atol=0.05
    )
    written = np.array([float(line.split("p=")[1]) for line in lines if line.startswith("J=")])
    ours = lattice.arc_posteriors(replace(scales, acoustic=1 / 20))
    assert_allclose(np.sort(ours)[-10:], np.sort(written)[-10:], atol=0.01)


def test_kaldis_variants_and_links_that_run_a_frame_backwards_are_read():
    times = [0, 0.3, 0.29, 0.28, 0.7]
    lines = ["N=5 L=4", *(f"I={node}\tt={time}" for node, time in enumerate(times))]
    lines += [f"J={at}\tS={at}\tE={at + 1}\tW={word}\tv=0.000000\ta=-1.0" for at, word in enumerate("abcd")]
    lattice, _ = read_slf(lines)
    assert lattice.node_frame.tolist() == [0, 30, 30, 30, 70]
    assert [lattice.words[word] for word in lattice.word] == list("abcd")
    assert not lattice.variant.any()
    with pytest.raises(FormatError, match=r"v=0\.5"):
        read_slf(line.replace("v=0.000000", "v=0.5") for line in lines)
