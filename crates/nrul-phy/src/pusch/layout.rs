//! What each resource element of a PUSCH holds: all that a transmitter and a receiver must agree on.

use nrul_core::bits::read_word;
use nrul_core::dmrs::MappingType;
use nrul_core::{Cf32, MAX_PRBS, Modulation, Numerology, PrbSet, SUBCARRIERS_PER_PRB, Slot, SymbolRange};
use nrul_fec::ldpc::{BaseGraph, CircularBuffer, RateMatching, Segmentation};

use super::multiplex::{self, Symbols};
use super::uci_size::{Room, UciSizes};
use super::{MAX_LAYERS, Precoder, UciPart, UciSize, dmrs, ptrs};
use crate::pdu::{PuschDmrs, PuschPdu, UlSch};
use crate::sequence::Gold;
use crate::{Carrier, PduError};

const MAX_SUBCARRIERS: usize = MAX_PRBS * SUBCARRIERS_PER_PRB;

/// What a resource element of the codeword belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// The transport block.
    UlSch,
    /// A part of the UCI.
    Uci(UciPart),
}

/// A resource element of the codeword. It holds Q_m bits for each layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Element {
    /// The carrier's subcarrier; with transform precoding, the index before the transform.
    pub subcarrier: usize,
    /// Whose next coded bits it takes.
    pub content: Content,
    /// Whether the next HARQ-ACK bits are sent in their place.
    pub punctured: bool,
}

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
        let prbs = check_allocation(carrier, pdu)?;
        let dmrs_symbols = pdu.dmrs_symbols(pdu.symbols)?;
        dmrs::check(pdu)?;
        let precoder = Precoder::new(pdu)?;
        let pattern = pdu.ptrs.as_ref().map(|ptrs| ptrs::Pattern::new(pdu, ptrs)).transpose()?;

        let (prb_count, per_ptrs) = (usize::from(pdu.prbs.len()), pattern.as_ref().map_or(0, ptrs::Pattern::len));
        let subcarriers = prb_count * SUBCARRIERS_PER_PRB;
        let ptrs_among = |symbols, dmrs| pdu.ptrs.map_or(0, |ptrs| ptrs::symbols(symbols, dmrs, ptrs.time_density));
        let room = |open: u16, ptrs: u16| {
            open.count_ones() as usize * subcarriers - (open & ptrs).count_ones() as usize * per_ptrs
        };
        let (open, ptrs_symbols) = (pdu.symbols.mask() & !dmrs_symbols, ptrs_among(pdu.symbols, dmrs_symbols));
        let beside_dmrs = subcarriers - prb_count * pdu.dmrs.subcarriers_without_data() as usize;
        let mut contents = Symbols::default();
        for l in pdu.symbols.indices() {
            let ptrs = usize::from(ptrs_symbols >> l & 1) * per_ptrs;
            contents[l].elements = if open >> l & 1 == 1 { subcarriers - ptrs } else { beside_dmrs } as u16;
        }

        let buffer = pdu.ul_sch.as_ref().map(|ul_sch| circular_buffer(pdu, ul_sch)).transpose()?;
        let groups = pdu.ul_sch.and_then(|ul_sch| ul_sch.groups);
        let ul_sch_bits = buffer.as_ref().map(CircularBuffer::segmentation).map(|s| {
            s.k() * groups.map_or(s.blocks(), |groups| groups.sent_blocks(s.blocks()).map(|blocks| blocks.len()).sum())
        });
        PduError::check(ul_sch_bits != Some(0), "cbg.sent", "names no group that the transport block has")?;
        let nominal =
            nominal_symbols(pdu)?.map(|(symbols, dmrs)| room(symbols.mask() & !dmrs, ptrs_among(symbols, dmrs)));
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

    /// Visits the codeword's elements in symbol `l` of the slot, in order.
    pub fn elements(&self, l: usize, mut visit: impl FnMut(Element)) {
        let Some(symbol) = self.contents.get(l).filter(|symbol| symbol.elements > 0) else { return };
        // With neither UL-SCH nor CSI part 2, the reserved elements hold nothing else than the HARQ-ACK.
        let (ack, ul_sch) = (Content::Uci(UciPart::HarqAck), self.rate_matching.is_some());
        let mut contents = [(if ul_sch { Content::UlSch } else { ack }, false); MAX_SUBCARRIERS];
        for part in [UciPart::Csi1, UciPart::Csi2] {
            symbol.positions(part, |i| contents[i].0 = Content::Uci(part));
        }
        symbol.ack.iter().for_each(|i| contents[i].0 = ack);
        symbol.punctured().iter().for_each(|i| contents[i].1 = contents[i].0 != ack);

        let (config_type, without_data) = (self.dmrs.config_type, usize::from(self.dmrs.cdm_groups_without_data));
        let is_dmrs = self.dmrs_symbols >> l & 1 == 1;
        let mut ptrs = self.ptrs_in(l).into_iter().flat_map(ptrs::Pattern::positions).peekable();
        let data = self.subcarriers_of(l).enumerate().filter(|&(k, _)| match is_dmrs {
            true => dmrs::group_and_index(config_type, k % dmrs::period(config_type)).0 >= without_data,
            false => ptrs.next_if_eq(&k).is_none(),
        });
        for ((k, subcarrier), (content, punctured)) in data.zip(contents) {
            visit(Element { subcarrier: if self.transform_precoding { k } else { subcarrier }, content, punctured });
        }
    }

    /// Visits the subcarrier and value of each DM-RS element of a layer in symbol `l`, before W and the gain.
    pub fn dmrs(&self, slot: Slot, l: usize, layer: usize, mut visit: impl FnMut(usize, Cf32)) {
        if self.dmrs_symbols.unbounded_shr(l as u32) & 1 == 0 || layer >= self.layers {
            return;
        }
        let (config_type, l_prime) = (self.dmrs.config_type, self.l_prime(l));
        let (port, per_prb) =
            (dmrs::Port::new(config_type, self.dmrs.ports[layer]), dmrs::bits_per_prb(config_type) / 2);
        let (mut precoded, mut bits) = ([Cf32::ZERO; MAX_SUBCARRIERS / 2], [0; MAX_SUBCARRIERS.div_ceil(64)]);
        if self.transform_precoding {
            self.precoded_dmrs(slot, l, &mut precoded);
        } else {
            self.dmrs_bits(slot, l).fill(&mut bits);
        }
        let lowest = usize::from(self.prbs(l).first().unwrap_or(0));
        for ((n, prb), m) in
            self.prbs(l).iter().map(usize::from).enumerate().flat_map(|prb| (0..per_prb).map(move |m| (prb, m)))
        {
            let r = match self.transform_precoding {
                true => precoded[n * per_prb + m],
                false => dmrs::qpsk(read_word(&bits, 2 * ((prb - lowest) * per_prb + m))),
            };
            let k = m / 2 * dmrs::period(config_type) + port.offset(config_type, m % 2);
            visit(prb * SUBCARRIERS_PER_PRB + k, r * port.cover(m % 2, l_prime) * dmrs::amplitude(&self.dmrs));
        }
    }

    /// Visits the layer, [`Element::subcarrier`] and value of each PT-RS element in symbol `l`, before W and the gain.
    pub fn ptrs(&self, slot: Slot, l: usize, mut visit: impl FnMut(usize, usize, Cf32)) {
        let mut subcarriers = self.subcarriers_of(l).enumerate();
        self.ptrs_values(slot, l, |layer, k, value| match self.transform_precoding {
            true => visit(layer, k, value),
            false => subcarriers
                .find(|&(i, _)| i == k)
                .into_iter()
                .for_each(|(_, subcarrier)| visit(layer, subcarrier, value)),
        });
    }

    fn subcarriers_of(&self, l: usize) -> impl Iterator<Item = usize> + use<> {
        self.prbs(l).runs().flat_map(|run| run.subcarriers())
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

/// The PRBs of both hops.
#[inline]
fn check_allocation(carrier: &Carrier, pdu: &PuschPdu) -> Result<[PrbSet; 2], PduError> {
    PduError::check_range("n_id", pdu.n_id, 0..=1023)?;
    PduError::check_range("layers", usize::from(pdu.layers), 1..=MAX_LAYERS)?;
    let first = pdu.prbs.first().ok_or(PduError::new("prbs", "is empty; allocate at least one"))?;
    let span = |start| nrul_core::PrbRange::new(start, pdu.prbs.end() - first);
    carrier.check_prbs("prb", span(first))?;
    if pdu.transform_precoding {
        PduError::check(pdu.layers == 1, "layers", "must be 1 with transform_precoding")?;
        if !is_transform_size(pdu.prbs.len()) {
            return Err(PduError::of("prbs", pdu.prbs.len(), "is not 2^a 3^b 5^c, as transform_precoding needs"));
        }
    } else {
        PduError::check(pdu.modulation != Modulation::Pi2Bpsk, "qm", "can be 1 only with transform_precoding")?;
    }
    let Some(second) = pdu.second_hop_prb else { return Ok([pdu.prbs; 2]) };
    carrier.check_prbs("second_hop_prb", span(second))?;
    Ok([pdu.prbs, pdu.prbs.shifted(i32::from(second) - i32::from(first))])
}

/// Whether TS 38.211 6.3.1.4 allows a transform of 1 to 275 `prbs`: such a count divides 2^8 3^5 5^3.
#[inline]
pub(super) fn is_transform_size(prbs: u16) -> bool {
    (256 * 243 * 125u32).is_multiple_of(prbs.into())
}

/// The symbols and the DM-RS of the nominal repetition, if the PDU is an actual repetition of type B.
#[inline]
fn nominal_symbols(pdu: &PuschPdu) -> Result<Option<(SymbolRange, u16)>, PduError> {
    let Some(len) = pdu.nominal_symbols else { return Ok(None) };
    PduError::check_range("nominal_symbols", len, pdu.symbols.len..=SymbolRange::SLOT.len)?;
    let allowed = pdu.dmrs.positions.mapping == MappingType::B && pdu.second_hop_prb.is_none();
    PduError::check(allowed, "nominal_symbols", "needs mapping_type B and no second_hop_prb")?;
    let symbols = SymbolRange::new(0, len);
    Ok(Some((symbols, pdu.dmrs_symbols(symbols)?)))
}

#[inline]
fn circular_buffer(pdu: &PuschPdu, ul_sch: &UlSch) -> Result<CircularBuffer, PduError> {
    PduError::check_range("tbs", ul_sch.tbs.0, 8..=Segmentation::MAX_TBS.0)?;
    if let Some(groups) = ul_sch.groups.filter(|groups| !matches!(groups.max, 2 | 4 | 6 | 8)) {
        return Err(PduError::of("cbg.max", groups.max, "is not 2, 4, 6 or 8"));
    }
    let segmentation = Segmentation::new(ul_sch.tbs, BaseGraph::select(ul_sch.tbs, pdu.code_rate.x2048()));
    let reason = "is not whole bytes that divide evenly into code blocks; use a size of TS 38.214 6.1.4.2";
    let segmentation = segmentation.ok_or(PduError::of("tbs", ul_sch.tbs.0, reason))?;
    let buffer = CircularBuffer::new(segmentation, ul_sch.rv, ul_sch.tbs_lbrm);
    buffer.ok_or(PduError::new("tbs_lbrm", "leaves the code blocks no buffer; raise it"))
}
