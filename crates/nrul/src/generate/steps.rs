//! The coded bits of a request's PDUs.

use nrul_core::simd::Level;
use nrul_phy::pucch::PucchSteps;
use nrul_phy::pusch::PuschSteps;

use super::error::RequestError;
use super::request::{Request, each};

/// The bits after each step of channel coding, for the PUSCHs and PUCCHs of a request in their order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodingSteps {
    /// Of each PUSCH.
    pub pusch: Vec<PuschSteps>,
    /// Of each PUCCH; none for formats 0 and 1.
    pub pucch: Vec<Option<PucchSteps>>,
}

impl CodingSteps {
    /// Reads a request, as [`GeneratedSlot::new`](super::GeneratedSlot::new) does.
    pub fn new(request: &str, level: Level) -> Result<Self, RequestError> {
        let request = Request::parse(request)?;
        let carrier = request.carrier()?;

        let mut steps = Self::default();
        each("pusch", &request.pusch, |keys| {
            let pdu = keys.pdu(&carrier)?;
            steps.pusch.push(PuschSteps::new(&carrier, &pdu, &keys.transport_block(&pdu), level)?);
            Ok(())
        })?;
        each("pucch", &request.pucch, |keys| {
            steps.pucch.push(PucchSteps::new(&carrier, &keys.pdu(&carrier)?, level)?);
            Ok(())
        })?;
        Ok(steps)
    }
}
