"""NIST mode, GLM rules and the matched-pairs test against NIST's own tools."""

import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from asr.scoring import compare, network_edits, score

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's sctk is not installed")

PLAIN = ["a", "b", "c", "D", "e"]
MARKED = [*PLAIN, "(a)", "(b)", "ab", "a-", "-b", "(a-)", "(-b)", "ab-"]
RULES = """;; a comment
* name "test"
* format = 'NIST1'
* max_nrules = '100'
* copy_no_hit = 'T'
* case_sensitive = 'F'
uh => %hesitation / [ ] __ [ ] ;; another
[he's] => [{he is / he has}] / [ ] __ [ ]
gonna => going to / [ ] __ [ ]
all right => alright / [ ] __ [ ]
colour => color
st => saint / [ ] __ [ john]
;; INPUT_DEPENDENT_APPLICATION = "hyp"
two => to / [ ] __ [ ]
"""
SPOKEN = (
    "uh (uh) %hesitation he's he is has gonna going to two all right alright colours colors st saint john"
)


def sctk(folder, command, text=None):
    tools = Path(shutil.which("sctk")).resolve().parents[1] / "lib/sctk/bin"
    environment = os.environ | {"PATH": f"{os.environ['PATH']}{os.pathsep}{tools}"}
    arguments = ["sctk", *command.split()]
    return subprocess.run(
        arguments, cwd=folder, env=environment, input=text, capture_output=True, text=True, check=True
    ).stdout


def sclite(folder, reference, hypothesis, output="sgml"):
    inputs = f"-r {reference} {reference[-3:]} -h {hypothesis} {hypothesis[-3:]}"
    ids = "-i spu_id" if reference.endswith("trn") else ""
    return sctk(folder, f"sclite {inputs} {ids} -F -D -o {output} stdout")


def edits_of_sclite(sgml):
    paths = re.findall(r"<PATH .*\n(.*)\n", sgml)
    return ["".join(step[0] for step in path.split(":") if step) for path in paths]


def edits_of(result):
    return ["".join(column.edit for column in utterance.alignment) for utterance in result.utterances]


def sentence(draw, words, alternations=0.0, longest=10):
    def item():
        if draw.random() >= alternations:
            return draw.choice(words)
        branches = [sentence(draw, words, alternations / 3, 2) or "@" for _ in range(draw.randint(2, 3))]
        return f"{{ {' / '.join(branches)} }}"

    return " ".join(item() for _ in range(draw.randint(0, longest)))


def write_trn(path, sentences):
    path.write_text("".join(f"{text} (s-{index:03})\n" for index, text in enumerate(sentences)))
    return path


@pytest.mark.parametrize("small_tables", [False, True])
@pytest.mark.parametrize(("words", "alternations"), [(PLAIN, 0), (MARKED, 0), (MARKED, 0.25)])
def test_every_alignment_is_sclites(tmp_path, monkeypatch, words, alternations, small_tables):
    if small_tables:
        monkeypatch.setattr(network_edits, "_TABLE_CELLS", 20)
        monkeypatch.setattr(network_edits, "_CHECKPOINTS", 3)
    draw = random.Random(0)
    files = [
        write_trn(tmp_path / name, [sentence(draw, words, alternations) for _ in range(300)])
        for name in ("r.trn", "h.trn")
    ]
    assert edits_of(score(*files, nist=True)) == edits_of_sclite(sclite(tmp_path, "r.trn", "h.trn"))


def test_words_fall_into_sclites_segments_and_give_its_nce(tmp_path):
    draw = random.Random(1)
    stm, ctm = [], []
    for channel in "AB":
        time = 1.0
        for _ in range(120):
            end = time + draw.randint(5, 15) / 10
            text = (
                "IGNORE_TIME_SEGMENT_IN_SCORING" if draw.random() < 0.15 else sentence(draw, MARKED, 0.1, 5)
            )
            stm.append(f"call {channel} {channel} {time:.2f} {end:.2f} <o,f> {text}\n")
            time = end + draw.choice([0, 0, 0.5])
        for start in range(0, int(10 * time) + 20, 4):
            ctm.append(f"call {channel} {start / 10:.2f} 0.20 {draw.choice(MARKED)} {draw.random():.2f}\n")
    (tmp_path / "r.stm").write_text("".join(stm))
    (tmp_path / "h.ctm").write_text("".join(ctm))
    result = score(tmp_path / "r.stm", tmp_path / "h.ctm", nist=True)
    assert edits_of(result) == edits_of_sclite(sclite(tmp_path, "r.stm", "h.ctm"))
    total = re.search(r"\| Sum .*", sclite(tmp_path, "r.stm", "h.ctm", "rsum"))[0]
    *counts, nce = map(float, re.findall(r"-?[\d.]+", total))
    names = "sentences words correct substitutions deletions insertions errors sentence_errors"
    assert [getattr(result, name) for name in names.split()] == counts
    assert result.nce == pytest.approx(nce, abs=6e-4)


