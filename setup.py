"""Builds each ext/NAME.pyx, with ext/NAME_*.c beside it, as tetrafade._NAME."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# Fused multiply-add would round differently from one processor to the next.
# No floating-point trap is ever enabled; saying so lets comparisons become vector code.
GNU_FLAGS = ["-O3", "-ffp-contract=off", "-fno-trapping-math"]
if "CFLAGS" not in os.environ:
    GNU_FLAGS.append("-g0")  # debugging symbols take a third of the build's time
FLAGS = ["/O2", "/fp:precise"] if sys.platform == "win32" else GNU_FLAGS
EXT = Path("ext")
# Cython's memoryview code is most of each module, so they share one copy. It is never hot.
SHARED = Extension(
    "tetrafade._cython_shared",
    [],
    extra_compile_args=FLAGS if sys.platform == "win32" else [*FLAGS, "-O1"],
)


def extension(pyx: Path) -> Extension:
    sources = [pyx, *sorted(EXT.glob(f"{pyx.stem}_*.c"))]
    return Extension(
        f"tetrafade._{pyx.stem}",
        [path.as_posix() for path in sources],
        depends=[path.as_posix() for path in sorted(EXT.glob(f"{pyx.stem}_*.h"))],
        include_dirs=[EXT.as_posix()],
        extra_compile_args=FLAGS,
    )


setup(
    packages=find_packages("src") + find_packages("drivers"),
    ext_modules=cythonize(
        [*(extension(pyx) for pyx in sorted(EXT.glob("*.pyx"))), SHARED],
        build_dir="build",
        language_level=3,
        shared_utility_qualified_name=SHARED.name,
        compiler_directives={"auto_pickle": False, "binding": False},
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
