//! A layout element by element, as a receiver reads it. The encoder works on whole runs instead.

use nrul_core::bits::read_word;
use nrul_core::{Cf32, MAX_PRBS, SUBCARRIERS_PER_PRB, Slot};

use super::layout::PuschLayout;
use super::uci_size::UciPart;
use super::{dmrs, ptrs};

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

impl PuschLayout {
    /// Visits the codeword's elements in symbol `l` of the slot, in order.
    pub fn elements(&self, l: usize, mut visit: impl FnMut(Element)) {
        let Some(symbol) = self.contents.get(l).filter(|symbol| symbol.elements > 0) else { return };
        // With neither UL-SCH nor CSI part 2, the reserved elements hold nothing else than the HARQ-ACK.
        let (ack, ul_sch) = (Content::Uci(UciPart::HarqAck), self.rate_matching().is_some());
        let mut contents = [(if ul_sch { Content::UlSch } else { ack }, false); MAX_SUBCARRIERS];
        for part in [UciPart::Csi1, UciPart::Csi2] {
            symbol.positions(part, |i| contents[i].0 = Content::Uci(part));
        }
        for i in symbol.ack.iter() {
            contents[i].0 = ack;
        }
        for i in symbol.punctured().iter() {
            contents[i].1 = contents[i].0 != ack;
        }

        let (config_type, without_data) = (self.dmrs.config_type, usize::from(self.dmrs.cdm_groups_without_data));
        let is_dmrs = self.dmrs_symbols() >> l & 1 == 1;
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
        if self.dmrs_symbols().unbounded_shr(l as u32) & 1 == 0 || layer >= self.layers {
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
            false => {
                if let Some((_, subcarrier)) = subcarriers.find(|&(i, _)| i == k) {
                    visit(layer, subcarrier, value);
                }
            }
        });
    }

    fn subcarriers_of(&self, l: usize) -> impl Iterator<Item = usize> + use<> {
        self.prbs(l).runs().flat_map(|run| run.subcarriers())
    }
}
