"""What each technique of adaptation and modelling adds, on LibriSpeech.

    python -m recipes.adaptation LIBRISPEECH [--only ROW]... [--test]

Every row is a best path with its own scales, and is compared with the row that it names.
"""

from typing import Any

from recipes.comparisons import Comparisons, Row
from recipes.shared import DENSE_LATTICES, run

# Small systems on the same alignments, which differ in one thing each.
SCHEDULE = {"iterations": 8, "growing": 6, "realign_before": [], "transform_before": [], "baum_welch": 0}
SMALL: dict[str, Any] = {"start": "base", "size": 0.4, "schedule": SCHEDULE}
# As in Hain et al., triphones do not ask about word position, and quinphones have half as many states again,
# with as many Gaussians in each.
QUINPHONE_SIZE = 9640 / 6165
SYSTEMS = {
    "small": {**SMALL, "splice": 0},
    "small-lda": SMALL,
    "small-vtln": {**SMALL, "warp": True},
    "tri": {**SMALL, "tree": {"word_position": False}},
    "small-quin": {**SMALL, "size": SMALL["size"] * QUINPHONE_SIZE, "reach": 2},
    "soft": {"method": "soft-tied", "start": "sat"},
}
RETIMED = {"margin": 5}  # the lattices' word times are another model's


def rescoring(lattices: str, system: str, **adaptation: Any) -> dict[str, Any]:
    """Adapted to the same pass's words if any transform is named."""
    step: dict[str, Any] = {"system": system, "lattices": lattices}
    if adaptation:
        step |= {"supervision": lattices, "adaptation": {"fmllr": False, "mllr": False, **adaptation}}
    return step


FMLLR = {"fmllr": "full", "fmllr_iterations": 1}
CLASSES = {**FMLLR, "mllr": "full", "speech_classes": 8}
ROWS = {
    "P1": Row("`base`, with pronunciation probabilities", step=DENSE_LATTICES),
    "plain": Row("Without them", "P1", {**rescoring("P1", "base"), "pronunciations": False}, "-3"),
    "small": Row("Small triphones on derivatives", None, rescoring("P1", "small")),
    "lda": Row("LDA", "small", rescoring("P1", "small-lda")),
    "vtln": Row("VTLN", "lda", rescoring("P1", "small-vtln")),
    "tri": Row("Small triphones without word position", None, rescoring("P1", "tri") | RETIMED),
    "quin": Row("Quinphones", "tri", rescoring("P1", "small-quin") | RETIMED, "0.9 to 2.1"),
    "block": Row("MLLR, block-diagonal", "small", rescoring("P1", "small", mllr="block")),
    "fv": Row(
        "Full variance", "block", rescoring("P1", "small", mllr="block", full_variance="block"), "1 to 2"
    ),
    "gender": Row("Gender-dependent", "P1", rescoring("P1", "base-gd"), "1.3"),
    "mllr": Row("MLLR, full", "P1", rescoring("P1", "base", mllr="full")),
    "fmllr": Row("fMLLR", "P1", rescoring("P1", "base", fmllr="full")),
    "adaptive": Row(
        "VTLN, fMLLR and adaptive training, in a new search",
        "P1",
        {
            **rescoring("P1", "sat", fmllr="full", fmllr_iterations=3),
            "lattices": False,
            "beams": {"lattice_beam": 8},
        },
    ),
    "again": Row("fMLLR again", "adaptive", rescoring("adaptive", "sat", **FMLLR)),
    "soft": Row("Soft tying", "again", rescoring("adaptive", "soft", **FMLLR), "0.7"),
    "covariance": Row("Full covariances", "again", rescoring("adaptive", "full", **FMLLR)),
    "global": Row("MLLR after fMLLR", "again", rescoring("adaptive", "sat", **FMLLR, mllr="full")),
    "tree": Row("8 regression classes", "global", rescoring("adaptive", "sat", **CLASSES)),
    "unweighed": Row(
        "Frames not weighed by posteriors",
        "tree",
        {**rescoring("adaptive", "sat", **CLASSES), "weigh_supervision": False},
    ),
}
UNUSED = ("P2", "ML", "MMIE", "P3", "P4", "P5", "CNC")
COMPARISONS = Comparisons("adaptation", __doc__, "gmm", SYSTEMS, ROWS, UNUSED)

if __name__ == "__main__":
    run(COMPARISONS.run)
