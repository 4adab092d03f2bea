"""Derives the binding's glue from the C headers: generate.py FOLDER HEADER...

locked.c          for each call on a handle, one that makes it under the host's lock
_declarations.py  every type, constant and function, in the form that cffi loads without parsing
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cffi

FUNCTION = re.compile(r"FM_API ([^(;]*?) ?(fm_\w+)\(([^;]*)\);")
TAKES_HANDLE = re.compile(r"(const )?fm_\w+ \*\w")
PARAMETER_NAME = re.compile(r"(\w+)(?:\[\w*\])?$")
CONSTANT = re.compile(r"#define (\w+) +(0x[0-9A-Fa-f]+|\d+)U? *$")


class Function(NamedTuple):
    result: str
    name: str
    parameters: list[str]

    def locked_prototype(self) -> str:
        parameters = ", ".join(["fmpy_host *host_", "char **text_", *self.parameters])
        return f"{self.result} locked_{self.name}({parameters})"

    def locked_definition(self) -> str:
        names = (PARAMETER_NAME.findall(parameter)[0] for parameter in self.parameters)
        call = f"{self.name}({', '.join(names)})"
        unlock = "host_unlock_with_text(host_, text_, NULL);"
        body = {
            "fm_status": f"return host_unlock_with_status(host_, text_, {call});",
            "const char *": f"return host_unlock_with_text(host_, text_, {call});",
            "void": f"{call}; {unlock}",
        }.get(self.result, f"{self.result} result_ = {call}; {unlock} return result_;")
        return f"FM_API {self.locked_prototype()} {{ host_lock(host_); {body} }}"


def in_order_of_inclusion(headers: list[Path]) -> Iterator[Path]:
    by_name = {header.name: header for header in headers}
    includes = {
        name: re.findall(r"#include <fieldmaster/(.*)>", header.read_text("utf-8"))
        for name, header in by_name.items()
    }
    return (by_name[name] for name in graphlib.TopologicalSorter(includes).static_order())


def declarations(header: Path) -> Iterator[str]:
    """Gives the lines that cffi can take: of the preprocessor's, only plain numbers."""
    source = re.sub(r"/\*.*?\*/|\\\n", "", header.read_text("utf-8"), flags=re.DOTALL)
    source = re.sub(r"#ifdef __cplusplus.*?#endif", "", source, flags=re.DOTALL)
    for line in source.splitlines():
        if constant := CONSTANT.match(line):
            yield f"#define {constant[1]} {constant[2]}"
        elif not line.startswith("#"):
            yield line


def calls_on_handles(source: str) -> Iterator[Function]:
    for result, name, parameters in FUNCTION.findall(" ".join(source.split())):
        if TAKES_HANDLE.match(parameters.strip()):
            yield Function(result, name, [part.strip() for part in parameters.split(",")])


def main(folder: Path, headers: list[Path]) -> None:
    source = "\n".join(
        line for header in in_order_of_inclusion(headers) for line in declarations(header)
    )
    functions = list(calls_on_handles(source))

    public = (header.name for header in headers if header.parent.name == "fieldmaster")
    lines = [f"#include <fieldmaster/{name}>" for name in public] + ['#include "lock.h"']
    lines += [function.locked_definition() for function in functions]
    (folder / "locked.c").write_text("\n".join(lines) + "\n")

    ffi = cffi.FFI()
    ffi.cdef(source.replace("FM_API ", ""))
    ffi.cdef("".join(f"{function.locked_prototype()};\n" for function in functions))
    ffi.set_source("_declarations", None)  # type: ignore[arg-type]
    (folder / "_declarations.py").unlink(missing_ok=True)  # or cffi leaves an equal one out of date
    ffi.compile(str(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
