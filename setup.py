"""Declares the Cython extensions; everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZED = os.environ.get("CONSENSUS_SANITIZED") == "1"  # AddressSanitizer; see `make sanitize`
CHECKED = SANITIZED or os.environ.get("CONSENSUS_CHECKED") == "1"  # turns bounds checks on
SANITIZER = ["-fsanitize=address"] if SANITIZED else []
OPTIMISATION = ["-O1", "-g1", "-fno-omit-frame-pointer"] if SANITIZED else ["-O3", "-g0"]
RUNTIME = "decoder._cython_runtime"  # Cython's support code, compiled once and not into every kernel
OPTIONS = {
    "build_dir": "build/checked" if CHECKED else "build/cython",
    "nthreads": os.cpu_count() or 1,
    "compiler_directives": {
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,
    },
}


def kernels(*packages: str) -> list[Extension]:
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [str(source)],
            language="c++",
            include_dirs=[str(source.parent)],
            depends=[str(header) for header in source.parent.glob("*.h")],
            extra_compile_args=[
                "-std=c++17",
                "-fno-math-errno",
                "-ffp-contract=fast",
                *OPTIMISATION,
                *SANITIZER,
            ],
            extra_link_args=SANITIZER,
            define_macros=[("_GLIBCXX_ASSERTIONS", "1")] if CHECKED else [],
        )
        for package in packages
        for source in sorted(Path(package).rglob("*.pyx"))
    ]


if __name__ == "__main__":
    runtime = Extension(RUNTIME, ["decoder/_cython_runtime.c"], extra_compile_args=["-O2", "-g0"])
    sharing = [runtime, *kernels("decoder", "adaptation", "training", "asr")]
    setup(
        # The front end imports nothing else of ours, so it keeps its own support code.
        ext_modules=cythonize(sharing, shared_utility_qualified_name=RUNTIME, **OPTIONS)
        + cythonize(kernels("frontend"), **OPTIONS),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
