//! Every workload of `nrul bench` under criterion, at each SIMD level of this CPU.
//!
//! `cargo bench -p nrul-benches -- uci-64/avx2` runs one.

use std::time::{Duration, Instant};

use criterion::Criterion;
use nrul_core::simd::Level;

fn main() {
    let quick = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    for workload in nrul_sim::bench::workloads() {
        for level in Level::available() {
            let mut prepared = None;
            criterion.bench_function(&format!("{}/{level}", workload.name()), |bencher| {
                let work = prepared.get_or_insert_with(|| workload.prepare(level).expect("the workload is valid"));
                bencher.iter_custom(|calls| {
                    let start = Instant::now();
                    work.run(calls);
                    start.elapsed()
                });
            });
        }
    }
    criterion.final_summary();
}
