use fastrand::Rng;

use super::*;

/// A random message, and the LLRs of its codeword at this Es/N0 for a QPSK symbol.
fn transmit(code: &PolarCode, snr_db: f32, rng: &mut Rng) -> (DecodedBits, Vec<f32>) {
    let message: DecodedBits = (0..code.k()).map(|_| rng.bool()).collect();
    let mut coded = vec![0; code.e().div_ceil(64)];
    code.encode(message.words(), &mut coded);
    let mean = 2.0 * 10f32.powf(snr_db / 10.0);
    let llr = |k: usize| {
        let normal = (-2.0 * (1.0 - rng.f32()).ln()).sqrt() * (std::f32::consts::TAU * rng.f32()).cos();
        (if coded[k / 64] >> (k % 64) & 1 == 0 { mean } else { -mean }) + (2.0 * mean).sqrt() * normal
    };
    (message, (0..code.e()).map(llr).collect())
}

#[test]
fn every_kind_of_code_comes_back_at_every_level() {
    let mut rng = Rng::with_seed(1);
    for level in Level::available() {
        let mut decoder = ListDecoder::new(level);
        for round in 0..300 {
            let k = [rng.usize(18..=25), rng.usize(31..900), rng.usize(25..=164)][round % 3];
            let e = k + 3 + rng.usize(..[40, 400, 3000][round / 3 % 3]);
            let Ok(code) = (if round % 3 < 2 { PolarCode::uplink(k, e) } else { PolarCode::downlink(k, e) }) else {
                continue;
            };
            let (message, llrs) = transmit(&code, 15.0, &mut rng);
            let energy: f32 = llrs.iter().map(|llr| llr.abs()).sum();
            for decoded in [decoder.decode(&code, &llrs, |_| true), decoder.decode_calibrated(&code, &llrs, |_| true)] {
                let decoded = decoded.unwrap_or_else(|| panic!("{code:?}"));
                assert_eq!(decoded.bits, message, "{code:?}");
                assert!((decoded.correlation / energy - 1.0).abs() < 1e-3);
            }
        }
    }
}

#[test]
fn the_list_gains_on_its_best_path_and_pruning_keeps_the_gain() {
    let (mut rng, mut decoder) = (Rng::with_seed(2), ListDecoder::new(Level::selected()));
    let codes =
        [(PolarCode::downlink(64, 108), 2.5), (PolarCode::downlink(64, 432), -5.0), (PolarCode::uplink(22, 64), -1.0)];
    for (code, snr_db) in codes {
        let code = code.unwrap();
        let (mut best_only, mut full, mut pruned) = (0, 0, [0; 3]);
        for _ in 0..600 {
            let (message, llrs) = transmit(&code, snr_db, &mut rng);
            best_only += u32::from(decoder.decode(&code, &llrs, |_| true).unwrap().bits != message);
            full += u32::from(decoder.decode(&code, &llrs, |bits| *bits == message).is_none());
            for (errors, scale) in pruned.iter_mut().zip([0.6, 1.0, 1.3]) {
                let llrs: Vec<f32> = llrs.iter().map(|llr| llr * scale).collect();
                *errors += u32::from(decoder.decode_calibrated(&code, &llrs, |bits| *bits == message).is_none());
            }
        }
        assert!(full < 60 && 3 * full < 2 * best_only, "{full} and {best_only} errors in {code:?}");
        assert!(pruned.iter().all(|&errors| errors <= full + full / 4 + 2), "{pruned:?} against {full} in {code:?}");
    }
}

#[test]
fn every_level_offers_the_same_codewords() {
    let mut rng = Rng::with_seed(6);
    for (code, snr_db) in
        [(PolarCode::downlink(70, 108), 2.0), (PolarCode::downlink(60, 864), -8.0), (PolarCode::uplink(22, 64), -2.0)]
            .repeat(30)
    {
        let code = code.unwrap();
        let (_, llrs) = transmit(&code, snr_db, &mut rng);
        let offers = |level| {
            let mut offers = Vec::new();
            ListDecoder::new(level).decode_calibrated(&code, &llrs, |bits| {
                offers.push(*bits);
                false
            });
            offers
        };
        assert!(Level::available().all(|level| offers(level) == offers(Level::PORTABLE)));
    }
}

#[test]
fn llrs_of_any_scale_decode_alike() {
    let (mut rng, mut decoder) = (Rng::with_seed(7), ListDecoder::new(Level::selected()));
    for (k, e, snr_db) in [(20, 40, 6.0), (60, 200, 2.0), (400, 900, 4.0), (100, 8000, -12.0)] {
        let code = PolarCode::uplink(k, e).unwrap();
        let (message, llrs) = transmit(&code, snr_db, &mut rng);
        for scale in [1e-20, 1e-3, 1.0, 1e18] {
            let llrs: Vec<f32> = llrs.iter().map(|llr| llr * scale).collect();
            assert!(decoder.decode(&code, &llrs, |bits| *bits == message).is_some(), "{code:?} at {scale}");
        }
    }
}

#[test]
fn a_retry_finds_the_code_that_was_sent_after_any_other() {
    let (mut rng, mut decoder) = (Rng::with_seed(5), ListDecoder::new(Level::selected()));
    for _ in 0..200 {
        let e = rng.choice([108, 216, 432]).unwrap();
        let [wrong, right] = [(); 2].map(|()| PolarCode::downlink(rng.usize(36..=100), e).unwrap());
        let (message, llrs) = transmit(&right, 15.0, &mut rng);
        assert_eq!(decoder.decode_calibrated(&wrong, &llrs, |_| false), None);
        assert_eq!(decoder.retry_calibrated(&right, &llrs, |_| true).map(|decoded| decoded.bits), Some(message));
    }
}

#[test]
fn a_spur_on_one_symbol_is_corrected() {
    let (mut rng, mut decoder) = (Rng::with_seed(3), ListDecoder::new(Level::selected()));
    for e in [108, 216, 432, 864] {
        let code = PolarCode::downlink(66, e).unwrap();
        for at in (0..e).step_by(2) {
            let (message, llrs) = transmit(&code, 20.0, &mut rng);
            let mut llrs: Vec<f32> = llrs.iter().map(|llr| llr.clamp(-24.0, 24.0)).collect();
            for llr in &mut llrs[at..at + 2] {
                *llr = -*llr;
            }
            assert!(decoder.decode_calibrated(&code, &llrs, |bits| *bits == message).is_some(), "{e} {at}");
        }
    }
}

#[test]
fn strong_bits_that_are_no_codeword_never_reach_the_crc() {
    let (mut rng, mut decoder) = (Rng::with_seed(4), ListDecoder::new(Level::selected()));
    for e in [108, 216, 432, 1728].repeat(50) {
        let llrs: Vec<f32> = (0..e).map(|_| if rng.bool() { 24.0 } else { -24.0 }).collect();
        assert_eq!(decoder.decode_calibrated(&PolarCode::downlink(66, e).unwrap(), &llrs, |_| true), None);
    }
}

#[test]
fn llrs_that_say_nothing_decode_to_nothing() {
    let (code, mut decoder) = (PolarCode::uplink(40, 100).unwrap(), ListDecoder::new(Level::selected()));
    for llrs in [&[0.0; 100][..], &[f32::NAN; 100], &[f32::INFINITY; 100], &[1.0; 99]] {
        assert_eq!(decoder.decode(&code, llrs, |_| true), None);
        assert_eq!(decoder.decode_calibrated(&code, llrs, |_| true), None);
    }
}
