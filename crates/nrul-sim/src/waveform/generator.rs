//! A channel's samples, slot by slot, round and round.

use nrul_config::channel_bandwidths;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, SampleLayout, Slot};
use nrul_phy::ofdm::{DEFAULT_BACK_OFF_DB, Modulator, Tuning, back_off_gain, default_window};
use nrul_phy::pdu::PuschPdu;
use nrul_phy::{Carrier, Grid, SlotEncoder};

use super::channel::ReferenceChannel;
use super::error::WaveformError;
use super::pn23::Pn23;
use super::tables::Shape;

/// Shared spectrum has only these channels (TS 38.104 Table 5.3.5-1).
const INTERLACED_MHZ: [u32; 5] = [10, 20, 40, 60, 80];

/// What a reference channel leaves open.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The spacing of a channel that takes any. Without it, 30 kHz.
    pub scs: Option<Numerology>,
    /// The channel bandwidth. Without it, the narrowest that holds the allocation.
    pub bandwidth_mhz: Option<u32>,
    /// The sample rate. Without it, the lowest power of two that suits the carrier.
    pub rate_hz: Option<u32>,
    /// The carrier's centre, for the phase term of TS 38.211 5.4. At 0 there is none.
    pub frequency_hz: u64,
    /// The slots after which it repeats. Without it, a frame.
    pub slots: Option<u64>,
    /// How far below full scale the RMS of a full carrier lies.
    pub back_off_db: f32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            scs: None,
            bandwidth_mhz: None,
            rate_hz: None,
            frequency_hz: 0,
            slots: None,
            back_off_db: DEFAULT_BACK_OFF_DB,
        }
    }
}

/// A PUSCH in every slot, with a payload of PN23. Its first slot follows its last without a seam.
pub struct Waveform {
    carrier: Carrier,
    pub(super) pdu: PuschPdu,
    slots: u64,
    /// The place of the next slot among those.
    next: u64,
    payload: Pn23,
    block: Vec<u8>,
    encoder: SlotEncoder,
    pub(super) grid: Grid,
    modulator: Modulator,
    tuning: Tuning,
    ports: Vec<Vec<Cf32>>,
}

impl Waveform {
    /// It begins with slot 0 of a frame.
    pub fn new(channel: &ReferenceChannel, options: &Options) -> Result<Self, WaveformError> {
        let carrier = carrier(channel, options)?;
        let ports = usize::from(channel.layers());
        let slots = options.slots.unwrap_or(carrier.scs().slots_per_frame().into()).max(1);
        let mut modulator = Modulator::new(&carrier, ports, Level::selected());
        modulator.set_window(default_window(&carrier))?;

        let mut waveform = Self {
            carrier,
            pdu: channel.pdu(&carrier),
            slots,
            next: slots - 1,
            payload: Pn23::after((slots - 1).wrapping_mul(channel.tbs.bytes() as u64)),
            block: vec![0; channel.tbs.bytes()],
            encoder: SlotEncoder::new(&carrier, Level::selected()),
            grid: Grid::new(&carrier, ports),
            modulator,
            tuning: Tuning::new(back_off_gain(&carrier, options.back_off_db), 0.0, 0.0),
            ports: vec![Vec::new(); ports],
        };
        // The last symbol's window reaches into the first slot.
        waveform.next_slot()?;
        Ok(waveform)
    }

    /// Its carrier.
    pub const fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// The slots after which it repeats.
    pub const fn slots(&self) -> u64 {
        self.slots
    }

    /// The samples of each antenna port in the next slot. Full scale is 1.
    pub fn next_slot(&mut self) -> Result<&[Vec<Cf32>], WaveformError> {
        let slot = Slot(self.next);
        if slot == Slot(0) {
            self.payload = Pn23::after(0);
            self.modulator.continue_in(slot);
        }
        self.next = (self.next + 1) % self.slots;

        self.block.fill_with(|| self.payload.next_byte());
        self.grid.refill(|grid| self.encoder.pusch(slot, &self.pdu, &self.block, grid))?;
        for (port, samples) in self.ports.iter_mut().enumerate() {
            samples.resize(self.carrier.layout().slot_len(slot), Cf32::ZERO);
            self.modulator.modulate(slot, &self.grid, port, &self.tuning, samples);
        }
        Ok(&self.ports)
    }
}

fn carrier(channel: &ReferenceChannel, options: &Options) -> Result<Carrier, WaveformError> {
    let name = &channel.name;
    let scs = match (channel.scs, options.scs) {
        (Some(own), Some(asked)) if own != asked => {
            return Err(WaveformError::Option(format!(
                "{name} is defined at {own}, not {asked}: leave the spacing out"
            )));
        }
        (own, asked) => own.or(asked).unwrap_or(Numerology::Khz30),
    };

    let is_usual = |mhz: u32| channel.format.shape != Shape::Interlace || INTERLACED_MHZ.contains(&mhz);
    let wide_enough: Vec<_> = channel_bandwidths(scs, false).filter(|&(_, prbs)| prbs >= channel.span(scs)).collect();
    let chosen =
        wide_enough.iter().find(|&&(mhz, _)| options.bandwidth_mhz.map_or(is_usual(mhz), |asked| asked == mhz));
    let Some(&(_, prbs)) = chosen else {
        let choices: Vec<_> = wide_enough.iter().map(|(mhz, _)| mhz.to_string()).collect();
        return Err(WaveformError::Option(match choices.as_slice() {
            [] => format!("no FR1 channel at {scs} holds {name}: choose another spacing"),
            _ => format!("{name} at {scs} does not go with that bandwidth: use {} MHz", choices.join(", ")),
        }));
    };

    let carrier = Carrier::new(scs, prbs)?.with_frequency_hz(options.frequency_hz)?;
    let Some(rate_hz) = options.rate_hz else { return Ok(carrier) };
    let at_rate = SampleLayout::at_rate(scs, rate_hz).and_then(|layout| carrier.with_fft_size(layout.fft_size()).ok());
    at_rate.ok_or_else(|| {
        let usual = carrier.layout().rate_hz();
        WaveformError::Option(format!("a rate of {rate_hz} Hz does not fit {prbs} PRBs at {scs}: use {usual} Hz"))
    })
}
