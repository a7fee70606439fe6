//! The encode stage behind a real planner, with every PDU given to the PHY.

mod csi;
mod dynamic;
mod harq;
mod power;
mod random_access;
mod reach;
mod sounding;

use nrul_config::{PuschConfig, UeConfig, UplinkBwp};
use nrul_core::simd::Level;
use nrul_core::{CellIndex, PrbRange, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Field, RntiKind, resource_indication};
use nrul_phy::pdu::{PrachPdu, PucchPdu, PuschPdu, SrsPdu};
use nrul_phy::{Carrier, Grid, SlotEncoder};
use nrul_uci::{DetectedDci, Event, Planner, Rules, SlotPlan};

use super::*;

/// 52 blocks of FDD at 15 kHz with K2 = 4, and nothing periodic.
fn paired(more: &str) -> UeConfig {
    let mut ue = UeConfig::parse(&format!("band = 3\n[pusch]\nk2 = [4]\n[pucch]\ncsi_period = 0\n{more}")).unwrap();
    bwp(&mut ue).pucch.as_mut().unwrap().k1 = (4..12).collect();
    ue
}

fn bwp(ue: &mut UeConfig) -> &mut UplinkBwp {
    &mut ue.cells[0].uplink.as_mut().unwrap().bwps[0]
}

fn pusch_config(ue: &mut UeConfig) -> &mut PuschConfig {
    bwp(ue).pusch.as_mut().unwrap()
}

fn carrier(ue: &UeConfig) -> Carrier {
    let config = ue.pcell().uplink.as_ref().unwrap().carrier;
    Carrier::new(config.scs, config.prbs).unwrap().with_offset_to_carrier(config.offset_to_carrier).unwrap()
}

fn blocks(start: u16, len: u16) -> (Field, u32) {
    (Field::Fdra, resource_indication(PrbRange::new(start, len), 52))
}

/// What one slot sent.
#[derive(Debug, Default)]
struct Sent {
    /// With its first byte, and whether it is a retransmission.
    pusch: Vec<(PuschPdu, u8, bool)>,
    pucch: Vec<PucchPdu>,
    srs: Vec<SrsPdu>,
    prach: Vec<PrachPdu>,
    unsent: Vec<EncodeError>,
    dbm: Vec<f32>,
    /// The power of its grid's strongest symbol, against a full carrier without gain.
    grid_db: f32,
}

/// A UE whose host numbers its transport blocks from 1.
struct Rig {
    codec: DciCodec,
    planner: Planner,
    plan: SlotPlan,
    encoder: Encoder,
    phy: SlotEncoder,
    grid: Grid,
    slot: Slot,
    blocks: u8,
    has_data: bool,
}

impl Rig {
    fn new(ue: &UeConfig, power: Option<PowerSettings>) -> Self {
        Self {
            codec: DciCodec::new(ue, DciOptions::default()),
            planner: Planner::new(ue, Rules::default()).unwrap(),
            plan: SlotPlan::default(),
            encoder: Encoder::new(ue, &EncoderOptions { power }),
            phy: SlotEncoder::new(&carrier(ue), Level::selected()),
            grid: Grid::new(&carrier(ue), 4),
            slot: Slot(0),
            blocks: 0,
            has_data: true,
        }
    }

    /// A DCI in the current slot.
    fn dci(&mut self, cell: u8, rnti: RntiKind, format: DciFormat, fields: &[(Field, u32)]) {
        let search_space = if format.is_fallback() || format.is_group_common() { 1 } else { 2 };
        let origin = DciOrigin::new(CellIndex::new(cell).unwrap(), self.slot, 0, search_space, rnti);
        let given = fields.iter().fold(Dci::new(format), |dci, &(field, codepoint)| dci.with(field, codepoint));
        let mut detected =
            DetectedDci::new(self.slot, origin.search_space, self.codec.complete(&origin, &given).unwrap());
        detected.cell = origin.cell;
        detected.rnti = rnti;
        self.encoder.observe(&detected);
        self.planner.handle(&Event::Dci(detected));
    }

    /// A DCI to the C-RNTI, and what is sent four slots later.
    fn answer(&mut self, format: DciFormat, fields: &[(Field, u32)]) -> Sent {
        self.dci(0, RntiKind::C, format, fields);
        self.run_to(self.slot + 4)
    }

    fn run_to(&mut self, slot: Slot) -> Sent {
        (self.slot.0..=slot.0).map(|_| self.step()).reduce(|_, later| later).unwrap()
    }

    fn step(&mut self) -> Sent {
        let slot = self.slot;
        let mut sent = Sent::default();
        self.planner.decide(slot, &mut self.plan);
        let mut source = |_: &BlockRequest, block: &mut [u8]| {
            self.blocks += u8::from(self.has_data);
            block.fill(self.blocks);
            self.has_data
        };
        self.grid.clear();
        self.encoder.encode(CellIndex::ZERO, slot, self.plan.decisions(), &mut source, &mut |transmission| {
            sent.dbm.extend(transmission.power_dbm);
            match transmission.pdu {
                Ok(Pdu::Pusch(pdu, block)) => {
                    self.phy.pusch(slot, pdu, block, &mut self.grid).unwrap();
                    sent.pusch.push((*pdu, block.first().copied().unwrap_or(0), transmission.retransmission));
                }
                Ok(Pdu::Pucch(pdu)) => {
                    self.phy.pucch(slot, pdu, &mut self.grid).unwrap();
                    sent.pucch.push(pdu.clone());
                }
                Ok(Pdu::Srs(pdu)) => {
                    self.phy.srs(slot, pdu, &mut self.grid).unwrap();
                    sent.srs.push(*pdu);
                }
                Ok(Pdu::Prach(pdu)) => sent.prach.push(*pdu),
                Err(reason) => sent.unsent.push(reason),
            }
        });
        let power =
            |symbol| (0..4).flat_map(|port| self.grid.symbol(port, symbol)).map(|it| it.norm_sqr()).sum::<f32>();
        sent.grid_db = 10.0 * ((0..14).map(power).fold(0.0, f32::max) / self.grid.subcarriers() as f32).log10();
        self.slot += 1;
        sent
    }
}
