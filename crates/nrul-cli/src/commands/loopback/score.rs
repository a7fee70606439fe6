//! The score of a run, as JSON or for people.

use std::io::{self, Write};

use nrul_sim::loopback::{Outcome, Playback, Score};
use serde_json::{Map, Value};

/// `line` has the keys of the UE's own side.
pub fn write_json(mut line: Map<String, Value>, outcome: &Outcome) -> io::Result<()> {
    let score = &outcome.score;
    let counts = [
        ("pusch_crc_errors", score.pusch_crc_errors),
        ("blocks_decoded", score.blocks_decoded),
        ("grants_unused", score.grants_unused),
        ("grants_skipped", score.grants_skipped),
        ("uplink_payload_errors", score.uplink_payload_errors),
        ("harq_ack_bits", score.harq_ack_bits),
        ("harq_ack_bit_errors", score.harq_ack_bit_errors),
        ("codebooks", score.codebooks),
        ("codebook_size_mismatches", score.codebook_size_mismatches),
        ("codebook_channel_mismatches", score.codebook_channel_mismatches),
        ("avoidable_mismatches", score.avoidable_mismatches),
        ("csi_reports", score.csi_reports),
        ("csi_errors", score.csi_errors),
        ("dcis_scheduled", score.dcis_scheduled),
        ("dcis_dropped", score.dcis_dropped),
        ("dcis_missed", score.dcis_missed),
        ("pdschs_sent", score.pdschs_sent),
        ("pdsch_retransmissions", score.pdsch_retransmissions),
        ("pdschs_of_two_layers", score.pdschs_of_two_layers),
        ("pdschs_undelivered", score.pdschs_undelivered),
        ("downlink_blocks_delivered", score.downlink_blocks_delivered),
        ("downlink_payload_errors", score.downlink_payload_errors),
        ("scell_blocks_decoded", score.scell_blocks_decoded),
        ("sib1s_sent", score.sib1s_sent),
        ("scheduling_requests", score.scheduling_requests),
        ("scheduling_requests_missed", score.scheduling_requests_missed),
        ("scheduling_requests_false", score.scheduling_requests_false),
        ("soundings", score.soundings),
        ("soundings_missed", score.soundings_missed),
    ];
    line.extend(counts.map(|(key, count)| (key.into(), count.into())));
    line.insert("throughput_mbps".into(), outcome.throughput_mbps().into());
    line.insert("peak_mbps".into(), outcome.peak_mbps.into());
    line.insert("share_of_peak".into(), outcome.share_of_peak().into());
    line.insert("downlink_mbps".into(), outcome.downlink_mbps().into());
    if let Some(playback) = outcome.details.playback {
        line.insert("recorded_bursts".into(), playback.bursts.into());
        line.insert("bursts_as_recorded".into(), playback.bursts_as_recorded.into());
    }
    writeln!(io::stdout(), "{}", Value::Object(line))
}

pub fn write_table(outcome: &Outcome) -> io::Result<()> {
    let mut out = io::stdout().lock();
    if let Some(Playback { bursts, bursts_as_recorded, .. }) = outcome.details.playback {
        writeln!(out, "Real time   {bursts_as_recorded} of {bursts} bursts on time and as recorded")?;
        writeln!(out, "Recording   the lines below are of the run in lock step")?;
    }

    let Score { dcis_scheduled, dcis_dropped, dcis_missed, .. } = outcome.score;
    writeln!(
        out,
        "PDCCH       {dcis_scheduled} DCIs scheduled, {dcis_dropped} dropped on purpose, {dcis_missed} missed"
    )?;

    let Score { pdschs_sent, pdsch_retransmissions, sib1s_sent, .. } = outcome.score;
    writeln!(
        out,
        "gNB         sent {pdschs_sent} PDSCHs, {pdsch_retransmissions} of them again, and {sib1s_sent} SIB1s"
    )?;

    let Score { downlink_blocks_delivered: delivered, downlink_payload_errors: wrong, .. } = outcome.score;
    if delivered + wrong > 0 {
        let rate = outcome.downlink_mbps();
        writeln!(out, "Delivered   {delivered} downlink blocks as sent, {wrong} not as sent; {rate:.2} Mbit/s")?;
    }

    let Score { blocks_decoded, pusch_crc_errors, grants_unused, .. } = outcome.score;
    write!(out, "PUSCH       {blocks_decoded} blocks decoded, {pusch_crc_errors} CRC errors, ")?;
    writeln!(out, "{grants_unused} grants unused")?;
    write!(out, "Uplink      {:.2} Mbit/s, ", outcome.throughput_mbps())?;
    writeln!(out, "{:.1}% of the configuration's peak of {:.2}", 100.0 * outcome.share_of_peak(), outcome.peak_mbps)?;

    let Score { harq_ack_bits, codebooks, harq_ack_bit_errors, .. } = outcome.score;
    writeln!(out, "HARQ-ACK    {harq_ack_bits} bits in {codebooks} codebooks, {harq_ack_bit_errors} bit errors")?;

    let Score { codebook_size_mismatches, codebook_channel_mismatches, avoidable_mismatches, .. } = outcome.score;
    write!(out, "Mismatches  {codebook_size_mismatches} in codebook size, {codebook_channel_mismatches} in channel; ")?;
    writeln!(out, "the DAI could have prevented {avoidable_mismatches}")?;

    let Score { scheduling_requests: sent, scheduling_requests_missed: missed, .. } = outcome.score;
    if sent > 0 {
        writeln!(
            out,
            "SR          {sent} positive, {missed} missed; {} false alarms",
            outcome.score.scheduling_requests_false
        )?;
    }
    let Score { soundings, soundings_missed, .. } = outcome.score;
    if soundings > 0 {
        writeln!(out, "SRS         {soundings} sent, {soundings_missed} missed")?;
    }

    let Score { csi_reports, csi_errors, .. } = outcome.score;
    writeln!(out, "CSI         {csi_reports} reports, {csi_errors} errors")
}
