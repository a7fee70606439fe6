//! The lines that tell what a UE did: decisions, signals and diagnostics.

use nrul_config::json::Parsed;
use nrul_core::{BitArray, CellIndex, Slot, UciBits};
use nrul_radio::Fault;
use nrul_uci::{BitRun, Channel, Decision, Diagnostic, Why};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::encode::{EncodeError, Signal};
use crate::pdsch::PdschError;
use crate::record::{FaultRecord, SignalRecord};

#[derive(Serialize)]
pub(super) struct DecisionLine<'a> {
    channel: &'static str,
    slot: u64,
    cell: u8,
    symbol: u8,
    symbols: u8,
    harq_ack: Parsed<&'a UciBits>,
    csi1_bits: usize,
    csi2_bits: usize,
    #[serde(flatten)]
    resources: Resources,
    scs_khz: u32,
    bwp: u8,
    /// What only the encoder knows.
    #[serde(flatten)]
    extra: Map<String, Value>,
    #[serde(serialize_with = "reasons")]
    why: &'a Why,
    #[serde(serialize_with = "bit_runs")]
    codebook: &'a [BitRun],
}

#[derive(Serialize)]
#[serde(untagged)]
enum Resources {
    Pucch { prb: u16, prbs: u8, resource: u8, format: u8, sr: Parsed<BitArray<1>>, n_harq_ack: u16 },
    Pusch { prb: u16, prbs: u16, harq: u8, rv: u8, tbs: Option<u32> },
}

impl<'a> DecisionLine<'a> {
    pub fn new(decision: &'a Decision, extra: Map<String, Value>) -> Self {
        let resources = match &decision.channel {
            Channel::Pucch(pucch) => Resources::Pucch {
                prb: pucch.resource.starting_prb,
                prbs: pucch.resource.prbs,
                resource: pucch.resource.id,
                format: pucch.resource.format.number(),
                sr: Parsed(pucch.sr),
                n_harq_ack: pucch.n_harq_ack,
            },
            Channel::Pusch(details) => Resources::Pusch {
                prb: details.pusch.first_prb,
                prbs: details.grant.prbs.len(),
                harq: details.pusch.harq.get(),
                rv: details.pusch.rv.get(),
                tbs: details.tbs.map(|size| size.0),
            },
        };
        Self {
            channel: if matches!(resources, Resources::Pucch { .. }) { "pucch" } else { "pusch" },
            slot: decision.slot.0,
            cell: decision.cell.get(),
            symbol: decision.symbols.start,
            symbols: decision.symbols.len,
            harq_ack: Parsed(&decision.harq_ack),
            csi1_bits: decision.csi1.len(),
            csi2_bits: decision.csi2.len(),
            resources,
            scs_khz: decision.scs.khz(),
            bwp: decision.bwp,
            extra,
            why: &decision.why,
            codebook: decision.why.bits(),
        }
    }
}

fn reasons<S: Serializer>(why: &Why, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(why.lines().map(Parsed))
}

#[derive(Serialize)]
struct BitRunEntry {
    bits: u16,
    source: &'static str,
    #[serde(flatten)]
    origin: Option<BitOrigin>,
}

#[derive(Serialize)]
struct BitOrigin {
    slot: u64,
    symbol: u8,
    cell: u8,
    harq: u8,
}

fn bit_runs<S: Serializer>(runs: &[BitRun], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(runs.iter().map(|run| {
        let origin = BitOrigin { slot: run.slot.0, symbol: run.symbol, cell: run.cell.get(), harq: run.harq.get() };
        BitRunEntry { bits: run.len, source: run.source.name(), origin: run.source.has_origin().then_some(origin) }
    }))
}

#[derive(Serialize)]
pub(super) struct SignalLine {
    signal: &'static str,
    slot: u64,
    cell: u8,
    #[serde(flatten)]
    resources: SignalResources,
    sent: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    power_dbm: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<Parsed<EncodeError>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum SignalResources {
    Srs { bwp: u8, symbol: u8, symbols: u8, prb: u16, prbs: u16, resource: u8, aperiodic: bool },
    Prach { bwp: u8, symbol: u8, occasion: u8, index: u8, attempt: u8, ra_rnti: u16 },
}

impl SignalLine {
    pub fn new(record: &SignalRecord) -> Self {
        let resources = match record.signal {
            Signal::Srs { resource, aperiodic, bwp, symbols, prbs } => SignalResources::Srs {
                bwp,
                symbol: symbols.start,
                symbols: symbols.len,
                prb: prbs.start,
                prbs: prbs.len,
                resource,
                aperiodic,
            },
            Signal::Preamble { occasion, index, attempt } => SignalResources::Prach {
                bwp: occasion.bwp(),
                symbol: occasion.pdu(index).symbol,
                occasion: occasion.place(),
                index,
                attempt,
                ra_rnti: occasion.ra_rnti().0,
            },
        };
        Self {
            signal: if matches!(resources, SignalResources::Srs { .. }) { "srs" } else { "prach" },
            slot: record.slot.0,
            cell: record.cell.get(),
            resources,
            sent: record.dropped.is_none(),
            power_dbm: record.power_dbm.map(to_tenths),
            why: record.dropped.map(Parsed),
        }
    }
}

/// A power as a trace gives it.
pub(super) fn to_tenths(dbm: f32) -> f64 {
    (10.0 * f64::from(dbm)).round() / 10.0
}

#[derive(Serialize)]
pub(super) struct DiagnosticLine {
    diagnostic: &'static str,
    slot: u64,
    cell: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<&'static str>,
    why: String,
}

impl DiagnosticLine {
    pub fn new(diagnostic: &Diagnostic) -> Self {
        Self {
            diagnostic: diagnostic.kind.name(),
            slot: diagnostic.slot.0,
            cell: diagnostic.cell.get(),
            field: diagnostic.fault.and_then(|fault| fault.field()).map(|field| field.name()),
            why: diagnostic.to_string(),
        }
    }

    pub fn not_decoded(slot: Slot, reason: PdschError) -> Self {
        Self { diagnostic: "not-decoded", slot: slot.0, cell: 0, field: None, why: reason.to_string() }
    }

    pub fn not_sent(slot: Slot, cell: CellIndex, reason: EncodeError) -> Self {
        Self { diagnostic: "not-sent", slot: slot.0, cell: cell.get(), field: None, why: reason.to_string() }
    }
}

/// A fault of the radio, as a diagnostic with its figures.
#[derive(Serialize)]
pub(super) struct FaultLine {
    diagnostic: &'static str,
    slot: u64,
    cell: u8,
    lead_us: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lost_samples: Option<u64>,
    why: String,
}

impl FaultLine {
    pub fn new(record: &FaultRecord) -> Self {
        let FaultRecord { fault, slot, cell, lead_us, lost_samples } = *record;
        let lead_us = lead_us.map(|us| us.round() as i64);
        let lost = lost_samples.unwrap_or(0);
        let (diagnostic, what) = match fault {
            Fault::Late => ("late-burst", "the burst missed its time, and was".into()),
            Fault::Underflow => ("underflow", "the device ran dry within the burst, which was".into()),
            _ => ("overflow", format!("{lost} samples were lost; the latest burst was")),
        };
        let why = match lead_us {
            Some(ahead @ 0..) => format!("{what} handed over {ahead} us ahead"),
            Some(behind) => format!("{what} handed over {} us after its start", -behind),
            None => format!("{lost} samples were lost, before any burst"),
        };
        Self { diagnostic, slot: slot.0, cell: cell.get(), lead_us, lost_samples, why }
    }
}
