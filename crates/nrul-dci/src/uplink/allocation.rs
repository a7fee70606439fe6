//! The blocks of a grant, and how they hop (TS 38.214 6.1.2.2 and 6.3).

use nrul_config::FrequencyHopping;
use nrul_core::{PrbRange, PrbSet};

use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::frequency::{Assigned, FdraScheme, Interlaces};
use crate::pusch_settings::PuschSettings;

/// The kind of hopping, and the first block of the other hop.
pub(super) type Hop = (FrequencyHopping, u16);

/// How the frequency domain assignment of a grant is read.
#[derive(Clone, Copy)]
pub(super) enum FrequencyAllocation<'a> {
    /// Type 2.
    Interlaces(Interlaces<'a>),
    /// Types 0 and 1.
    Blocks(BlockAllocation),
}

#[derive(Clone, Copy)]
pub(super) struct BlockAllocation {
    pub scheme: FdraScheme,
    /// The blocks that are assigned among, counted from the start of the BWP.
    pub region: PrbRange,
    pub hopping: Option<FrequencyHopping>,
    /// How many of the field's highest bits choose among `offsets`.
    pub hop_bits: u8,
    pub offsets: [Option<u16>; 4],
}

impl FrequencyAllocation<'_> {
    /// Types 0 and 1 over the whole BWP, with the configured hopping.
    pub fn blocks(settings: &PuschSettings, scheme: FdraScheme) -> Self {
        let own = settings.own;
        let hopping = match settings.occasion() {
            Some(configured) if settings.format == DciFormat::F0_0 || !own.repetition_type_b => configured.hopping,
            _ => own.hopping,
        };
        Self::Blocks(BlockAllocation {
            scheme,
            region: PrbRange::new(0, settings.bwp.crbs.len),
            hopping,
            hop_bits: if own.hopping_offsets.len() > 2 { 2 } else { 1 },
            offsets: std::array::from_fn(|place| own.hopping_offsets.get(place).copied()),
        })
    }

    /// The blocks that a DCI assigns, and their hop.
    #[inline]
    pub fn read(&self, dci: &Dci, transform_precoding: bool) -> Result<(PrbSet, Option<Hop>), DciError> {
        match self {
            Self::Blocks(allocation) => allocation.read(dci, transform_precoding),
            Self::Interlaces(interlaces) => {
                let prbs = interlaces.read(dci.or_zero(Field::Fdra)).ok_or(no_blocks(dci))?;
                let kept =
                    (1..=prbs.len()).rev().find(|&count| !transform_precoding || is_dft_size(count)).unwrap_or(1);
                Ok((prbs.iter().take(kept.into()).collect(), None))
            }
        }
    }
}

impl BlockAllocation {
    #[inline]
    fn read(&self, dci: &Dci, transform_precoding: bool) -> Result<(PrbSet, Option<Hop>), DciError> {
        let hops = dci.flag(Field::Hopping);
        let assigned = self.scheme.read(dci.or_zero(Field::Fdra), if hops { self.hop_bits } else { 0 });
        match assigned.ok_or(no_blocks(dci))? {
            Assigned::Groups(_) if transform_precoding => {
                Err(dci.invalid(Field::Fdra, "is of type 0, with transform precoding"))
            }
            Assigned::Groups(prbs) => Ok((prbs, None)),
            Assigned::Range(prbs, _) if transform_precoding && !is_dft_size(prbs.len) => {
                Err(dci.invalid(Field::Fdra, "assigns a number of blocks that transform precoding cannot use"))
            }
            Assigned::Range(prbs, offset) => {
                let hop = if hops { Some(self.hop(dci, prbs, offset)?) } else { None };
                Ok((PrbRange::new(self.region.start + prbs.start, prbs.len).into(), hop))
            }
        }
    }

    /// Where `prbs` of the region hop to with the offset at this place.
    #[inline]
    fn hop(&self, dci: &Dci, prbs: PrbRange, place: usize) -> Result<Hop, DciError> {
        let (Some(hopping), Some(offset)) = (self.hopping, self.offsets[place]) else {
            return Err(dci.invalid(Field::Hopping, "has no offset configured"));
        };
        let start = (prbs.start + offset) % self.region.len;
        if start + prbs.len > self.region.len {
            return Err(dci.invalid(Field::Fdra, "hops out of the BWP"));
        }
        Ok((hopping, self.region.start + start))
    }
}

#[inline]
const fn no_blocks(dci: &Dci) -> DciError {
    dci.invalid(Field::Fdra, "assigns no blocks of the BWP")
}

/// Whether `prbs` is 2^a 3^b 5^c (TS 38.211 6.3.1.4).
fn is_dft_size(prbs: u16) -> bool {
    (256 * 243 * 125u32).is_multiple_of(prbs.into())
}
