"""Builds each ext/FOLDER/NAME.pyx as tetrafade._native.NAME."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

EXT = Path("ext")
SHARED = "tetrafade._native.cython_shared"  # one copy of Cython's memoryview code, never hot
# Most of the time goes on optimising what Cython writes, so each module gets what it needs.
# Loops that are to become vector code need "fast", and a module that only calls its C needs none.
EFFORT = {"iq_receiver": "none", "window_counter": "none"} | dict.fromkeys(
    ["coverage_sums", "fade_counter", "log_lines", "road_steps"], "fast"
)
HAND_WRITTEN = {"iq_receiver": "air", "window_counter": "count"}  # the folder of a module's C
if sys.platform == "win32":
    FLAGS = {"fast": ["/O2", "/fp:precise"], "usual": ["/O2", "/fp:precise"], "none": ["/O1"]}
else:
    # Fused multiply-add would round differently from one processor to the next.
    # No floating-point trap is ever enabled; saying so lets comparisons become vector code.
    COMMON = ["-ffp-contract=off", "-fno-trapping-math"]
    if "CFLAGS" not in os.environ:
        COMMON.append("-g0")  # debugging symbols take a third of the build's time
    FLAGS = {"fast": ["-O3", *COMMON], "usual": ["-O2", *COMMON], "none": ["-Og", *COMMON]}


def hand_written(module: str, pattern: str) -> list[str]:
    paths = (EXT / HAND_WRITTEN[module]).glob(pattern) if module in HAND_WRITTEN else []
    return [path.as_posix() for path in sorted(paths)]


def extension(pyx: Path) -> Extension:
    return Extension(
        f"tetrafade._native.{pyx.stem}",
        [pyx.as_posix()],
        depends=hand_written(pyx.stem, "*.[ch]"),
        include_dirs=[pyx.parent.as_posix()],
        extra_compile_args=FLAGS[EFFORT.get(pyx.stem, "usual")],
    )


class Build(build_ext):
    """Compiles the hand-written C apart, and always for speed."""

    def build_extension(self, ext: Extension) -> None:
        sources = hand_written(ext.name.rpartition(".")[2], "*.c")
        ext.extra_objects = self.compiler.compile(
            sources, output_dir=self.build_temp, extra_postargs=FLAGS["fast"]
        )
        super().build_extension(ext)


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        packages=find_packages("src") + find_packages("drivers"),
        ext_modules=cythonize(
            [
                *(extension(pyx) for pyx in sorted(EXT.glob("*/*.pyx"))),
                Extension(SHARED, [], extra_compile_args=FLAGS["none"]),
            ],
            build_dir="build",
            include_path=[EXT.as_posix()],
            language_level=3,
            nthreads=os.cpu_count() if sys.platform == "linux" else 0,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "auto_pickle": False,
                "binding": False,
                "initializedcheck": False,
                "optimize.unpack_method_calls": False,
            },
        ),
        cmdclass={"build_ext": Build},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
