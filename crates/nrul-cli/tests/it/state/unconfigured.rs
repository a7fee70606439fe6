//! A UE that exists before its configuration.

use nrul::{Burst, Settings, Sink, StandIn, Ue};
use nrul_config::UeConfig;
use nrul_core::{SampleTime, Slot};

use crate::workbench::{Bench, CELL};

struct BurstSlots(Vec<Slot>);

impl Sink for BurstSlots {
    fn burst(&mut self, burst: &Burst) {
        self.0.push(burst.slot);
    }
}

#[test]
fn it_follows_the_cell_in_silence_until_it_is_configured() {
    let bench = Bench::new();
    bench.record(40, |_| ());
    let config = UeConfig::parse(CELL).unwrap();
    let mut ue = Ue::unconfigured(&config, &Settings::new(&config).unwrap()).unwrap();
    ue.reconfigure(Slot(30), config).unwrap();

    let mut sent = BurstSlots(Vec::new());
    ue.process(SampleTime(0), &bench.samples("dl.sigmf-data"), &mut StandIn::default(), &mut sent).unwrap();
    // K1 is 4.
    assert_eq!(sent.0[0], Slot(34));
    assert_eq!(ue.status().dcis, 15);
}