def test_rules_rewrite_as_nists_filter_does(tmp_path):
    draw = random.Random(2)
    (tmp_path / "rules.glm").write_text(RULES)
    files = []
    for role in ("ref", "hyp"):
        sentences = [sentence(draw, [*SPOKEN.split(), "all right", "st john"]) for _ in range(200)]
        files.append(write_trn(tmp_path / f"{role}.trn", sentences))
        filtered = sctk(tmp_path, f"csrfilt -i trn -t {role} rules.glm", files[-1].read_text())
        (tmp_path / f"filtered-{role}.trn").write_text(filtered)
    expected = edits_of_sclite(sclite(tmp_path, "filtered-ref.trn", "filtered-hyp.trn"))
    assert edits_of(score(*files, nist=True, glm=tmp_path / "rules.glm")) == expected


def test_matched_pairs_equal_sc_stats(tmp_path):
    draw = random.Random(3)
    sentences = [[f"w{draw.randrange(500)}" for _ in range(15)] for _ in range(60)]
    reference = write_trn(tmp_path / "r.trn", map(" ".join, sentences))
    scores, sgml = [], ""
    for name, rate in (("one.trn", 0.25), ("two.trn", 0.18)):
        heard = [
            " ".join(draw.choice(["x", "", f"{word} y"]) if draw.random() < rate else word for word in words)
            for words in sentences
        ]
        scores.append(score(reference, write_trn(tmp_path / name, heard), nist=True))
        sgml += sclite(tmp_path, "r.trn", name)
    report = sctk(tmp_path, "sc_stats -p -t mapsswe -v -n -", sgml)
    comparison = compare(*scores)
    assert comparison.segments == int(re.search(r"# segs:\s*(\d+)", report)[1])
    assert -comparison.z == pytest.approx(float(re.search(r"Z Stat:\s*(-?[\d.]+)", report)[1]), abs=1e-3)


def test_a_ctm_files_alternations_and_negative_durations_go_where_sclite_puts_them(tmp_path):
    draw = random.Random(4)
    stm = [f"f A s {2 * at} {2 * at + 2} {sentence(draw, PLAIN, longest=4)}\n" for at in range(60)]
    ctm = []
    for start in (0.004 + 0.8 * step for step in range(150)):
        if draw.random() < 0.5:
            ctm.append(f"{start:.3f} {draw.choice([0.3, -0.01])} {draw.choice(PLAIN)}")
            continue
        for sign in ("<ALT_BEGIN>", "<ALT>"):
            words = sentence(draw, PLAIN, longest=2).split() or ["@"]
            ctm += [f"* * {sign}", *(f"{start + 0.35 * at:.3f} 0.3 {word}" for at, word in enumerate(words))]
        ctm.append("* * <ALT_END>")
    (tmp_path / "r.stm").write_text("".join(stm))
    (tmp_path / "h.ctm").write_text("".join(f"f A {line}\n" for line in ctm))
    result = score(tmp_path / "r.stm", tmp_path / "h.ctm", nist=True)
    assert edits_of(result) == edits_of_sclite(sclite(tmp_path, "r.stm", "h.ctm"))


def test_hyphens_are_split_as_for_hub5(tmp_path):
    draw = random.Random(5)
    (tmp_path / "rules.glm").write_text(RULES)
    words = "a b a-b b-a-b (a-b) a- -b a-b- (a-b-) a--b a-gonna gonna colour-b".split()  # noqa: SIM905
    files = []
    for role in ("ref", "hyp"):
        files.append(write_trn(tmp_path / f"{role}.trn", [sentence(draw, words, 0.1) for _ in range(100)]))
        filtered = sctk(tmp_path, f"csrfilt -dh -i trn -t {role} rules.glm", files[-1].read_text())
        (tmp_path / f"filtered-{role}.trn").write_text(filtered)
    expected = edits_of_sclite(sclite(tmp_path, "filtered-ref.trn", "filtered-hyp.trn"))
    assert edits_of(score(*files, nist=True, glm=tmp_path / "rules.glm", split_hyphens=True)) == expected
