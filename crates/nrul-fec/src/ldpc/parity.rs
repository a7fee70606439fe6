//! The parity bits of a code block (TS 38.212 5.3.2), a whole lifted row at a time.
//!
//! The first four rows of a base graph give the four core parity columns. Every later row gives one more column from
//! the information and core columns alone, so a row that rate matching will not read is never computed.

use nrul_core::simd::{Level, dispatch};

use super::graph::BaseGraph;
use super::lifted::{self, COLUMN_BITS, Columns, Lifted, Narrow, Wide};
use super::lifting::Lifting;

const CORE: usize = 4;

/// The edges of a base graph that read a column known before their row.
struct Program<const EDGES: usize> {
    /// Where each row's edges begin.
    starts: [u16; 47],
    /// For each lifting size, each edge's place in [`Columns`].
    places: [[u16; EDGES]; Lifting::ALL.len()],
    /// For each lifting size, the shifts that turn the sum of the core rows into the first parity column, and into
    /// that column as rows 0 and 3 see it.
    core_shifts: [[u16; 2]; Lifting::ALL.len()],
}

impl<const EDGES: usize> Program<EDGES> {
    const fn new(graph: BaseGraph) -> Self {
        let mut program = Self { starts: [0; 47], places: [[0; EDGES]; 51], core_shifts: [[0; 2]; 51] };
        let (rows, info) = (graph.rows(), graph.info_columns());
        let mut size = 0;
        while size < Lifting::ALL.len() {
            let lifting = Lifting::ALL[size];
            let (mut row, mut count, mut first_parity) = (0, 0, [0; CORE]);
            while row < rows.len() {
                let mut i = 0;
                while i < rows[row].len() {
                    let (column, shift) = (rows[row][i].column(), rows[row][i].shift(lifting));
                    if column < info || row >= CORE && column < info + CORE {
                        program.places[size][count] = (column * COLUMN_BITS + shift) as u16;
                        count += 1;
                    } else if column == info {
                        first_parity[row] = shift;
                    }
                    i += 1;
                }
                row += 1;
                program.starts[row] = count as u16;
            }
            assert!(count == EDGES && first_parity[0] == first_parity[3]);
            let (z, unpaired) = (lifting.get(), first_parity[1] + first_parity[2]);
            program.core_shifts[size] = [((z - unpaired) % z) as u16, ((z - unpaired + first_parity[0]) % z) as u16];
            size += 1;
        }
        program
    }
}

static GRAPH_1: Program<265> = Program::new(BaseGraph::One);
static GRAPH_2: Program<150> = Program::new(BaseGraph::Two);

/// Which parity to compute, and where it goes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub graph: BaseGraph,
    pub lifting: Lifting,
    /// Bit i asks for the parity column of row i. The others are left with any content.
    pub rows: u64,
    /// The bit at which the parity begins: whole bytes if Z_c is above 64. It may overwrite the filler.
    pub at: usize,
}

