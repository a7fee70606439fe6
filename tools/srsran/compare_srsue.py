#!/usr/bin/env python3
"""Compare what an srsRAN Project gNB decoded with what srsUE's log says it sent.

Takes both logs (`phy_level` at `info`) from their start, on a cell of 15 kHz.
Exits 0 if they agree, 1 if they differ, and 2 if a file cannot be used.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

from compare_log import ANY_RNTI, FRAMES, MAX_SHOWN, Fields, Place, Trace, read_log

SLOTS = 10 * FRAMES
UE_LINE = re.compile(r"\] (PUSCH|PUCCH): (.* tti_tx=(\d+))")


def read_sent(path: Path, first_heard: int) -> dict[Place, Fields]:
    """srsUE's transmissions, by slots that do not wrap."""
    sent: dict[Place, Fields] = {}
    slot = first_heard
    with path.open(errors="replace") as lines:
        for found in filter(None, map(UE_LINE.search, lines)):
            slot += (int(found[3]) - slot + SLOTS // 2) % SLOTS - SLOTS // 2
            sent[slot, found[1], ANY_RNTI] = dict(re.findall(r"(\w+)=(\w+)", found[2]))
    if not sent:
        raise ValueError(f"{path} has no PUSCH or PUCCH; set phy_level to info")
    return sent


def verdicts(channel: str, sent: Fields, heard: Fields) -> dict[str, bool]:
    """Whether each thing that a transmission carried was decoded."""
    found: dict[str, bool] = {}
    if channel == "PUSCH":
        found["transport blocks"] = heard.get("crc") == "OK" and heard.get("tbs") == sent.get("tbs")
    if "ack" in sent:
        found["HARQ-ACK reports"] = heard.get("ack") == sent["ack"]
    if sent.get("sr", "0") != "0":
        found["SRs"] = heard.get("sr") in ("yes", "1")
    if "cqi" in sent:
        found["CSI reports"] = heard.get("csi1") == f"{int(sent['cqi']):04b}"
    return found


def compare(sent: dict[Place, Fields], heard: dict[Place, list[Fields]], min_slots: int) -> bool:
    # Either log may lose its end when its program is stopped.
    end = min(max(sent)[0], max(heard)[0])
    places = sorted(place for place in sent if place[0] < end)
    total: Counter[str] = Counter()
    decoded: Counter[str] = Counter()
    faults: list[str] = []
    for place in places:
        # The gNB may try several PUCCH resources in a slot.
        tries = [verdicts(place[1], sent[place], fields) for fields in heard.get(place) or [{}]]
        for kind, right in max(tries, key=lambda one: sum(one.values())).items():
            total[kind] += 1
            decoded[kind] += right
            if not right:
                faults.append(f"slot {place[0]} {place[1]}: sent {sent[place]}, heard {heard.get(place)}")

    span = end - places[0][0] if places else 0
    if span < min_slots:
        faults.append(f"only {span} slots, of the {min_slots} asked for")
    for kind in sorted(total):
        print(f"{kind}: {decoded[kind]} of {total[kind]} decoded")
    print(f"over {span} slots", *faults[:MAX_SHOWN], sep="\n")
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gnb_log", type=Path)
    parser.add_argument("ue_log", type=Path)
    parser.add_argument("--min-slots", type=int, default=1, help="fail if the logs share fewer")
    args = parser.parse_args()
    try:
        heard, _ = read_log(args.gnb_log, None, Trace())
        sent = read_sent(args.ue_log, min(heard)[0])
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0 if compare(sent, heard, args.min_slots) else 1


if __name__ == "__main__":
    sys.exit(main())
