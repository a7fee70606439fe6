//! The page of `nrul waveform`.

use nrul_phy::Carrier;
use nrul_report::{Curves, Estimate, Figure, Page, Scale, significant};
use nrul_sim::waveform::{Quality, ReferenceChannel};

pub fn waveform(page: &mut Page, channel: &ReferenceChannel, carrier: &Carrier, quality: &Quality) {
    page.text(&format!("{}: {channel}. The figures are of one frame of its first port, as stored.", channel.table));
    let peak_db = quality.ccdf.last().map_or(0.0, |&(db, _)| db);
    let evm = quality.evm_percent.map_or("not measured".into(), |percent| format!("{} %", significant(percent)));
    page.facts(&[
        ("Transport block", format!("{} bits", channel.tbs.0), "of PN23".into()),
        ("Allocation", format!("{} PRBs", channel.prbs), format!("of {} at {}", carrier.prbs(), carrier.scs())),
        ("Sample rate", format!("{} Msps", f64::from(carrier.layout().rate_hz()) / 1e6), String::new()),
        ("EVM", evm, "TS 38.101-1 annex F".into()),
        ("Peak", format!("{peak_db} dB"), "above the mean, to half a decibel".into()),
    ]);

    let mut figures = vec![super::spectrum("Spectrum", &quality.spectrum), ccdf(quality)];
    if !quality.constellation.is_empty() {
        figures.push(super::constellation("Constellation", &quality.constellation));
    }
    page.figures(figures);
}

fn ccdf(quality: &Quality) -> Figure {
    let point =
        |&(db, share): &(f64, f64)| Estimate { x: db, value: 100.0 * share, low: 100.0 * share, high: 100.0 * share };
    let mut curves = Curves::new(Scale::Linear("dB above the mean power"), Scale::Log("samples above it, %"));
    curves.add("measured", quality.ccdf.iter().map(point));
    curves.draw("CCDF")
}
