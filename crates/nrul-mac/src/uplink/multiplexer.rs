//! What waits to be sent, and the PDU of each grant (TS 38.321 5.4.3).

use std::time::Duration;

use nrul::core::Rnti;
use nrul::encode::BlockRequest;
use nrul::l2::mac::{BufferStatus, Direction, HeadroomReport, Lcid, PduWriter, UplinkElement};
use nrul::l2::rlc::AmEntity;

use super::buffer_status::{BufferReporting, Volume};
use super::headroom::HeadroomReporting;
use super::request::Request;
use super::traffic::{Traffic, TrafficBuffer};
use crate::layer1::Layer1;
use crate::parameters::DedicatedParameters;

/// The uplink of one connection. Before RRCSetup it has nothing to send, and pads.
#[derive(Clone, Debug)]
pub(crate) struct Multiplexer {
    pub srb1: AmEntity,
    pub request: Request,
    traffic: TrafficBuffer,
    buffer_reporting: BufferReporting,
    headroom_reporting: HeadroomReporting,
    rng: fastrand::Rng,
}

impl Multiplexer {
    pub fn new(parameters: DedicatedParameters, rng: fastrand::Rng) -> Self {
        Self {
            srb1: AmEntity::new(parameters.rlc),
            request: Request::new(parameters.sr),
            traffic: TrafficBuffer::default(),
            buffer_reporting: BufferReporting::new(parameters.bsr),
            headroom_reporting: HeadroomReporting::new(parameters.phr),
            rng,
        }
    }

    pub fn start_traffic(&mut self, traffic: Traffic, now: Duration) {
        self.traffic = TrafficBuffer::new(traffic, now);
    }

    pub fn advance(&mut self, layer1: &Layer1) {
        let now = layer1.now();
        self.srb1.advance(now);
        self.traffic.advance(now);
        self.buffer_reporting.advance(self.volume(), now);
        self.headroom_reporting.advance(layer1.start.path_loss_db, now);
    }

    /// Before this time it wants no grant. The other reports are due only when a grant comes.
    pub fn deadline(&self) -> Duration {
        if !self.srb1.is_idle() {
            return Duration::ZERO;
        }
        self.buffer_reporting.deadline().min(self.traffic.next_first_packet())
    }

    /// Whether a scheduling request is pending.
    pub fn wants_grant(&self, now: Duration) -> bool {
        self.buffer_reporting.wants_grant(now)
    }

    /// Whether a grant that may be skipped would be (5.4.3.1.3).
    pub fn has_nothing(&self) -> bool {
        self.volume().total() == 0 && !self.headroom_reporting.is_triggered()
    }

    /// Fills a new block. Msg3 of a connected UE has its `c_rnti`.
    pub fn assemble(&mut self, request: &BlockRequest, c_rnti: Option<Rnti>, block: &mut [u8], now: Duration) {
        let mut writer = PduWriter::new(Direction::Uplink, block);

        // The control elements rank above the data, and stand after it.
        let mut reserved = 0;
        let mut reserve = |is_due: bool, len: usize| {
            let fits = is_due && reserved + len <= writer.room();
            reserved += if fits { len } else { 0 };
            fits
        };
        let c_rnti = c_rnti.filter(|_| reserve(true, UplinkElement::C_RNTI_LEN));
        let has_due_status = reserve(self.buffer_reporting.is_triggered(), BufferStatus::SHORT_LEN);
        let has_headroom = reserve(self.headroom_reporting.is_triggered(), HeadroomReport::LEN);

        self.srb1.fill(&mut writer, Lcid::SRB1, reserved);
        let free = writer.room() - reserved;
        let traffic = self.traffic.take(free);
        let has_status = has_due_status || free - traffic >= BufferStatus::SHORT_LEN;

        let headroom = HeadroomReport::new(request.headroom.headroom_db(), request.headroom.max_power_dbm());
        let elements = [
            c_rnti.map(UplinkElement::CRnti),
            has_status.then(|| UplinkElement::BufferStatus(self.buffer_reporting.status(self.volume()))),
            has_headroom.then_some(UplinkElement::Headroom(headroom)),
        ];
        for element in elements.into_iter().flatten() {
            let has_fitted = element.write(&mut writer);
            debug_assert!(has_fitted, "its room was reserved");
        }
        let padding = writer.pad();
        let loaded = traffic.min(padding.len());
        self.rng.fill(&mut padding[..loaded]);

        self.buffer_reporting.handle_pdu(self.volume(), has_status, now);
        if !self.buffer_reporting.is_triggered() {
            self.request.cancel();
        }
        if has_headroom {
            self.headroom_reporting.handle_report(now);
        }
    }

    fn volume(&self) -> Volume {
        Volume { signalling: self.srb1.pending_bytes(), traffic: self.traffic.bytes() }
    }
}
