//! What each resource element of a PDSCH holds: all that the encoder and the receiver must agree on.

use nrul_core::{MAX_PRBS, Modulation, PrbRange, PrbSet, SUBCARRIERS_PER_PRB, SymbolMask};
use nrul_fec::ldpc::RateMatching;

use super::vrb_mapping::{PrbRuns, physical_runs};
use crate::pdu::{self, PdschPdu, PrgSize, ReferencePoint, SubcarrierMask};
use crate::receiver::Prgs;
use crate::shared_channel::coding::circular_buffer;
use crate::shared_channel::{dmrs, ptrs};
use crate::{Carrier, PduError};

/// The most layers, and the most ports that they are precoded onto.
pub(super) const MAX_LAYERS: usize = 2;
/// Every subcarrier of a PRB.
pub(super) const WHOLE_PRB: u16 = SubcarrierMask::ALL.bits();

/// A PDSCH that can be sent, with every position worked out.
pub(super) struct PdschLayout<'a> {
    pub pdu: &'a PdschPdu,
    pub prbs: PrbSet,
    pub prgs: Prgs,
    /// The number of the carrier's PRB 0, counted from the reference point.
    pub origin: i32,
    pub ptrs: Option<PtrsPlaces>,
    runs: PrbRuns,
    /// The subcarriers of a PRB that a DM-RS symbol leaves for data.
    beside_dmrs: u16,
}

/// Where the PT-RS lies, unless a reserved element takes its place.
pub(super) struct PtrsPlaces {
    pub symbols: SymbolMask,
    pub prbs: PrbSet,
    pub subcarrier: usize,
    pub layer: usize,
    pub amplitude: f32,
}

impl<'a> PdschLayout<'a> {
    pub fn new(carrier: &Carrier, pdu: &'a PdschPdu) -> Result<Self, PduError> {
        check(carrier, pdu)?;
        let origin = match pdu.reference_point {
            ReferencePoint::Crb0 => i32::from(carrier.offset_to_carrier()),
            ReferencePoint::Coreset0 { prb } => -i32::from(prb),
        };
        let runs = physical_runs(carrier, &pdu.vrbs, pdu.interleaving, origin)?;
        let mut prbs = PrbSet::EMPTY;
        for &run in &runs {
            prbs.insert(run);
        }
        let lowest = origin + i32::from(prbs.first().unwrap_or(0));
        PduError::check(lowest >= 0, "vrbs", "begin below CORESET 0, their reference point")?;

        let prgs_of = |size: u16| Prgs { size, below: origin.rem_euclid(size.into()) as u16 };
        let prgs = match pdu.prg_size {
            PrgSize::Two => prgs_of(2),
            PrgSize::Four => prgs_of(4),
            PrgSize::Wideband => Prgs::WIDEBAND,
        };

        let config_type = pdu.dmrs.config_type;
        let group = |k: usize| dmrs::group_and_index(config_type, k % dmrs::period(config_type)).0;
        let with_data = (0..SUBCARRIERS_PER_PRB).filter(|&k| group(k) >= pdu.dmrs.cdm_groups_without_data.into());
        let beside_dmrs = with_data.map(|k| 1 << k).sum();
        Ok(Self { pdu, prbs, prgs, origin, ptrs: ptrs_places(pdu, &prbs)?, runs, beside_dmrs })
    }

    pub fn layers(&self) -> usize {
        self.pdu.layers.into()
    }

    /// From the lowest PRB to the highest.
    pub fn span(&self) -> PrbRange {
        let lowest = self.prbs.first().unwrap_or(0);
        PrbRange::new(lowest, self.prbs.end() - lowest)
    }

    /// The DM-RS port of each layer.
    pub fn ports(&self) -> &'a [u8] {
        &self.pdu.dmrs.ports[..self.layers()]
    }

    /// What starts the scrambling sequence (TS 38.211 7.3.1.1).
    pub fn c_init(&self) -> u32 {
        u32::from(self.pdu.rnti.0) << 15 | u32::from(self.pdu.n_id)
    }

    /// The elements of `symbol` that carry the codeword.
    pub fn elements_in(&self, symbol: usize) -> usize {
        let mut count = 0;
        self.data_runs(symbol, |run, subcarriers| count += usize::from(run.len) * subcarriers.count_ones() as usize);
        count
    }

    /// The elements that carry the codeword: G / (N_L Q_m).
    pub fn elements(&self) -> usize {
        self.pdu.symbols.indices().map(|symbol| self.elements_in(symbol)).sum()
    }

    /// How the code blocks share `elements`.
    pub fn rate_matching(&self, elements: usize) -> Result<RateMatching, PduError> {
        let pdu = self.pdu;
        let buffer = circular_buffer(pdu.tbs, pdu.code_rate, pdu.rv, pdu.tbs_lbrm, pdu.groups)?;
        let sends_any = pdu.groups.is_none_or(|groups| groups.sent_blocks(buffer.segmentation().blocks()).count() > 0);
        PduError::check(sends_any, "cbg.sent", "names no group that the transport block has")?;
        let matching = RateMatching::new(buffer, pdu.groups, pdu.modulation, self.layers(), elements);
        matching.ok_or(PduError::new("vrbs", "leave a code block of the tbs no element; use more blocks or symbols"))
    }

    /// Visits the data of `symbol` in the order of TS 38.211 7.3.1.5: runs of PRBs, and the subcarriers of each.
    pub fn data_runs(&self, symbol: usize, mut visit: impl FnMut(PrbRange, u16)) {
        let open = if self.pdu.dmrs.symbols.contains(symbol) { self.beside_dmrs } else { WHOLE_PRB };
        if open == 0 {
            return;
        }
        let ptrs = self.ptrs.as_ref().filter(|ptrs| ptrs.symbols.contains(symbol));
        let has_reserved = self.pdu.reserved.as_slice().iter().any(|pattern| pattern.symbols.contains(symbol));
        if ptrs.is_none() && !has_reserved {
            for &run in &self.runs {
                visit(run, open);
            }
            return;
        }

        let mut taken = self.reserved_in(symbol);
        if let Some(ptrs) = ptrs {
            for prb in ptrs.prbs.iter() {
                taken[usize::from(prb)] |= 1 << ptrs.subcarrier;
            }
        }
        for run in &self.runs {
            let mut start = run.start;
            for alike in taken[run.start.into()..run.end().into()].chunk_by(|a, b| a == b) {
                let part = PrbRange::new(start, alike.len() as u16);
                start = part.end();
                if open & !alike[0] != 0 {
                    visit(part, open & !alike[0]);
                }
            }
        }
    }

    /// The reserved subcarriers of each PRB in `symbol`.
    pub fn reserved_in(&self, symbol: usize) -> [u16; MAX_PRBS] {
        let mut reserved = [0; MAX_PRBS];
        for pattern in self.pdu.reserved.as_slice().iter().filter(|pattern| pattern.symbols.contains(symbol)) {
            for run in pattern.prbs.runs() {
                for subcarriers in reserved.iter_mut().take(run.end().into()).skip(run.start.into()) {
                    *subcarriers |= pattern.subcarriers.bits();
                }
            }
        }
        reserved
    }
}

