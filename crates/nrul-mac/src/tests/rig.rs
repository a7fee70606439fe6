use std::collections::VecDeque;

use crossbeam_channel::Receiver;
use nrul::config::{CsiReport, UeConfig};
use nrul::core::{Numerology, Rnti, Slot, UciBits};
use nrul::dci::{Dci, DciFormat, Field, RntiKind};
use nrul::encode::{BlockRequest, PowerSettings, Signal};
use nrul::l2::mac::{Direction, DownlinkElement, Lcid, PduWriter, Rar, RarPdu, SubPdus, UplinkElement};
use nrul::l2::rlc::AmEntity;
use nrul::l2::rrc::{Message, Transaction};
use nrul::pcap::MacPdu;
use nrul::uci::{Ack, Channel, DetectedDci, Event, ResolvedDci};
use nrul::{Burst, Command, Host, Record, Settings, Sink, SlotStart, Transmitted, Ue};
use serde_json::{Value, json};

use crate::{Mac, MacOptions, Notice, Step};

pub const RNTI: Rnti = Rnti(0x4601);
/// Six PRBs from the first of 52, row 0, MCS 0 and no change of power.
const MSG3_GRANT: u32 = (5 * 52) << 12 | 3 << 1;
const COMMON_SEARCH_SPACE: u8 = 1;

/// An FDD cell at 15 kHz, so a slot is a millisecond: its common configuration, and the cell group for RRCSetup.
pub fn cell(edit_rach: impl FnOnce(&mut Value)) -> (UeConfig, Value) {
    let mut tree: Value = serde_json::from_str(&UeConfig::builtin("n3-10mhz").unwrap().to_json()).unwrap();
    let group = tree.as_object_mut().unwrap().remove("cellGroupConfig").unwrap();
    let rach =
        &mut tree["servingCellConfigCommon"]["uplinkConfigCommon"]["initialUplinkBWP"]["rach-ConfigCommon"]["setup"];
    rach["ssb-perRACH-OccasionAndCB-PreamblesPerSSB"] = json!({ "one": "n60" });
    edit_rach(rach);
    (UeConfig::parse(&tree.to_string()).unwrap(), group)
}

#[derive(Clone, Copy, Debug)]
pub struct Preamble {
    pub slot: Slot,
    pub index: u8,
    pub ra_rnti: Rnti,
    pub power_dbm: f32,
}

/// What went on air.
#[derive(Default)]
pub struct Air {
    pub preambles: Vec<Preamble>,
    /// Each new transport block.
    pub blocks: Vec<Vec<u8>>,
    pub pucchs: usize,
    pub requests: usize,
}

impl Sink for Air {
    fn burst(&mut self, _: &Burst) {}

    fn record(&mut self, record: &Record) {
        match record {
            Record::Signal(signal) => {
                if let (Signal::Preamble { occasion, index, .. }, Some(power_dbm)) = (signal.signal, signal.power_dbm) {
                    self.preambles.push(Preamble { slot: signal.slot, index, ra_rnti: occasion.ra_rnti(), power_dbm });
                }
            }
            Record::Sent { decision, .. } => {
                if let Channel::Pucch(pucch) = &decision.channel {
                    self.pucchs += 1;
                    self.requests += usize::from(pucch.sr.iter().any(|bit| bit));
                }
            }
            _ => {}
        }
    }

    fn mac_pdu(&mut self, pdu: &MacPdu<'_>) {
        self.blocks.push(pdu.bytes.to_vec());
    }
}

/// The MAC, with the downlink that the next slot is to bring.
struct Injector {
    mac: Mac,
    dcis: VecDeque<DetectedDci>,
    blocks: Vec<(Rnti, RntiKind, Vec<u8>)>,
}

