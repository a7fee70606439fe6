//! The keys of each kind of input line. Reading and writing share these types.

use nrul_config::json::{Integer, Parsed};
use nrul_core::{BitArray, DciBits, UciBits};
use nrul_uci::BlockAck;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(super) type SlotNumber = Integer<u64, 0, { 1 << 40 }>;
pub(super) type CellNumber = Integer<u8, 0, 31>;
pub(super) type RntiNumber = Integer<u16, 1, 0xfff2>;
pub(super) type BwpNumber = Integer<u8, 0, 4>;
pub(super) type Acks = Vec<Parsed<BlockAck>>;

/// The value of `event`.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum EventName {
    Dci,
    Pdsch,
    Sps,
    Sr,
    Csi,
    Rar,
    LbtFailure,
    CRnti,
    TcRnti,
    BwpSwitch,
    Scell,
    MacReset,
    PucchRelease,
    TimeAlignmentExpiry,
    TimingAdvance,
    TimingAdvanceCommand,
    SpCsi,
    SpSrs,
    TriggerStates,
    PathLoss,
    DelayCorrection,
    Preamble,
    Reconfigure,
    Mark,
}

/// What tells the kind of a line, and what every input has.
#[derive(Deserialize)]
pub(super) struct Head {
    pub event: Option<EventName>,
    pub taken: Option<SlotNumber>,
    pub channel: Option<serde::de::IgnoredAny>,
    pub signal: Option<serde::de::IgnoredAny>,
    pub diagnostic: Option<serde::de::IgnoredAny>,
    pub step: Option<serde::de::IgnoredAny>,
}

/// A line with `event` and `slot`, the keys that it must have, those that it may have, and `taken`.
macro_rules! input_line {
    ($name:ident { $($key:ident: $type:ty),* } $(optional { $($optional:ident: $optional_type:ty),* })?) => {
        #[derive(Deserialize, Serialize)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            pub event: EventName,
            pub slot: SlotNumber,
            $(pub $key: $type,)*
            $($(
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $optional: Option<$optional_type>,
            )*)?
            #[serde(skip_serializing_if = "Option::is_none")]
            pub taken: Option<SlotNumber>,
        }
    };
}

input_line!(DciLine {} optional {
    symbol: Integer<u8, 0, 13>,
    cell: CellNumber,
    search_space: Integer<u8, 0, 39>,
    cce: Integer<u16, 0, 134>,
    al: u8,
    rnti: String,
    format: String,
    bits: Parsed<DciBits>,
    fields: Map<String, Value>,
    ack: Acks,
    missed: bool
});
input_line!(PdschLine {} optional {
    cell: CellNumber,
    harq: Integer<u8, 0, 31>,
    rnti: String,
    tbs: u32,
    ack: Acks,
    late: bool,
    data: Vec<String>
});
input_line!(SpsLine {} optional { cell: CellNumber, config: Integer<u8, 0, 7>, ack: Acks });
input_line!(SrLine { id: Integer<u8, 0, 8> });
input_line!(CsiLine { report: Integer<u8, 0, 47>, part1: Parsed<UciBits> } optional { cell: CellNumber, part2: Parsed<UciBits> });
input_line!(RarLine { grant: Parsed<BitArray<1>> } optional { tc_rnti: RntiNumber });
input_line!(LbtFailureLine {} optional { cell: CellNumber });
input_line!(RntiLine { rnti: Option<Integer<u16, 0, 0xffff>> });
input_line!(BwpSwitchLine { cause: BwpSwitchCause } optional { cell: CellNumber, downlink: BwpNumber, uplink: BwpNumber });
input_line!(ScellLine { cell: Integer<u8, 0, 31>, active: bool });
input_line!(SlotLine {});
input_line!(TimingAdvanceLine {} optional { tag: Integer<u8, 0, 3>, absolute: Integer<u16, 0, 3846>, relative: Integer<u8, 0, 63>, n_ta: i64 });
input_line!(SpCsiLine { report: Integer<u8, 0, 47>, active: bool } optional { cell: CellNumber });
input_line!(SpSrsLine { set: Integer<u8, 0, 15>, active: bool } optional { cell: CellNumber, bwp: BwpNumber });
input_line!(TriggerStatesLine { selected: Parsed<BitArray<2>> } optional { cell: CellNumber, bwp: BwpNumber });
input_line!(PathLossLine { db: f32 });
input_line!(DelayCorrectionLine { tc: i64 });
input_line!(PreambleLine { index: Integer<u8, 0, 63> } optional { occasion: u8, attempt: u8 });
input_line!(ReconfigureLine {} optional { delta: Value, description: Value });

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum BwpSwitchCause {
    Rrc,
    Timer,
    RandomAccess,
}
