//! The gNB as a whole: its scheduler between its transmitter and its receiver. It knows the UE by samples alone.

use std::collections::VecDeque;
use std::ops::Range;

use nrul::encode::{BlockFormat, EncodeError, PuschPayload, pucch_pdu, pusch_pdu};
use nrul_config::UeConfig;
use nrul_core::{BitArray, BitCount, Cf32, HarqId, Modulation, Slot, UciBits};
use nrul_dci::DciError;
use nrul_phy::Carrier;

use super::scheduler::{Expected, ExpectedChannel, Granted, Load, Reception, Scheduled, Scheduler};
use super::view::control::Control;
use crate::downlink::{Downlink, ScheduledDci};
use crate::uplink::{SoftBuffer, UplinkReceiver};

/// What the gNB made of one transmission that it expected.
#[derive(Clone, Debug)]
pub(crate) struct Heard {
    pub expected: Expected,
    pub harq_ack: Option<UciBits>,
    pub csi: Option<UciBits>,
    /// With the last transmission that a grant gives a block: its fate and size.
    pub block: Option<(Reception, BitCount)>,
}

/// One slot as the gNB lived it.
#[derive(Clone, Debug)]
pub(crate) struct SlotLog {
    pub slot: Slot,
    pub dcis: Vec<Scheduled>,
    pub heard: Vec<Heard>,
    /// Whether the DCIs that went out were enough for the UE to agree.
    pub revealed: bool,
}

pub(crate) struct Station {
    scheduler: Scheduler,
    downlink: Downlink,
    receiver: UplinkReceiver,
    /// That of the latest transmission, if it was a PUSCH and was there.
    modulation: Option<Modulation>,
    /// For each HARQ process, the soft bits and the format of its block.
    processes: Vec<(SoftBuffer, Option<BlockFormat>)>,
    /// Slots that have been sent, and whose uplink is still on its way.
    waiting: VecDeque<(SlotLog, Vec<Expected>)>,
    /// The slots in which it sends DCIs. It listens from the first of them on.
    scheduling: Range<Slot>,
}

impl Station {
    pub fn new(
        config: &UeConfig,
        ue: &nrul::Settings,
        uplink: (&Carrier, usize),
        load: Load,
        scheduling: Range<Slot>,
        seed: u64,
    ) -> Result<Self, String> {
        // Only the PCell is on the air, so SCells stay idle. They still shape DCIs and codebooks.
        let load = Load { scells: false, ..load };
        let downlink = Downlink::new(config, ue.rate_hz, ue.downlink_hz).map_err(|error| error.to_string())?;
        Ok(Self {
            scheduler: Scheduler::new(downlink.config(), ue.rules.dci_options(), load, seed)?,
            downlink,
            receiver: UplinkReceiver::new(uplink.0, uplink.1),
            modulation: None,
            processes: HarqId::all().map(|_| Default::default()).collect(),
            waiting: VecDeque::new(),
            scheduling,
        })
    }

    /// Schedules a slot and writes its samples.
    pub fn transmit(&mut self, slot: Slot, out: &mut [Cf32]) -> Result<usize, String> {
        let (mut expected, mut dcis) = (Vec::new(), Vec::new());
        if slot >= self.scheduling.start {
            let revealed = self.scheduler.expect(slot, &mut expected);
            if slot < self.scheduling.end {
                self.scheduler.schedule(slot, &mut dcis);
            }
            // The log has the fields that the air has, and no others.
            let codec = self.scheduler.codec();
            let complete = |sent: &Scheduled| Ok(Scheduled { dci: codec.complete(&sent.origin, &sent.dci)?, ..*sent });
            let logged =
                dcis.iter().map(complete).collect::<Result<_, DciError>>().map_err(|error| error.to_string())?;
            self.waiting.push_back((SlotLog { slot, dcis: logged, heard: Vec::new(), revealed }, expected));
        }
        let codec = self.scheduler.codec();
        let on_air = dcis.iter().filter(|dci| !dci.lost).map(|&Scheduled { origin, al, cce, dci, .. }| {
            let bits = codec.pack(&origin, &dci).map_err(|error| error.to_string())?;
            Ok(ScheduledDci {
                search_space: origin.search_space,
                symbol: origin.symbol,
                al,
                cce,
                rnti: codec.config().rnti,
                bits,
            })
        });
        let on_air: Vec<_> = on_air.collect::<Result<_, String>>()?;
        self.downlink.transmit(slot, &on_air, out).map_err(|error| error.to_string())
    }