/// Adds parity to the K bits at the start of `block`, which has 64 bytes to spare after its last parity column.
#[allow(unsafe_code)]
pub(super) fn encode(level: Level, request: Request, columns: &mut Columns, block: &mut [u64]) {
    let z = request.lifting.get();
    // SAFETY: each kernel needs only the instructions of its level.
    dispatch!(level, unsafe {
        Neon if z > 64 => solve_neon(request, columns, block),
        Avx2 if z <= 64 => solve_bmi2(request, columns, block),
        Avx512 => solve_avx512(request, columns, block),
        Avx2 => solve_avx2(request, columns, block),
    } else {
        match z {
            ..=64 => solve(Narrow(z), request, columns, block),
            65..=128 => solve(Wide::<[u64; 2]>::new(z), request, columns, block),
            129..=256 => solve(Wide::<[u64; 4]>::new(z), request, columns, block),
            _ => solve(Wide::<[u64; 6]>::new(z), request, columns, block),
        }
    })
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn solve_neon(request: Request, columns: &mut Columns, block: &mut [u64]) {
    match request.lifting.get() {
        z @ ..=128 => solve(lifted::neon::wide::<1>(z), request, columns, block),
        z @ 129..=256 => solve(lifted::neon::wide::<2>(z), request, columns, block),
        z => solve(lifted::neon::wide::<3>(z), request, columns, block),
    }
}

/// Rows of one word gain from the faster shifts, and lose from being vectorised.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "bmi1,bmi2")]
fn solve_bmi2(request: Request, columns: &mut Columns, block: &mut [u64]) {
    solve(Narrow(request.lifting.get()), request, columns, block);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2")]
fn solve_avx2(request: Request, columns: &mut Columns, block: &mut [u64]) {
    match request.lifting.get() {
        z @ ..=256 => solve(lifted::x86::avx2_256(z), request, columns, block),
        z => solve(lifted::x86::avx2_384(z), request, columns, block),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2,avx512f,avx512bw,avx512vl,avx512vbmi2")]
fn solve_avx512(request: Request, columns: &mut Columns, block: &mut [u64]) {
    solve(lifted::x86::avx512(request.lifting.get()), request, columns, block);
}

#[inline(always)]
fn solve<L: Lifted>(lifted: L, request: Request, columns: &mut Columns, block: &mut [u64]) {
    let Request { graph, lifting, rows, at } = request;
    let (z, info, size) = (lifting.get(), graph.info_columns(), lifting.index());
    let (starts, places, shifts) = match graph {
        BaseGraph::One => (&GRAPH_1.starts, &GRAPH_1.places[size][..], GRAPH_1.core_shifts[size]),
        BaseGraph::Two => (&GRAPH_2.starts, &GRAPH_2.places[size][..], GRAPH_2.core_shifts[size]),
    };
    let edges = |row: usize| &places[starts[row].into()..starts[row + 1].into()];

    for column in 0..info {
        lifted.keep(columns, column, lifted.read(block, column * z));
    }
    let (row0, row1) = (lifted.sum(columns, edges(0)), lifted.sum(columns, edges(1)));
    let (row2, row3) = (lifted.sum(columns, edges(2)), lifted.sum(columns, edges(3)));

    // In the sum of the core rows every parity term cancels but one shift of the first column.
    lifted.keep(columns, info, L::xor(L::xor(row0, row1), L::xor(row2, row3)));
    let place = (info * COLUMN_BITS) as u16;
    let (first, shifted) = (lifted.rotated(columns, place + shifts[0]), lifted.rotated(columns, place + shifts[1]));
    let (second, fourth) = (L::xor(row0, shifted), L::xor(row3, shifted));
    let third = if graph == BaseGraph::One { L::xor(row2, fourth) } else { L::xor(row1, second) };
    for (row, parity) in [first, second, third, fourth].into_iter().enumerate() {
        lifted.keep(columns, info + row, parity);
        lifted.write(block, at + row * z, parity);
    }

    let mut rest = rows >> CORE << CORE;
    while rest != 0 {
        let row = rest.trailing_zeros() as usize;
        lifted.write(block, at + row * z, lifted.sum(columns, edges(row)));
        rest &= rest - 1;
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::bits::read_word;

    use super::*;

    #[test]
    fn codewords_satisfy_every_check_at_every_size_and_level() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut columns = Columns::new();
        for (graph, lifting) in [BaseGraph::One, BaseGraph::Two].into_iter().flat_map(|g| Lifting::ALL.map(|z| (g, z)))
        {
            let z = lifting.get();
            let request = Request { graph, lifting, rows: (1 << graph.rows().len()) - 1, at: graph.info_columns() * z };
            let message: Vec<u64> = (0..68 * 6 + 8).map(|_| rng.u64(..)).collect();
            for level in Level::available() {
                let mut block = message.clone();
                encode(level, request, &mut columns, &mut block);
                assert!((0..request.at).all(|i| (read_word(&block, i) ^ read_word(&message, i)) & 1 == 0));
                for (row, t) in graph.rows().iter().flat_map(|row| (0..z).map(move |t| (row, t))) {
                    let bits =
                        row.iter().map(|edge| read_word(&block, edge.column() * z + (t + edge.shift(lifting)) % z));
                    assert_eq!(bits.fold(0, |sum, bit| sum ^ bit) & 1, 0, "{level} {graph:?} {z}");
                }
            }
        }
    }
}
