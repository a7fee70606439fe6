//! Random scenarios. The gNB's view and the planner are written apart, so with no DCI lost each checks the other.

use std::fmt::Write;

use fastrand::Rng;

use super::{point, settings};
use crate::study::Scenario;

const DEDICATED: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated";
const PHYSICAL: &str = "rrc.cellGroupConfig.physicalCellGroupConfig";

/// Four rounds of four slots of assignments on two cells, each with a feedback slot that grants may meet.
fn scenario(rng: &mut Rng) -> Result<String, std::fmt::Error> {
    let pick = |rng: &mut Rng, names: &[&'static str]| names[rng.usize(..names.len())];
    let codebook = pick(rng, &["type1", "type2", "enhanced-type2", "enhanced-type2"]);
    let enhanced = codebook == "enhanced-type2";
    let one_shot = rng.u8(..3) == 0;
    let multicast = rng.u8(..3) == 0;
    let mut text =
        format!("rule = {:?}\n", pick(rng, &["other-group-dai", "fallback-dci-group", "no-pucch-selection"]));
    writeln!(text, "gnb.uplink_dai = {:?}", pick(rng, &["target", "overlapping", "every"]))?;
    for (first, feedback) in [20, 26, 32, 38].map(|first| (first, first + 5)) {
        for (slot, cell) in (first..first + 4).flat_map(|slot| [(slot, 0), (slot, 1)]) {
            let formats = if multicast { &["1_1", "1_1", "1_0", "4_1"][..] } else { &["1_1", "1_1", "1_0"] };
            let format = pick(rng, if cell == 0 { formats } else { &["1_1"] });
            writeln!(text, "[[assignment]]\nslots = [{slot}]\nfeedback = {feedback}\ncell = {cell}")?;
            writeln!(text, "format = {format:?}\nchance = {}", pick(rng, &["0.1", "0.3", "0.8"]))?;
        }
        for cell in 0..2 {
            let format = pick(rng, if cell == 0 { &["0_1", "0_0"] } else { &["0_1"] });
            writeln!(text, "[[grant]]\nslot = {}\npusch = {feedback}\ncell = {cell}", first + 3)?;
            writeln!(text, "format = {format:?}\nchance = 0.3")?;
        }
    }
    writeln!(text, "[ue]\nband = 3\npusch.k2 = [2]\nscell = [{{ band = 1, pusch.k2 = [2] }}]")?;
    writeln!(text, "harq = {{ codebook = {codebook:?}, one_shot = {one_shot}, k1 = [2, 3, 4, 5] }}")?;
    writeln!(text, "pucch = {{ formats = {}, sr_period = {} }}", pick(rng, &["[0, 2, 3]", "[1, 2, 3]"]), rng.u8(..3))?;
    let cbg = "{ maxCodeBlockGroupsPerTransportBlock = \"n2\", codeBlockGroupFlushIndicator = false }";
    let by_group = rng.bool();
    let options = [
        (by_group, format!("{DEDICATED}.pdsch-ServingCellConfig.setup.codeBlockGroupTransmission.setup = {cbg}")),
        (true, format!("{DEDICATED}.initialDownlinkBWP.pdsch-Config.setup.maxNrofCodeWordsScheduledByDCI = \"n2\"")),
        (!by_group, format!("{PHYSICAL}.harq-ACK-SpatialBundlingPUCCH = true")),
        (!by_group, format!("{PHYSICAL}.harq-ACK-SpatialBundlingPUSCH = true")),
        (enhanced, format!("{PHYSICAL}.nfi-TotalDAI-Included-r16 = true")),
        (enhanced, format!("{PHYSICAL}.ul-TotalDAI-Included-r16 = true")),
        (one_shot, format!("{PHYSICAL}.pdsch-HARQ-ACK-OneShotFeedbackNDI-r16 = true")),
        (one_shot, format!("{PHYSICAL}.pdsch-HARQ-ACK-OneShotFeedbackCBG-r16 = true")),
    ];
    options.iter().filter(|(applies, _)| *applies && rng.bool()).try_for_each(|(_, line)| writeln!(text, "{line}"))?;
    if multicast {
        writeln!(text, "multicast.codebook = \"type2\"")?;
    }
    Ok(text)
}

#[test]
fn with_no_dci_lost_ue_and_gnb_agree() {
    for seed in 0..40 {
        let text = scenario(&mut Rng::with_seed(seed)).unwrap();
        let variants = Scenario::parse("random", &text).and_then(|scenario| scenario.variants());
        for variant in variants.unwrap_or_else(|error| panic!("seed {seed}: {error}")) {
            for lbt in [0.0, 0.4] {
                let losses = point(0.0, 0.0, lbt);
                let result = variant.run(losses, &settings(40, seed, 1), &|_| ());
                let acks_lost = if lbt > 0.0 { 0 } else { result.acks_lost.count };
                let counts = [result.misaligned.count, acks_lost, result.false_acks.count, result.puschs_lost.count];
                assert!(result.acks_lost.of > 0);
                assert_eq!(counts, [0; 4], "seed {seed}, {}, LBT {lbt}:\n{text}", variant.value());
            }
            let lossy = variant.run(point(0.5, 0.5, 0.2), &settings(20, seed, 1), &|_| ());
            assert!(lossy.misaligned.count > 0);
        }
    }
}
