//! What a [`Ue`](crate::Ue) puts out.

use nrul_core::{CellIndex, SampleTime};
use nrul_phy::Carrier;

use crate::pcap::MacPdu;
use crate::record::Record;
use crate::transmit::Burst;
use crate::ue_id::UeId;

/// Takes what a [`Ue`](crate::Ue) puts out.
pub trait Sink {
    /// Samples to send. Those of a cell come in time order.
    fn burst(&mut self, burst: &Burst);

    /// No later burst of the cell will start before `time`, unless a timing advance that is given for its very slot
    /// moves it by more than half a slot, or the lead is 0.
    fn idle_until(&mut self, _cell: CellIndex, _time: SampleTime) {}

    /// Something happened.
    fn record(&mut self, _record: &Record) {}

    /// Something happened to one of [many UEs](crate::multi).
    fn ue_record(&mut self, _ue: UeId, _record: &Record) {}

    /// A transport block, when it is first sent or decoded.
    fn mac_pdu(&mut self, _pdu: &MacPdu<'_>) {}
}

/// One cell's stream of uplink samples.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The cell.
    pub cell: CellIndex,
    /// Its carrier, which gives the rate and the frequency.
    pub carrier: Carrier,
    /// Its antenna ports.
    pub ports: usize,
}
