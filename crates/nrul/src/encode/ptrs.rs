//! Whether a PUSCH has PT-RS, how dense, and on which layers (TS 38.214 6.2.3).

use nrul_config::UplinkPtrs;
use nrul_core::dmrs::DmrsType;
use nrul_dci::{Field, Precoding, Pusch, PuschSettings, UlGrant};
use nrul_phy::pdu::Ptrs;

/// The PT-RS of a PUSCH whose block was sized with MCS index `mcs`.
pub(super) fn select(settings: &PuschSettings, grant: &UlGrant, pusch: &Pusch, mcs: u8) -> Option<Ptrs> {
    let config = settings.dmrs(pusch.mapping).ptrs?;
    let mut ptrs = Ptrs::default();
    let prbs = grant.prbs.len();
    if grant.transform_precoding {
        // Table 6.2.3.2-1.
        (ptrs.groups, ptrs.samples) =
            by_threshold(config.sample_density?, prbs, [(2, 2), (2, 4), (4, 2), (4, 4), (8, 4)])?;
        ptrs.time_density = config.time_density_transform_precoding.max(1);
        return Some(ptrs);
    }
    // Tables 6.2.3.1-1 and -2.
    ptrs.time_density = config.time_density.map_or(Some(1), |thresholds| by_threshold(thresholds, mcs, [4, 2, 1]))?;
    ptrs.frequency_density =
        config.frequency_density.map_or(Some(2), |thresholds| by_threshold(thresholds, prbs, [2, 4]))?;
    if ptrs.time_density > 1 && pusch.symbols.len <= ptrs.time_density {
        return None;
    }
    // The ports that only double-symbol DM-RS has never go with PT-RS (6.2.2).
    let single_symbol_ports = if pusch.dmrs.dmrs_type == DmrsType::Type1 { 4 } else { 6 };
    if pusch.dmrs.ports.iter().any(|&port| port >= single_symbol_ports) {
        return None;
    }
    ptrs.re_offset = config.re_offset;
    let coherence = Coherence::of(settings, grant);
    let layers = associated_layers(&config, coherence, grant.layers, grant.dci.or_zero(Field::PtrsDmrs));
    ptrs.dmrs_ports = layers.map(|layer| layer.map(|layer| pusch.dmrs.ports[usize::from(layer)]));
    // Table 6.2.3.1-3.
    let ports = layers.iter().flatten().count() as u8;
    ptrs.power_ratio = match coherence {
        _ if config.power == 1 && matches!(grant.precoding, Precoding::Codebook { .. }) => grant.layers,
        Coherence::Full => grant.layers,
        Coherence::Partial(_) if grant.layers == 4 => 2 * ports,
        Coherence::Partial(_) | Coherence::None(_) => ports,
    };
    Some(ptrs)
}

/// The row of the last threshold that `value` reaches.
fn by_threshold<T: PartialOrd, R: Copy, const N: usize>(thresholds: [T; N], value: T, rows: [R; N]) -> Option<R> {
    thresholds.iter().rposition(|threshold| value >= *threshold).map(|row| rows[row])
}

/// How a precoder mixes antenna ports, with a mask of the layers that share PT-RS port 1: those on ports 1001 and 1003.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Coherence {
    Full,
    Partial(u8),
    None(u8),
}

impl Coherence {
    fn of(settings: &PuschSettings, grant: &UlGrant) -> Self {
        match grant.precoding {
            Precoding::Codebook { ports, tpmi } => Self::of_matrix(ports, grant.layers, tpmi),
            Precoding::NonCodebook { resources } => {
                let chosen = (0..4).filter(|place| resources >> place & 1 == 1);
                let ports = chosen.map(|place| settings.srs_resource(place).map_or(0, |resource| resource.ptrs_port));
                Self::None(ports.enumerate().fold(0, |mask, (layer, port)| mask | port << layer))
            }
            _ => Self::Full,
        }
    }

    /// Read from TS 38.211 Tables 6.3.1.5-4 to -7.
    fn of_matrix(ports: u8, layers: u8, tpmi: u8) -> Self {
        match (ports, layers, tpmi) {
            (2, 2, 0) => Self::None(0b10),
            (4, 2, 0..=5) => Self::None([0b10, 0b00, 0b10, 0b01, 0b11, 0b10][usize::from(tpmi)]),
            (4, 2, 6..=13) => Self::Partial(0b10),
            (4, 3, 0) => Self::None(0b010),
            (4, 3, 1..=2) => Self::Partial(0b110),
            (4, 4, 0) => Self::None(0b1010),
            (4, 4, 1..=2) => Self::Partial(0b1100),
            _ => Self::Full,
        }
    }
}

/// The layer of each PT-RS port (TS 38.212 Tables 7.3.1.1.2-25 and -26). A choice past the layers takes the last.
fn associated_layers(config: &UplinkPtrs, coherence: Coherence, layers: u8, field: u32) -> [Option<u8>; 2] {
    match coherence {
        Coherence::Partial(second) | Coherence::None(second) if config.max_ports == 2 => {
            let sharing =
                |mask: u8, choice: u32| (0..layers).filter(|l| mask >> l & 1 == 1).take(choice as usize + 1).last();
            match [sharing(!second, field >> 1), sharing(second, field & 1)] {
                [None, only] => [only, None],
                both => both,
            }
        }
        _ => [Some((field as u8).min(layers - 1)), None],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_thresholds_disable_a_row() {
        let density = |mcs| by_threshold([5, 5, 17], mcs, [4, 2, 1]);
        assert_eq!([4, 5, 16, 17].map(density), [None, Some(2), Some(2), Some(1)]);
    }

    #[test]
    fn two_ports_each_choose_among_their_own_layers() {
        let mut config = UplinkPtrs::default();
        config.max_ports = 2;
        let layers =
            |count, tpmi, field| associated_layers(&config, Coherence::of_matrix(4, count, tpmi), count, field);
        assert_eq!(layers(4, 0, 0b10), [Some(2), Some(1)]);
        assert_eq!(layers(4, 1, 0b01), [Some(0), Some(3)]);
        assert_eq!(layers(2, 4, 0b01), [Some(1), None]);
        assert_eq!(layers(4, 3, 0b10), [Some(2), None]);
    }
}
