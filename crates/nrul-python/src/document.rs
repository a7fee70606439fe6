//! What an argument names or holds: a request, a configuration, events or a scenario.

use std::ffi::CString;
use std::fmt::{self, Display};
use std::io::{BufRead, Cursor};
use std::path::PathBuf;

use nrul::config::{UeConfig, text};
use nrul_sim::study::Scenario;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use serde_json::Value;

use crate::refusal::{refused, refused_in};

#[pyclass(frozen, from_py_object, module = "nrul._native")]
#[derive(Clone)]
pub struct Document(Origin);

#[derive(Clone)]
enum Origin {
    /// A file, or the name of something that is built in.
    Path(PathBuf),
    /// Python objects, with the name by which messages call them.
    Json { name: String, text: String },
}

#[pymethods]
impl Document {
    #[staticmethod]
    fn at(path: PathBuf) -> Self {
        Self(Origin::Path(path))
    }

    #[staticmethod]
    fn of(name: String, text: String) -> Self {
        Self(Origin::Json { name, text })
    }
}

impl Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Origin::Path(path) => path.display().fmt(f),
            Origin::Json { name, .. } => name.fmt(f),
        }
    }
}

impl Document {
    pub fn text(&self, limit: usize) -> PyResult<String> {
        match &self.0 {
            Origin::Path(path) => text::read_up_to(path, limit).map_err(refused_in(self)),
            Origin::Json { text, .. } => Ok(text.clone()),
        }
    }

    pub fn lines(&self) -> PyResult<Box<dyn BufRead + Send + '_>> {
        match &self.0 {
            Origin::Path(path) => Ok(text::open(path).map_err(text::TextError::Io).map_err(refused_in(self))?),
            Origin::Json { text, .. } => Ok(Box::new(Cursor::new(text))),
        }
    }

    /// A configuration. What was assumed in reading it becomes a warning.
    pub fn config(&self, py: Python<'_>) -> PyResult<UeConfig> {
        let config = match &self.0 {
            Origin::Path(path) => UeConfig::load(path).map_err(refused)?,
            Origin::Json { text, .. } => self.config_of_objects(text)?,
        };
        self.warn(py, config.notes().iter().chain(config.warnings()))?;
        Ok(config)
    }

    pub fn warn(&self, py: Python<'_>, warnings: impl IntoIterator<Item = impl ToString>) -> PyResult<()> {
        for warning in warnings {
            let message = CString::new(format!("{self}: {}", warning.to_string()))?;
            PyErr::warn(py, &py.get_type::<PyUserWarning>(), &message, 2)?;
        }
        Ok(())
    }

    /// A UE description has one of the two sources of a cell's common part. Anything else has the short keys of TOML.
    fn config_of_objects(&self, json: &str) -> PyResult<UeConfig> {
        let tree = self.tree(json)?;
        let is_description = ["sib1", "servingCellConfigCommon"].iter().any(|key| tree.get(key).is_some());
        let text = if is_description { json.to_owned() } else { self.to_toml(&tree)? };
        UeConfig::parse(&text).map_err(|mut error| {
            // The caller never saw the text whose line this is.
            error.line = None;
            refused_in(self)(error)
        })
    }

    pub fn scenario(&self) -> PyResult<Scenario> {
        match &self.0 {
            Origin::Path(path) => Scenario::load(path).map_err(refused),
            Origin::Json { name, text } => {
                let toml = self.to_toml(&self.tree(text)?)?;
                Scenario::parse(name, &toml).map_err(|error| refused_in(self)(error.message))
            }
        }
    }

    pub const fn is_file(&self) -> bool {
        matches!(self.0, Origin::Path(_))
    }

    fn tree(&self, json: &str) -> PyResult<Value> {
        serde_json::from_str(json).map_err(refused_in(self))
    }

    fn to_toml(&self, tree: &Value) -> PyResult<String> {
        toml::to_string(tree).map_err(|error| refused_in(self)(format_args!("{error}: leave out a key that is None")))
    }
}

#[pyfunction]
pub fn config_names() -> Vec<&'static str> {
    UeConfig::builtin_names().collect()
}
