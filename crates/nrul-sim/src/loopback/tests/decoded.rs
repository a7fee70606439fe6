//! True ACKs.

use nrul::{Settings, StandIn};
use nrul_config::UeConfig;

use crate::channel::Profile;
use crate::loopback::{Loopback, Outcome};

const GROUPS: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.pdsch-ServingCellConfig.setup.\
    codeBlockGroupTransmission.setup = { maxCodeBlockGroupsPerTransportBlock = \"n4\", codeBlockGroupFlushIndicator = true }";

fn run(text: &str, change: impl FnOnce(&mut Loopback)) -> Outcome {
    let config = UeConfig::parse(&format!("band = 3\nbandwidth = 10\n{text}")).unwrap();
    let mut link = Loopback { slots: 140, cores: Some(Vec::new()), ..Loopback::default() };
    change(&mut link);
    let mut settings = Settings::new(&config).unwrap();
    settings.decode_pdsch = true;
    settings.measure_csi = true;
    link.run(&config, &settings, &mut StandIn::default(), &mut ()).unwrap()
}

#[test]
fn every_block_reaches_the_host_on_one_layer_or_two() {
    for antennas in [1, 2] {
        let Outcome { score, .. } = run("", |link| link.antennas = antennas);
        assert_eq!([score.losses(), score.payload_errors(), score.pdsch_retransmissions], [0; 3], "{score:?}");
        assert!(score.pdschs_sent > 40 && score.downlink_blocks_delivered == score.pdschs_sent, "{score:?}");
        assert_eq!(score.pdschs_of_two_layers > 0, antennas == 2, "{score:?}");
        assert_eq!(score.sib1s_sent, 7, "one in 20 ms");
    }
}

/// MCS 20 needs about 13 dB, so no first transmission decodes at 10 dB.
#[test]
fn a_nack_brings_a_retransmission_that_is_combined() {
    for text in ["", GROUPS] {
        let Outcome { score, .. } = run(text, |link| {
            link.snr_db = 10.0;
            link.downlink_mcs = Some(20);
        });
        let new_blocks = score.pdschs_sent - score.pdsch_retransmissions;
        assert!(score.pdschs_undelivered >= new_blocks * 9 / 10, "{score:?}");
        assert!(score.downlink_blocks_delivered >= new_blocks * 3 / 4 && new_blocks > 20, "{score:?}");
        assert_eq!([score.payload_errors(), score.avoidable_mismatches], [0; 2], "{score:?}");
    }
}

#[test]
fn fading_and_dropped_dcis_deliver_no_wrong_byte() {
    let Outcome { score, .. } = run(GROUPS, |link| {
        link.profile = Profile::Tdlc300;
        link.snr_db = 16.0;
        link.drop_dci = 0.1;
        link.antennas = 2;
    });
    assert!(score.pdsch_retransmissions > 5 && score.downlink_blocks_delivered > 20, "{score:?}");
    assert_eq!([score.payload_errors(), score.avoidable_mismatches], [0; 2], "{score:?}");
}
