"""Types and signatures as text, in which equal ones read the same: aliases are expanded and lifetimes left out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rustdoc import Crate, Item, Json, Workspace


@dataclass(frozen=True)
class Printer:
    """Prints the types of one crate. `name_of` names the workspace's items; `generics` is what parameters stand for."""

    workspace: Workspace
    crate: Crate
    name_of: Callable[[Item], str]
    generics: dict[str, str] = field(default_factory=dict)

    def within(self, generics: Json) -> "Printer":
        """With more parameters in scope, which are numbered so that their names do not matter."""
        known = dict(self.generics)
        for parameter in parameters(generics):
            known[parameter["name"]] = f"T{sum(name != 'Self' for name in known)}"
        return replace(self, generics=known)

    def with_self(self, name: str) -> "Printer":
        return replace(self, generics={**self.generics, "Self": name})

    def type(self, json: Json) -> str:
        if isinstance(json, str):
            return json
        [(kind, body)] = json.items()
        match kind:
            case "resolved_path":
                return self.path(body)
            case "generic":
                return self.generics.get(body, str(body))
            case "primitive":
                return str(body)
            case "tuple":
                return f"({', '.join(map(self.type, body))})"
            case "slice":
                return f"[{self.type(body)}]"
            case "array":
                return f"[{self.type(body['type'])}; {self.generics.get(body['len'], body['len'])}]"
            case "borrowed_ref":
                static = "'static " if body["lifetime"] == "'static" else ""
                return f"&{static}{'mut ' if body['is_mutable'] else ''}{self.type(body['type'])}"
            case "raw_pointer":
                return f"*{'mut' if body['is_mutable'] else 'const'} {self.type(body['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(body)}"
            case "dyn_trait":
                return f"dyn {' + '.join(self.path(bound['trait']) for bound in body['traits'])}"
            case "function_pointer":
                return f"fn{self.call(body['sig'])}"
            case "qualified_path":
                return f"{self.type(body['self_type'])}::{body['name']}"
        raise SystemExit(f"a type of the unknown kind {kind}")

    def path(self, json: Json) -> str:
        item = self.workspace.item(self.crate, json["id"])
        if json["args"] and "parenthesized" in json["args"]:
            call = json["args"]["parenthesized"]
            return self.foreign(json) + self.call({**call, "inputs": [["", each] for each in call["inputs"]]})
        arguments = self.arguments(json["args"])
        if item and item.kind == "type_alias":
            return self.expand(item, arguments)
        name = self.name_of(item) if item else self.foreign(json)
        return f"{name}<{', '.join(arguments)}>" if arguments else name

    def expand(self, alias: Item, arguments: list[str]) -> str:
        """What an alias stands for."""
        inner = Printer(self.workspace, alias.crate, self.name_of)
        for place, parameter in enumerate(parameters(alias.body["generics"])):
            default = parameter["kind"].get("type", {}).get("default")
            given = arguments[place] if place < len(arguments) else inner.type(default or "_")
            inner.generics[parameter["name"]] = given
        return inner.type(alias.body["type"])

    def foreign(self, json: Json) -> str:
        """An item of another project by its name, since the modules that define it are not stable."""
        path: list[str] = self.crate.paths.get(str(json["id"]), {}).get("path", json["path"].split("::"))
        is_ambiguous = path[-1] in ("Error", "Result", "Write") and path[1] != "result"
        return f"{path[1]}::{path[-1]}" if is_ambiguous else path[-1]

    def arguments(self, json: Json) -> list[str]:
        given = (json or {}).get("angle_bracketed", {"args": [], "constraints": []})
        texts = []
        for argument in given["args"]:
            if "type" in argument:
                texts.append(self.type(argument["type"]))
            elif "const" in argument:
                texts.append(self.generics.get(argument["const"]["expr"], argument["const"]["expr"]))
        for constraint in given["constraints"]:
            binding = constraint["binding"]
            value = (
                self.type(binding["equality"]["type"]) if "equality" in binding else self.bounds(binding["constraint"])
            )
            texts.append(f"{constraint['name']} = {value}")
        return texts

    def bounds(self, bounds: list[Json]) -> str:
        traits = [bound["trait_bound"] for bound in bounds if "trait_bound" in bound]
        texts = [("?" if bound["modifier"] == "maybe" else "") + self.path(bound["trait"]) for bound in traits]
        return " + ".join(texts + ["'static" for bound in bounds if bound.get("outlives") == "'static"])

    def declaration(self, generics: Json) -> str:
        """The parameters that are in scope by `within(generics)`, with their bounds wherever those are written."""
        bounds: dict[str, list[Json]] = {}
        for parameter in parameters(generics):
            bounds[self.generics[parameter["name"]]] = list(parameter["kind"].get("type", {}).get("bounds", []))
        for predicate in generics["where_predicates"]:
            if bound := predicate.get("bound_predicate"):
                bounds.setdefault(self.type(bound["type"]), []).extend(bound["bounds"])
        texts = [f"{name}: {self.bounds(each)}" if each else name for name, each in bounds.items()]
        return f"<{', '.join(texts)}>" if texts else ""

    def call(self, signature: Json) -> str:
        inputs = [("self: " if name == "self" else "") + self.type(kind) for name, kind in signature["inputs"]]
        owner = self.generics.get("Self")
        for form in ("", "&", "&mut "):
            inputs = [f"{form}self" if text == f"self: {form}{owner or 'Self'}" else text for text in inputs]
        return f"({', '.join(inputs)})" + (f" -> {self.type(signature['output'])}" if signature["output"] else "")

    def function(self, body: Json) -> str:
        inner = self.within(body["generics"])
        unsafe = " unsafe" if body["header"]["is_unsafe"] else ""
        return inner.declaration(body["generics"]) + inner.call(body["sig"]) + unsafe


def parameters(generics: Json) -> list[Json]:
    """The named parameters other than lifetimes."""
    kinds = [(parameter, parameter["kind"]) for parameter in generics["params"]]
    return [each for each, kind in kinds if "lifetime" not in kind and not kind.get("type", {}).get("is_synthetic")]
