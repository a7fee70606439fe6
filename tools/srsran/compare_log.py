#!/usr/bin/env python3
"""Compare what an srsRAN Project gNB decoded with what nrul sent.

Takes the gNB's log (`phy_level: info`) and the trace of `nrul run` or `nrul connect`, both from their start.
Exits 0 if they agree, 1 if they differ, and 2 if a file cannot be used.
"""

import argparse
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

FRAMES = 1024
# Left out at the end; and at the start of `nrul run`, where the gNB expects answers to DCIs from before sync.
MARGIN_FRAMES = 2
MAX_SHOWN = 20
# The SINR below which a PUCCH of format 0 or 1 is an empty resource.
NOISE_DB = -6.0
PHY_LINE = re.compile(r"\[PHY *\] \[\w\] \[ *(\d+)\.(\d+)\] (PUSCH|PUCCH|PDCCH): rnti=(0x[0-9a-f]+) (.*)")

Place = tuple[int, str]
"""A slot and a channel."""
Fields = dict[str, str]


@dataclass(frozen=True)
class Sent:
    """One transmission of the trace."""

    harq_ack: str
    csi1: str
    """The report's bits, or a `?` for each where several reports share them."""
    positive_sr: bool
    tbs: int


@dataclass
class Trace:
    """What nrul sent, and the T_A of each timing advance command that it took."""

    sent: dict[Place, list[Sent]] = field(default_factory=lambda: defaultdict(list))
    advances: list[tuple[int, int]] = field(default_factory=list)
    has_random_access: bool = False


def read_trace(path: Path) -> Trace:
    trace = Trace()
    report = ""
    with path.open(encoding="utf-8-sig") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line) if line.strip() else {}
                trace.has_random_access |= entry.get("signal") == "prach"
                if entry.get("event") == "csi":
                    report = entry["part1"]
                elif entry.get("event") == "timing_advance_command" and "relative" in entry:
                    trace.advances.append((entry["slot"], entry["relative"]))
                elif entry.get("channel") in ("pusch", "pucch"):
                    csi1 = report if len(report) == entry["csi1_bits"] else "?" * entry["csi1_bits"]
                    one = Sent(entry["harq_ack"], csi1, "1" in entry.get("sr", ""), entry.get("tbs", 0))
                    trace.sent[int(entry["slot"]), entry["channel"].upper()].append(one)
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"{path}:{number}: this is not a line of a trace: {error!r}") from error
    if not trace.sent:
        raise ValueError(f"{path} holds no transmission")
    return trace


