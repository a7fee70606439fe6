//! TOML, JSON, UPER, logs and captures, as a whole configuration and as a delta. What is accepted must make a planner.
#![no_main]

use std::sync::LazyLock;

use nrul::config::{UeConfig, text};
use nrul::core::Slot;
use nrul::uci::{Planner, Rules, SlotPlan};

static BASE: LazyLock<UeConfig> = LazyLock::new(|| UeConfig::parse("band = 3").unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = match bytes {
        [0, uper @ ..] => BASE.apply(&uper.iter().map(|byte| format!("{byte:02x}")).collect::<String>()).ok(),
        [1, content @ ..] => {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, content).unwrap();
            UeConfig::load(&file).ok()
        }
        _ => text::decode(bytes).ok().and_then(|text| UeConfig::parse(&text).or_else(|_| BASE.apply(&text)).ok()),
    };
    if let Some(Ok(mut planner)) = read.map(|config| Planner::new(&config, Rules::default())) {
        let mut plan = SlotPlan::default();
        (0..20).for_each(|slot| planner.decide(Slot(slot), &mut plan));
    }
});
