//! The gNB's Type-3 codebook: a place for every HARQ process (TS 38.213 9.1.4).

use nrul_config::UeConfig;
use nrul_core::{CellIndex, HarqId};

use super::assignment::{Assignment, Meaning, codewords};

/// The latest PDSCH of a process, and whether a codebook has held its result.
#[derive(Clone, Copy, Default)]
struct Process {
    latest: Option<Assignment>,
    earlier: Option<Assignment>,
    reported: bool,
}

pub(super) struct Processes(Vec<[Process; HarqId::COUNT]>);

impl Processes {
    pub fn new() -> Self {
        Self(vec![[Process::default(); HarqId::COUNT]; CellIndex::COUNT])
    }

    pub fn assign(&mut self, of: Assignment) {
        let process = &mut self.0[of.cell.index()][of.harq.index()];
        *process = Process { latest: Some(of), earlier: process.latest, reported: false };
    }

    pub fn reported(&mut self, of: Assignment) {
        let process = &mut self.0[of.cell.index()][of.harq.index()];
        process.reported |= process.latest == Some(of);
    }

    /// `decoded` tells whether the UE has had the time to decode a PDSCH.
    pub fn codebook(
        &self,
        config: &UeConfig,
        bundle: bool,
        decoded: impl Fn(&Assignment) -> bool,
        out: &mut Vec<Meaning>,
    ) {
        let with_ndi = config.harq_ack.one_shot_ndi;
        for cell in &config.cells {
            let groups = cell.downlink.max_cbgs.filter(|_| config.harq_ack.one_shot_cbg);
            let blocks = if bundle && !with_ndi && cell.downlink.max_cbgs.is_none() { 1 } else { codewords(cell) };
            for process in &self.0[cell.index.index()][..cell.downlink.harq_processes.into()] {
                let latest = process.latest.filter(&decoded);
                let held = if with_ndi { latest.or(process.earlier) } else { latest.filter(|_| !process.reported) };
                for block in 0..blocks {
                    let bit = |group| held.map_or(Meaning::Filler, |of| of.bit(block, group));
                    match (groups, held) {
                        (Some(groups), _) => out.extend((0..groups).map(|group| bit(Some(group)))),
                        (None, Some(of)) if blocks < of.blocks => out.push(Meaning::Bundle(of)),
                        (None, _) => out.push(bit(None)),
                    }
                    if with_ndi {
                        let enabled = held.filter(|of| block < of.blocks);
                        out.push(enabled.map_or(Meaning::Filler, |of| Meaning::Ndi { of, block }));
                    }
                }
            }
        }
    }
}