    /// Whether anything is expected in `slot`, which is the next to be received.
    pub fn listens(&self, slot: Slot) -> bool {
        self.waiting.front().is_some_and(|(log, expected)| log.slot == slot && !expected.is_empty())
    }

    /// Takes each antenna's samples of `slot`, which it reads only if it [listens](Self::listens).
    pub fn receive(&mut self, slot: Slot, antennas: &[impl AsRef<[Cf32]>]) -> Result<Option<SlotLog>, EncodeError> {
        let Some((mut log, expected)) = self.waiting.pop_front_if(|(log, _)| log.slot == slot) else { return Ok(None) };
        if !expected.is_empty() {
            self.receiver.load(slot, antennas);
        }
        for expected in expected {
            let heard = match expected.channel {
                ExpectedChannel::Pucch(control) => self.pucch(&control, expected)?,
                ExpectedChannel::Pusch(granted) => self.pusch(&granted, expected)?,
            };
            if heard.harq_ack.is_some() {
                self.scheduler.answered(slot);
            }
            log.heard.push(heard);
        }
        Ok(Some(log))
    }

    /// The equalised symbols of the latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.modulation.map(|modulation| (modulation, self.receiver.constellation()))
    }

    fn pucch(&mut self, control: &Control, expected: Expected) -> Result<Heard, EncodeError> {
        let config = self.scheduler.codec().config();
        let mut pdu = pucch_pdu(config, config.pcell().ul_bwp().map_or(0, |bwp| bwp.id), &control.resource)?;
        pdu.harq_ack = UciBits::zeros(expected.harq_ack.len());
        pdu.sr = BitArray::zeros(control.sr_bits().get());
        pdu.csi1 = UciBits::zeros(expected.csi.get());
        let report = self.receiver.pucch(&pdu)?;
        self.modulation = None;
        Ok(Heard { expected, harq_ack: report.harq_ack, csi: report.csi1, block: None })
    }

    fn pusch(&mut self, granted: &Granted, expected: Expected) -> Result<Heard, EncodeError> {
        let (grant, pusch) = (&granted.grant, &granted.pusch);
        let (buffer, format) = &mut self.processes[pusch.harq.index()];
        if granted.starts_block {
            buffer.clear();
            *format = BlockFormat::of(grant, pusch);
        }
        let (harq_ack, csi) = (UciBits::zeros(expected.harq_ack.len()), UciBits::zeros(expected.csi.get()));
        let pdu = pusch_pdu(
            self.scheduler.codec(),
            grant,
            pusch,
            PuschPayload::new(&harq_ack, &csi, &UciBits::EMPTY),
            *format,
        )?;
        let report = self.receiver.pusch(&pdu, buffer)?;
        self.modulation = report.detected.then_some(pdu.modulation);
        let reception = match (report.crc_ok, report.detected) {
            (true, _) => Reception::Decoded,
            (false, true) => Reception::Failed,
            (false, false) => Reception::Silent,
        };
        let block = format.filter(|_| granted.ends_block).map(|format| (reception, format.tbs()));
        if block.is_some() {
            self.scheduler.received(grant.cell, pusch.harq, reception);
        }
        Ok(Heard { expected, harq_ack: report.harq_ack, csi: report.csi1, block })
    }
}
