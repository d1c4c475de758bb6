import pytest

from asr.corpus.labels import without_times
from decoder import FormatError

EXPORTS = {
    "HTK": "0 2000000 sil\n2000000 5000000 you\n5000000 5000000 sp\n5000000 7000000 will\n.",
    "HVite": "0 2000000 SENT-START -9.5\n2000000 5000000 you -210.25\n5000000 7000000 will 3.000000",
    "HVite, whole scores": "2000000 5000000 you -210\n5000000 7000000 will -3",
    "HVite -m": "0 9 sil -1.5\n9 5000 y -2.5 you\n5000 6000 uw -3.0\n6000 7000 w -1.0 will -7.1\n"
    "7000 8000 l -2.0",
    "HVite -m -o S": "0 9 sil\n9 5000 y you\n5000 6000 uw\n6000 7000 w will\n7000 8000 ih\n8000 9000 l",
    "HVite -f": "0 5000 s2 -1.5 y -9.1 you\n5000 6000 s2 -3.5 uw -3.5\n6000 7000 s2 -1.5 w -2.5 will",
    "HVite -o T": "you -210.25\nwill -310.75",
    "HVite -n": "0 5000 you\n5000 9000 will\n///\n0 9000 yule",
    "a master file": '#!MLF!#\n"*/a.lab"\nyou\nwill\n.',
    "TIMIT": "3050 5723 you\n5723 10337 will",
    "Audacity": "0.460000\t0.670000\tyou\n\\\t100.000000\t900.000000\n"
    "0.700000\t0.700000\t\n1.000000\t1.000000\twill",
    "Audacity in German": "0,460000\t0,780000\tyou will",
    "Audacity, saved by a spreadsheet": "0\t2\tyou will",
    "WaveSurfer": "0.0000000 0.4600000 sil\n0.4600000 0.6700000 you\n0.6700000 0.7800000 will",
    "seconds and scores": "0.46 0.67 you 0.91\n0.67 0.78 will 0.5",
    "ESPS": "signal a\ntype 0\nseparator ;\nnfields 3\n#\n  0.46 121 H#\n"
    "  0.67 122 you; y uw; PRP\n  0.78 122 will",
    "Festival": "#\n0.4600 100 pau\n0.6700 100 you\n0.7800 100 will",
    "Sonic Visualiser": "0.460000000\tyou\n0.670000000\twill",
    "Whisper's table": "start\tend\ttext\n0\t670\tyou\n670\t780\twill",
    "Whisper's log": "[00:00.000 --> 00:00.670]  you\n[00:00.670 --> 00:00.780]  will",
    "Praat's table": "tmin\ttier\ttext\ttmax\n0.46\twords\tyou\t0.67\n0.67\twords\twill\t0.78",
    "ELAN's table": "Abe\t\t00:00:00.460\t0.46\t00:00:00.780\t0.78\tyou will",
    "SBV": "0:00:00.460,0:00:00.670\nyou\n\n0:00:00.670,0:00:00.780\nwill",
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_times_scores_and_pauses_are_not_words(tool):
    assert " ".join(without_times(EXPORTS[tool].split("\n"))) == "you will"


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2",
        "1 2 3\n4 5 6",
        "1.5 2.5 3.5",
        "10 20 thirty",
        "1914 1918 the war",
        "10:30 came",
        "#\nsil",
        "it fell -2.5",
    ],
)
def test_spoken_numbers_stay(text):
    assert without_times(text.split("\n")) == text.split("\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 46797 Route 66", "Route 66"),
        ("0 46797 version 2.5", "version 2.5"),
        ("0 5000 in\n5000 6000 a way\n6000 7000 it\n7000 8000 is", "in a way it is"),
        ("0 5000 new york -2.5\n5000 6000 city -3.5", "new york city"),
        ("0 5000 caf\\303\\251\n5000 6000 \\'em", "café 'em"),
        ("0.000000\t1.000000\t5\n1.000000\t2.000000\t6", "5 6"),
    ],
)
def test_labels_stay_whole(text, words):
    assert " ".join(without_times(text.split("\n"))) == words


def test_a_master_file_of_several_recordings_is_refused():
    with pytest.raises(FormatError, match="several recordings"):
        without_times(["#!MLF!#", '"a.lab"', "yes", ".", '"b.lab"', "no", "."])
