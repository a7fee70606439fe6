//! `nrul generate`, to memory. The buffers are bytearrays, which numpy takes over without a copy.

use bytemuck::{Pod, cast_slice};
use nrul::core::simd::Level;
use nrul::core::{Cf32, Ci16};
use nrul::generate::{BackOff, CodingSteps, GeneratedSlot, MAX_REQUEST_BYTES};
use nrul::phy::CodedBit;
use nrul::phy::pucch::PucchSteps;
use nrul::phy::pusch::{PuschSteps, UlSchSteps};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::document::Document;
use crate::refusal::{refused, refused_in};

type Buffer<'py> = Bound<'py, PyByteArray>;

#[derive(IntoPyObject)]
pub struct Generated<'py> {
    /// The request's text, since a file may be read only once.
    request: String,
    ports: usize,
    rate_hz: u32,
    grid: Buffer<'py>,
    samples: Buffer<'py>,
    clipped: u32,
}

#[pyfunction]
pub fn generate<'py>(
    py: Python<'py>,
    request: Document,
    back_off: Option<f32>,
    window: i64,
    ci16: bool,
) -> PyResult<Generated<'py>> {
    let level = Level::from_env().map_err(refused)?;
    let back_off = back_off.map(BackOff::new).transpose().map_err(refused_in("back_off"))?;
    let window = usize::try_from(window).map_err(|_| refused(format_args!("window: {window} is negative")))?;
    let text = request.text(MAX_REQUEST_BYTES)?;

    let mut slot = py.detach(|| GeneratedSlot::new(&text, level)).map_err(refused_in(&request))?;
    slot.set_window(window).map_err(refused)?;

    let tuning = BackOff::tuning(back_off, ci16, slot.carrier());
    let (samples, clipped) = if ci16 {
        let (samples, clipped) = py.detach(|| slot.samples::<Ci16>(&tuning));
        (buffer(py, &samples), clipped)
    } else {
        let (samples, clipped) = py.detach(|| slot.samples::<Cf32>(&tuning));
        (buffer(py, &samples), clipped)
    };

    let rate_hz = slot.carrier().layout().rate_hz();
    Ok(Generated { request: text, ports: slot.ports(), rate_hz, grid: buffer(py, &slot.elements()), samples, clipped })
}

#[pyfunction]
pub fn coding_steps<'py>(py: Python<'py>, request: &str) -> PyResult<(Vec<Pusch<'py>>, Vec<Option<Pucch<'py>>>)> {
    let steps = py.detach(|| CodingSteps::new(request, Level::selected())).map_err(refused)?;
    let pusch = steps.pusch.iter().map(|steps| Pusch::new(py, steps)).collect();
    let pucch = steps.pucch.iter().map(|steps| Some(Pucch::new(py, steps.as_ref()?))).collect();
    Ok((pusch, pucch))
}

#[derive(IntoPyObject)]
pub struct Pusch<'py> {
    ul_sch: Option<UlSch<'py>>,
    uci: Vec<Buffer<'py>>,
    multiplexed: Buffer<'py>,
    scrambled: Buffer<'py>,
}

impl<'py> Pusch<'py> {
    fn new(py: Python<'py>, steps: &PuschSteps) -> Self {
        Self {
            ul_sch: steps.ul_sch.as_ref().map(|steps| UlSch::new(py, steps)),
            uci: bit_lists(py, &steps.uci),
            multiplexed: bits(py, &steps.multiplexed),
            scrambled: bits(py, &steps.scrambled),
        }
    }
}

#[derive(IntoPyObject)]
struct UlSch<'py> {
    tbs: u32,
    base_graph: u8,
    lifting_size: usize,
    with_crc: Buffer<'py>,
    code_blocks: Vec<Buffer<'py>>,
    encoded: Vec<Buffer<'py>>,
    selected: Vec<Buffer<'py>>,
    interleaved: Vec<Buffer<'py>>,
}

impl<'py> UlSch<'py> {
    fn new(py: Python<'py>, steps: &UlSchSteps) -> Self {
        Self {
            tbs: steps.segmentation.tbs().0,
            base_graph: steps.base_graph(),
            lifting_size: steps.segmentation.lifting().get(),
            with_crc: bits(py, &steps.with_crc),
            code_blocks: bit_lists(py, &steps.code_blocks),
            encoded: bit_lists(py, &steps.encoded),
            selected: bit_lists(py, &steps.selected),
            interleaved: bit_lists(py, &steps.interleaved),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Pucch<'py> {
    payloads: Vec<Buffer<'py>>,
    coded: Vec<Buffer<'py>>,
    multiplexed: Buffer<'py>,
    scrambled: Buffer<'py>,
}

impl<'py> Pucch<'py> {
    fn new(py: Python<'py>, steps: &PucchSteps) -> Self {
        Self {
            payloads: bit_lists(py, &steps.payloads),
            coded: bit_lists(py, &steps.coded),
            multiplexed: bits(py, &steps.multiplexed),
            scrambled: bits(py, &steps.scrambled),
        }
    }
}

fn buffer<'py>(py: Python<'py>, values: &[impl Pod]) -> Buffer<'py> {
    PyByteArray::new(py, cast_slice(values))
}

/// With the values of `nrul.FILLER`, `nrul.X` and `nrul.Y`.
fn bits<'py>(py: Python<'py>, bits: &[CodedBit]) -> Buffer<'py> {
    let value = |bit: &CodedBit| match bit {
        CodedBit::Zero => 0,
        CodedBit::One => 1,
        CodedBit::Filler | CodedBit::X => -1,
        CodedBit::Y => -2,
    };
    buffer(py, &bits.iter().map(value).collect::<Vec<i8>>())
}

fn bit_lists<'py>(py: Python<'py>, lists: &[Vec<CodedBit>]) -> Vec<Buffer<'py>> {
    lists.iter().map(|list| bits(py, list)).collect()
}
