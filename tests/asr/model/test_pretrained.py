import json
import shutil
from importlib.util import find_spec
from pathlib import Path

import huggingface_hub
import pytest
from safetensors.numpy import load_file, save_file

import asr
from asr.model import pretrained
from tests.encoders import write_random_encoder

STORED = Path(__file__).parents[2] / "stored" / "version-2-encoder"


def refusal(tmp_path, encoder, preset="pretrained"):
    """There is no corpus, so the encoder must be judged first."""
    with pytest.raises(asr.InputError) as caught:
        asr.train(tmp_path / "absent", tmp_path / "model", preset=preset, encoder=encoder)
    assert not (tmp_path / "model").exists()
    return str(caught.value)


def test_a_wrong_folder_or_architecture_is_refused_before_any_work(tmp_path):
    assert "is not a folder" in refusal(tmp_path, tmp_path / "nowhere")
    assert "has no config.json" in refusal(tmp_path, tmp_path)
    assert "architecture wav2vec2" in refusal(
        tmp_path, write_random_encoder(tmp_path / "other", model_type="wav2vec2")
    )
    assert "preset=pretrained" in refusal(tmp_path, write_random_encoder(tmp_path / "good"), preset="base")


def test_damaged_weights_are_named(tmp_path):
    folder = write_random_encoder(tmp_path / "encoder")
    weights = load_file(folder / "model.safetensors")
    del weights["model.encoder.layers.0.fc2.weight"]
    save_file(weights, folder / "model.safetensors")
    assert "lacks 'layers.0.fc2.weight'" in refusal(tmp_path, folder)
    (folder / "model.safetensors").write_bytes(b"a pickle, perhaps")
    assert "cannot be read" in refusal(tmp_path, folder)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(
        pretrained, "find_spec", lambda name: None if name == "onnxruntime" else find_spec(name)
    )
    assert "[whisper]" in refusal(tmp_path, None)


def test_without_a_network_the_message_says_what_to_do(tmp_path, monkeypatch):
    def offline(*_):
        raise OSError("Network is unreachable")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    message = refusal(tmp_path, None)
    assert "Network is unreachable" in message and "a folder" in message


def test_a_model_refuses_another_encoder_and_says_where_to_put_its_own(tmp_path):
    model = shutil.copytree(STORED / "model", tmp_path / "model")
    write_random_encoder(model / "encoder", seed=1)
    with pytest.raises(asr.InputError, match="not the file that the model was trained with"):
        asr.Recognizer.load(model).transcribe(STORED / "speech.flac")
    shutil.rmtree(model / "encoder")
    with pytest.raises(asr.InputError, match=f"put them in {model / 'encoder'}"):
        asr.Recognizer.load(model).transcribe(STORED / "speech.flac")
    assert len(json.loads((model / "manifest.json").read_text())["encoder"]["checksum"]) == 64
