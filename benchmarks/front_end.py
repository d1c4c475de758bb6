"""The front end's CPU time against python_speech_features and kaldi-native-fbank, on the same samples.

python -m benchmarks.front_end [AUDIO]
"""

import sys
from collections.abc import Callable

import kaldi_native_fbank
import numpy as np
import python_speech_features

from benchmarks.turns import least_seconds
from frontend import FrontEnd, Moments, add_derivatives, read_audio, splice
from frontend.arrays import FloatArray

RATE = 16000
UTTERANCE_SECONDS = 12


def kaldi_mfcc(samples: list[float]) -> FloatArray:
    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither = 0
    computer = kaldi_native_fbank.OnlineMfcc(options)
    computer.accept_waveform(RATE, samples)
    computer.input_finished()
    return np.stack([computer.get_frame(index) for index in range(computer.num_frames_ready)])


def cpu_seconds(samples: FloatArray) -> dict[str, float]:
    plp, mfcc, psf = FrontEnd(), FrontEnd("mfcc"), FrontEnd("psf")
    spectra, statics, listed = plp.spectra(samples), plp.statics(samples), samples.tolist()
    frames = add_derivatives(statics)
    jobs: dict[str, Callable[[], object]] = {
        "python_speech_features": lambda: python_speech_features.mfcc(samples, RATE),
        "kaldi-native-fbank": lambda: kaldi_mfcc(listed),
        "MF-PLP": lambda: plp.statics(samples),
        "MFCC": lambda: mfcc.statics(samples),
        "psf kind": lambda: psf.statics(samples),
        "MF-PLP from spectra, warped": lambda: plp.from_spectra(spectra, 0.9),
        "derivatives": lambda: add_derivatives(statics),
        "splicing 9 frames": lambda: splice(statics, 4),
        "moments and normalisation": lambda: Moments.of(frames).normalise(frames),
    }
    return least_seconds(jobs)


def main() -> None:
    if sys.argv[1:]:
        samples = read_audio(sys.argv[1], RATE, end=UTTERANCE_SECONDS).samples
    else:
        samples = np.random.default_rng(0).normal(0, 0.05, UTTERANCE_SECONDS * RATE).astype(np.float32)
    seconds = cpu_seconds(samples)
    peers = seconds["python_speech_features"], seconds["kaldi-native-fbank"]
    print("| Work | CPU s an hour | Speed against python_speech_features | Against kaldi-native-fbank |")
    print("| --- | --- | --- | --- |")
    for name, cost in seconds.items():
        ratios = " | ".join(f"{peer / cost:.1f}" for peer in peers)
        print(f"| {name} | {cost * 3600 * RATE / len(samples):.2f} | {ratios} |")


if __name__ == "__main__":
    main()
