mod adaptation;
mod among_many;
mod attach;
mod decoded;
mod many;
mod networks;
mod playback;
mod signals;
mod sweep;

use nrul::{AckSource, PayloadSource, Settings, StandIn};
use nrul_config::UeConfig;

use super::{Loopback, Outcome, Score};
use crate::channel::Profile;

const PUSCH: &str =
    "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.uplinkConfig.initialUplinkBWP.pusch-Config.setup";

fn run(text: &str, change: impl FnOnce(&mut Loopback)) -> Outcome {
    let config = UeConfig::parse(&format!("bandwidth = 10\n{text}")).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut link = Loopback { slots: 220, snr_db: 40.0, cores: Some(Vec::new()), ..Loopback::default() };
    change(&mut link);
    let mut host = StandIn::new(AckSource::ErrorRate(0.3), PayloadSource::Seeded, 3);
    link.run(&config, &Settings::new(&config).unwrap(), &mut host, &mut ())
        .unwrap_or_else(|error| panic!("{text}\n{error}"))
}

fn assert_clean(text: &str, change: impl FnOnce(&mut Loopback)) -> Score {
    let Outcome { summary, score, .. } = run(text, change);
    let faults = [
        score.dcis_missed,
        score.pusch_crc_errors,
        score.grants_unused,
        score.payload_errors(),
        score.harq_ack_bit_errors,
        score.codebook_size_mismatches,
        score.codebook_channel_mismatches,
        score.csi_errors,
        summary.totals.status.diagnostics,
        summary.totals.clipped,
    ];
    assert_eq!(faults, [0; 10], "{text}\n{score:?}");
    assert!(score.blocks_decoded >= 5 && score.codebooks >= 5 && score.csi_reports >= 1, "{text}\n{score:?}");
    score
}

#[test]
fn every_codebook_gets_through() {
    for harq in ["codebook = \"type1\"", "codebook = \"type2\"", "codebook = \"enhanced-type2\"", "one_shot = true"] {
        assert_clean(&format!("band = 78\nharq.{harq}"), |_| ());
    }
}

#[test]
fn a_ue_without_resource_sets_answers_on_the_common_resources() {
    let pucch = PUSCH.replace("pusch-Config", "pucch-Config");
    assert_clean(&format!("band = 78\n{pucch}.resourceSetToReleaseList = [0, 1, 2]"), |_| ());
}

#[test]
fn an_scell_of_another_rate_is_scheduled_both_ways() {
    let score = assert_clean("band = 78\nharq.codebook = \"type1\"\n[[scell]]\nband = 78", |_| ());
    assert!(score.scell_blocks_decoded >= 5, "{score:?}");
}

#[test]
fn each_cell_has_its_own_k1_values_in_type1() {
    assert_clean("band = 78\npdcch.fallback = true\nharq.codebook = \"type1\"\n[[scell]]\nband = 78", |_| ());
}

#[test]
fn only_what_can_be_sent_is_scheduled() {
    let hopping = format!("{PUSCH}.frequencyHopping = \"intraSlot\"\n{PUSCH}.frequencyHoppingOffsetLists = [6, 12]");
    let awkward = [
        // Type-3 on grants whose hops, or whose code rate, leave it little room.
        format!("harq.one_shot = true\n{hopping}"),
        "harq.one_shot = true\npusch.mcs_table = \"qam64LowSE\"".into(),
        // CSI that does not fit a PUCCH beside HARQ-ACK still goes on a PUSCH.
        "harq.one_shot = true\npucch.formats = [1, 4]\n[[scell]]\nband = 78\n[[scell]]\nband = 78".into(),
        // DCI 1_0 and 1_1 of one size, on CORESETs that share their blocks.
        "harq.k1 = [7]".into(),
        "pdcch.fallback = true\nharq.codebook = \"enhanced-type2\"".into(),
    ];
    for text in awkward {
        assert_clean(&format!("band = 78\n{text}"), |_| ());
    }
    // An SS/PBCH block of 15 kHz lies across the CORESET.
    assert_clean("band = 3\nspacing = 60", |_| ());
}

#[test]
fn every_pucch_format_gets_through() {
    for formats in ["[0, 2]", "[1, 3]", "[0, 4]"] {
        assert_clean(&format!("band = 78\npucch.formats = {formats}"), |_| ());
    }
}

#[test]
fn every_pusch_mode_gets_through() {
    let hopping =
        |kind: &str| format!("{PUSCH}.frequencyHopping = \"{kind}\"\n{PUSCH}.frequencyHoppingOffsetLists = [6, 12]");
    let modes = [
        "pdcch.fallback = true".into(),
        "pusch.layers = 2\npusch.mcs_table = \"qam256\"".into(),
        format!("pusch.layers = 4\n{PUSCH}.codebookSubset = \"fullyAndPartialAndNonCoherent\""),
        format!("pusch.transform_precoding = true\n{PUSCH}.tp-pi2BPSK = \"enabled\""),
        format!("{PUSCH}.resourceAllocation = \"dynamicSwitch\""),
        format!(
            "{PUSCH}.dmrs-UplinkForPUSCH-MappingTypeA.setup = {{ dmrs-Type = \"type2\", phaseTrackingRS.setup = {{}} }}"
        ),
        hopping("intraSlot"),
        format!("{}\n{PUSCH}.pusch-AggregationFactor = \"n2\"", hopping("interSlot")),
    ];
    for mode in modes {
        assert_clean(&format!("band = 78\n{mode}"), |_| ());
    }
}

#[test]
fn the_carrier_offset_carries_over_to_a_paired_uplink() {
    assert_clean("band = 3", |link| {
        link.slots = 120;
        link.carrier_offset_hz = -2500.0;
    });
}

#[test]
fn fading_and_noise_cost_blocks_but_not_agreement() {
    let Outcome { score, .. } = run("band = 78", |link| {
        link.profile = Profile::Tdlc300;
        link.snr_db = 8.0;
    });
    assert!(score.pusch_crc_errors > 0 && score.blocks_decoded > 0 && score.avoidable_mismatches == 0, "{score:?}");
}

#[test]
fn the_dai_makes_up_for_lost_dcis() {
    let Outcome { score, details, .. } = run("band = 78", |link| {
        link.slots = 600;
        link.drop_dci = 0.1;
    });
    assert_eq!(details.missed.len() as u64, score.dcis_dropped + score.dcis_missed);
    assert_eq!(details.mismatches.len() as u64, score.codebook_size_mismatches + score.codebook_channel_mismatches);
    assert!(details.spectrum.is_some() && !details.constellations.is_empty());
    assert!(score.dcis_dropped > 20 && score.codebook_size_mismatches > 0, "{score:?}");
    assert!(score.codebook_size_mismatches < score.dcis_dropped && score.avoidable_mismatches == 0, "{score:?}");
}

#[test]
fn the_score_is_the_same_on_any_cores() {
    let score = |cores: &[usize]| {
        run("band = 78\npusch.layers = 2", |link| {
            link.slots = 140;
            link.snr_db = 12.0;
            link.cores = Some(cores.into());
        })
        .score
    };
    let alone = score(&[]);
    assert!(alone.blocks_decoded > 0);
    assert_eq!([score(&[0, 0]), score(&[0, 0, 0, 0])], [alone.clone(), alone]);
}
