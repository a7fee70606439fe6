//! SR and SRS, as the gNB hears them.

use nrul::encode::BlockRequest;
use nrul::{Host, Settings, StandIn};
use nrul_config::{CsiReport, UeConfig};
use nrul_core::{Slot, UciBits};
use nrul_uci::{Ack, DetectedDci};

use super::run;
use crate::loopback::Loopback;

/// Two of every three SRs are positive.
struct Requesting(StandIn);

impl Host for Requesting {
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.0.harq_ack(dci)
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self.0.transport_block(request, block)
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.0.csi(slot, report)
    }

    fn scheduling_request(&mut self, slot: Slot, _: u8) -> bool {
        !slot.0.is_multiple_of(3)
    }
}

#[test]
fn an_sr_is_heard_alone_and_beside_other_uci() {
    for formats in ["[0, 2]", "[1, 3]"] {
        let text = format!("band = 3\nbandwidth = 5\npucch = {{ formats = {formats}, sr_period = 1 }}");
        let config = UeConfig::parse(&text).unwrap();
        let link = Loopback { slots: 200, cores: Some(Vec::new()), ..Loopback::default() };
        let mut host = Requesting(StandIn::default());
        let score = link.run(&config, &Settings::new(&config).unwrap(), &mut host, &mut ()).unwrap().score;
        assert!(score.scheduling_requests > 20 && score.scheduling_requests_false <= 1, "{formats}: {score:?}");
        assert_eq!(score.losses() + score.avoidable_mismatches, 0, "{formats}: {score:?}");
    }
}

#[test]
fn a_periodic_srs_is_detected() {
    let srs = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.uplinkConfig.initialUplinkBWP.srs-Config.setup";
    let text = format!(
        r#"band = 78
        tdd.uplink_symbols = 2
        [[{srs}.srs-ResourceSetToAddModList]]
        srs-ResourceSetId = 1
        srs-ResourceIdList = [1]
        resourceType.periodic = {{}}
        usage = "beamManagement"
        [[{srs}.srs-ResourceToAddModList]]
        srs-ResourceId = 1
        nrofSRS-Ports = "port1"
        transmissionComb.n4 = {{ combOffset-n4 = 1, cyclicShift-n4 = 5 }}
        resourceMapping = {{ startPosition = 0, nrofSymbols = "n1", repetitionFactor = "n1" }}
        freqDomainPosition = 0
        freqDomainShift = 0
        freqHopping = {{ c-SRS = 6, b-SRS = 1, b-hop = 0 }}
        groupOrSequenceHopping = "groupHopping"
        resourceType.periodic.periodicityAndOffset-p.sl10 = 6
        sequenceId = 7"#
    );
    let score = run(&text, |_| ()).score;
    assert!(score.soundings >= 17 && score.losses() == 0, "{score:?}");
}
