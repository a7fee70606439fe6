"""Hold the public Rust items to those of a release.

Usage: rust_api.py check RUSTDOC_FOLDER LISTING_FOLDER
       rust_api.py list RUSTDOC_FOLDER LISTING_FOLDER

A listing has each public path, and under it what the path promises. A type of the workspace is written `[path]`, and is
the same as long as that path leads to it, by any re-export or alias.
"""

import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from promises import TYPE_KINDS, Promises
from rustdoc import Item, Workspace

TYPE_PATH = re.compile(r"\[(nrul\w*(?:::\w+)+)\]")
# No program can write the name of a private item, so that name is no promise.
PRIVATE = "<private>"
REQUIRED = "requires at most:"


def write_listing(workspace: Workspace, folder: Path) -> None:
    """Write a file for each crate."""
    paths = {
        name: sorted(workspace.public(crate.root, name), key=lambda each: each[0])
        for name, crate in workspace.crates.items()
    }
    # A type goes by its shortest path in the crate that defines it.
    names: dict[Item, str] = {}
    for name, public in paths.items():
        for path, item in sorted(public, key=lambda each: each[0].count("::")):
            if isinstance(item, Item) and item.kind in TYPE_KINDS and item.crate.name == name:
                names.setdefault(item, f"[{path}]")
    promises = Promises(workspace, lambda item: names.get(item, PRIVATE))

    # An implementation stands under the first type of the workspace that it is for, or else that it names.
    implementations: dict[str, set[str]] = {}
    for line in promises.implementations():
        owner = TYPE_PATH.search(line.rsplit(" for ", 1)[1]) or TYPE_PATH.search(line)
        if owner and PRIVATE not in line:
            implementations.setdefault(owner[1], set()).add(line)

    for name, public in paths.items():
        lines = []
        for path, item in public:
            own = [f"is {item} of another project"] if isinstance(item, str) else list(promises.of(item))
            if isinstance(item, Item) and names.get(item) == f"[{path}]":
                own += [*promises.of_type(item), *sorted(implementations.get(path, []))]
            lines += [path, *(f"  {line}" for line in shorten(path, own))]
        (folder / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def shorten(path: str, lines: list[str]) -> list[str]:
    """Call the type itself `[]`, and gather its plain traits on one line. `lengthen` undoes it."""
    lines = [line.replace(f"[{path}]", "[]") for line in lines if line != f"is [{path}]"]
    traits = {line: found[1] for line in lines if (found := re.fullmatch(r"impl ([\w:]+) for \[\]", line))}
    gathered = [f"traits {' '.join(sorted(traits.values()))}"] if traits else []
    return [line for line in lines if line not in traits] + gathered


def lengthen(path: str, line: str) -> list[str]:
    lines = [f"impl {trait} for []" for trait in line.split()[1:]] if line.startswith("traits ") else [line]
    return [line.replace("[]", f"[{path}]") for line in lines]


def read_listing(folder: Path) -> Iterator[tuple[str, list[str]]]:
    for file in sorted(folder.glob("*.txt")):
        for block in re.findall(r"^\S.*\n(?:  .*\n)*", file.read_text(encoding="utf-8"), re.MULTILINE):
            path, *lines = block.splitlines()
            yield path, [long for line in lines for long in lengthen(path, line.strip())]


class Checker:
    """Tells what today's crates no longer keep."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        unnamed = Promises(workspace, lambda item: item.name)
        public = (item for name, crate in workspace.crates.items() for _, item in workspace.public(crate.root, name))
        self.public = {unnamed.unaliased(item) for item in public if isinstance(item, Item)}
        self.promises = Promises(workspace, self.name_of)
        self.implementations = set(self.promises.implementations())
        self.identity = cache(self.find_identity)

    def name_of(self, item: Item) -> str:
        return f"{item.crate.name}#{item.id}" if item in self.public else PRIVATE

    def find_identity(self, path: str) -> str:
        items = [self.promises.unaliased(item) for item in self.workspace.lookup(path) if isinstance(item, Item)]
        return next((self.promises.name_of(item) for item in items if item.kind in TYPE_KINDS), f"<gone {path}>")

    def broken(self, path: str, lines: list[str]) -> list[str]:
        found = self.workspace.lookup(path)
        if not found:
            return ["the path"]
        kept = {f"is {item} of another project" for item in found if isinstance(item, str)}
        required: set[str] = set()
        for item in (item for item in found if isinstance(item, Item)):
            kept.update(self.promises.of(item))
            target = self.promises.unaliased(item)
            if target.kind in TYPE_KINDS:
                kept.update(self.promises.of_type(target))
            if target.kind == "trait":
                required.update(self.promises.required(target))
        return [line for line in lines if not self.holds(line, kept, required)]

    def holds(self, line: str, kept: set[str], required: set[str]) -> bool:
        if line.startswith(REQUIRED):
            return required <= set(line.removeprefix(REQUIRED).split())
        today = TYPE_PATH.sub(lambda path: self.identity(path[1]), line)
        return today in kept or today in self.implementations


def main() -> None:
    """Write a listing, or check against one."""
    if len(sys.argv) != 4 or sys.argv[1] not in ("check", "list"):
        raise SystemExit(__doc__)
    workspace = Workspace(Path(sys.argv[2]))
    folder = Path(sys.argv[3])
    if sys.argv[1] == "list":
        write_listing(workspace, folder)
        return

    checker = Checker(workspace)
    listing = list(read_listing(folder))
    breaks = [f"{path} has lost: {line}" for path, lines in listing for line in checker.broken(path, lines)]
    promises = sum(len(lines) for _, lines in listing)
    print("\n".join([*breaks, f"Rust: {len(listing)} paths, {promises} promises, {len(breaks)} broken"]))
    if breaks or not listing:
        sys.exit(1)


if __name__ == "__main__":
    main()