def read_log(path: Path, rnti: int | None, changes_rnti: bool) -> tuple[dict[Place, list[Fields]], int]:
    """What the gNB heard from one UE, by slots that do not wrap, and the slots in a frame."""
    with path.open(errors="replace") as lines:
        found = [match.groups() for match in map(PHY_LINE.search, lines) if match]
    if not found:
        raise ValueError(f"{path} has no PHY line; set phy_level to info, and stop the gNB so that it flushes its log")
    per_frame = 10 << (max(int(slot) for _, slot, *_ in found) // 10).bit_length()
    if not rnti and not changes_rnti:
        rnti = next((int(who, 16) for _, _, channel, who, _ in found if channel != "PDCCH"), None)
    heard: dict[Place, list[Fields]] = defaultdict(list)
    frame = int(found[0][0])
    for sfn, slot, channel, who, rest in found:
        # Lines are only roughly in order, so each takes the frame nearest the one before.
        frame += (int(sfn) - frame + FRAMES // 2) % FRAMES - FRAMES // 2
        if channel != "PDCCH" and rnti in (None, int(who, 16)):
            heard[frame * per_frame + int(slot), channel].append(dict(re.findall(r"(\w+)=(\S+)", rest)))
    if not heard:
        raise ValueError(f"{path} has no PUSCH or PUCCH of that UE")
    return heard, per_frame


def is_same(sent: Sent, heard: Fields) -> bool:
    """The gNB prints 2 for a bit that it could not decode."""
    return (
        heard.get("ack", "") == sent.harq_ack
        and re.fullmatch(sent.csi1.replace("?", "[01]"), heard.get("csi1", "")) is not None
        and (heard.get("sr", "no") == "yes" or "1" in heard.get("sr", "")) == sent.positive_sr
        and (sent.tbs == 0 or (heard.get("crc"), heard.get("tbs")) == ("OK", str(sent.tbs // 8)))
    )


def is_noise(heard: Fields) -> bool:
    """The gNB tries each SR resource, also for HARQ-ACK. Now and then it takes an empty one for a signal."""
    return heard.get("format") in ("0", "1") and not float(heard.get("sinr", "0").removesuffix("dB")) > NOISE_DB


def differences(sent: list[Sent], heard: list[Fields]) -> Iterator[str]:
    unmatched = [fields for fields in heard if not is_noise(fields)]
    for one in sent:
        match = next((fields for fields in unmatched if is_same(one, fields)), None)
        if match is None:
            yield f"nrul sent {one}; the gNB has {heard or 'nothing'}"
            return
        unmatched.remove(match)
    if unmatched:
        yield f"nrul sent nothing; the gNB has {unmatched}"
    elif not sent and any("ack" in fields for fields in heard):
        yield f"nrul sent nothing; the gNB expected HARQ-ACK: {heard}"


def compare(log: Path, trace_path: Path, rnti: int | None, min_slots: int) -> bool:
    trace = read_trace(trace_path)
    sent = trace.sent
    heard, per_frame = read_log(log, rnti, trace.has_random_access)
    period, margin = FRAMES * per_frame, MARGIN_FRAMES * per_frame
    # The two may count from different turns of the SFN.
    shift = round((min(sent)[0] - min(heard)[0]) / period) * period
    heard = {(slot + shift, channel): lines for (slot, channel), lines in heard.items()}
    # A log that ends early is a difference: only the trace sets the span.
    first = min(sent)[0] + (0 if trace.has_random_access else margin)
    last = max(sent)[0] - margin

    totals: Counter[str] = Counter()
    faults = []
    for slot, channel in sorted(place for place in sent.keys() | heard.keys() if first <= place[0] <= last):
        ours = sent.get((slot, channel), [])
        where = f"slot {slot} ({slot // per_frame % FRAMES}.{slot % per_frame}) {channel}"
        faults += [f"{where}: {text}" for text in differences(ours, heard.get((slot, channel), []))]
        for fields in filter(is_noise, heard.get((slot, channel), [])):
            totals["empty"] += 1
            totals["false alarms"] += fields.get("sr") == "yes" or "2" not in fields.get("ack", "2")
        for one in ours:
            totals[channel] += 1
            totals[f"{channel} bits"] += len(one.harq_ack)
            totals[f"{channel} NACKs"] += one.harq_ack.count("0")
            totals[f"{channel} CSI"] += one.csi1 != ""
            totals["SR"] += one.positive_sr

    slots = max(last - first + 1, 0)
    print(*faults[:MAX_SHOWN], f"{slots} slots, from {first}", sep="\n")
    for channel in ("PUSCH", "PUCCH"):
        bits, nacks, reports = (totals[f"{channel} {what}"] for what in ("bits", "NACKs", "CSI"))
        print(f"{channel}: {totals[channel]} sent, with {bits} HARQ-ACK bits ({nacks} NACK) and {reports} CSI reports")
    print(f"{totals['SR']} positive SRs")
    if trace.advances:
        steps = [f"{t_a - 31:+} in slot {slot}" for slot, t_a in trace.advances]
        print(f"{len(steps)} timing advance commands, the last of them:", ", ".join(steps[-MAX_SHOWN:]))
    print(f"the gNB took {totals['false alarms']} of {totals['empty']} empty PUCCH resources for a signal")
    print(f"{len(faults)} differences" + (f"; fewer than {min_slots} slots" if slots < min_slots else ""))
    return not faults and slots >= min_slots


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("trace", type=Path)
    parser.add_argument("--rnti", type=lambda text: int(text, 0), help="the UE; by default the first in the log, or all after random access")
    parser.add_argument("--min-slots", type=int, default=1, help="fail if fewer slots were compared")
    args = parser.parse_args()
    try:
        return 0 if compare(args.log, args.trace, args.rnti, args.min_slots) else 1
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
