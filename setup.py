"""Builds the package's native part with CMake. The rest is declared in pyproject.toml."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
NATIVE = Path("bindings/python/native")
LIBRARY = "_library.abi3.so"
DECLARATIONS = "_declarations.py"


def version() -> str:
    header = (ROOT / "include/fieldmaster/fieldmaster.h").read_text("utf-8")
    return ".".join(re.findall(r"^#define FM_VERSION_\w+ (\d+)", header, re.MULTILINE))


class BuildWithCMake(build_ext):
    def build_extension(self, extension: Extension) -> None:
        if shutil.which("cmake") is None:
            sys.exit("Building fieldmaster needs CMake; docs/python.md lists the packages.")
        tree = self.build_temp
        options = ["CMAKE_BUILD_TYPE=Release", "CMAKE_C_FLAGS_RELEASE=-O2 -DNDEBUG"]
        options += ["FM_BUILD_TOOLS=OFF", "FM_BUILD_EXAMPLES=OFF", f"FM_PYTHON={sys.executable}"]
        # An earlier build may have found its tools in a temporary environment.
        Path(tree, "CMakeCache.txt").unlink(missing_ok=True)
        configure = ["cmake", "-S", str(ROOT), "-B", tree]
        subprocess.run(configure + [f"-D{option}" for option in options], check=True)
        build = ["cmake", "--build", tree, "--target", "fieldmaster_python"]
        subprocess.run(build + ["--parallel", str(len(os.sched_getaffinity(0)))], check=True)

        package = Path(self.build_lib, "fieldmaster")
        package.mkdir(parents=True, exist_ok=True)
        for name in (LIBRARY, DECLARATIONS):
            shutil.copy(Path(tree, NATIVE, name), package)

    def copy_extensions_to_source(self) -> None:
        """For `pip install --editable`."""
        super().copy_extensions_to_source()
        shutil.copy(
            Path(self.build_temp, NATIVE, DECLARATIONS), ROOT / "bindings/python/fieldmaster"
        )


setup(
    version=version(),
    # It is loaded with dlopen() and uses nothing of Python's, so one wheel serves every version.
    ext_modules=[Extension("fieldmaster._library", sources=[], py_limited_api=True)],
    cmdclass={"build_ext": BuildWithCMake},
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build": {"build_base": "build/python"}},
)