/// Visits the subcarriers of a mask in each PRB of `run`, counted from the start of the run.
#[inline(always)]
pub(super) fn for_each_subcarrier(run: PrbRange, subcarriers: u16, mut visit: impl FnMut(usize)) {
    for first in (0..run.subcarriers().len()).step_by(SUBCARRIERS_PER_PRB) {
        let mut rest = subcarriers;
        while rest != 0 {
            visit(first + rest.trailing_zeros() as usize);
            rest &= rest - 1;
        }
    }
}

fn check(carrier: &Carrier, pdu: &PdschPdu) -> Result<(), PduError> {
    PduError::check_range("n_id", pdu.n_id, 0..=1023)?;
    PduError::check_range("layers", usize::from(pdu.layers), 1..=MAX_LAYERS)?;
    PduError::check(pdu.modulation != Modulation::Pi2Bpsk, "qm", "cannot be 1 in the downlink")?;
    let first = pdu.vrbs.first().ok_or(PduError::new("vrbs", "is empty; allocate at least one"))?;
    carrier.check_prbs("vrbs", PrbRange::new(first, pdu.vrbs.end() - first))?;
    pdu::check_symbols(pdu.symbols)?;

    let dmrs = &pdu.dmrs;
    PduError::check_range("dmrs.symbols", dmrs.symbols.len(), 1..=4)?;
    PduError::check(SymbolMask::from(pdu.symbols).covers(dmrs.symbols), "dmrs.symbols", "lie outside the allocation")?;
    let paired = !dmrs.double_symbol || dmrs.symbols.iter().step_by(2).all(|first| dmrs.symbols.contains(first + 1));
    PduError::check(paired, "dmrs.symbols", "must come in pairs with a double symbol")?;
    let groups = dmrs::cdm_groups(dmrs.config_type);
    PduError::check_range("dmrs.cdm_groups_without_data", dmrs.cdm_groups_without_data, 1..=groups)?;
    let ports = &dmrs.ports[..pdu.layers.into()];
    dmrs::check_ports(dmrs.config_type, dmrs.double_symbol, dmrs.cdm_groups_without_data, ports)
}

/// TS 38.211 7.4.1.2.2.
fn ptrs_places(pdu: &PdschPdu, prbs: &PrbSet) -> Result<Option<PtrsPlaces>, PduError> {
    let Some(config) = pdu.ptrs else { return Ok(None) };
    if !matches!(config.time_density, 1 | 2 | 4) {
        return Err(PduError::of("ptrs.time_density", config.time_density, "is not 1, 2 or 4"));
    }
    if !matches!(config.frequency_density, 2 | 4) {
        return Err(PduError::of("ptrs.frequency_density", config.frequency_density, "is not 2 or 4"));
    }
    PduError::check_range("ptrs.re_offset", config.re_offset, 0..=3)?;

    let layer = usize::from(pdu.layers == 2 && pdu.dmrs.ports[1] < pdu.dmrs.ports[0]);
    let port = pdu.dmrs.ports[layer];
    let subcarriers = ptrs::subcarriers(pdu.dmrs.config_type, port);
    let subcarriers =
        subcarriers.ok_or(PduError::of("dmrs.ports", port, "has no PT-RS; use those of a single symbol"))?;
    let first = ptrs::first_prb(pdu.rnti, prbs.len(), config.frequency_density.into());
    Ok(Some(PtrsPlaces {
        symbols: SymbolMask::from_bits(ptrs::symbols(pdu.symbols, pdu.dmrs.symbols.bits(), config.time_density)),
        prbs: prbs.iter().skip(first.into()).step_by(config.frequency_density.into()).collect(),
        subcarrier: subcarriers[usize::from(config.re_offset)].into(),
        layer,
        amplitude: if config.boosted { f32::from(pdu.layers).sqrt() } else { 1.0 },
    }))
}
