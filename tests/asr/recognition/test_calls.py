"""A two-channel call, from its STM file to a score."""

import json

import numpy as np
import soundfile

from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, room
from tests.commands import run_asr


def test_each_side_is_heard_alone_and_its_ctm_and_lattices_score_with_rules(tmp_path):
    seconds = len(SAMPLES) / RATE
    pause = np.resize(room(1), len(SAMPLES))
    sides = np.column_stack([np.r_[SAMPLES, pause], np.r_[pause, SAMPLES] / 4])
    soundfile.write(tmp_path / "call.sph", sides, RATE, format="NIST", subtype="ULAW")
    said, stm, glm = SAID.replace("zero", "nought"), tmp_path / "call.stm", tmp_path / "rules.glm"
    stm.write_text(f"call A anna 0 {seconds} {said}\ncall B bob {seconds} {2 * seconds} {said}\n")
    glm.write_text(";; rules\nNOUGHT => ZERO / [ ] __ [ ]\n")
    heard, combined, lattices = tmp_path / "heard.ctm", tmp_path / "combined.ctm", tmp_path / "lattices"

    run_asr("transcribe", stm, "-m", MODEL, "-o", heard, "--lattices", lattices, "--jobs", 1)
    run_asr("combine", lattices, lattices, "-o", combined)

    assert json.loads(run_asr("score", stm, heard, "--json").stdout)["errors"] == 2
    for ctm in (heard, combined):
        scored = json.loads(run_asr("score", stm, ctm, "--nist", "--glm", glm, "--json").stdout)
        assert (scored["words"], scored["errors"]) == (12, 0)
