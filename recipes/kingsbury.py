"""Tables 1 and 2 of Kingsbury (2009), on LibriSpeech: networks and Gaussians of about 160,000 parameters.

    python -m recipes.kingsbury LIBRISPEECH [--only ROW]... [--test]

Every row is a search. The rows gmm-N and nn-N have N tied states; `P1` is gmm-768 and `NN` is nn-384.
"""

import tomllib
from importlib.resources import files
from typing import Any

from recipes.comparisons import Comparisons, Row
from recipes.shared import run

PRESET = tomllib.loads(files("asr").joinpath("presets", "kingsbury.toml").read_text(encoding="utf-8"))
PERCEPTRON, SEARCH = PRESET["systems"]["perceptron"], PRESET["passes"]["NN"]
WEIGHTS, INPUTS = 160_000, 9 * 13
MONOPHONE_STATES = 123
STATES = (MONOPHONE_STATES, 256, 512)  # beside those of the preset


def network(states: int) -> dict[str, Any]:
    shape = {**PERCEPTRON["shape"], "width": WEIGHTS // (INPUTS + states)}
    return {**PERCEPTRON, "start": f"gmm-{states}", "shape": shape}


SYSTEMS = {
    **{f"gmm-{states}": {**PRESET["systems"]["states"], "states": states} for states in STATES},
    **{f"nn-{states}": network(states) for states in STATES},
    "realigned": {
        "method": "fine-tuning",
        "start": "perceptron",
        "descent": {"epochs": 2},
        "perturbation": PERCEPTRON["perturbation"],
    },
}
ROWS = {
    "P1": Row("Gaussians, 768 states", step={"system": "base"}),
    **{f"gmm-{n}": Row(f"Gaussians, {n} states", "P1", {"system": f"gmm-{n}"}) for n in STATES},
    "gmm-384": Row("Gaussians, 384 states", "P1", {"system": "states"}, "-4.4"),
    "NN": Row("Network, 384 states", "P1", SEARCH, "7.4"),
    **{f"nn-{n}": Row(f"Network, {n} states", "NN", {**SEARCH, "system": f"nn-{n}"}) for n in STATES},
    "realigned": Row("Cross-entropy on new alignments", "NN", {**SEARCH, "system": "realigned"}, "0.6"),
    "GMM-sMBR": Row("Gaussians after sMBR", "P1", {"system": "base-smbr"}, "21"),
    "NN-sMBR": Row("Network after sMBR", "NN", {"system": "perceptron-smbr"}, "19"),
}
COMPARISONS = Comparisons("kingsbury", __doc__, "kingsbury", SYSTEMS, ROWS)

if __name__ == "__main__":
    run(COMPARISONS.run)
