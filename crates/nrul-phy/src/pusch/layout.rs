//! What each resource element of a PUSCH holds: all that a transmitter and a receiver must agree on.

use nrul_core::{Cf32, Modulation, Numerology, PrbSet, SUBCARRIERS_PER_PRB, Slot, SymbolRange};
use nrul_fec::ldpc::{CircularBuffer, RateMatching};

use super::multiplex::{self, Symbols};
use super::precoding::Precoder;
use super::uci_size::{Room, UciSizes};
use super::uci_size::{UciPart, UciSize};
use super::{dmrs, ptrs, validation};
use crate::pdu::{PuschDmrs, PuschPdu, UlSch};
use crate::sequence::Gold;
use crate::shared_channel::coding::circular_buffer;
use crate::shared_channel::ptrs::symbols as ptrs_symbols;
use crate::{Carrier, PduError};

/// A PUSCH that can be sent, with every size and position worked out. It depends on no payload bit and no slot.
#[derive(Clone, Debug)]
pub struct PuschLayout {
    pub(super) symbols: SymbolRange,
    /// The first symbol of the second hop; the allocation's end without hopping.
    pub(super) second_hop: usize,
    pub(super) prbs: [PrbSet; 2],
    /// M_sc^PUSCH.
    pub(super) subcarriers: usize,
    pub(super) layers: usize,
    pub(super) modulation: Modulation,
    pub(super) transform_precoding: bool,
    pub(super) gain: f32,
    pub(super) dmrs: PuschDmrs,
    pub(super) ptrs: Option<(u16, ptrs::Pattern)>,
    pub(super) contents: Symbols,
    pub(super) uci: UciSizes,
    /// The symbol after the last with UCI.
    pub(super) uci_end: usize,
    dmrs_symbols: u16,
    precoder: Precoder,
    rate_matching: Option<RateMatching>,
    c_init: u32,
    scs: Numerology,
    offset_to_carrier: u16,
}

impl PuschLayout {
    /// Checks `pdu` and lays it out. Of the UCI payloads only the lengths are read.
    pub fn new(carrier: &Carrier, pdu: &PuschPdu) -> Result<Self, PduError> {
        let gain = crate::pdu::amplitude(pdu.gain_db)?;
        let prbs = validation::hops(carrier, pdu)?;
        let dmrs_symbols = pdu.dmrs_symbols(pdu.symbols)?;
        dmrs::check(pdu)?;
        let precoder = Precoder::new(pdu)?;
        let pattern = pdu.ptrs.as_ref().map(|ptrs| ptrs::Pattern::new(pdu, ptrs)).transpose()?;

        let (prb_count, per_ptrs) = (usize::from(pdu.prbs.len()), pattern.as_ref().map_or(0, ptrs::Pattern::len));
        let subcarriers = prb_count * SUBCARRIERS_PER_PRB;
        let ptrs_among = |symbols, dmrs| pdu.ptrs.map_or(0, |ptrs| ptrs_symbols(symbols, dmrs, ptrs.time_density));
        let room = |open: u16, ptrs: u16| {
            open.count_ones() as usize * subcarriers - (open & ptrs).count_ones() as usize * per_ptrs
        };
        let (open, ptrs_symbols) = (pdu.symbols.mask() & !dmrs_symbols, ptrs_among(pdu.symbols, dmrs_symbols));
        let beside_dmrs = subcarriers - prb_count * pdu.dmrs.subcarriers_without_data() as usize;
        let mut contents = Symbols::default();
        for symbol in &mut contents[pdu.symbols.indices()] {
            symbol.elements = subcarriers as u16;
        }
        for l in multiplex::members(dmrs_symbols) {
            contents[l].elements = beside_dmrs as u16;
        }
        for l in multiplex::members(ptrs_symbols) {
            contents[l].elements -= per_ptrs as u16;
        }

        let circular_buffer =
            |ul_sch: UlSch| circular_buffer(ul_sch.tbs, pdu.code_rate, ul_sch.rv, ul_sch.tbs_lbrm, ul_sch.groups);
        let buffer = pdu.ul_sch.map(circular_buffer).transpose()?;
        let groups = pdu.ul_sch.and_then(|ul_sch| ul_sch.groups);
        let ul_sch_bits = buffer.as_ref().map(CircularBuffer::segmentation).map(|s| {
            s.k() * groups.map_or(s.blocks(), |groups| groups.sent_blocks(s.blocks()).map(|blocks| blocks.len()).sum())
        });
        PduError::check(ul_sch_bits != Some(0), "cbg.sent", "names no group that the transport block has")?;
        let nominal = validation::nominal_symbols(pdu)?
            .map(|(symbols, dmrs)| room(symbols.mask() & !dmrs, ptrs_among(symbols, dmrs)));
        let (all, after_dmrs) =
            (room(open, ptrs_symbols), room(open & u16::MAX << dmrs_symbols.trailing_zeros(), ptrs_symbols));
        let uci = UciSizes::new(pdu, Room { all, after_dmrs, nominal, ul_sch_bits })?;

        let span = pdu.symbols.indices();
        let second_hop = if pdu.second_hop_prb.is_some() { span.start + span.len() / 2 } else { span.end };
        let uci_end = multiplex::place(
            &mut contents,
            [span.start..second_hop, second_hop..span.end],
            dmrs_symbols,
            &uci,
            buffer.is_some(),
        )?;

        let layers = usize::from(pdu.layers);
        let own = uci.parts[usize::from(uci.ack_punctures())..].iter().map(|part| part.elements).sum::<usize>();
        let rest = all + dmrs_symbols.count_ones() as usize * beside_dmrs - own;
        let starved =
            "leave a code block of the tbs no element; use more prbs or symbols, or less harq_ack, csi1 and csi2";
        let share = |buffer| {
            RateMatching::new(buffer, groups, pdu.modulation, layers, rest).ok_or(PduError::new("prbs", starved))
        };
        Ok(Self {
            symbols: pdu.symbols,
            second_hop,
            prbs,
            subcarriers,
            layers,
            modulation: pdu.modulation,
            transform_precoding: pdu.transform_precoding,
            gain,
            dmrs: pdu.dmrs,
            ptrs: pattern.map(|pattern| (ptrs_symbols, pattern)),
            contents,
            uci,
            uci_end,
            dmrs_symbols,
            precoder,
            rate_matching: buffer.map(share).transpose()?,
            c_init: u32::from(pdu.rnti.0) << 15 | u32::from(pdu.n_id),
            scs: carrier.scs(),
            offset_to_carrier: carrier.offset_to_carrier(),
        })
    }

