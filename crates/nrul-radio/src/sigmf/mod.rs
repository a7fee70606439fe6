//! Recordings: SigMF pairs and archives, and raw sample files.

mod archive;
mod datatype;
mod file_radio;
mod losses;
mod metadata;
mod reader;
mod stream;
mod writer;

pub use datatype::Datatype;
pub use file_radio::{FileRadio, transmitter};
pub use reader::{Overrides, Recording};
pub use writer::{Description, Writer};
