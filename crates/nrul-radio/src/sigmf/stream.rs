//! The bytes of a recording: a file, or a pipe whose writer may stall.

use std::fs::File;
use std::io::{self, Read, Take};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(super) enum Stream {
    File(Take<File>),
    Pipe {
        file: File,
        /// Ends the stream.
        stop: Option<Arc<AtomicBool>>,
    },
}

impl Stream {
    pub const fn pipe(file: File) -> Self {
        Self::Pipe { file, stop: None }
    }

    /// Without the buffer of `io::stdin`, so that what the system says is waiting is all that there is.
    pub fn standard_input() -> io::Result<Self> {
        #[cfg(unix)]
        let own = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?;
        #[cfg(windows)]
        let own = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?;
        Ok(Self::pipe(own.into()))
    }

    pub fn end_on(&mut self, flag: Arc<AtomicBool>) {
        if let Self::Pipe { stop, .. } = self {
            *stop = Some(flag);
        }
    }

    pub fn is_stopped(&self) -> bool {
        matches!(self, Self::Pipe { stop: Some(stop), .. } if stop.load(Relaxed))
    }
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while !self.is_stopped() {
            match self {
                Self::File(file) => return file.read(bytes),
                Self::Pipe { file, stop } => {
                    if stop.is_none() || is_ready_soon(file)? {
                        return file.read(bytes);
                    }
                }
            }
        }
        Ok(0)
    }
}

/// Waits up to 100 ms for bytes, or for their end.
#[cfg(unix)]
fn is_ready_soon(file: &File) -> io::Result<bool> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    let timeout = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    Ok(poll(&mut [PollFd::new(file, PollFlags::IN)], Some(&timeout))? > 0)
}

#[cfg(not(unix))]
fn is_ready_soon(_: &File) -> io::Result<bool> {
    Ok(true)
}
