"""Write a C file that compiles only if today's `nrul.h` keeps all that a released one declares.

Usage: c_api.py RELEASED_HEADER | cc -std=c11 -Werror -fsyntax-only -I include -x c -
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path


def require(condition: str, subject: str) -> str:
    return f'_Static_assert({condition}, "{subject} differs from the release");'


def struct(name: str, body: str) -> Iterator[str]:
    """Each field keeps its place and type. Only a struct that begins with its `size` may grow."""
    old = f"struct Released{name}"
    yield f"{old} {{{body}}};"
    fields = [re.findall(r"\(\*(\w+)\)|(\w+)(?:\[\w+\])?$", field.strip())[0] for field in body.split(";")[:-1]]
    names = [pointer or plain for pointer, plain in fields]
    for field in names:
        types = ", ".join(f"__typeof__((({kind} *)0)->{field})" for kind in (old, name))
        same = f"offsetof({old}, {field}) == offsetof({name}, {field}) && __builtin_types_compatible_p({types})"
        yield require(same, f"{name}.{field}")
    yield require(f"sizeof({old}) {'<=' if names[0] == 'size' else '=='} sizeof({name})", f"the size of {name}")


def checks(header: str) -> Iterator[str]:
    """A check for each constant, type and function of a header without comments."""
    for name, value in re.findall(r"^#define (\w+) (.+)", header, re.MULTILINE):
        yield require(f"{name} == {value}", name)
    header = re.sub(r"#ifdef __cplusplus.*?#endif|#[^\n]*", "", header, flags=re.DOTALL)
    for declaration in re.findall(r"\s*((?:[^;{]|\{[^}]*\})+;)", header):
        if found := re.fullmatch(r"typedef enum (\w+) \{(.*)\} \w+;", declaration, re.DOTALL):
            yield f"typedef enum {found[1]} {found[1]};"
            yield from (require(f"{name} == {value}", name) for name, value in re.findall(r"(\w+) = (-?\w+)", found[2]))
        elif found := re.fullmatch(r"typedef struct (\w+) \{(.*)\} \w+;", declaration, re.DOTALL):
            yield from struct(found[1], found[2])
        elif declaration.startswith("typedef"):
            # C11 lets a typedef be repeated only with the same type.
            yield declaration
        else:
            # The first line needs the function to be declared, and the second with the same types.
            function = re.findall(r"(\w+)\(", declaration)[0]
            yield require(f"sizeof(&{function})", function)
            yield declaration


if __name__ == "__main__":
    print("\n".join(['#include "nrul.h"', *checks(Path(sys.argv[1]).read_text(encoding="utf-8"))]))
