//! Where the DM-RS lie, and the least-squares channel that they show.

use arrayvec::ArrayVec;
use nrul_core::dmrs::DmrsType;
use nrul_core::{Cf32, PrbRange, PrbSet, SUBCARRIERS_PER_PRB, SymbolMask, SymbolRange};

use crate::shared_channel::MAX_LAYERS;
use crate::shared_channel::dmrs::Port;
use crate::{Grid, ReceivedGrid};

/// The most PRBs that are fitted together.
pub(super) const BLOCK_PRBS: usize = 4;
pub(super) const BLOCK_LEN: usize = BLOCK_PRBS * SUBCARRIERS_PER_PRB;
/// The most single or double DM-RS symbols of one estimate.
pub(super) const MAX_LOOKS: usize = 4;

/// The subcarriers of a layer's pilots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comb {
    /// The first, in a PRB.
    pub offset: usize,
    /// Subcarriers from one pilot to the next; it divides 12.
    pub spacing: usize,
    /// A pilot also takes the element this far above, so that cover codes separate the layers.
    pub partner: Option<usize>,
}

impl Comb {
    pub const PUCCH_FORMAT_2: Self = Self { offset: 1, spacing: 3, partner: None };
    pub const EVERY_SUBCARRIER: Self = Self { offset: 0, spacing: 1, partner: None };

    pub(super) const ALL: [Self; 9] = [
        Self::PUCCH_FORMAT_2,
        Self::EVERY_SUBCARRIER,
        Self::type_1(0, false),
        Self::type_1(1, false),
        Self::type_1(0, true),
        Self::type_1(1, true),
        Self::type_2(0),
        Self::type_2(1),
        Self::type_2(2),
    ];

    /// The comb of each layer of a PUSCH or PDSCH (TS 38.211 Tables 6.4.1.1.3-1 and -2).
    pub fn of_ports(config_type: DmrsType, ports: &[u8]) -> ArrayVec<Self, MAX_LAYERS> {
        // Ports 2n and 2n + 1 differ only in their cover across frequency.
        let covered = ports.iter().any(|port| ports.contains(&(port ^ 1)));
        let comb = |&port: &u8| match config_type {
            DmrsType::Type1 => Self::type_1(Port::new(config_type, port).group, covered),
            DmrsType::Type2 => Self::type_2(Port::new(config_type, port).group),
        };
        ports.iter().map(comb).collect()
    }

    const fn type_1(group: usize, covered: bool) -> Self {
        if covered {
            Self { offset: group, spacing: 4, partner: Some(2) }
        } else {
            Self { offset: group, spacing: 2, partner: None }
        }
    }

    const fn type_2(group: usize) -> Self {
        Self { offset: 2 * group, spacing: 6, partner: Some(1) }
    }
}

/// Precoding resource block groups: the channel may jump from one to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prgs {
    pub size: u16,
    /// The PRBs of the first group that lie below the carrier.
    pub below: u16,
}

impl Prgs {
    /// One precoder for the whole carrier.
    pub const WIDEBAND: Self = Self { size: 1 << 15, below: 0 };

    /// The number of the group that holds `prb`.
    pub fn index(self, prb: u16) -> u16 {
        (prb + self.below) / self.size
    }

    /// The parts of `run` in each group.
    pub fn split(self, run: PrbRange) -> impl Iterator<Item = PrbRange> + Clone {
        let mut start = run.start;
        let mut len = self.size - (run.start + self.below) % self.size;
        std::iter::from_fn(move || {
            let part = PrbRange::new(start, len.min(run.end() - start));
            start = part.end();
            len = self.size;
            (part.len > 0).then_some(part)
        })
    }
}

/// The DM-RS of one hop.
pub(crate) struct Pilots<'a> {
    pub received: &'a ReceivedGrid,
    /// What each layer sends, with the layers as ports. Only DM-RS elements are read.
    pub reference: &'a Grid,
    pub prbs: PrbSet,
    pub prgs: Prgs,
    pub symbols: SymbolMask,
    /// Whether the symbols come in pairs under a cover code.
    pub double_symbol: bool,
    /// Each layer's comb.
    pub combs: &'a [Comb],
    /// Each layer's DM-RS port.
    pub ports: &'a [u8],
}

/// The single or double symbols that each give one look at the channel.
pub(super) type Looks = ArrayVec<SymbolRange, MAX_LOOKS>;

impl Pilots<'_> {
    pub(super) fn looks(&self) -> Looks {
        let len = 1 + u8::from(self.double_symbol);
        self.symbols.iter().step_by(len.into()).map(|symbol| SymbolRange::new(symbol as u8, len)).collect()
    }

    /// The layer that differs from `layer` only in its cover across frequency.
    pub(super) fn covered_with(&self, layer: usize) -> Option<usize> {
        self.ports.iter().position(|&port| port == self.ports[layer] ^ 1)
    }

    /// The power that a layer puts into one pilot.
    pub(super) fn energy(&self, layer: usize) -> f32 {
        let comb = self.combs[layer];
        let first = usize::from(self.prbs.first().unwrap_or(0)) * SUBCARRIERS_PER_PRB + comb.offset;
        let element = self.reference.symbol(layer, self.symbols.bits().trailing_zeros() as usize)[first];
        let elements = (1 + u8::from(self.double_symbol)) * (1 + u8::from(comb.partner.is_some()));
        element.norm_sqr() * f32::from(elements)
    }

    /// What one antenna shows of one layer in one look.
    #[inline(always)]
    pub(super) fn observer(&self, layer: usize, antenna: usize, look: SymbolRange) -> Observer<'_> {
        let rows = |symbol: usize| [self.received.symbol(antenna, symbol), self.reference.symbol(layer, symbol)];
        let first = usize::from(look.start);
        Observer { comb: self.combs[layer], first: rows(first), second: (look.len == 2).then(|| rows(first + 1)) }
    }
}

/// The received and the sent elements of a single or double symbol.
pub(super) struct Observer<'a> {
    comb: Comb,
    first: [&'a [Cf32]; 2],
    second: Option<[&'a [Cf32]; 2]>,
}

impl Observer<'_> {
    /// Visits the correlation on each pilot of `block`, with subcarrier k turned by `turn[k]`.
    #[inline(always)]
    pub fn observe(&self, block: PrbRange, turn: &[Cf32; BLOCK_LEN], mut visit: impl FnMut(usize, Cf32)) {
        let subcarriers = block.subcarriers();
        let correlate = |[received, sent]: [&[Cf32]; 2], k: usize| {
            received[subcarriers.start + k] * sent[subcarriers.start + k].conj()
        };
        let element = |k: usize| match self.second {
            None => correlate(self.first, k) * turn[k],
            Some(second) => (correlate(self.first, k) + correlate(second, k)) * turn[k],
        };

        let (mut pilot, mut k) = (0, self.comb.offset);
        while k < subcarriers.len() {
            let value = match self.comb.partner {
                None => element(k),
                Some(above) => element(k) + element(k + above),
            };
            visit(pilot, value);
            pilot += 1;
            k += self.comb.spacing;
        }
    }
}

/// Cuts a run of PRBs into blocks of at most `most`, as evenly as can be.
pub(crate) fn blocks(run: PrbRange, most: u16) -> impl Iterator<Item = PrbRange> + Clone {
    let count = run.len.div_ceil(most);
    let edge = move |i: u16| (u32::from(run.len) * u32::from(i) / u32::from(count)) as u16;
    (0..count).map(move |i| PrbRange::new(run.start + edge(i), edge(i + 1) - edge(i)))
}
