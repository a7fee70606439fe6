//! The demodulation reference signal (TS 38.211 6.4.1.1). Its symbols are in [`nrul_core::dmrs`].

use nrul_core::dmrs::DmrsType;
use nrul_core::{Cf32, SYMBOLS_PER_SLOT};

use super::precoding::Precoder;
use crate::PduError;
use crate::pdu::{PuschDmrs, PuschPdu, SequenceHopping};
use crate::sequence::{Gold, low_papr};
pub(super) use crate::shared_channel::dmrs::{Port, bits_per_prb, c_init, group_and_index, period, qpsk};
use crate::shared_channel::dmrs::{Weights, cdm_groups, check_ports};

#[inline]
pub(super) fn check(pdu: &PuschPdu) -> Result<(), PduError> {
    let dmrs = &pdu.dmrs;
    let groups = cdm_groups(dmrs.config_type);
    PduError::check_range("dmrs.cdm_groups_without_data", dmrs.cdm_groups_without_data, 1..=groups)?;
    let full = dmrs.cdm_groups_without_data == groups;
    if pdu.transform_precoding {
        PduError::check(dmrs.config_type == DmrsType::Type1, "dmrs.type", "must be 1 with transform_precoding")?;
        PduError::check(full, "dmrs.cdm_groups_without_data", "must be 2 with transform_precoding")?;
        if let Some(sequence) = dmrs.base_sequence {
            PduError::check_range("dmrs.u", usize::from(sequence.group), 0..=low_papr::GROUPS - 1)?;
        }
    }
    let reason = "must be 2 for type 1, or 3 for type 2, when there is no ul_sch";
    PduError::check(full || pdu.ul_sch.is_some(), "dmrs.cdm_groups_without_data", reason)?;
    let ports = &dmrs.ports[..pdu.layers.into()];
    check_ports(dmrs.config_type, dmrs.positions.double_symbol, dmrs.cdm_groups_without_data, ports)
}

/// beta_PUSCH^DMRS (TS 38.214 Table 6.2.2-1).
#[inline]
pub(super) fn amplitude(dmrs: &PuschDmrs) -> f32 {
    f32::from(dmrs.cdm_groups_without_data).sqrt()
}

/// r(n) with transform precoding (6.4.1.1.1.2). `l` is the first symbol of a double-symbol DM-RS.
pub(super) fn precoded_sequence(dmrs: &PuschDmrs, slot: u32, l: usize, out: &mut [Cf32]) {
    if let Some(sequence) = dmrs.base_sequence {
        return low_papr::base_sequence(sequence.group.into(), sequence.number, 1.0, out);
    }

    let (symbol, n_id) = (slot as usize * SYMBOLS_PER_SLOT + l, u32::from(dmrs.n_id));
    let (f_gh, v) = match dmrs.hopping {
        SequenceHopping::Neither => (0, false),
        SequenceHopping::Group => (Gold::at(n_id / 30, 8 * symbol).next_bits(8) as u32, false),
        SequenceHopping::Sequence => (0, out.len() >= 72 && Gold::at(n_id, symbol).next_bits(1) == 1),
    };
    low_papr::base_sequence((f_gh + n_id) as usize % low_papr::GROUPS, v, 1.0, out);
}

/// What multiplies r(2 n + k') at one antenna port: all layers, precoded.
#[inline]
pub(super) fn weights(
    dmrs: &PuschDmrs,
    layers: usize,
    precoder: &Precoder,
    port: usize,
    l_prime: usize,
    gain: f32,
) -> Weights {
    let mut weights = Weights::ZERO;
    for (layer, &dmrs_port) in dmrs.ports[..layers].iter().enumerate() {
        weights.add(dmrs.config_type, dmrs_port, l_prime, precoder.weight(port, layer) * gain * amplitude(dmrs));
    }
    weights
}

/// Puts `data` on the subcarriers of a DM-RS symbol that the CDM groups without data leave.
pub(super) fn insert_data(dmrs: &PuschDmrs, data: &[Cf32], out: &mut [Cf32]) {
    #[inline(always)]
    fn tails<const PERIOD: usize, const DATA: usize>(data: &[Cf32], out: &mut [Cf32]) {
        for (out, data) in out.as_chunks_mut::<PERIOD>().0.iter_mut().zip(data.as_chunks::<DATA>().0) {
            out[PERIOD - DATA..].copy_from_slice(data);
        }
    }
    match (dmrs.config_type, dmrs.cdm_groups_without_data) {
        (DmrsType::Type1, _) => tails::<2, 1>(data, out),
        (DmrsType::Type2, 1) => tails::<6, 4>(data, out),
        (DmrsType::Type2, _) => tails::<6, 2>(data, out),
    }
}
