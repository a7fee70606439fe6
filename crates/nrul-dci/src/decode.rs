//! A payload from the air, whose format is not known.

use nrul_core::DciBits;

use crate::codec::DciCodec;
use crate::dci::Dci;
use crate::error::DciError;
use crate::origin::DciOrigin;

impl DciCodec {
    /// A payload from the air, whose CRC may have passed by chance: its size and identifier must be those of a
    /// monitored format, its padding zero, and each of its fields must mean something.
    pub fn decode(&self, origin: &DciOrigin, bits: &DciBits) -> Result<Dci, DciError> {
        let dci = self.identify(origin, bits)?;
        if dci.format().is_group_common() {
            self.group_command(origin, &dci, Some(bits))?;
        } else if dci.format().is_uplink() {
            self.grant(origin, &dci)?;
        } else {
            self.assignment(origin, &dci)?;
        }
        Ok(dci)
    }

    /// As [`Self::decode`], for a caller that goes on to resolve the fields and so checks their meaning itself.
    pub fn identify(&self, origin: &DciOrigin, bits: &DciBits) -> Result<Dci, DciError> {
        if let Some(format) = origin.rnti.group_format() {
            return self.unpack(origin, format, bits);
        }

        let mut layouts = self.layouts(origin.cell, origin.search_space).map(|(_, layout)| layout);
        let layout = layouts
            .find(|layout| {
                (origin.rnti.is_broadcast() || layout.check_frame(bits).is_ok())
                    && origin.rnti.scrambles(layout.format())
            })
            .ok_or(DciError::Unexpected("no monitored format has this size and identifier"))?;
        let dci = self.unpack(origin, layout.format(), bits)?;
        if !self.layout(origin, &dci)?.has_clean_padding(bits) {
            return Err(DciError::Unexpected("the padding is not zero"));
        }
        Ok(dci)
    }
}
