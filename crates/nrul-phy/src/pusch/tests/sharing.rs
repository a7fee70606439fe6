//! A PUSCH that helpers share.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nrul_core::Slot;
use nrul_core::simd::Level;

use super::{carrier, random};
use crate::Grid;
use crate::pusch::{PuschEncoder, PuschSharing};
use crate::sharing::counting::CountingHelpers;

#[test]
fn any_number_of_helpers_gives_the_same_grid_also_over_another_pusch() {
    let mut rng = fastrand::Rng::with_seed(21);
    let carrier = carrier();
    let mut encoder = PuschEncoder::new(&carrier, Level::selected());
    let [mut alone, mut shared] = [(); 2].map(|()| Grid::new(&carrier, 4));

    for count in [1, 2, 7] {
        let runs = Arc::new(AtomicUsize::new(0));
        let mut sharing =
            PuschSharing::with_parts_of(100, &carrier, Level::selected(), CountingHelpers::new(count, &runs));
        for slot in (0..100).map(Slot) {
            alone.clear();
            shared.clear();
            for _ in 0..2 {
                let (pdu, _) = random::valid(&mut rng, &carrier);
                let mut block = random::transport_block(&mut rng, &pdu);
                encoder.encode(slot, &pdu, &block, &mut alone).unwrap();
                sharing.encode(&mut encoder, slot, &pdu, &block, &mut shared).unwrap();

                block.push(0);
                assert!(pdu.ul_sch.is_none() || sharing.encode(&mut encoder, slot, &pdu, &block, &mut shared).is_err());
                assert!(shared.view() == alone.view(), "{count} helpers: {pdu:?}");
                assert!((0..4).all(|port| shared.used_symbols(port) == alone.used_symbols(port)));
            }
        }
        assert!(runs.load(Relaxed) > 100 * count, "{count} helpers");
    }
}
