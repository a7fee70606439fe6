//! Many UEs, as `connect` and `loopback` run them: their flags, their console and their results.

mod console;
mod flags;
mod history;
mod results;

pub use console::LoadConsole;
pub use flags::LoadFlags;
pub use history::History;
pub use results::{Figures, Results};
