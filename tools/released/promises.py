"""What programs may rely on in an item, as lines of text. A later version may add lines, and must keep each."""

from collections.abc import Callable, Iterator

from rustdoc import Item, Json, Workspace
from signatures import Printer, parameters

TYPE_KINDS = ("struct", "enum", "union", "trait")
# No stable program can name these.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}


class Promises:
    """The promises of one workspace."""

    def __init__(self, workspace: Workspace, name_of: Callable[[Item], str]) -> None:
        self.workspace = workspace
        self.name_of = name_of

    def printer(self, item: Item) -> Printer:
        return Printer(self.workspace, item.crate, self.name_of)

    def unaliased(self, item: Item) -> Item:
        """The type that an alias only gives another name."""
        if item.kind == "type_alias" and (path := item.body["type"].get("resolved_path")):
            target = self.workspace.item(item.crate, path["id"])
            printer = self.printer(item).within(item.body["generics"])
            if target and printer.arguments(path["args"]) == list(printer.generics.values()):
                return self.unaliased(target)
        return item

    def of(self, item: Item) -> Iterator[str]:
        """The promises that a path to `item` makes, beside those of the type that it names."""
        printer = self.printer(item)
        target = self.unaliased(item)
        if target.kind in TYPE_KINDS:
            yield f"is {self.name_of(target)}"
            if item.kind == "struct" and "plain" not in item.body["kind"] and self.is_open(item, item.body["kind"]):
                yield "is a constructor"
        elif item.kind == "type_alias":
            yield f"is {printer.within(item.body['generics']).type(item.body['type'])}"
        elif item.kind == "module":
            yield f"is the crate {item.name}" if item.body["is_crate"] else "is a module"
        else:
            yield from self.member(item, printer, "")

    def of_type(self, item: Item) -> Iterator[str]:
        """The fields, variants, methods and traits of a type, or the items of a trait."""
        printer = self.printer(item).within(item.body["generics"])
        yield item.kind + printer.declaration(item.body["generics"])
        if item.kind == "trait":
            yield from self.of_trait(item, printer)
            return
        if item.kind == "struct":
            yield from self.fields(item, item.body["kind"], printer, "")
        if item.kind == "enum":
            yield from self.variants(item, printer)
        for block in item.members(item.body["impls"]):
            if block.body["trait"] is None:
                yield from self.inherent(block)
            elif block.body["is_synthetic"]:
                yield from self.implementation(block)

    def implementations(self) -> Iterator[str]:
        """Every trait implementation that is written or derived, in any crate."""
        for crate in self.workspace.crates.values():
            for key, json in crate.index.items():
                body = json["inner"].get("impl")
                if body and body["trait"] and json["crate_id"] == 0 and not body["is_synthetic"]:
                    yield from self.implementation(Item(crate, int(key)))

    def implementation(self, block: Item) -> Iterator[str]:
        body = block.body
        if body["blanket_impl"] or body["is_negative"]:
            return
        printer = self.printer(block).within(body["generics"])
        owner = printer.type(body["for"])
        printer = printer.with_self(owner)
        trait = printer.path(body["trait"])
        types = [each for each in block.members(body["items"]) if each.kind == "assoc_type"]
        where = "".join(f" with {each.name} = {printer.type(each.body['type'])}" for each in types)
        if trait not in UNSTABLE_TRAITS:
            yield f"impl{printer.declaration(body['generics'])} {trait} for {owner}{where}"

    def inherent(self, block: Item) -> Iterator[str]:
        generics = block.body["generics"]
        printer = self.printer(block).within(generics)
        owner = printer.type(block.body["for"])
        where = f" in impl{printer.declaration(generics)} {owner}" if parameters(generics) or "<" in owner else ""
        for member in block.members(block.body["items"]):
            for line in self.member(member, printer.with_self(owner), f" {member.name}"):
                yield line + where

    def member(self, item: Item, printer: Printer, name: str) -> Iterator[str]:
        if item.kind == "function":
            yield f"fn{name}{printer.function(item.body)}"
            if item.body["header"]["is_const"]:
                yield f"const fn{name}"
        elif item.kind in ("constant", "assoc_const", "static"):
            yield f"const{name}: {printer.type(item.body['type'])}"
        else:
            yield item.kind + name

    def of_trait(self, item: Item, printer: Printer) -> Iterator[str]:
        yield f"supertraits: {printer.bounds(item.body['bounds'])}".strip()
        if item.body["is_dyn_compatible"]:
            yield "dyn compatible"
        for member in item.members(item.body["items"]):
            yield from self.member(member, printer, f" {member.name}")
        yield f"requires at most: {' '.join(self.required(item))}".strip()

    def required(self, trait: Item) -> list[str]:
        """What an implementation of a trait must give."""
        default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}
        return [each.name for each in trait.members(trait.body["items"]) if not each.body[default[each.kind]]]

    def variants(self, item: Item, printer: Printer) -> Iterator[str]:
        variants = item.members(item.body["variants"])
        can_be_cast = all(variant.body["kind"] == "plain" for variant in variants)
        value = -1
        for variant in variants:
            value = int(variant.body["discriminant"]["value"]) if variant.body["discriminant"] else value + 1
            if variant.body["kind"] == "plain":
                yield f"variant {variant.name}" + (f" = {value}" if can_be_cast else "")
            else:
                yield from self.fields(variant, variant.body["kind"], printer, f"variant {variant.name} ")
        if item.is_exhaustive:
            yield f"has only the variants {' '.join(sorted(variant.name for variant in variants))}"

    def fields(self, item: Item, shape: Json, printer: Printer, prefix: str) -> Iterator[str]:
        fields = item.members(field_ids(shape))
        for each in fields:
            yield f"{prefix}field {each.name}: {printer.type(each.body)}"
        if self.is_open(item, shape):
            yield f"{prefix}has only the fields {' '.join(sorted(each.name for each in fields))}".strip()

    def is_open(self, item: Item, shape: Json) -> bool:
        """Whether another crate can build it and take it apart."""
        named = {} if shape == "unit" else shape.get("plain") or shape.get("struct") or {}
        return item.is_exhaustive and None not in field_ids(shape) and not named.get("has_stripped_fields")


def field_ids(shape: Json) -> list[int | None]:
    if shape == "unit":
        return []
    ids: list[int | None] = shape["tuple"] if "tuple" in shape else (shape.get("plain") or shape["struct"])["fields"]
    return ids
