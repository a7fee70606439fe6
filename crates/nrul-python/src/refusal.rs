//! Input that the `nrul` command would refuse with exit status 2.

use std::fmt::Display;

use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, create_exception};

create_exception!(nrul, InputError, PyValueError, "Input that nrul refuses. The text names the place and a remedy.");

pub fn refused(reason: impl Display) -> PyErr {
    InputError::new_err(reason.to_string())
}

/// For `map_err`: the refusal of an argument or a file.
pub fn refused_in<E: Display>(place: impl Display) -> impl FnOnce(E) -> PyErr {
    move |reason| refused(format_args!("{place}: {reason}"))
}
