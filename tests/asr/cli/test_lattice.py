import json
import math
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from asr.building.tuning import train_confidence
from asr.cli import main
from asr.files.slf import load_lattice, save_lattice
from asr.formats.confusion_networks import network_words
from asr.results import Alternative
from decoder.lattice import Scales, confusion_network
from decoder.lattice.slf import Origin
from tests.decoder.lattice.examples import lattice_of

STORED = """\
VERSION=1.0
UTTERANCE=old
acscale=0.1 lmscale=1.0 prscale=1.0 wdpenalty=0.0
N=3 L=2
I=0 t=0
I=1 t=0.2
I=2 t=0.5
J=0 S=0 E=1 W=!NULL v=3 a=-50 l=0 d=:SIL.0.1.2,0.2,-50:
J=1 S=1 E=2 W=OH v=1 a=-90 l=-2 r=-0.5 d=:OW.7.8.9,0.3,-90:
"""


def choice(**second):
    arcs = [(1, 2, word, probability) for word, probability in second.items()]
    return lattice_of([0, 20, 50], [(0, 1, "THE", 1), *arcs])


@pytest.fixture
def asr(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds two systems' lattices; gives status, output and messages."""
    monkeypatch.chdir(tmp_path)
    save_lattice(Path("one/u.1.slf"), choice(CAT=0.6, HAT=0.4), Scales())
    save_lattice(Path("two/u.1.lat.gz"), choice(bat=0.55, hat=0.45), Scales())

    def run(line):
        monkeypatch.setattr(sys, "argv", ["asr", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_best_and_nbest(asr):
    assert asr("lattice best one") == (0, "u.1 THE CAT\n", "")
    assert asr("lattice best one --consensus --format ctm")[1].endswith("u.1 A 0.200 0.300 CAT 0.6000\n")
    assert (
        asr("lattice nbest one --word-penalty -1")[1].splitlines()[1] == "u.1 2 -2.916 0.000 -0.916 THE HAT"
    )


def test_a_broken_lattice_is_named_and_the_rest_are_written(asr):
    Path("one/bad.slf").write_text("N=2 L=1\nI=7\n")
    status, output, messages = asr("lattice best one two absent.slf")
    assert (status, output) == (1, "u.1 THE CAT\n")
    assert "bad.slf, line 2" in messages and "same id" in messages and "absent.slf" in messages
    assert asr("lattice best one/bad.slf -o out.txt")[0] == 2 and not Path("out.txt").exists()


def test_prune_and_oracle(asr):
    Path("ref.txt").write_text("u.1 the hat\n")
    assert json.loads(asr("lattice oracle ref.txt two --json")[1])["wer"] == 0
    assert asr("lattice prune two -o small --beam 0.1")[0] == 0
    assert "50.00%" in asr("lattice oracle ref.txt small/u.1.slf.gz")[1]
    assert asr("lattice prune one -o one")[0] == 2


def test_rescore(asr):
    Path("lm.arpa").write_text("\\data\\\nngram 1=4\n\\1-grams:\n-99 <s>\n-1 </s>\n-1 the\n-1 hat\n\\end\\\n")
    status, _, messages = asr("lattice rescore one -o new --lm lm.arpa")
    assert status == 0 and "lacks 1 of the words (CAT)" in messages
    assert asr("lattice nbest new -n 1")[1] == "u.1 1 -6.908 0.000 -6.908 THE HAT\n"


def test_network_as_json(asr):
    (utterance,) = json.loads(asr("lattice network one")[1])["utterances"]
    assert utterance["sets"][1][1] == {
        "text": "HAT",
        "posterior": pytest.approx(0.4),
        "start": 0.2,
        "end": 0.5,
    }


@pytest.mark.parametrize("option", ["", "--network"])
def test_a_picture_shows_markup_as_text(asr, option):
    save_lattice(Path("odd.slf"), choice(**{"<b>$x^$&": 0.69, "B": 0.3, "RARE": 0.01}), Scales())
    assert asr(f"lattice draw odd.slf -o odd.svg {option}")[0] == 0
    texts = {element.text for element in ElementTree.parse("odd.svg").iter()}
    assert {"THE 1.00", "<b>$x^$& 0.69", "B 0.30"} <= texts and "RARE 0.01" not in texts


def test_combining_lattices(asr):
    assert asr("combine one two") == (0, "u.1 THE HAT\n", "")
    assert asr("combine one two --weight 9 --weight 1")[1] == "u.1 THE CAT\n"
    save_lattice(Path("two/u.2.slf"), choice(END=1), Scales())
    status, output, messages = asr("combine one two")
    assert (status, output) == (1, "u.1 THE HAT\nu.2 THE END\n") and "no lattice for u.2" in messages


def test_combining_ctm_files(asr):
    for name, word in zip("abc", ["cat", "hat", "HAT"], strict=True):
        Path(f"{name}.ctm").write_text(f"call B 1.0 0.5 {word}\n")
    assert asr("combine a.ctm b.ctm c.ctm") == (0, "call B 1.000 0.500 hat\n", "")


@pytest.mark.parametrize(
    "arguments", ["one", "one a.ctm", "one two --weight 1", "one two --alpha 0.5", "a.ctm b.ctm"]
)
def test_combine_refuses(asr, arguments):
    status, output, messages = asr(f"combine {arguments}")
    assert (status, output) == (2, "") and messages


def test_a_stored_file_is_read_and_htk_scales_are_divided_down(tmp_path):
    path = tmp_path / "old.slf"
    path.write_text(STORED)
    lattice, scales = load_lattice(path)
    assert lattice.log_total(scales) == pytest.approx(-16.5) and lattice.marks.states[1].tolist() == [7, 8, 9]
    path.write_text(STORED.replace("acscale=0.1 lmscale=1.0", "lmscale=10"))
    assert load_lattice(path)[1] == Scales(0.1, 1, 0.1, 0)


def test_words_take_an_offset_alternatives_and_trained_confidences():
    network = confusion_network(choice(CAT=0.75, HAT=0.25), Scales())
    word = network_words(network, offset=10)[1]
    assert (word.text, word.start, word.end) == ("CAT", 10.2, 10.5) and math.isclose(
        word.confidence, 0.75, rel_tol=1e-6
    )
    assert word.alternatives[1] == Alternative("HAT", pytest.approx(0.25))
    tree = train_confidence([network] * 400, [["the", "cat"], ["the", "hat"]] * 200)
    assert [word.confidence for word in network_words(network, tree)] == pytest.approx([1, 0.5], abs=0.03)


def test_words_keep_the_recording_channel_and_time_of_their_lattice(asr):
    save_lattice(Path("side/u.1.slf"), choice(CAT=1), Scales(), "u.1", Origin("call", "B", 4.0))
    assert asr("lattice prune side -o pruned")[0] == 0
    for line in ("lattice best pruned", "combine side one"):
        assert asr(f"{line} --format ctm")[1].splitlines()[1].startswith("call B 4.200 0.300 CAT")


def test_channels_by_letter_and_by_number_vote_together(asr):
    Path("a.ctm").write_text("call B 1.0 0.5 cat\n")
    Path("b.ctm").write_text("call 2 1.0 0.5 cat\n")
    status, output, messages = asr("combine a.ctm b.ctm")
    assert (status, output.count("cat"), messages) == (0, 1, "")


def test_an_htk_files_own_scale_changes_nothing_and_none_is_warned_of(asr):
    Path("htk.slf").write_text(STORED.replace("acscale=0.1 lmscale=1.0", "lmscale=10"))
    assert asr("lattice nbest htk.slf --language-scale 10") == asr("lattice nbest htk.slf")
    Path("none.slf").write_text(STORED.replace("acscale=0.1 lmscale=1.0", ""))
    assert "none.slf: has no acoustic scale" in asr("combine htk.slf none.slf")[2]


@pytest.mark.parametrize(
    ("old", "new", "said"), [("VERSION=1.0", "VERSION=2.0", "Upgrade"), ("N=3", "N=5000001", "N=")]
)
def test_a_newer_or_too_large_lattice_is_refused(asr, old, new, said):
    Path("new.slf").write_text(STORED.replace(old, new))
    status, _, messages = asr("lattice best new.slf")
    assert status == 2 and said in messages


@pytest.mark.parametrize(
    "line",
    [
        "lattice best in.slf",
        "lattice nbest in.slf",
        "lattice network in.slf",
        "combine in.slf one/u.1.slf",
        "lm train in.slf",
        "lm prune in.slf --max-ngrams 5",
        "lm mix in.slf --weight 1",
        "pronounce in.slf",
        "features --show in.slf",
    ],
)
def test_no_command_writes_over_its_input(asr, line):
    Path("in.slf").write_text(STORED)
    status, _, messages = asr(f"{line} -o one/../in.slf")
    assert status == 2 and "one of the inputs" in messages and Path("in.slf").read_text() == STORED
