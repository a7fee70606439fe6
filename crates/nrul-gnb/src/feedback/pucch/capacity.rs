//! How much UCI a PUCCH resource holds (TS 38.213 9.2.3, 9.2.5.1 and 9.2.5.2).

use nrul_config::{PucchConfig, PucchFormat, PucchResource};
use nrul_core::BitCount;

/// `maxCodeRate` in hundredths, where none is configured.
const HIGHEST_CODE_RATE: u8 = 80;

/// A payload that is coded by itself, with its CRC.
pub(super) const fn with_crc(payload: BitCount) -> BitCount {
    match payload.0 {
        0..=11 => payload,
        12..=19 => BitCount(payload.0 + 6),
        _ => BitCount(payload.0 + 11),
    }
}

/// Whether `payload`, with its CRCs, keeps to `maxCodeRate` on `prbs` PRBs.
pub(super) fn fits(config: &PucchConfig, resource: &PucchResource, prbs: u8, payload: BitCount) -> bool {
    let format = &config.formats[usize::from(resource.format.number())];
    let symbols = u32::from(resource.symbols.len);
    // TS 38.211 Table 6.4.1.3.3.2-1.
    let dmrs_symbols = match symbols {
        4 => 1 + u32::from(resource.intra_slot_hopping),
        10.. if format.additional_dmrs => 4,
        _ => 2,
    };
    let qm = if format.pi2_bpsk { 1 } else { 2 };
    let coded_per_prb = match resource.format {
        PucchFormat::F0 { .. } | PucchFormat::F1 { .. } => return payload.0 <= 2,
        PucchFormat::F2 => 8 * symbols * 2,
        PucchFormat::F3 => 12 * (symbols - dmrs_symbols) * qm,
        PucchFormat::F4 { occ_length, .. } => 12 * (symbols - dmrs_symbols) * qm / u32::from(occ_length),
    };
    let percent = format.max_code_rate_percent.unwrap_or(HIGHEST_CODE_RATE);
    100 * payload.0 <= u32::from(prbs) * coded_per_prb * u32::from(percent)
}

/// The fewest PRBs on which `payload` fits, or else all of them.
pub(super) fn fewest_prbs(config: &PucchConfig, resource: &PucchResource, payload: BitCount) -> u8 {
    if !matches!(resource.format, PucchFormat::F2 | PucchFormat::F3) || resource.interlace.is_some() {
        return resource.prbs;
    }
    // The DFT of format 3 has only the factors 2, 3 and 5.
    let is_allowed = |prbs: &u8| resource.format == PucchFormat::F2 || ![7, 11, 13, 14].contains(prbs);
    let mut fewer = (1..resource.prbs).filter(is_allowed);
    fewer.find(|&prbs| fits(config, resource, prbs, payload)).unwrap_or(resource.prbs)
}

pub(super) const fn is_long(resource: &PucchResource) -> bool {
    !matches!(resource.format, PucchFormat::F0 { .. } | PucchFormat::F2)
}
