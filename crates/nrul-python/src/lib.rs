//! `nrul._native`: the library's calls on text and bytes. `python/nrul` makes numpy arrays and plain objects of them.
#![cfg(feature = "extension")]

mod document;
mod generate;
mod interrupt;
mod plan;
mod refusal;
mod study;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::document::{Document, config_names};
    #[pymodule_export]
    use crate::generate::{coding_steps, generate};
    #[pymodule_export]
    use crate::plan::{plan, rule_switches};
    #[pymodule_export]
    use crate::refusal::InputError;
    #[pymodule_export]
    use crate::study::{scenario_list, study};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
