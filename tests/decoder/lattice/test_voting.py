import random
import shutil
import subprocess

import pytest

from decoder.lattice import Entry, Voting, rover


def noisy_systems(seed, count):
    """A quarter of the words are wrong. Every other word is safe, so that no two alignments tie."""
    chance = random.Random(seed)
    systems = []
    for _ in range(count):
        words = []
        for place in range(60):
            draw = chance.random() if place % 2 else 1
            text = f"w{place}" if draw > 0.5 else f"{chance.choice('xy')}{place}"
            if draw > 0.2:
                words.append(Entry(text, round(chance.uniform(0.1, 1), 4), place / 4, (place + 1) / 4))
        systems.append(words)
    return systems


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs NIST's sctk")
@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize(
    ("options", "voting"),
    [
        ("-m meth1", Voting()),
        ("-m meth1 -a 0.5 -c 0.6", Voting(0.5, 0.6)),
        ("-m maxconf -a 0.3 -c 0.7", Voting(0.3, 0.7, maximum=True)),
    ],
)
def test_votes_equal_those_of_sctk_rover(options, voting, count, tmp_path):
    systems, command = noisy_systems(count, count), ["sctk", "rover", "-o", "out.ctm", *options.split()]
    for number, words in enumerate(systems):
        lines = [f"r A {start} {end - start} {text} {confidence}\n" for text, confidence, start, end in words]
        (tmp_path / f"{number}.ctm").write_text("".join(lines))
        command += ["-h", f"{number}.ctm", "ctm"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = [line.split() for line in (tmp_path / "out.ctm").read_text().splitlines()]
    ours = rover(systems, voting)
    assert [entry.word for entry in ours] == [fields[4] for fields in theirs]
    assert [entry.start for entry in ours] == pytest.approx([float(fields[2]) for fields in theirs])
    assert [entry.posterior for entry in ours] == pytest.approx(
        [float(fields[5]) for fields in theirs], abs=1e-4
    )


def test_words_far_apart_do_not_vote_together():
    assert rover([[Entry("a", 1, 1, 2)], [Entry("a", 1, 60, 61)], []]) == []
