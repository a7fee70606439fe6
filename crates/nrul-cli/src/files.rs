//! The files of a command: none of its outputs may be an input, or another output.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use nrul_radio::sigmf::{Recording, Writer};
use same_file::Handle;

use crate::failure::{Failure, Outcome};

/// What a command will read and write, as its flags name it.
#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    outputs: Vec<(&'static str, PathBuf)>,
}

impl Files {
    /// `-` is standard input.
    pub fn reads(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.inputs.extend(paths.into_iter().map(Into::into));
        self
    }

    /// A configuration or a radio, whose file may be followed by `,KEY=VALUE`.
    pub fn reads_keyed(self, names: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let file = |name: &Path| {
            let keyed = name.to_str().filter(|_| !name.exists()).and_then(|name| name.split_once(','));
            keyed.map_or_else(|| name.to_owned(), |(file, _)| file.into())
        };
        self.reads(names.into_iter().map(|name| file(name.as_ref())))
    }

    pub fn reads_recording(self, path: Option<&Path>) -> Self {
        self.reads(path.into_iter().flat_map(Recording::files))
    }

    pub fn writes(mut self, flag: &'static str, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.outputs.extend(paths.into_iter().map(|path| (flag, path.into())));
        self
    }

    pub fn writes_recording(self, flag: &'static str, path: &Path) -> Self {
        self.writes(flag, Writer::files(path))
    }

    /// Refuses an output that would replace an input or another output, and a redirection into an input.
    pub fn check(&self) -> Outcome {
        let input_at =
            |place: Option<Place>| self.inputs.iter().find(|input| place.is_some() && Place::read(input) == place);
        if input_at(Place::of_stream(Handle::stderr())).is_some() {
            return Err(Failure::RefusedInSilence);
        }
        if let Some(input) = input_at(Place::of_stream(Handle::stdout())) {
            let input = if input == "-" { "standard input".into() } else { input.to_string_lossy() };
            return Err(Failure::refused(format!(
                "standard output goes to {input}, which is read: redirect it elsewhere"
            )));
        }

        for (position, (flag, path)) in self.outputs.iter().enumerate() {
            self.check_output(flag, path, &self.outputs[..position])?;
        }
        Ok(())
    }

    /// The same for an output whose name is known only later.
    pub fn check_further(&self, flag: &str, path: &Path) -> Outcome {
        self.check_output(flag, path, &self.outputs)
    }

    fn check_output(&self, flag: &str, path: &Path, others: &[(&str, PathBuf)]) -> Outcome {
        if path == "-" {
            return Err(Failure::refused(format!("{flag} -: give a file's name, or /dev/stdout for standard output")));
        }
        let Some(place) = Place::named(path) else { return Ok(()) };

        let inputs = self.inputs.iter().filter_map(|input| Place::read(input));
        let outputs = others.iter().filter_map(|(_, other)| Place::named(other));
        if inputs.chain(outputs).any(|other| other == place) {
            let path = path.display();
            return Err(Failure::refused(format!("{flag} {path} is another file of this command: choose a new name")));
        }
        Ok(())
    }
}

/// A regular file, whatever it is called. A pipe, a terminal or a device holds nothing to lose, and has no place.
#[derive(PartialEq)]
enum Place {
    Open(Handle),
    /// One that does not exist yet, or cannot be opened.
    Name(PathBuf),
}

impl Place {
    fn read(path: &Path) -> Option<Self> {
        if path == "-" { Self::of_stream(Handle::stdin()) } else { Self::named(path) }
    }

    fn named(path: &Path) -> Option<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return None;
        }
        if let Ok(handle) = File::open(path).and_then(Handle::from_file) {
            return Some(Self::Open(handle));
        }

        let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder).map(Self::Name)
    }

    fn of_stream(handle: io::Result<Handle>) -> Option<Self> {
        let is_file = |handle: &Handle| handle.as_file().metadata().is_ok_and(|found| found.is_file());
        handle.ok().filter(is_file).map(Self::Open)
    }
}
