//! The PUCCHs that the gNB expects in a slot, were there no PUSCH (TS 38.213 9.2.1, 9.2.3 and 9.2.5).

use arrayvec::ArrayVec;
use nrul_config::{CsiReportKind, PucchConfig, PucchResource, UeConfig};
use nrul_core::{BitCount, Slot};

use super::ledger::Debt;

/// One PUCCH to listen for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Control {
    pub resource: PucchResource,
    pub harq_ack: BitCount,
    /// The SR occasions that it speaks for.
    pub requests: u32,
    pub csi: BitCount,
}

impl Control {
    /// 9.2.5.1: formats 2 to 4 say which of K occasions is positive, or that none is.
    pub fn sr_bits(&self) -> BitCount {
        BitCount(if self.resource.format.number() < 2 { 0 } else { ceil_log2(self.requests + 1) })
    }

    /// The fewest PRBs that keep the code rate within `maxCodeRate` (9.2.3, 9.2.5.1 and 9.2.5.2).
    pub fn prbs(&self, config: &PucchConfig) -> u8 {
        let format = self.resource.format.number();
        let allowed = |prbs: &u8| format == 2 || ![7, 11, 13, 14].contains(prbs);
        let most = self.resource.prbs;
        if !matches!(format, 2 | 3) || self.resource.interlace.is_some() {
            return most;
        }
        (1..most).filter(allowed).find(|&prbs| self.fits(config, prbs)).unwrap_or(most)
    }

    fn fits(&self, config: &PucchConfig, prbs: u8) -> bool {
        let (resource, format) = (&self.resource, &config.formats[usize::from(self.resource.format.number())]);
        let payload = (self.harq_ack + self.sr_bits() + self.csi).0;
        let crc = match payload {
            0..=11 => 0,
            12..=19 => 6,
            _ => 11,
        };
        let symbols = u32::from(resource.symbols.len);
        // TS 38.211 Table 6.4.1.3.3.2-1.
        let dmrs = match symbols {
            4 => 1 + u32::from(resource.intra_slot_hopping),
            10.. if format.additional_dmrs => 4,
            _ => 2,
        };
        let qm = if format.pi2_bpsk { 1 } else { 2 };
        let coded_per_prb = match resource.format {
            nrul_config::PucchFormat::F2 => 8 * symbols * 2,
            nrul_config::PucchFormat::F4 { occ_length, .. } => 12 * (symbols - dmrs) * qm / u32::from(occ_length),
            _ => 12 * (symbols - dmrs) * qm,
        };
        100 * (payload + crc) <= u32::from(prbs) * coded_per_prb * u32::from(format.max_code_rate_percent.unwrap_or(80))
    }
}

/// At most a HARQ-ACK, a CSI report and eight SR occasions, merged where they overlap.
pub(crate) type Controls = ArrayVec<Control, 10>;

/// The PUCCHs of a slot that carry HARQ-ACK or CSI. SR alone is left out: the loopback UE never asks.
pub(crate) fn expected(
    config: &UeConfig,
    pucch: &PucchConfig,
    slot: Slot,
    owed: Option<(&Debt, BitCount)>,
) -> Controls {
    let cell = config.pcell();
    let scs = cell.dl_bwp().scs;
    let blank = |resource: &PucchResource| Control {
        resource: *resource,
        harq_ack: BitCount(0),
        requests: 0,
        csi: BitCount(0),
    };
    let usable = |id: u8| pucch.resource(id).filter(|resource| cell.allows_uplink(scs, slot, resource.symbols));
    let mut controls = Controls::new();
    if let Some((debt, harq_ack)) = owed {
        controls.extend(indicated(pucch, debt, harq_ack.0).map(|resource| Control { harq_ack, ..blank(resource) }));
    }
    controls.extend(cell.csi.reports.iter().find_map(|report| match &report.kind {
        CsiReportKind::Periodic { periodicity, resources } if periodicity.contains(slot) => {
            let resource = usable(resources.first()?.resource)?;
            Some(Control { csi: BitCount(report.typical_bits.into()), ..blank(resource) })
        }
        _ => None,
    }));
    let requests = pucch.scheduling_requests.iter().filter(|request| request.periodicity.contains(slot));
    controls.extend(
        requests.filter_map(|request| Some(Control { requests: 1, ..blank(usable(request.resource)?) })).take(8),
    );

    // CSI that may not share a PUCCH with HARQ-ACK gives way to it, unless one of the two is short and they are apart.
    let simultaneous = pucch.formats[2..].iter().any(|format| format.simultaneous_harq_ack_csi);
    if let [ack, csi, ..] = controls[..]
        && !simultaneous
        && ack.harq_ack.0 > 0
        && csi.csi.0 > 0
    {
        let long = |control: Control| !matches!(control.resource.format.number(), 0 | 2);
        if ack.resource.symbols.overlaps(csi.resource.symbols) || long(ack) && long(csi) {
            controls.remove(1);
        }
    }
    while let Some(group) = first_overlap(&mut controls) {
        let members: Controls = controls.drain(group).collect();
        controls.extend(merge(pucch, owed.map(|(debt, _)| debt), &members));
    }
    controls.retain(|control| (control.harq_ack + control.csi).0 > 0);
    controls
}

/// The first resource that overlaps a later one, with all that overlap it, in the order of 9.2.5.
fn first_overlap(controls: &mut Controls) -> Option<std::ops::Range<usize>> {
    controls.sort_by_key(|control| (control.resource.symbols.start, std::cmp::Reverse(control.resource.symbols.len)));
    (0..controls.len()).find_map(|first| {
        let symbols = controls[first].resource.symbols;
        let count = controls[first..].iter().take_while(|other| other.resource.symbols.overlaps(symbols)).count();
        (count > 1).then_some(first..first + count)
    })
}

fn merge(pucch: &PucchConfig, debt: Option<&Debt>, members: &[Control]) -> Option<Control> {
    let mut all = *members.iter().max_by_key(|member| (member.harq_ack, member.csi))?;
    all.requests = members.iter().map(|member| member.requests).sum();
    all.csi = members.iter().map(|member| member.csi).max()?;
    if all.harq_ack.0 > 0 && (all.harq_ack + all.csi).0 > 2 {
        let total = (all.harq_ack + all.csi).0 + ceil_log2(all.requests + 1);
        all.resource = *indicated(pucch, debt?, total)?;
        // 9.2.5.2: a report that would take the code rate over its limit is dropped.
        if !all.fits(pucch, all.resource.prbs) {
            all.csi = BitCount(0);
        }
    }
    Some(all)
}

/// The resource that the PRI picks from the set for this many bits.
fn indicated<'a>(pucch: &'a PucchConfig, debt: &Debt, bits: u32) -> Option<&'a PucchResource> {
    let set = &pucch.resource_sets.iter().find(|set| bits <= set.max_payload.into())?.resources;
    let (size, pri) = (set.len(), usize::from(debt.pri));
    // With more than eight resources, each PRI stands for a run of them, and the CCE picks within it.
    let index = if size > 8 {
        let run = size / 8 + usize::from(pri < size % 8);
        pri * (size / 8) + pri.min(size % 8) + usize::from(debt.cce.0) * run / usize::from(debt.cce.1.max(1))
    } else {
        pri
    };
    pucch.resource(*set.get(index)?)
}

fn ceil_log2(n: u32) -> u32 {
    n.next_power_of_two().ilog2()
}
