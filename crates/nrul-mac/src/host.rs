//! The MAC and RRC as Layer 1 calls them.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;
use nrul::config::{CsiReport, Sib1, UeConfig};
use nrul::core::{Slot, UciBits};
use nrul::dci::RntiKind;
use nrul::encode::BlockRequest;
use nrul::pcap::MacPdu;
use nrul::receive::SyncLoss;
use nrul::uci::{Ack, DetectedDci, ResolvedDci};
use nrul::{Command, Error, Host, SlotStart, StandIn, Transmitted};

use crate::entity::MacEntity;
use crate::layer1::Layer1;
use crate::parameters::MacOptions;
use crate::report::{Notice, Step};
use crate::rrc::Rrc;

/// The MAC and RRC of one UE in one cell. It asks for a connection at once, and again whenever it has none.
///
/// It is the host of a [`Ue`](nrul::Ue) that has the same configuration and decodes PDSCHs. It has no thread or clock,
/// and allocates only for RRC messages. It ends the run when the cell is lost or its SIB1 changes, since what SIB1 said
/// may hold no longer.
pub struct Mac {
    layer1: Layer1,
    entity: MacEntity,
    rrc: Rrc,
    notices: Receiver<Notice>,
    /// For a CSI report that is due before its first measurement.
    stand_in: StandIn,
    /// The block of SIB1 that the configuration came from, without its padding.
    sib1: Option<Vec<u8>>,
    is_sib1_outdated: bool,
    has_left: bool,
    /// Whether the present slot's timers are still to be run. They wait for its blocks.
    is_slot_new: bool,
}

impl Mac {
    /// `config` is the cell as SIB1 gives it.
    pub fn new(config: &UeConfig, options: &MacOptions) -> Result<Self, Error> {
        if options.nas.len() > MacOptions::LONGEST_NAS {
            let len = options.nas.len();
            let most = MacOptions::LONGEST_NAS;
            return Err(Error::Refused(format!("the NAS message has {len} bytes: give at most {most}")));
        }

        let config = Arc::new(config.clone());
        let is_alone = options.presence.is_none();
        let mut rng = fastrand::Rng::with_seed(options.seed);
        let (layer1, notices) = Layer1::new(config.pcell().dl_bwp().scs, !is_alone);
        Ok(Self {
            layer1,
            entity: MacEntity::new(Arc::clone(&config), options.searches_delay && is_alone, rng.fork())?,
            rrc: Rrc::new(config, options.clone(), rng),
            notices,
            stand_in: StandIn::default(),
            sib1: None,
            is_sib1_outdated: false,
            has_left: false,
            is_slot_new: false,
        })
    }

    /// Gives the transport block of SIB1, so that a change of it is noticed. The UE then asks for no further connection.
    pub fn watch_sib1(&mut self, block: &[u8]) {
        self.sib1 = Some(without_padding(block).into());
    }

    /// Where its notices come, each with a [`Record::Notified`](nrul::Record::Notified). Read it without waiting.
    pub fn notices(&self) -> Receiver<Notice> {
        self.notices.clone()
    }

    /// Whether it has ended the run because the cell is lost or has changed.
    pub const fn has_left(&self) -> bool {
        self.has_left
    }

    /// The air time of the last slot.
    pub(crate) fn now(&self) -> Duration {
        self.layer1.now()
    }

    fn handle_system_information(&mut self, block: &[u8]) {
        // The first two bits of a BCCH-DL-SCH-Message tell SIB1 from other system information.
        let is_sib1 = block.first().is_some_and(|first| first >> 6 == 0b01);
        let differs = self.sib1.as_ref().is_some_and(|known| known != without_padding(block));
        if is_sib1 && differs && !self.is_sib1_outdated {
            self.is_sib1_outdated = Sib1::decode(block).is_ok();
        }
    }

    fn advance(&mut self) {
        if self.is_sib1_outdated && self.rrc.is_idle() {
            self.has_left = true;
            self.layer1.tell(Step::CellChanged);
            self.layer1.command(Command::Stop);
        } else {
            self.rrc.advance(&mut self.entity, &mut self.layer1);
        }
    }
}

impl Host for Mac {
    fn begin_slot(&mut self, start: &SlotStart) {
        self.layer1.start = *start;
        self.is_slot_new = !self.has_left;
    }

    fn cell_lost(&mut self, _: SyncLoss) -> bool {
        self.has_left = true;
        false
    }

    fn dci(&mut self, dci: &ResolvedDci) {
        self.entity.handle_dci(dci, &mut self.layer1);
    }

    fn transmitted(&mut self, outcome: &Transmitted<'_>) {
        self.entity.handle_transmission(outcome, &mut self.layer1);
    }

    /// Only what the decoder cannot take is asked.
    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        Ack::NONE
    }

    fn downlink_block(&mut self, block: &MacPdu<'_>) {
        match block.rnti_kind {
            RntiKind::Si => self.handle_system_information(block.bytes),
            _ => self.entity.handle_block(block, &mut self.layer1),
        }
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self.entity.fill_block(request, block, &mut self.layer1)
    }

    fn scheduling_request(&mut self, slot: Slot, resource: u8) -> bool {
        self.entity.signals_request(slot, resource, &self.layer1)
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.stand_in.csi(slot, report)
    }

    fn csi_is_stand_in(&self) -> bool {
        self.stand_in.csi_is_stand_in()
    }

    fn next_wake(&self) -> Slot {
        let must_leave = self.is_sib1_outdated && self.rrc.is_idle();
        let deadline = if must_leave { Duration::ZERO } else { self.rrc.deadline().min(self.entity.deadline()) };
        self.layer1.wake_slot(deadline)
    }

    fn command(&mut self, _: Slot) -> Option<Command> {
        if std::mem::take(&mut self.is_slot_new) {
            self.advance();
        }
        self.layer1.next_command()
    }
}

fn without_padding(block: &[u8]) -> &[u8] {
    &block[..block.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}
