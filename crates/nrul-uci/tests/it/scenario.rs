//! A short way to write a UE, its events and what it sends.
//!
//! Unless a test changes it, the UE has one FDD cell at 15 kHz, K1 4 to 11, K2 4 to 7 and two-symbol CORESETs.
//! Its PUCCH sets are of format 1 (resources 0 to 7), format 2 (8 to 15, up to 16 bits) and format 3 (16 to 23).
//! SR 1 (resource 32, format 1) and CSI report 0 (resource 33, format 2) recur in slots 0, 20, 40 and so on.

use nrul_config::*;
use nrul_core::{CellIndex, Numerology, Rnti, Slot, SymbolRange};
use nrul_dci::{Dci, DciFormat, Field, RntiKind};
use nrul_uci::{Ack, Channel, Decision, DetectedDci, Event, Planner, PucchDecision, Rules, SlotPlan};

/// A value of a type that may gain fields, from its default.
macro_rules! make {
    ($kind:ty { $($field:ident: $value:expr),* $(,)? }) => {{
        let mut made = <$kind>::default();
        $(made.$field = $value;)*
        made
    }};
}
pub(crate) use make;

pub const SCELL: &str = "[[scell]]\nband = 3\n";
pub const CAPABLE: &str = "capabilities = [\"mux-HARQ-ACK-withoutPUCCH-onPUSCH\"]\n";

