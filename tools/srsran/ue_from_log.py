#!/usr/bin/env python3
"""Print the UE description that an srsRAN Project gNB gave its first UE, from the gNB's log.

The log needs `du_level: info`, `f1ap_level: debug`, `f1ap_json_enabled: true` and `hex_max_size: 400`.
"""

import argparse
import json
import re
import sys
from pathlib import Path

# F1AP's protocol IE identities (TS 38.473 9.4.7).
C_RNTI = 95
DU_TO_CU_RRC_CONTAINER = 128


def find(pattern: str, text: str, what: str) -> re.Match[str]:
    match = re.search(pattern, text, re.DOTALL)
    if match is None:
        raise ValueError(f"it has no {what}; check the log levels, and stop the gNB so that it flushes its log")
    return match


def describe(log: str) -> dict[str, object]:
    # What the gNB prints as JSON has repeated keys and bare objects, so the packed messages are taken instead.
    dump = find(r"SIB1 cell=0: \{.*?\n\}\n((?: +[0-9a-f]{4}: [0-9a-f ]+\n)+)", log, "SIB1")[1]
    sib1 = re.sub(r"\w+:|\s", "", dump)
    transfer = log[find(r'"InitialULRRCMessageTransfer": \{', log, "UE").end() :]

    def element(identity: int, value: str, what: str) -> str:
        return find(rf'"id": {identity},\s*"criticality": "\w+",\s*"Value": {value}', transfer, what)[1]

    return {
        "rnti": int(element(C_RNTI, r"(\d+)", "C-RNTI")),
        "physCellId": int(find(r"\bpci=(\d+)", log, "PCI")[1]),
        "sib1": sib1,
        "cellGroupConfig": element(DU_TO_CU_RRC_CONTAINER, r'"([0-9a-f]+)"', "CellGroupConfig"),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    path: Path = parser.parse_args().log
    try:
        description = describe(path.read_text(errors="replace"))
    except (OSError, ValueError) as error:
        print(f"error: {path}: {error}", file=sys.stderr)
        return 2
    print(json.dumps(description, indent=1))
    return 0


if __name__ == "__main__":
    sys.exit(main())
