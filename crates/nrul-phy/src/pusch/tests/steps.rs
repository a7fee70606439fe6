//! Each step of the coding follows from the one before it, by a literal reading of its clause.

use nrul_core::simd::Level;

use super::{carrier, random};
use crate::CodedBit;
use crate::pusch::{PuschLayout, PuschSteps, UlSchSteps};
use crate::sequence::Gold;

#[test]
fn each_step_follows_from_the_one_before() {
    let mut rng = fastrand::Rng::with_seed(15);
    for _ in 0..150 {
        let (pdu, layout) = random::valid(&mut rng, &carrier());
        let block = random::transport_block(&mut rng, &pdu);
        let steps = PuschSteps::new(&carrier(), &pdu, &block, Level::selected()).unwrap();

        assert_eq!(steps.ul_sch.is_some(), pdu.ul_sch.is_some());
        if let Some(ul_sch) = &steps.ul_sch {
            check_code_blocks(ul_sch, &layout);
        }
        assert!(scramble(&steps.multiplexed, layout.c_init()) == steps.scrambled, "{pdu:?}");
    }
}

/// TS 38.212 5.3.2 and 5.4.2.1.
fn check_code_blocks(steps: &UlSchSteps, layout: &PuschLayout) {
    let buffer = layout.rate_matching().unwrap().buffer();
    let punctured = 2 * steps.segmentation.lifting().get();
    for ((c, d), e) in steps.code_blocks.iter().zip(&steps.encoded).zip(&steps.selected) {
        assert_eq!(d.len(), steps.segmentation.n());
        assert!(d.starts_with(&c[punctured..]));

        let read = d[..buffer.n_cb()].iter().cycle().skip(buffer.k0()).filter(|&&bit| bit != CodedBit::Filler);
        assert!(read.take(e.len()).eq(e));
    }
}

/// TS 38.211 6.3.1.1.
fn scramble(bits: &[CodedBit], c_init: u32) -> Vec<CodedBit> {
    let mut gold = Gold::new(c_init);
    let mut scrambled: Vec<CodedBit> = Vec::new();
    for &bit in bits {
        let c = gold.next_bits(1) == 1;
        scrambled.push(match bit {
            CodedBit::X => CodedBit::One,
            CodedBit::Y => scrambled[scrambled.len() - 1],
            _ => ((bit == CodedBit::One) ^ c).into(),
        });
    }
    scrambled
}