/// K2, and each PUSCH's S, L and repetitions.
pub type PuschRow = (u8, &'static [(u8, u8, u8)]);

#[derive(Clone)]
pub struct Ue(pub UeConfig);

impl Ue {
    /// `toml` follows `band = 3`, unless it names a band itself first.
    pub fn new(toml: &str) -> Self {
        let band = if toml.starts_with("band") { "" } else { "band = 3\n" };
        Self(UeConfig::parse(&format!("{band}{toml}")).unwrap())
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn rule(&self, name: &str, value: &str) -> Self {
        self.clone().with(|ue| ue.0.rules.push((name.into(), value.into())))
    }

    pub fn downlink(&mut self, cell: usize) -> &mut DownlinkBwp {
        &mut self.0.cells[cell].downlink.bwps[0]
    }

    pub fn uplink(&mut self, cell: usize) -> &mut UplinkBwp {
        &mut self.0.cells[cell].uplink.as_mut().unwrap().bwps[0]
    }

    pub fn pdsch(&mut self, cell: usize) -> &mut PdschConfig {
        self.downlink(cell).pdsch.as_mut().unwrap()
    }

    pub fn pusch(&mut self, cell: usize) -> &mut PuschConfig {
        self.uplink(cell).pusch.as_mut().unwrap()
    }

    pub fn pucch(&mut self) -> &mut PucchConfig {
        self.uplink(0).pucch.as_mut().unwrap()
    }

    pub fn resource(&mut self, id: u8) -> &mut PucchResource {
        self.pucch().resources.iter_mut().find(|resource| resource.id == id).unwrap()
    }

    /// Rows of K0, S and L.
    pub fn pdsch_rows(self, cell: usize, rows: &[(u8, u8, u8)]) -> Self {
        let mapping = |start| if start < 4 { MappingType::A } else { MappingType::B };
        let rows: Vec<_> = rows
            .iter()
            .map(|&(k0, start, len)| PdschTimeAllocation::new(k0, mapping(start), SymbolRange::new(start, len)))
            .collect();
        self.with(|ue| ue.downlink(cell).pdsch_common.time_allocations = rows)
    }

    pub fn pusch_rows(self, cell: usize, rows: &[PuschRow]) -> Self {
        let allocation = |&(start, len, repetitions): &(u8, u8, u8)| {
            let mapping = if start == 0 { MappingType::A } else { MappingType::B };
            make!(PuschAllocation {
                mapping: mapping,
                symbols: SymbolRange::new(start, len),
                repetitions: Some(repetitions)
            })
        };
        self.with(|ue| {
            let own = &mut ue.pusch(cell).dci_0_1;
            own.time_allocations = rows
                .iter()
                .map(|&(k2, puschs)| {
                    make!(PuschTimeAllocation { k2: k2, puschs: puschs.iter().map(allocation).collect() })
                })
                .collect();
            own.multi_pusch = rows.iter().any(|(_, puschs)| puschs.len() > 1);
            own.dmrs_b = own.dmrs_a;
        })
    }

    pub fn cbgs(self, cell: usize, count: u8) -> Self {
        self.with(|ue| ue.0.cells[cell].downlink.max_cbgs = Some(count))
    }

    pub fn two_codewords(self, cell: usize) -> Self {
        self.with(|ue| ue.pdsch(cell).max_codewords = 2)
    }

    /// SPS on the PCell every ten slots, on process 0 and PUCCH resource 7.
    pub fn sps(self) -> Self {
        self.with(|ue| {
            ue.0.cs_rnti = Some(Rnti(0x4602));
            ue.downlink(0).sps.push(make!(SpsConfig { period_slots: 10, harq_processes: 1, pucch_resource: Some(7) }));
        })
    }

    /// A whole-slot configured grant in slots 8, 18, 28 and so on, or of Type 2 wherever it is activated.
    pub fn configured_grant(self, cell: usize, change: impl FnOnce(&mut ConfiguredGrant)) -> Self {
        let type1 = Some(make!(Type1Grant { time_offset: 8, frequency_allocation: 52, mcs: 9 }));
        let mut grant = make!(ConfiguredGrant {
            period_symbols: 140,
            harq_processes: 2,
            repetitions: 1,
            slots: 1,
            puschs_in_slot: 1,
            type1: type1
        });
        grant.beta_offsets.push(BetaOffsets::default());
        change(&mut grant);
        self.with(|ue| {
            ue.0.cs_rnti = Some(Rnti(0x4602));
            ue.uplink(cell).configured_grants.push(grant);
        })
    }

    pub fn multicast(self, codebook: Codebook) -> Self {
        self.with(|ue| {
            let g_rntis = vec![make!(GroupRnti { rnti: Rnti(0x4603), feedback: true, aggregation_factor: 1 })];
            ue.0.multicast = Some(make!(MulticastConfig { g_rntis: g_rntis, codebook: Some(codebook) }));
            let bwp = ue.downlink(0);
            bwp.multicast = Some(make!(MulticastCfr { crbs: bwp.crbs }));
            bwp.pdcch.search_spaces[0].formats.f4_1 = true;
        })
    }

    /// A second downlink BWP like the first.
    pub fn second_bwp(self, cell: usize) -> Self {
        self.with(|ue| {
            let mut bwp = ue.downlink(cell).clone();
            bwp.id = 1;
            ue.0.cells[cell].downlink.bwps.push(bwp);
        })
    }

    /// Aperiodic report 8, which CSI request 1 asks for.
    pub fn aperiodic_csi(self, cell: usize) -> Self {
        self.with(|ue| {
            let mut report = ue.0.cells[0].csi.reports[0].clone();
            report.id = 8;
            report.kind = CsiReportKind::Aperiodic { slot_offsets: vec![4], slot_offsets_0_2: vec![] };
            let csi = &mut ue.0.cells[cell].csi;
            csi.reports.push(report);
            csi.trigger_bits = 1;
            csi.trigger_states = vec![vec![8]];
        })
    }

    /// A further periodic report in the slots of report 0, on a resource of its own.
    pub fn report(self, id: u8, format: PucchFormat, symbols: (u8, u8), prbs: u8) -> Self {
        self.with(|ue| {
            let resource = make!(PucchResource {
                id: 40 + id,
                format: format,
                symbols: SymbolRange::new(symbols.0, symbols.1),
                prbs: prbs
            });
            ue.pucch().resources.push(resource);
            let mut report = ue.0.cells[0].csi.reports[0].clone();
            let resources = vec![CsiPucchResource { bwp: 0, resource: resource.id }];
            report.id = id;
            report.kind = CsiReportKind::Periodic { periodicity: Periodicity { period: 20, offset: 0 }, resources };
            ue.0.cells[0].csi.reports.push(report);
        })
    }

    /// Semi-persistent report 9 on PUSCH, the first trigger state: five slots after its DCI, and then every ten.
    pub fn csi_on_pusch(self) -> Self {
        self.with(|ue| {
            ue.0.sp_csi_rnti = Some(Rnti(0x4604));
            let csi = &mut ue.0.cells[0].csi;
            let mut report = csi.reports[0].clone();
            report.id = 9;
            report.kind = CsiReportKind::SemiPersistentOnPusch {
                period_slots: 10,
                slot_offsets: vec![5],
                slot_offsets_0_2: vec![],
                p0_alpha_set: 0,
            };
            csi.reports.push(report);
            csi.semi_persistent_states = vec![9];
        })
    }

    /// DCI 2_0 in search space 3, every ten slots from `offset`. Each of the `combinations` has a word for each slot:
    /// a letter for each symbol or one for all, or `-` for format 255.
    pub fn slot_formats(self, offset: u32, combinations: &[&str]) -> Self {
        let format = |word: &str| {
            let symbols = |letter| (0..14).filter(|&l| word.as_bytes()[l % word.len()] == letter).map(|l| 1 << l).sum();
            (word != "-").then(|| SlotFormat { downlink: symbols(b'D'), uplink: symbols(b'U') })
        };
        let combination = |(id, words): (u16, &&str)| {
            make!(SlotFormatCombination { id: id, formats: words.split_whitespace().map(format).collect() })
        };
        let entry = make!(SlotFormatCombinations {
            reference_scs: Numerology::Khz15,
            uplink_reference_scs: Numerology::Khz15,
            combinations: (0..).zip(combinations).map(combination).collect()
        });
        self.with(|ue| {
            ue.0.cells[0].slot_format_indicator =
                Some(make!(SlotFormatIndicator { rnti: Rnti(0x4605), payload_bits: 12, cells: vec![entry] }));
            let spaces = &mut ue.downlink(0).pdcch.search_spaces;
            let mut space = spaces[0];
            space.id = 3;
            space.periodicity = Periodicity { period: 10, offset };
            space.formats = make!(DciFormats { f2_0: true });
            spaces.push(space);
        })
    }

    pub fn planner(&self) -> Planner {
        Planner::new(&self.0, Rules::from_config(&self.0, &[""; 0]).unwrap()).unwrap()
    }

    /// Runs from slot 0 to `until`, giving each event a subframe ahead of its slot.
    pub fn run_until(&self, until: u64, events: &[Ev]) -> Sent {
        let mut planner = self.planner();
        let mut sent = Sent::default();
        let scs = planner.numerology();
        let mut events = events.iter().map(|event| event.0).peekable();
        for slot in (0..=until).map(Slot) {
            let is_due =
                |event: &Event| event.slot().0 >> event.numerology(&self.0).unwrap().mu() <= slot.0 >> scs.mu();
            while let Some(event) = events.next_if(is_due) {
                planner.handle(&event);
            }
            sent.decide(&mut planner, slot.0);
        }
        sent
    }

    /// Runs to slot 39.
    pub fn run(&self, events: &[Ev]) -> Sent {
        self.run_until(39, events)
    }
}

#[derive(Default)]
pub struct Sent {
    pub decisions: Vec<Decision>,
    pub diagnostics: Vec<&'static str>,
}

impl Sent {
    pub fn decide(&mut self, planner: &mut Planner, slot: u64) {
        let mut plan = SlotPlan::default();
        planner.decide(Slot(slot), &mut plan);
        for decision in plan.decisions() {
            assert_eq!(
                decision.why.bits().iter().map(|run| usize::from(run.len)).sum::<usize>(),
                decision.harq_ack.len()
            );
        }
        self.decisions.extend_from_slice(plan.decisions());
        self.diagnostics.extend(plan.diagnostics().iter().map(|diagnostic| diagnostic.kind.name()));
    }

    /// Each transmission as `SLOT pucchRESOURCE BITS` or `SLOT puschCELL BITS`, with any SR and CSI, then the diagnostics.
    #[track_caller]
    pub fn is(&self, expected: &[&str]) -> &Self {
        let line = |decision: &Decision| {
            let (channel, sr) = match &decision.channel {
                Channel::Pucch(pucch) => (format!("pucch{}", pucch.resource.id), pucch.sr.to_string()),
                Channel::Pusch(_) => (format!("pusch{}", decision.cell), String::new()),
            };
            let labelled = [
                ("", decision.harq_ack.to_string()),
                ("sr=", sr),
                ("csi=", decision.csi1.to_string()),
                ("csi2=", decision.csi2.to_string()),
            ];
            let uci =
                labelled.iter().filter(|(_, bits)| !bits.is_empty()).map(|(label, bits)| format!(" {label}{bits}"));
            format!("{} {channel}{}", decision.slot, uci.collect::<String>())
        };
        let lines: Vec<_> =
            self.decisions.iter().map(line).chain(self.diagnostics.iter().map(|name| name.to_string())).collect();
        assert_eq!(lines, expected);
        self
    }

    pub fn pucch(&self, index: usize) -> PucchDecision {
        let Channel::Pucch(pucch) = self.decisions[index].channel else { panic!("transmission {index} is a PUSCH") };
        pucch
    }

    /// Asserts that a transmission's reasons have these words.
    #[track_caller]
    pub fn says(&self, index: usize, words: &str) -> &Self {
        let why: Vec<_> = self.decisions[index].why.lines().map(|line| line.to_string()).collect();
        assert!(why.iter().any(|line| line.contains(words)), "{why:#?}");
        self
    }
}

#[derive(Clone, Copy)]
pub struct Ev(pub Event);

fn dci(slot: u64, format: DciFormat) -> Ev {
    let search_space = if format.is_fallback() || format == DciFormat::F4_1 { 1 } else { 2 };
    Ev(Event::Dci(DetectedDci::new(Slot(slot), search_space, Dci::new(format).with(Field::Harq, slot as u32 % 16))))
}

/// A DCI 1_1 with place `timing` in the K1 list and counter DAI `dai`, on a process of its own.
pub fn assignment(slot: u64, timing: u64, dai: u32) -> Ev {
    dci(slot, DciFormat::F1_1).set(Field::HarqTiming, timing as u32).set(Field::CounterDai, dai - 1).total(dai)
}

/// The same for the slot `due`, by the usual K1 list.
pub fn dl(slot: u64, due: u64, dai: u32) -> Ev {
    assignment(slot, due - slot - 4, dai)
}

/// A DCI 1_0.
pub fn fallback(slot: u64, due: u64, dai: u32) -> Ev {
    dci(slot, DciFormat::F1_0).set(Field::HarqTiming, (due - slot - 1) as u32).set(Field::CounterDai, dai - 1)
}

pub fn multicast(slot: u64, due: u64, dai: u32) -> Ev {
    dci(slot, DciFormat::F4_1)
        .set(Field::HarqTiming, (due - slot - 1) as u32)
        .set(Field::CounterDai, dai - 1)
        .rnti(RntiKind::G)
}

/// A one-shot request without PDSCH.
pub fn trigger(slot: u64, timing: u64) -> Ev {
    assignment(slot, timing, 1).set(Field::OneShot, 1).set(Field::Fdra, 2047)
}

/// An SPS activation with K1 4.
pub fn activation(slot: u64) -> Ev {
    assignment(slot, 0, 1).harq(0).rnti(RntiKind::Cs)
}

/// An SPS release by DCI 1_0.
pub fn release(slot: u64, due: u64, dai: u32) -> Ev {
    fallback(slot, due, dai).harq(0).set(Field::Fdra, 2047).set(Field::Mcs, 31).rnti(RntiKind::Cs)
}

/// A DCI 0_1 for row 0, whose first DAI field has this codepoint.
pub fn grant_with_codepoint(slot: u64, codepoint: u32) -> Ev {
    dci(slot, DciFormat::F0_1).set(Field::Dai1, codepoint).set(Field::Dai2, 3).set(Field::Dai3, 3)
}

/// The same with a Type-2 DAI value. Any second and third field say 4.
pub fn grant(slot: u64, dai: u32) -> Ev {
    grant_with_codepoint(slot, dai - 1)
}

/// A DCI 0_0.
pub fn fallback_grant(slot: u64) -> Ev {
    dci(slot, DciFormat::F0_0)
}

/// A DCI 2_0.
pub fn slot_format(slot: u64, index: u32) -> Ev {
    let dci = Dci::new(DciFormat::F2_0).with(Field::SlotFormat, index);
    Ev(Event::Dci(DetectedDci::new(Slot(slot), 3, dci))).rnti(RntiKind::Sfi)
}

/// A DCI 0_1 that activates the first semi-persistent trigger state.
pub fn csi_activation(slot: u64) -> Ev {
    grant(slot, 4).harq(0).rnti(RntiKind::SpCsi)
}

pub fn sps(slot: u64, ack: bool) -> Ev {
    Ev(Event::Sps { slot: Slot(slot), cell: CellIndex::ZERO, config: 0, ack: Ack::whole(ack) })
}

pub fn sr(slot: u64, id: u8) -> Ev {
    Ev(Event::Sr { slot: Slot(slot), id })
}

pub fn csi(slot: u64, report: u8, part1: &str, part2: &str) -> Ev {
    Ev(Event::Csi { slot: Slot(slot), report, part1: part1.parse().unwrap(), part2: part2.parse().unwrap() })
}

pub fn lbt_failure(slot: u64) -> Ev {
    Ev(Event::LbtFailure { slot: Slot(slot), cell: CellIndex::ZERO })
}

impl Ev {
    pub fn change(mut self, change: impl FnOnce(&mut DetectedDci)) -> Self {
        let Event::Dci(dci) = &mut self.0 else { panic!("not a DCI") };
        change(dci);
        self
    }

    pub fn set(self, field: Field, codepoint: u32) -> Self {
        self.change(|detected| detected.dci.set(field, codepoint))
    }

    /// An SCell has no common search space.
    pub fn cell(self, cell: u8) -> Self {
        self.change(|dci| (dci.cell, dci.search_space) = (CellIndex::new(cell).unwrap(), 2))
    }

    pub fn symbol(self, symbol: u8) -> Self {
        self.change(|dci| dci.symbol = symbol)
    }

    pub fn rnti(self, rnti: RntiKind) -> Self {
        self.change(|dci| dci.rnti = rnti)
    }

    pub fn harq(self, process: u32) -> Self {
        self.set(Field::Harq, process)
    }

    pub fn row(self, row: u32) -> Self {
        self.set(Field::Tdra, row)
    }

    pub fn total(self, dai: u32) -> Self {
        self.set(Field::TotalDai, dai - 1)
    }

    /// The outcome of each transport block, between spaces. With one, a second codeword is disabled.
    pub fn ack(self, blocks: &str) -> Self {
        let with_outcome = self.change(|dci| {
            dci.ack.0.iter_mut().zip(blocks.split(' ')).for_each(|(ack, text)| *ack = text.parse().unwrap())
        });
        if blocks.contains(' ') { with_outcome } else { with_outcome.set(Field::Mcs2, 26).set(Field::Rv2, 1) }
    }
}