    /// The symbols of each hop.
    pub fn hops(&self) -> impl Iterator<Item = SymbolRange> + Clone + use<> {
        let (start, middle, end) = (self.symbols.start, self.second_hop as u8, self.symbols.end());
        [SymbolRange::new(start, middle - start), SymbolRange::new(middle, end - middle)]
            .into_iter()
            .filter(|hop| hop.len > 0)
    }

    /// The PRBs of symbol `l`.
    #[inline]
    pub fn prbs(&self, l: usize) -> &PrbSet {
        &self.prbs[usize::from(l >= self.second_hop)]
    }

    /// Bit l is set for each DM-RS symbol l.
    #[inline]
    pub fn dmrs_symbols(&self) -> u16 {
        self.dmrs_symbols
    }

    /// W.
    #[inline]
    pub fn precoder(&self) -> &Precoder {
        &self.precoder
    }

    /// The code blocks, if there is UL-SCH.
    #[inline]
    pub fn rate_matching(&self) -> Option<&RateMatching> {
        self.rate_matching.as_ref()
    }

    /// The size of a part of the UCI.
    #[inline]
    pub fn uci(&self, part: UciPart) -> UciSize {
        self.uci.parts[part as usize]
    }

    /// Whether TS 38.214 5.2.3 asks that some of CSI part 2 be omitted.
    pub const fn csi2_overflows(&self) -> bool {
        self.uci.csi2_overflows
    }

    /// What starts the scrambling sequence (TS 38.211 6.3.1.1).
    #[inline]
    pub fn c_init(&self) -> u32 {
        self.c_init
    }

    /// Whether every allocated element of symbol `l` carries UL-SCH, so that [`Self::elements`] has nothing to tell.
    #[inline]
    pub fn is_all_ul_sch(&self, l: usize) -> bool {
        let Some(symbol) = self.contents.get(l).filter(|_| self.rate_matching.is_some()) else { return false };
        symbol.rest() == self.subcarriers && symbol.count(UciPart::HarqAck) == 0
    }

    /// l' of a DM-RS symbol.
    #[inline]
    pub(super) fn l_prime(&self, l: usize) -> usize {
        usize::from(self.dmrs.positions.double_symbol && self.dmrs_symbols << 1 >> l & 1 == 1)
    }

    /// c(n) of DM-RS symbol `l` without transform precoding, from the lowest PRB of its hop.
    #[inline]
    pub(super) fn dmrs_bits(&self, slot: Slot, l: usize) -> Gold {
        let crb = usize::from(self.offset_to_carrier + self.prbs(l).first().unwrap_or(0));
        let c_init = dmrs::c_init(slot.in_frame(self.scs), l, self.dmrs.n_id, self.dmrs.n_scid);
        Gold::at(c_init, crb * dmrs::bits_per_prb(self.dmrs.config_type))
    }

    /// r(n) of DM-RS symbol `l` with transform precoding, at the start of `out`.
    pub(super) fn precoded_dmrs(&self, slot: Slot, l: usize, out: &mut [Cf32]) {
        dmrs::precoded_sequence(
            &self.dmrs,
            slot.in_frame(self.scs),
            l - self.l_prime(l),
            &mut out[..self.subcarriers / 2],
        );
    }

    #[inline]
    pub(super) fn ptrs_in(&self, l: usize) -> Option<&ptrs::Pattern> {
        self.ptrs.as_ref().filter(|(symbols, _)| symbols.unbounded_shr(l as u32) & 1 == 1).map(|(_, pattern)| pattern)
    }

    /// As [`Self::ptrs`], with positions in the allocation.
    pub(super) fn ptrs_values(&self, slot: Slot, l: usize, visit: impl FnMut(usize, usize, Cf32)) {
        let (Some(pattern), Some((symbols, _))) = (self.ptrs_in(l), self.ptrs) else { return };
        let c = if self.transform_precoding {
            Gold::new(dmrs::c_init(slot.in_frame(self.scs), symbols.trailing_zeros() as usize, self.dmrs.n_id, false))
        } else {
            let hop_start = if l < self.second_hop { 0 } else { self.second_hop };
            self.dmrs_bits(slot, hop_start + (self.dmrs_symbols >> hop_start).trailing_zeros() as usize)
        };
        pattern.values(c, self.dmrs.config_type, self.prbs(l).iter(), visit);
    }
}
