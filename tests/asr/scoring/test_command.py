import json
import sys

import pytest

from asr.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ref.txt").write_text("ann-1 a b <script>\nbob-1 d\n")
    (tmp_path / "<b>.ctm").write_text("ann-1 A 0 1 a 0.9\nann-1 A 1 1 b 0.8\nann-1 A 2 1 <i>\x1b 0.3\n")

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["asr", "score", "ref.txt", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_json_holds_the_counts_and_warnings_go_apart(run):
    status, output, warnings = run("<b>.ctm", "--json", "--compare", "ref.txt")
    result = json.loads(output)
    assert [result[key] for key in ("wer", "words", "substitutions", "deletions", "insertions")] == [
        50,
        4,
        1,
        1,
        0,
    ]
    assert result["nce"] == pytest.approx(0.641, abs=1e-3)
    assert result["comparison"]["difference"] == -50
    assert "nce" not in result["comparison"]["second"]
    assert status == 0
    assert "bob-1" in warnings


def test_alignments_line_up_and_speakers_are_listed(run):
    _, output, _ = run("<b>.ctm", "--alignments", "--speakers")
    assert "REF: a b <script>\nHYP: a b <i>\\x1b\n         S\n" in output
    assert "bob 1 1 0 1 0 100.00" in " ".join(output.split())


def test_the_report_shows_markup_as_text(run, tmp_path):
    run("<b>.ctm", "--report", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<del>&lt;script&gt;</del>" in page
    assert "<h1>&lt;b&gt;.ctm" in page
    assert "<script" not in page
    assert "data:image/svg+xml" in page


@pytest.mark.parametrize("arguments", [["absent.txt"], ["<b>.ctm", "--report", "ref.txt"]])
def test_nothing_done_is_status_2(run, arguments):
    status, output, message = run(*arguments)
    assert (status, output) == (2, "")
    assert message.startswith(arguments[-1])
