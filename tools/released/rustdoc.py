"""The JSON that rustdoc writes for a workspace, with paths followed across its crates."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FORMAT_VERSION = 57
Json = Any


class Crate:
    """One crate's items."""

    def __init__(self, path: Path) -> None:
        data = json.loads(path.read_text(encoding="utf-8"))
        if data["format_version"] != FORMAT_VERSION:
            raise SystemExit(f"{path} has format {data['format_version']}: adapt this tool, or use Rust 1.95")
        self.name = path.stem
        self.index: dict[str, Json] = data["index"]
        self.paths: dict[str, Json] = data["paths"]
        self.root = Item(self, data["root"])


@dataclass(frozen=True)
class Item:
    """An item, in the crate that defines it."""

    crate: Crate
    id: int

    @property
    def json(self) -> Json:
        return self.crate.index[str(self.id)]

    @property
    def name(self) -> str:
        return str(self.json["name"])

    @property
    def kind(self) -> str:
        return str(next(iter(self.json["inner"])))

    @property
    def body(self) -> Json:
        return self.json["inner"][self.kind]

    @property
    def is_exhaustive(self) -> bool:
        return "non_exhaustive" not in self.json["attrs"]

    def members(self, ids: list[int | None]) -> list["Item"]:
        """The public ones of some items of the same crate."""
        return [Item(self.crate, member) for member in ids if str(member) in self.crate.index and member is not None]


class Workspace:
    """The crates of one folder of rustdoc's output."""

    def __init__(self, folder: Path) -> None:
        self.crates = {path.stem: Crate(path) for path in sorted(folder.glob("nrul*.json"))}
        if not self.crates:
            raise SystemExit(f"{folder} has no JSON of rustdoc")
        self.definitions = {
            (tuple(entry["path"]), entry["kind"]): Item(crate, int(key))
            for crate in self.crates.values()
            for key, entry in crate.paths.items()
            if entry["crate_id"] == 0 and key in crate.index
        }

    def item(self, crate: Crate, item_id: int) -> Item | None:
        """What an id of `crate` refers to; none outside the workspace."""
        if str(item_id) in crate.index:
            return Item(crate, item_id)
        entry = crate.paths.get(str(item_id))
        return self.definitions.get((tuple(entry["path"]), entry["kind"])) if entry else None

    def children(self, module: Item) -> Iterator[tuple[str, Item | str]]:
        """The names in a module, re-exports included. An item of another project is given by its path."""
        for child in module.members(module.body["items"]):
            if child.kind == "impl":
                continue
            if child.kind != "use":
                yield child.name, child
                continue
            target = self.item(module.crate, child.body["id"])
            if not child.body["is_glob"]:
                yield child.body["name"], target or child.body["source"].rsplit("::", 1)[-1]
            elif target and target.kind == "module":
                yield from self.children(target)

    def public(self, module: Item, path: str) -> Iterator[tuple[str, Item | str]]:
        """Every path below a module. A crate that is re-exported whole is not entered."""
        for name, child in self.children(module):
            yield f"{path}::{name}", child
            if isinstance(child, Item) and child.kind == "module" and not child.body["is_crate"]:
                yield from self.public(child, f"{path}::{name}")

    def lookup(self, path: str) -> list[Item | str]:
        """What a path names, in any namespace."""
        first, *names = path.split("::")
        found: list[Item | str] = [self.crates[first].root] if first in self.crates else []
        for name in names:
            modules = [item for item in found if isinstance(item, Item) and item.kind == "module"]
            found = [child for module in modules for known, child in self.children(module) if known == name]
        return found
