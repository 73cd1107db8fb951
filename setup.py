"""Compiles the Cython kernels; all other packaging is in pyproject.toml."""

import os
import shutil
import sys
from itertools import count
from pathlib import Path

from Cython.Build import cythonize
from Cython.Compiler.Errors import CompileError
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
LEVEL = "-O0" if "-O0" in os.environ.get("CFLAGS", "").split() else "-O3"
# No CPU-specific flags, and no fused multiply-add, which would round differently by machine.
FLAGS = [] if os.name == "nt" else [LEVEL, "-g0", "-ffp-contract=off"]
# For .ci/fuzz. Such kernels load only with the sanitizer's library preloaded. Unoptimized, they
# build in under half the time.
SANITIZER = ["-O0", "-g1", "-fsanitize=address"] if os.environ.get("TALLYGRAM_SANITIZE") else []
# Cython generates this module. It holds the memoryview support, which is larger than most kernels
# and would otherwise be compiled into each of them.
SHARED_MODULE = "tallygram._cython_runtime"
GENERATED = Path("build/cython")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


def extension(source: Path) -> Extension:
    """Describe one compiled module."""
    return Extension(
        ".".join(source.relative_to("src").with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["src"],
        extra_compile_args=FLAGS + SANITIZER,
        extra_link_args=SANITIZER,
    )


class BuildKernels(build_ext):
    """Compiles only what has changed, on all cores, and names each module as it starts on it."""

    def run(self) -> None:
        self.beside_sources, self.parallel, self.numbers = self.inplace, CORES, count(1)
        super().run()

    def build_extensions(self) -> None:
        self.stale = [each for each in self.extensions if not self.reuse(each)]
        # The largest go first, so that no core is left alone with one of them at the end.
        self.stale.sort(key=lambda each: -Path(each.sources[0]).stat().st_size)
        everything, self.extensions = self.extensions, self.stale
        try:
            super().build_extensions()
        finally:
            self.extensions = everything

    def reuse(self, module: Extension) -> bool:
        """Take the compiled module from beside its source if it is current, and say if it was.

        pip gives an editable install a new build folder each time, so all would be compiled again.
        """
        compiled = Path("src", self.get_ext_filename(module.name))
        inputs = [*module.sources, *module.depends]
        if self.force or not self.beside_sources or newer_group(inputs, compiled):
            return False
        target = Path(self.get_ext_fullpath(module.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(compiled, target)
        return True

    def build_extension(self, ext: Extension) -> None:
        sys.stderr.write(f"[{next(self.numbers)}/{len(self.stale)}] Compiling {ext.name}\n")
        super().build_extension(ext)


def kernels() -> list[Extension]:
    """Translate the kernels that have changed to C, on all cores, and return all of them."""
    for generated in GENERATED.rglob("*.c"):
        if newer_group([__file__], generated):  # The flags or directives may have changed.
            generated.unlink()
    shared = Path("src", *SHARED_MODULE.split(".")).with_suffix(".c")
    return cythonize(
        [extension(source) for source in [shared, *sorted(Path("src").rglob("*.pyx"))]],
        build_dir=str(GENERATED),
        include_path=["src"],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_MODULE,
        nthreads=CORES,
    )


# Cython's worker processes may import this file.
if __name__ == "__main__":
    try:
        modules = kernels()
    except CompileError as error:
        sys.exit(f"Cython could not translate {error}; its messages are above.")
    setup(ext_modules=modules, cmdclass={"build_ext": BuildKernels})
