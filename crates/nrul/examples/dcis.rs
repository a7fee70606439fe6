//! The DCI seam: a host with its own PDCCH receiver gives DCIs, and learns what to send and why.

use nrul::config::UeConfig;
use nrul::core::Slot;
use nrul::dci::{Dci, DciFormat, Field};
use nrul::uci::{DetectedDci, Event, Planner, Rules, SlotPlan};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = UeConfig::builtin("n78-20mhz")?;
    let mut planner = Planner::new(&config, Rules::default())?;
    let mut plan = SlotPlan::default();
    for slot in 0..10 {
        // Three assignments point at slot 7, with K1 = 7, 6 and 5. The one in slot 1 is missed.
        if slot == 0 || slot == 2 {
            let fields = [(Field::CounterDai, slot), (Field::Harq, slot), (Field::HarqTiming, 3 - slot)];
            let dci = fields.into_iter().fold(Dci::new(DciFormat::F1_1), |dci, (field, value)| dci.with(field, value));
            let mut detected = DetectedDci::new(Slot(slot.into()), 2, dci);
            detected.dci = planner.read(&detected)?;
            planner.handle(&Event::Dci(detected));
        }
        planner.decide(Slot(slot.into()), &mut plan);
        for decision in plan.decisions() {
            println!("slot {}: HARQ-ACK {}", decision.slot, decision.harq_ack);
        }
    }
    Ok(())
}
