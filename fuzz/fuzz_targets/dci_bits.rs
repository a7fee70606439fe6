//! Payloads of the right sizes, as if their CRC had passed, through the planner.
#![no_main]

mod planners;

use nrul::core::{CellIndex, DciBits, Slot};
use nrul::dci::{DciOrigin, RntiKind};
use nrul::uci::{DetectedDci, Event};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, dcis @ ..] = bytes else { return };
    let (mut run, mut slot) = (planners::Run::new(*choice), Slot(0));
    for dci in dcis.chunks_exact(12) {
        let (place, payload) = (dci[0], &dci[1..]);
        slot += u64::from(place & 3);
        run.decide_before(slot);
        let (search_space, rnti) = (1 + (place >> 2 & 1), RntiKind::ALL[usize::from(place >> 4) % RntiKind::ALL.len()]);
        let sizes: Vec<_> = run.planner.codec().sizes(CellIndex::ZERO, search_space).collect();
        let Some((_, size)) = sizes.get(usize::from(place >> 3 & 1)) else { continue };
        let bits: DciBits = (0..size.get()).map(|i| payload[i / 8 % payload.len()] >> (i % 8) & 1 == 1).collect();
        if let Ok(fields) =
            run.planner.codec().decode(&DciOrigin::new(CellIndex::ZERO, slot, 0, search_space, rnti), &bits)
        {
            let mut detected = DetectedDci::new(slot, search_space, fields);
            (detected.rnti, detected.bits) = (rnti, Some(bits));
            run.planner.handle(&Event::Dci(detected));
        }
    }
    run.finish();
});
