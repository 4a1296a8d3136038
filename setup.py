"""Builds each ext/NAME.pyx, with ext/NAME_*.c beside it, as tetrafade._NAME."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

EXT = Path("ext")
SHARED = "tetrafade._cython_shared"  # one copy of Cython's memoryview code, which is never hot
# Most of the time goes on optimising what Cython writes, so each module gets what it needs.
# Loops that are to become vector code need "fast", and a module that only calls its C needs none.
EFFORT = {"passes": "fast", "scan": "fast", "air": "none", "core": "none"}
if sys.platform == "win32":
    FLAGS = {"fast": ["/O2", "/fp:precise"], "usual": ["/O2", "/fp:precise"], "none": ["/O1"]}
else:
    # Fused multiply-add would round differently from one processor to the next.
    # No floating-point trap is ever enabled; saying so lets comparisons become vector code.
    COMMON = ["-ffp-contract=off", "-fno-trapping-math"]
    if "CFLAGS" not in os.environ:
        COMMON.append("-g0")  # debugging symbols take a third of the build's time
    FLAGS = {"fast": ["-O3", *COMMON], "usual": ["-O2", *COMMON], "none": ["-Og", *COMMON]}


def beside(name: str, suffix: str) -> list[str]:
    return [path.as_posix() for path in sorted(EXT.glob(f"{name}_*{suffix}"))]


def extension(pyx: Path) -> Extension:
    return Extension(
        f"tetrafade._{pyx.stem}",
        [pyx.as_posix()],
        depends=beside(pyx.stem, ".c") + beside(pyx.stem, ".h"),
        include_dirs=[EXT.as_posix()],
        extra_compile_args=FLAGS[EFFORT.get(pyx.stem, "usual")],
    )


class Build(build_ext):
    """Compiles the hand-written C apart, and always for speed."""

    def build_extension(self, ext: Extension) -> None:
        sources = beside(ext.name.removeprefix("tetrafade._"), ".c")
        ext.extra_objects = self.compiler.compile(
            sources, output_dir=self.build_temp, extra_postargs=FLAGS["fast"]
        )
        super().build_extension(ext)


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        packages=find_packages("src") + find_packages("drivers"),
        ext_modules=cythonize(
            [
                *(extension(pyx) for pyx in sorted(EXT.glob("*.pyx"))),
                Extension(SHARED, [], extra_compile_args=FLAGS["none"]),
            ],
            build_dir="build",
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
