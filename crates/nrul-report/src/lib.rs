//! The pages that `nrul --report` writes: one file each, with inline SVG, no script and no network use.
//!
//! This crate draws, and knows nothing of NR. Every string that it is given is text, never markup.
//!
//! ```
//! use nrul_report::{Figure, Page};
//!
//! let mut page = Page::new("Link <1>", "nrul loopback");
//! page.figures([Figure::constellation("QPSK", [(0.7, 0.7), (-0.7, 0.7)])]);
//! assert!(page.to_string().contains("<h1>Link &lt;1&gt;</h1>"));
//! ```

mod axis;
mod curves;
mod figure;
mod grid;
mod markup;
mod page;
mod plots;
mod sequence;
mod sheet;
#[cfg(test)]
mod tests;
mod timeline;

pub use curves::{Curves, Estimate, Scale};
pub use figure::{Figure, Ink};
pub use markup::significant;
pub use page::{Cell, Page};
pub use sequence::{Exchange, Party};
pub use sheet::Sheet;
pub use timeline::{Mark, Timeline};
