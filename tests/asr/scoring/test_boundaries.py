import json
import sys

import pytest
from parselmouth.praat import call

from asr.cli import main
from asr.errors import InputError
from asr.results import Phone, Transcript, Word
from asr.scoring import score_boundaries

# "Stop, it", as TIMIT labels it.
PHONES = [
    (0, "h#"),
    (0.1, "s"),
    (0.2, "tcl"),
    (0.25, "t"),
    (0.3, "aa"),
    (0.4, "pcl"),
    (0.5, "q"),
    (0.55, "ix"),
]
PHONES += [(0.6, "dx"), (0.7, "h#")]
WORDS = [(0, ""), (0.1, "Stop,"), (0.5, "it"), (0.7, "sil")]


def aligned(recording="u1", vowel="AA1"):
    """Its words err by -10, +20, +20 and +100 ms, and its phones by -10, +10, 0, -30, -30 and 0."""
    starts = [0.09, 0.21, 0.3, 0.37, 0.52, 0.6, 0.8]
    phones = tuple(map(Phone, ["S", "T", vowel, "P", "IH0", "T"], starts, starts[1:]))
    words = (Word("stop", 0.09, 0.52, phones=phones[:4]), Word("it", 0.52, 0.8, phones=phones[4:]))
    return Transcript(recording, words, recording, 0, 1)


def write_grid(path, tiers, command="Save as text file"):
    """By Praat itself."""
    path.parent.mkdir(parents=True, exist_ok=True)
    grid = call("Create TextGrid", 0, 1, " ".join(["x"] * len(tiers)), "")
    for number, (name, intervals) in enumerate(tiers.items(), 1):
        call(grid, "Set tier name", number, name)
        for index, (start, text) in enumerate(intervals, 1):
            if start:
                call(grid, "Insert boundary", number, start)
            call(grid, "Set interval text", number, index, text)
    call(grid, command, str(path))
    return path


def write_ctm(path, intervals):
    ends = [start for start, _ in intervals[1:]] + [1]
    rows = [(start, end, text) for (start, text), end in zip(intervals, ends, strict=True) if text]
    path.write_text("".join(f"u1 1 {start} {end - start:.3f} {text}\n" for start, end, text in rows))
    return path


@pytest.mark.parametrize("kind", ["ctm", "long", "short"])
def test_planted_errors_come_back(tmp_path, kind):
    if kind == "ctm":
        write_ctm(tmp_path / "words.ctm", WORDS), write_ctm(tmp_path / "phones.ctm", PHONES)
    else:
        command = "Save as text file" if kind == "long" else "Save as short text file"
        write_grid(tmp_path / "ann" / "U1.TextGrid", {"words": WORDS, "Phone": PHONES}, command)
    result = score_boundaries(tmp_path, [aligned(), aligned("u2")], labels="timit")
    assert [one.error_ms for one in result.words.boundaries] == [-10, 20, 20, 100]
    assert (result.words.mean_ms, result.words.signed_mean_ms, result.words.median_ms) == (37.5, 32.5, 20)
    assert [result.words.within(ms) for ms in (10, 20, 50)] == [25, 75, 75]
    assert [one.error_ms for one in result.phones.boundaries] == [-10, 10, 0, -30, -30, 0]
    assert result.phones.by_label["t"].mean_ms == 5
    assert (result.missing, result.unexpected) == ((), ("u2",))


def test_a_boundary_beside_a_phone_that_differs_is_not_compared(tmp_path):
    result = score_boundaries(write_ctm(tmp_path / "r.ctm", PHONES), aligned(vowel="AO"), labels="timit")
    assert [one.label for one in result.phones.boundaries] == ["s", "t", "ih", "t"]
    assert (result.phones.matched, result.phones.labels, result.words) == (5, 6, None)


def test_a_file_of_labels_renames_joins_and_drops(tmp_path):
    reference = write_ctm(tmp_path / "r.ctm", PHONES)
    (tmp_path / "map").write_text("# TIMIT\nh#\nq\ntcl+t\tT\ntcl x\npcl p\n\nix ih\ndx t\n")
    assert score_boundaries(reference, aligned(), labels=tmp_path / "map").phones.mean_ms == 80 / 6
    assert "`labels=`" in score_boundaries(reference, aligned()).warnings[0].message


def test_speakers_who_overlap_are_compared_apart(tmp_path):
    def grid(name, ann, bob):
        return write_grid(
            tmp_path / name, {"ann - mots": [(0, ""), (ann, "a")], "bob - mots": [(0, ""), (bob, "b")]}
        )

    sides = grid("mine.TextGrid", 0.5, 0.51), grid("theirs.TextGrid", 0.52, 0.5)
    result = score_boundaries(*sides, word_tier="mots")
    assert [one.error_ms for one in result.words.boundaries] == [20, 0, -10, 0]
    with pytest.raises(InputError, match=r'it has "ann - mots".*`word_tier=`'):
        score_boundaries(*sides)


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ("a b\nax ah ah\n", {}, "line 2: .* is not a rule"),
        ("ax,ah\n", {}, "line 1: .* is not a rule"),
        ("a b\na c\n", {}, 'line 2: "a" already has another rule'),
        ("", {"level": "syllables"}, "is not a level"),
        ("", {"level": "words"}, "has phones, so no words"),
        ("s\naa\n" + "t\n", {}, "no boundary could be compared"),
    ],
)
def test_what_cannot_be_compared_is_refused(tmp_path, rules, options, message):
    (tmp_path / "map").write_text(rules)
    with pytest.raises(InputError, match=message):
        score_boundaries(
            write_ctm(tmp_path / "phones.ctm", PHONES), aligned(), labels=tmp_path / "map", **options
        )


def test_the_command_scores_the_rest_of_a_folder_with_a_bad_file(tmp_path, monkeypatch, capsys):
    def run(*options):
        monkeypatch.setattr(sys, "argv", ["asr", "score", "ref", "hyp", *options])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    for speaker in ("ann", "bob"):
        write_grid(tmp_path / "ref" / speaker / "1.TextGrid", {"phones": [(0, "a"), (0.5, "b")]})
        write_grid(tmp_path / "hyp" / speaker / "1.TextGrid", {"phones": [(0, "a"), (0.47, "b")]})
    (tmp_path / "hyp/bob/1.TextGrid").write_text('File type = "ooTextFile"\n')
    status, output, messages = run("--boundaries", "--json")
    document = json.loads(output)
    assert (status, document["missing"], document["words"]) == (1, ["bob-1"], None)
    assert document["by_phone"]["b"]["within_ms"] == {"10": 0, "20": 0, "25": 0, "50": 100}
    assert "bob/1.TextGrid" in messages
    assert "Phones 2 15.0 15.0 -15.0 50.0% 50.0% 50.0% 100.0% 2 / 2" in " ".join(
        run("--boundaries")[1].split()
    )
    assert run("--boundaries", "--nist")[0] == run("--labels", "timit")[0] == 2
