"""Reduce the ASN.1 module of TS 38.331 to the table that nrul-rrc decodes by.

Usage: python3 tools/rrc_schema.py NR-RRC-Definitions.asn > crates/nrul-rrc/src/schema.json

Only names, bounds and need codes are kept. Types whose extensions do not bear on Layer 1 are
marked lenient: an extension of theirs that cannot be read is stepped over.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

CHANNELS = ["BCCH-DL-SCH", "DL-CCCH", "DL-DCCH", "UL-CCCH", "UL-DCCH"]
ROOTS = ["CellGroupConfig", "ServingCellConfigCommon", *(f"{channel}-Message" for channel in CHANNELS)]
# Types whose extensions must be well formed.
STRICT = re.compile(
    r"(Physical|MAC-)?CellGroupConfig|S(p)?CellConfig|ServingCellConfig.*|UplinkConfig|BWP-.*|P[DU][CS]CH-.*|DMRS-.*"
    r"|ControlResourceSet|SearchSpace.*|SPS-Config|ConfiguredGrantConfig|SRS-(Config|Resource|ResourceSet)"
    r"|RACH-Config(Common|Generic)|CSI-(Meas|Report)Config|TDD-UL-DL-Pattern|CrossCarrierSchedulingConfig"
)
# Nothing that nrul reads follows these in their message, so decoding stops there.
UNREAD = re.compile(
    r"SIB1-v1610-IEs|RRCSetup-v1700-IEs|OtherConfig|RRCReconfiguration-v1540-IEs|SystemInformation"
    r"|RRC(Resume|Reestablishment).*|RRCRelease-v1540-IEs|SecurityMode.*|UECapability.*"
    r"|DLInformationTransfer(MRDC-r16|-v1610-IEs)|RedirectedCarrierInfo|CellReselectionPriorities|SuspendConfig"
    r"|CounterCheck|MobilityFromNRCommand|DLDedicatedMessageSegment-r16|UEInformationRequest-r16"
    r"|LoggedMeasurementConfiguration-r16|RRCSystemInfoRequest|RRCSetupComplete-v1610-IEs|MeasurementReport.*"
    r"|RRCReconfigurationComplete|ULInformationTransfer.*|LocationMeasurementIndication|CounterCheckResponse"
    r"|UEAssistanceInformation.*|.*FailureInformation.*|ULDedicatedMessageSegment-r16|DedicatedSIBRequest-r16"
    r"|UEInformationResponse-r16|Sidelink.*|IABOtherInformation-r16|MBSInterestIndication-r17|UEInformationTransfer.*"
    r"|UEPositioningAssistanceInfo-r17"
)
CONTAINED = {"CellGroupConfig", "SIB1"}
TOKEN = re.compile(r"\.\.\.|\.\.|\[\[|\]\]|@\w|-?\d+|[A-Za-z][\w-]*|\S")


def definitions(module: str) -> dict[str, str]:
    """Split a module into assignments, with each need code left behind its field as `@X`."""
    module = re.sub(r"--\s*(?:Need ([MNRS])|(C)ond).*", r"@\1\2", module)
    module = re.sub(r",\s*(@\w)", r" \1,", re.sub(r"--.*", "", module))
    parts = re.split(r"([A-Za-z][\w-]*)\s*(?:INTEGER|\{ *ElementTypeParam *\})?\s*::=", module)
    return dict(zip(parts[1::2], parts[2::2]))


class Parser:
    """Reads one type assignment."""

    def __init__(self, name: str, module: dict[str, str]) -> None:
        self.module = module
        self.tokens = TOKEN.findall(module[name])[::-1]
        self.strict = bool(STRICT.fullmatch(name))

    def take(self, *wanted: str) -> bool:
        """Step over the next token if it is one of `wanted`."""
        found = bool(self.tokens) and self.tokens[-1] in wanted
        if found:
            self.tokens.pop()
        return found

    def number(self) -> int:
        """Read a literal or a named constant."""
        token = self.tokens.pop()
        return int(self.module.get(token, token).split()[0])

    def bounds(self) -> list[int]:
        """Read `(a..b)`, `(a)` or `(SIZE (..))`, whose first bracket is already taken."""
        if self.take("SIZE") and self.take("("):
            result = self.bounds()
        else:
            low = self.number()
            result = [low, self.number() if self.take("..") else low]
        if not self.take(")"):
            raise ValueError(f"unknown constraint before {self.tokens[-5:][::-1]}")
        return result

    def members(self, typed: bool) -> tuple[list[Any], list[list[Any]] | None]:
        """Read a list in braces: its root, and its extension groups if it has the marker."""
        root: list[Any] = []
        groups: list[list[Any]] | None = None
        bracketed = False
        self.take("{")
        while not self.take("}"):
            if self.take("..."):
                groups = []
            elif groups is not None and self.take("[["):
                groups.append([])
                bracketed = True
            elif self.take("]]"):
                bracketed = False
            elif not self.take(","):
                member: Any = self.field() if typed else self.tokens.pop()
                if groups is None:
                    root.append(member)
                elif bracketed:
                    groups[-1].append(member)
                else:
                    # An addition without brackets is encoded as a group in which it is mandatory.
                    groups.append([[member[0], "!", member[2]] if typed else member])
        return root, groups

    def field(self) -> list[Any]:
        """Read a component as name, need code and type."""
        name, kind, need = self.tokens.pop(), self.type(), "!"
        if self.take("DEFAULT"):
            self.tokens.pop()
            need = "S"
        if self.take("OPTIONAL"):
            need = "N"
        if self.tokens[-1].startswith("@"):
            code = self.tokens.pop()[1]
            need = need if need == "!" else code
        return [name, need, kind]

    def type(self) -> Any:
        """Read a type."""
        word = self.tokens.pop()
        if word in ("NULL", "BOOLEAN"):
            return word.lower()
        if word == "INTEGER" and self.take("("):
            return {"integer": self.bounds()}
        if word in ("BIT", "OCTET") and self.take("STRING"):
            size = None
            if self.take("("):
                if self.take("CONTAINING"):
                    inner = self.tokens.pop()
                    self.take(")")
                    return {"containing": inner} if inner in CONTAINED else {"octets": None}
                size = self.bounds()
            return {word.lower() + "s": size}
        if word == "SEQUENCE" and self.take("("):
            size = self.bounds()
            self.take("OF")
            return {"list": [size, self.type()]}
        if word == "SEQUENCE":
            root, groups = self.members(typed=True)
            return {"sequence": [root, groups, bool(groups) and not self.strict]}
        if word in ("CHOICE", "ENUMERATED"):
            root, groups = self.members(typed=word == "CHOICE")
            return {word.lower(): [root, None if groups is None else [m for group in groups for m in group]]}
        if word == "SetupRelease" and self.take("{"):
            inner = self.type()
            self.take("}")
            return {"choice": [[["release", "!", "null"], ["setup", "!", inner]], None]}
        return "unread" if UNREAD.fullmatch(word) else {"named": word}


def main() -> None:
    """Write every type that the roots reach, one to a line."""
    module = definitions(Path(sys.argv[1]).read_text(encoding="utf-8"))
    table: dict[str, str] = {}
    pending = list(ROOTS)
    while pending:
        name = pending.pop()
        if name not in table:
            table[name] = json.dumps(Parser(name, module).type(), separators=(",", ":"))
            pending += re.findall(r'"(?:named|containing)":"([^"]+)"', table[name])
    print("{\n" + ",\n".join(f'"{name}":{table[name]}' for name in sorted(table)) + "\n}")


if __name__ == "__main__":
    main()