impl Host for Injector {
    fn begin_slot(&mut self, start: &SlotStart) {
        self.mac.begin_slot(start);
        for (rnti, kind, bytes) in self.blocks.drain(..) {
            self.mac.downlink_block(&MacPdu::new(
                Direction::Downlink,
                rnti,
                kind,
                start.slot,
                Numerology::Khz15,
                &bytes,
            ));
        }
    }

    fn dci(&mut self, dci: &ResolvedDci) {
        self.mac.dci(dci);
    }

    fn transmitted(&mut self, outcome: &Transmitted<'_>) {
        self.mac.transmitted(outcome);
    }

    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.mac.harq_ack(dci)
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self.mac.transport_block(request, block)
    }

    fn scheduling_request(&mut self, slot: Slot, resource: u8) -> bool {
        self.mac.scheduling_request(slot, resource)
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.mac.csi(slot, report)
    }

    fn command(&mut self, slot: Slot) -> Option<Command> {
        self.mac.command(slot).or_else(|| self.dcis.pop_front().map(|dci| Command::Event(Event::Dci(dci))))
    }
}

pub struct Rig {
    pub ue: Ue,
    pub air: Air,
    pub steps: Vec<Step>,
    /// The gNB's end of SRB1.
    pub srb1: AmEntity,
    pub cell_group: Value,
    host: Injector,
    notices: Receiver<Notice>,
    ndi: u32,
}

impl Rig {
    pub fn new(options: &MacOptions) -> Self {
        Self::in_cell(cell(|_| {}), options)
    }

    pub fn in_cell((config, cell_group): (UeConfig, Value), options: &MacOptions) -> Self {
        let mut settings = Settings::without_radio(&config).unwrap();
        settings.free_running = Some(Slot(0));
        settings.power = Some(PowerSettings::new(80.0));
        let mac = Mac::new(&config, options).unwrap();
        Self {
            ue: Ue::new(&config, &settings).unwrap(),
            air: Air::default(),
            steps: Vec::new(),
            srb1: AmEntity::default(),
            cell_group,
            notices: mac.notices(),
            host: Injector { mac, dcis: VecDeque::new(), blocks: Vec::new() },
            ndi: 0,
        }
    }

    pub fn slot(&self) -> Slot {
        self.ue.next_step().unwrap()
    }

    pub fn try_step(&mut self) -> Result<bool, nrul::Error> {
        let outcome = self.ue.step(&mut self.host, &mut self.air);
        self.steps.extend(self.notices.try_iter().map(|notice| notice.step));
        outcome
    }

    pub fn run(&mut self, slots: u64) {
        for _ in 0..slots {
            self.try_step().unwrap();
        }
    }

