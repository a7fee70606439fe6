//! One reference channel, and its PUSCH.

use std::fmt;

use nrul_core::dmrs::MappingType;
use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Modulation, Numerology, PrbRange, SymbolRange};
use nrul_phy::Carrier;
use nrul_phy::pdu::{PuschPdu, UlSch};

use super::error::WaveformError;
use super::tables::{FRCS, Format, RMCS, Shape, UNSUPPORTED};

const FRC_PREFIX: &str = "G-FR1-";

/// A fixed reference channel of TS 38.104, or a reference measurement channel of TS 38.101-1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReferenceChannel {
    /// That of TS 38.104. The channels of TS 38.101-1 have none, so theirs gives the waveform, modulation and PRBs.
    pub name: String,
    /// Where it is defined.
    pub table: String,
    /// Its spacing. A channel of TS 38.101-1 takes any.
    pub scs: Option<Numerology>,
    /// Its PRBs.
    pub prbs: u16,
    /// Its transport block.
    pub tbs: BitCount,
    pub(super) format: Format,
}

impl ReferenceChannel {
    /// In the order of the tables.
    pub fn all() -> impl Iterator<Item = Self> {
        let frcs = FRCS.iter().flat_map(|frcs| {
            frcs.channels.iter().map(|&(name, khz, prbs, bits)| Self {
                name: format!("{FRC_PREFIX}{name}"),
                table: format!("TS 38.104 {}", frcs.table),
                scs: Numerology::from_khz(khz),
                prbs,
                tbs: BitCount(bits),
                format: frcs.format,
            })
        });
        let rmcs = RMCS.iter().flat_map(|rmcs| {
            rmcs.sizes.iter().map(|&(prbs, bits)| Self {
                name: format!("RMC-{}-{prbs}", rmcs.name),
                table: format!("TS 38.101-1 {}", rmcs.table),
                scs: None,
                prbs,
                tbs: BitCount(bits),
                format: rmcs.format,
            })
        });
        frcs.chain(rmcs)
    }

    /// The channel of a name in either case, with or without `G-FR1-`.
    pub fn named(name: &str) -> Result<Self, WaveformError> {
        let upper = name.trim().to_ascii_uppercase();
        let wanted = upper.strip_prefix(FRC_PREFIX).unwrap_or(&upper);
        if let Some((_, need)) = UNSUPPORTED.iter().find(|(names, _)| names.contains(&wanted)) {
            return Err(WaveformError::Unsupported(format!("{FRC_PREFIX}{wanted}"), need));
        }

        let found = Self::all().find(|channel| channel.name.trim_start_matches(FRC_PREFIX) == wanted);
        found.ok_or_else(|| WaveformError::Unknown(name.into()))
    }

    /// Its layers, each on an antenna port of its own.
    pub const fn layers(&self) -> u8 {
        self.format.layers
    }

    /// The PRBs from its first to its last.
    pub(super) fn span(&self, scs: Numerology) -> u16 {
        (self.prbs - 1) * self.stride(scs) + 1
    }

    /// Its PUSCH in the middle of a carrier that holds it, or on the first interlace.
    pub(crate) fn pdu(&self, carrier: &Carrier) -> PuschPdu {
        let Format { modulation, rate_x2048, layers, additional_dmrs, shape } = self.format;
        let mut pdu = PuschPdu::default();
        pdu.prbs = match shape {
            Shape::Interlace => (0..self.prbs).map(|number| number * self.stride(carrier.scs())).collect(),
            _ => PrbRange::new((carrier.prbs() - self.prbs) / 2, self.prbs).into(),
        };
        if shape == Shape::TwoSymbols {
            pdu.symbols = SymbolRange::new(0, 2);
            pdu.dmrs.positions.mapping = MappingType::B;
        }

        pdu.dmrs.positions.additional = additional_dmrs;
        pdu.transform_precoding = shape == Shape::Precoded;
        pdu.modulation = modulation;
        pdu.code_rate = CodeRate::from_x2048(rate_x2048).expect("below 1");
        pdu.layers = layers;
        pdu.antenna_ports = layers;
        pdu.ul_sch = Some(UlSch::new(self.tbs));
        pdu
    }

    /// TS 38.211 Table 4.4.4.6-1.
    fn stride(&self, scs: Numerology) -> u16 {
        if self.format.shape == Shape::Interlace { 10 >> scs.mu() } else { 1 }
    }
}

/// Its format, in words.
impl fmt::Display for ReferenceChannel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Format { modulation, rate_x2048, layers, additional_dmrs, shape } = self.format;
        let waveform = match shape {
            Shape::Slot => "CP-OFDM",
            Shape::Precoded => "DFT-s-OFDM",
            Shape::Interlace => "CP-OFDM on an interlace",
            Shape::TwoSymbols => "CP-OFDM on 2 symbols",
        };
        let modulation = match modulation {
            Modulation::Pi2Bpsk => "pi/2-BPSK".into(),
            Modulation::Qpsk => "QPSK".into(),
            _ => format!("{}QAM", 1 << modulation.qm()),
        };
        let rate = f32::from(rate_x2048) / 2.0;
        write!(f, "{waveform}, {modulation} at {rate}/1024, DM-RS pos{additional_dmrs}")?;
        if layers > 1 { write!(f, ", {layers} layers") } else { Ok(()) }
    }
}
