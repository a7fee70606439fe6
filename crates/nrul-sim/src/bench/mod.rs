//! The standard workloads, which `nrul bench` and the criterion benchmarks share. One file holds each area's.

mod busy_cell;
mod cell;
mod control;
mod floor;
mod gnb;
mod ldpc;
mod measure;
mod pdsch;
mod pipeline;
mod pusch;
mod receiver;
mod uci;
mod workload;

pub use measure::{Timing, measure};
pub use workload::{Prepared, SetUpError, Target, Workload};

/// Every workload, the floors first.
pub fn workloads() -> Vec<Workload> {
    let mut all = floor::workloads();
    all.extend(pusch::workloads());
    all.extend(control::workloads());
    all.extend(uci::workloads());
    all.extend(gnb::workloads());
    all.extend(receiver::workloads());
    all.extend(ldpc::workloads());
    all.extend(pdsch::workloads());
    all.extend(pipeline::workloads());
    all.extend(cell::workloads());
    all
}

#[cfg(test)]
mod tests {
    use nrul_core::simd::Level;

    #[test]
    fn every_workload_runs_and_has_its_reference() {
        let all = super::workloads();
        for workload in &all {
            // These take long to set up without optimisation, and have a test of their own.
            if !workload.matches("cell-*ues") {
                workload.prepare(Level::selected()).unwrap().run(2);
            }
            assert_eq!(all.iter().filter(|other| other.name() == workload.name()).count(), 1);
            assert!(workload.target().is_none_or(|target| all.iter().any(|other| other.name() == target.reference)));
        }
    }
}
