//! Every point, and their selection by name.

use super::point::Point;
use super::{pdsch_points, uplink_points};

/// A name that selects no [`Point`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name:?} is not a conformance point: use one of these, or its beginning up to a hyphen: {known}")]
pub struct UnknownPoint {
    name: String,
    known: String,
}

impl Point {
    /// Every point.
    pub fn all() -> Vec<Self> {
        [uplink_points::all(), pdsch_points::all()].concat()
    }

    /// The points that have one of `names`, or begin with one and a hyphen; with no names, all.
    pub fn select(names: &[impl AsRef<str>]) -> Result<Vec<Self>, UnknownPoint> {
        let mut points = Self::all();
        if let Some(name) = names.iter().find(|name| !points.iter().any(|point| point.answers_to(name.as_ref()))) {
            let known = points.iter().map(Self::name).collect::<Vec<_>>().join(", ");
            return Err(UnknownPoint { name: name.as_ref().into(), known });
        }
        points.retain(|point| names.is_empty() || names.iter().any(|name| point.answers_to(name.as_ref())));
        Ok(points)
    }

    fn answers_to(&self, name: &str) -> bool {
        self.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    }
}