    #[track_caller]
    pub fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) {
        let last = self.slot() + 3000;
        while !is_done(self) {
            assert!(self.slot() < last, "{:#?}", self.steps);
            self.run(1);
        }
    }

    /// Runs to the next step of this name.
    #[track_caller]
    pub fn run_to(&mut self, name: &str) -> Step {
        let known = self.steps.len();
        let find = |rig: &Self| rig.steps[known..].iter().find(|step| step.name() == name).cloned();
        self.run_until(|rig| find(rig).is_some());
        find(self).unwrap()
    }

    pub fn has_taken(&self, name: &str) -> bool {
        self.steps.iter().any(|step| step.name() == name)
    }

    #[track_caller]
    pub fn next_preamble(&mut self) -> Preamble {
        let known = self.air.preambles.len();
        self.run_until(|rig| rig.air.preambles.len() > known);
        self.air.preambles[known]
    }

    #[track_caller]
    pub fn next_block(&mut self) -> Vec<u8> {
        let known = self.air.blocks.len();
        self.run_until(|rig| rig.air.blocks.len() > known);
        self.air.blocks[known].clone()
    }

    pub fn give_dci(&mut self, rnti: RntiKind, format: DciFormat, fields: &[(Field, u32)]) {
        let dci = fields.iter().fold(Dci::new(format), |dci, &(field, value)| dci.with(field, value));
        let mut detected = DetectedDci::new(self.slot(), COMMON_SEARCH_SPACE, dci);
        detected.rnti = rnti;
        self.host.dcis.push_back(detected);
    }

    /// Answers preamble `index` on the RA-RNTI of `preamble`, with T_A 10.
    pub fn respond(&mut self, preamble: Preamble, index: u8, backoff_index: Option<u8>) {
        self.run(3);
        let mut block = vec![0; 12];
        let rar = Rar { preamble: index, timing_advance: 10, grant: MSG3_GRANT, tc_rnti: RNTI };
        assert!(RarPdu::write(&mut block, backoff_index, &[rar]));
        self.host.blocks.push((preamble.ra_rnti, RntiKind::Ra, block));
    }

    /// Answers the next preamble, and gives Msg3.
    pub fn msg3(&mut self) -> Vec<u8> {
        let preamble = self.next_preamble();
        self.respond(preamble, preamble.index, None);
        self.next_block()
    }

    /// A PDSCH with its DCI. Its HARQ-ACK is due four slots later.
    pub fn give_pdu(&mut self, kind: RntiKind, element: Option<DownlinkElement>, sdu: Option<(Lcid, &[u8])>) {
        let mut block = vec![0; 1000];
        let mut writer = PduWriter::new(Direction::Downlink, &mut block);
        assert!(element.is_none_or(|element| element.write(&mut writer)));
        assert!(sdu.is_none_or(|(lcid, sdu)| writer.push(lcid, sdu)));
        writer.pad();

        self.give_dci(kind, DciFormat::F1_0, &[(Field::HarqTiming, 3)]);
        self.run(2);
        self.host.blocks.push((RNTI, kind, block));
        self.run(1);
    }

    /// Msg4 for the sender of `msg3`.
    pub fn resolve(&mut self, msg3: &[u8], message: &Message) {
        let identity = DownlinkElement::ContentionResolution(msg3[1..7].try_into().unwrap());
        self.give_pdu(RntiKind::Tc, Some(identity), Some((Lcid::CCCH, &message.encode().unwrap())));
    }

    pub fn setup(&self) -> Message {
        Message::Setup { transaction: Transaction(2), cell_group: self.cell_group.clone() }
    }

    /// Grants a new block on `prbs` of the PRBs, gives its SRB1 to RLC, and returns it.
    pub fn grant(&mut self, prbs: u32) -> Vec<u8> {
        self.ndi ^= 1;
        self.give_dci(RntiKind::C, DciFormat::F0_0, &[(Field::Fdra, (prbs - 1) * 52), (Field::Ndi, self.ndi)]);
        let block = self.next_block();
        for sub_pdu in SubPdus::new(Direction::Uplink, &block).map(Result::unwrap) {
            if sub_pdu.lcid == Lcid::SRB1 {
                self.srb1.handle_pdu(sub_pdu.content).unwrap();
            }
        }
        block
    }

    /// Sends what the gNB's RLC has.
    pub fn flush_srb1(&mut self) {
        while let Some(pdu) = self.srb1.next_pdu(500) {
            self.give_pdu(RntiKind::C, None, Some((Lcid::SRB1, &pdu)));
        }
    }

    /// Up to RRCSetup.
    pub fn set_up(&mut self) {
        self.srb1 = AmEntity::default();
        let msg3 = self.msg3();
        self.resolve(&msg3, &self.setup());
        self.run_to("rrc_setup");
    }

    /// The whole attach.
    pub fn connect(&mut self) {
        self.set_up();
        self.grant(20);
        self.flush_srb1();
        assert!(matches!(self.steps.last(), Some(Step::Connected { rnti: RNTI, .. })), "{:#?}", self.steps);
    }
}

pub fn elements(block: &[u8]) -> Vec<UplinkElement> {
    SubPdus::new(Direction::Uplink, block).filter_map(|sub_pdu| UplinkElement::read(&sub_pdu.unwrap())).collect()
}
