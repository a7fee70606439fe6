//! The trials of the PDSCH points (TS 38.101-4 5.2.2), on two ports and two antennas.

use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{BitCount, Numerology, PrbRange, Rnti, Rv, Slot, SymbolMask, SymbolRange};
use nrul_phy::pdsch::{PdschPrecoder, SoftBuffer};
use nrul_phy::pdu::{PdschPdu, PrgSize, ReservedPattern, SubcarrierMask};
use nrul_phy::{Carrier, PduError};

use super::result::{Bound, Plots, Quantity};
use super::statistics::Batch;
use crate::channel::{ChannelConfig, Profile};
use crate::pdsch::{PdschSink, PdschSource};

/// The slots of a point, and those on one realisation of the channel.
pub(super) const TRIALS: usize = 1600;
pub(super) const BATCH_LEN: usize = 40;
/// Table 5.2-1.
const RV_SEQUENCE: [u8; 4] = [0, 2, 3, 1];
const ANTENNAS: usize = 2;

/// CSI-RS that the PDSCH is rate matched around, on the whole carrier.
#[derive(Clone, Copy, Debug)]
pub(super) struct CsiRs {
    /// The period in slots, and the slots of each period that have it.
    pub period: u64,
    pub offsets: &'static [u64],
    pub symbols: SymbolMask,
    pub subcarriers: SubcarrierMask,
}

/// A reference channel of annex A.3.2.1, with the parameters of its test.
#[derive(Clone, Copy, Debug)]
pub(super) struct ReferenceChannel {
    pub name: &'static str,
    pub scs: Numerology,
    pub carrier_prbs: u16,
    pub prbs: PrbRange,
    pub symbols: SymbolRange,
    pub dmrs_symbols: SymbolMask,
    pub prg_size: PrgSize,
    pub table: McsTable,
    pub mcs: u8,
    pub layers: u8,
    pub payload: BitCount,
    pub csi_rs: &'static [CsiRs],
}

impl ReferenceChannel {
    pub fn carrier(&self) -> Result<Carrier, PduError> {
        Carrier::new(self.scs, self.carrier_prbs)?.with_frequency_hz(2_140_000_000)
    }

    /// Every slot but that of the SS/PBCH block, which comes every 20 ms.
    fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let period = 20 << self.scs.mu();
        (0u64..).filter(move |slot| !slot.is_multiple_of(period)).map(Slot)
    }

    /// The first transmission of a block in `slot`.
    pub fn pdu(&self, slot: Slot) -> Result<PdschPdu, PduError> {
        let mcs = self.table.row(self.mcs, false, false).expect("the index is in the table");
        let mut pdu = PdschPdu::default();
        pdu.rnti = Rnti(0x4601);
        pdu.vrbs = self.prbs.into();
        pdu.prg_size = self.prg_size;
        pdu.symbols = self.symbols;
        pdu.dmrs.symbols = self.dmrs_symbols;
        pdu.dmrs.cdm_groups_without_data = 1;
        pdu.modulation = mcs.modulation;
        pdu.code_rate = mcs.rate.expect("the index is not reserved");
        pdu.layers = self.layers;
        pdu.tbs = self.payload;

        let prbs = PrbRange::new(0, self.carrier_prbs).into();
        for csi_rs in self.csi_rs.iter().filter(|csi_rs| csi_rs.offsets.contains(&(slot.0 % csi_rs.period))) {
            pdu.reserved.push(ReservedPattern { prbs, symbols: csi_rs.symbols, subcarriers: csi_rs.subcarriers })?;
        }
        Ok(pdu)
    }
}

/// One row of a table of minimum performance, with "ULA Low" correlation.
#[derive(Clone, Copy, Debug)]
pub(super) struct PdschTest {
    pub reference: ReferenceChannel,
    pub profile: Profile,
    pub doppler_hz: f64,
    pub snr_db: f64,
    pub harq_processes: usize,
}

#[derive(Clone, Default)]
struct HarqProcess {
    block: Vec<u8>,
    buffer: SoftBuffer,
    /// The transmissions of the block so far; none if the process is free.
    transmissions: usize,
}

impl PdschTest {
    pub const QUANTITY: Quantity = Quantity { name: "throughput", unit: "", bound: Bound::AtLeast, range: 0.0..=1.0 };

    /// The share of transmissions that deliver a block. Those in flight after [`BATCH_LEN`] slots are finished.
    pub fn run_batch(
        &self,
        shift_db: f64,
        rng: &mut fastrand::Rng,
        mut plots: Option<&mut Plots>,
    ) -> Result<Batch, PduError> {
        let carrier = self.reference.carrier()?;
        let mut source = PdschSource::new(&carrier, &self.channel(&carrier, shift_db), rng.u64(..));
        let mut sink = PdschSink::new(&carrier, ANTENNAS, Level::selected());
        let mut processes = vec![HarqProcess::default(); self.harq_processes];
        let (mut sent, mut delivered) = (0, 0);

        let last_retransmission = BATCH_LEN + (RV_SEQUENCE.len() - 1) * self.harq_processes;
        for (index, slot) in self.reference.slots().take(last_retransmission).enumerate() {
            let process = &mut processes[index % self.harq_processes];
            if process.transmissions == 0 {
                if index >= BATCH_LEN {
                    continue;
                }
                process.block.resize(self.reference.payload.bytes(), 0);
                rng.fill(&mut process.block);
                process.buffer.clear();
            }
            let mut pdu = self.reference.pdu(slot)?;
            pdu.rv = Rv::new(RV_SEQUENCE[process.transmissions]).unwrap_or_default();

            let antennas = source.send(slot, &pdu, &process.block, &self.random_precoders(rng))?;
            let report = sink.receive(slot, &antennas, &pdu, &mut process.buffer)?;
            if let Some(plots) = &mut plots {
                plots.keep_symbols(sink.receiver.constellation());
            }

            sent += 1;
            delivered += u32::from(process.buffer.transport_block() == process.block);
            process.transmissions = if report.crc_ok { 0 } else { (process.transmissions + 1) % RV_SEQUENCE.len() };
        }
        Ok(Batch::Value(f64::from(delivered) / f64::from(sent)))
    }

    /// The codebook's precoders share a power of 1 among the layers and ports: that of the SSS (Table C.3.1-1).
    fn channel(&self, carrier: &Carrier, shift_db: f64) -> ChannelConfig {
        let mut config = ChannelConfig::new(self.profile, carrier.layout().rate_hz());
        config.ports = ANTENNAS;
        config.antennas = ANTENNAS;
        config.doppler_hz = self.doppler_hz;
        config.set_snr(self.snr_db + shift_db, 1.0);
        config
    }

    /// Table 5.2-1: any of the codebook, for each PRG and slot.
    fn random_precoders(&self, rng: &mut fastrand::Rng) -> Vec<PdschPrecoder> {
        let layers = self.reference.layers;
        let codebook: Vec<_> = (0..).map_while(|index| PdschPrecoder::of_two_port_codebook(layers, index)).collect();
        (0..self.reference.carrier_prbs.div_ceil(2)).map(|_| codebook[rng.usize(..codebook.len())]).collect()
    }
}
