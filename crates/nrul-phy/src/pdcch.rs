//! PDCCH transmission (TS 38.212 7.3.2 to 7.3.4, TS 38.211 7.3.2 and 7.4.1.3), which a simulated gNB needs.

use std::f32::consts::FRAC_1_SQRT_2;

use nrul_core::bits::read_word;
use nrul_core::{Cf32, PrbSet, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot};
use nrul_fec::crc::Crc;
use nrul_fec::polar::PolarCode;

use crate::pdu::{self, PdcchPdu, SearchSpaceKind};
use crate::sequence::{Gold, dmrs_c_init, qpsk};
use crate::{Carrier, Grid, PduError};

const BITS_PER_CCE: usize = 108;
const DATA_SUBCARRIERS: [usize; 9] = [0, 2, 3, 4, 6, 7, 8, 10, 11];
const DMRS_SUBCARRIERS: [usize; 3] = [1, 5, 9];

type CodedBits = [u64; 16 * BITS_PER_CCE / 64];

/// Adds a PDCCH to port 0 of the grid. After an error the grid is unchanged.
pub fn encode(carrier: &Carrier, slot: Slot, pdu: &PdcchPdu, grid: &mut Grid) -> Result<(), PduError> {
    let coreset = &pdu.coreset;
    coreset.validate(carrier)?;
    PduError::check_range("symbol", pdu.symbol, 0..=SYMBOLS_PER_SLOT as u8 - coreset.symbols)?;
    if !matches!(pdu.al, 1 | 2 | 4 | 8 | 16) {
        return Err(PduError::of("al", pdu.al, "is not 1, 2, 4, 8 or 16"));
    }
    let cces = pdu.cce..pdu.cce.saturating_add(pdu.al.into());
    if cces.end > coreset.cces() {
        return Err(PduError::of("cce", pdu.cce, "puts this al past the CORESET's last CCE"));
    }
    let level = pdu::amplitude(pdu.gain_db)? * FRAC_1_SQRT_2;
    let bits = scrambled(carrier, pdu)?;

    let data_prbs = coreset.prbs_of(cces);
    let mut dmrs_prbs = data_prbs;
    if coreset.all_contiguous_rbs {
        let touched = coreset.prbs().runs().filter(|run| (run.start..run.end()).any(|prb| data_prbs.contains(prb)));
        for run in touched {
            dmrs_prbs.insert(run);
        }
    }
    let n_id = coreset.dmrs_scrambling_id.unwrap_or(carrier.cell_id().get());
    let from_reference = |prb: u16| if coreset.id == 0 { prb - coreset.prb } else { prb + carrier.offset_to_carrier() };
    let mut read = 0;
    for symbol in (pdu.symbol..pdu.symbol + coreset.symbols).map(usize::from) {
        let c_init = dmrs_c_init(slot.in_frame(carrier.scs()) as usize, symbol, n_id);
        let dmrs = |prb| Gold::at(c_init, 2 * DMRS_SUBCARRIERS.len() * usize::from(from_reference(prb)));
        map_symbol(&dmrs_prbs, dmrs, level, symbol, grid, |prb| {
            let at = read;
            data_prbs.contains(prb).then(|| {
                read += 2 * DATA_SUBCARRIERS.len();
                read_word(&bits, at)
            })
        });
    }
    Ok(())
}

/// Adds DM-RS to each of `prbs`, and data to those for which `data` has bits.
fn map_symbol(
    prbs: &PrbSet,
    dmrs_at: impl Fn(u16) -> Gold,
    level: f32,
    symbol: usize,
    grid: &mut Grid,
    mut data: impl FnMut(u16) -> Option<u64>,
) {
    for run in prbs.runs() {
        let mut dmrs = dmrs_at(run.start);
        for prb in run.start..run.end() {
            let mut elements = [Cf32::ZERO; SUBCARRIERS_PER_PRB];
            let mut place = |subcarriers: &[usize], bits: u64| {
                for (i, &k) in subcarriers.iter().enumerate() {
                    elements[k] = qpsk(bits >> (2 * i), level);
                }
            };
            place(&DMRS_SUBCARRIERS, dmrs.next_bits(2 * DMRS_SUBCARRIERS.len()));
            if let Some(bits) = data(prb) {
                place(&DATA_SUBCARRIERS, bits);
            }
            grid.add(0, symbol, usize::from(prb) * SUBCARRIERS_PER_PRB, &elements);
        }
    }
}

fn scrambled(carrier: &Carrier, pdu: &PdcchPdu) -> Result<CodedBits, PduError> {
    PduError::check((12..=140).contains(&pdu.bits.len()), "bits", "must be 12 to 140, padding included")?;
    // The CRC runs over 24 ones before the payload, and the RNTI masks its last 16 bits.
    let crc = Crc::Crc24C;
    let parity = crc.resume(crc.parity(&[u64::MAX], crc.bits()), pdu.bits.words(), pdu.bits.len());
    let mut block = pdu.bits;
    block.push_word(u64::from(parity) ^ u64::from(pdu.rnti.0.reverse_bits()) << 8, crc.bits());
    let code = PolarCode::downlink(block.len(), BITS_PER_CCE * usize::from(pdu.al));
    let code = code.map_err(|_| PduError::new("bits", "and their CRC exceed 108 x al; use a higher al"))?;
    let mut coded: CodedBits = [0; _];
    code.encode(block.words(), &mut coded);
    let c_init = match (pdu.search_space, pdu.coreset.dmrs_scrambling_id) {
        (SearchSpaceKind::UeSpecific, Some(n_id)) => {
            u32::from(pdu.c_rnti.unwrap_or(pdu.rnti).0) << 16 | u32::from(n_id)
        }
        _ => carrier.cell_id().get().into(),
    };
    Gold::new(c_init).scramble(&mut coded[..code.e().div_ceil(64)]);
    Ok(coded)
}
