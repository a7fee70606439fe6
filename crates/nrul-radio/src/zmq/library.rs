//! libzmq, loaded when first needed, so that building nrul needs neither it nor a C++ compiler.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::io;
use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use libloading::Library;

use crate::error::{Error, Result};

const FILE_NAMES: [&str; 4] = ["libzmq.so.5", "libzmq.so", "libzmq.5.dylib", "libzmq.dll"];

#[derive(Clone, Copy)]
pub(super) enum Pattern {
    Pair = 0,
    Request = 3,
    Router = 6,
}

/// Socket options that take an `int`.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    LingerMs = 17,
    ReconnectMs = 18,
    ReceiveTimeoutMs = 27,
    RouterMandatory = 33,
}

/// Events of a monitored socket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    Closed = 0x0080,
    Disconnected = 0x0200,
    Handshake = 0x1000,
}

const MAXMSGSIZE: c_int = 22;
const DONTWAIT: c_int = 1;
const SNDMORE: c_int = 2;

type Handle = *mut c_void;

/// `zmq_msg_t`.
#[repr(C, align(8))]
struct RawMessage([u8; 64]);

macro_rules! api {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        struct Api {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            fn bind(library: Library) -> Option<Self> {
                // SAFETY: the types are those of zmq.h, and the library stays loaded beside its functions.
                unsafe { Some(Self { $($name: *library.get(stringify!($name)).ok()?,)* _library: library }) }
            }
        }
    };
}

api! {
    zmq_version(*mut c_int, *mut c_int, *mut c_int);
    zmq_errno() -> c_int;
    zmq_ctx_new() -> Handle;
    zmq_ctx_term(Handle) -> c_int;
    zmq_socket(Handle, c_int) -> Handle;
    zmq_close(Handle) -> c_int;
    zmq_setsockopt(Handle, c_int, *const c_void, usize) -> c_int;
    zmq_bind(Handle, *const c_char) -> c_int;
    zmq_connect(Handle, *const c_char) -> c_int;
    zmq_socket_monitor(Handle, *const c_char, c_int) -> c_int;
    zmq_send(Handle, *const c_void, usize, c_int) -> c_int;
    zmq_msg_init(*mut RawMessage) -> c_int;
    zmq_msg_recv(*mut RawMessage, Handle, c_int) -> c_int;
    zmq_msg_data(*const RawMessage) -> *const u8;
    zmq_msg_size(*const RawMessage) -> usize;
    zmq_msg_more(*const RawMessage) -> c_int;
    zmq_msg_close(*mut RawMessage) -> c_int;
}

impl Api {
    fn get() -> Option<&'static Self> {
        static API: OnceLock<Option<Api>> = OnceLock::new();
        // SAFETY: loading libzmq runs no initialiser that has a precondition.
        let load = |name: &&str| Self::bind(unsafe { Library::new(*name) }.ok()?);
        API.get_or_init(|| FILE_NAMES.iter().find_map(load)).as_ref()
    }

    fn error(&self) -> io::Error {
        // SAFETY: it only reads this thread's errno.
        io::Error::from_raw_os_error(unsafe { (self.zmq_errno)() })
    }

    fn check(&self, status: c_int) -> io::Result<()> {
        if status < 0 { Err(self.error()) } else { Ok(()) }
    }
}

pub(super) struct Context {
    api: &'static Api,
    handle: Handle,
}

// SAFETY: a ZeroMQ context is thread-safe.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    pub fn new() -> Result<Arc<Self>> {
        let missing = "zmq: needs the ZeroMQ library, libzmq.so.5; install it with `apt install libzmq5` or the like";
        let api = Api::get().ok_or_else(|| Error::Failed(missing.into()))?;
        // SAFETY: it has no precondition.
        let handle = unsafe { (api.zmq_ctx_new)() };
        if handle.is_null() {
            return Err(Error::Failed(format!("cannot start ZeroMQ: {}", api.error())));
        }
        Ok(Arc::new(Self { api, handle }))
    }

    pub fn version(&self) -> String {
        let mut major = 0;
        let mut minor = 0;
        let mut patch = 0;
        // SAFETY: all three point to an int.
        unsafe { (self.api.zmq_version)(&mut major, &mut minor, &mut patch) };
        format!("{major}.{minor}.{patch}")
    }

    /// A socket that drops a peer which sends more than `max_bytes` at once.
    pub fn socket(self: &Arc<Self>, pattern: Pattern, max_bytes: i64) -> io::Result<Socket> {
        // SAFETY: the context is live.
        let handle = unsafe { (self.api.zmq_socket)(self.handle, pattern as c_int) };
        if handle.is_null() {
            return Err(self.api.error());
        }
        let socket = Socket { context: self.clone(), handle };
        socket.set(Setting::LingerMs, 0)?;
        socket.set_bytes(MAXMSGSIZE, &max_bytes.to_ne_bytes())?;
        Ok(socket)
    }

    pub fn message(&self) -> Message {
        let mut raw = Box::new(RawMessage([0; 64]));
        // SAFETY: `raw` has the size and alignment of zmq_msg_t.
        unsafe { (self.api.zmq_msg_init)(&mut *raw) };
        Message { api: self.api, raw }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: every socket holds the context, so none is left. A signal interrupts the call, which is then repeated.
        while unsafe { (self.api.zmq_ctx_term)(self.handle) } < 0
            && self.api.error().kind() == io::ErrorKind::Interrupted
        {}
    }
}

pub(super) struct Socket {
    context: Arc<Context>,
    handle: Handle,
}

// SAFETY: a socket may move between threads, and without `Sync` only one uses it at a time.
unsafe impl Send for Socket {}

impl Socket {
    pub fn set(&self, setting: Setting, value: c_int) -> io::Result<()> {
        self.set_bytes(setting as c_int, &value.to_ne_bytes())
    }

    pub fn bind(&self, endpoint: &str) -> io::Result<()> {
        self.attach(self.context.api.zmq_bind, &CString::new(endpoint)?)
    }

    pub fn connect(&self, endpoint: &str) -> io::Result<()> {
        self.attach(self.context.api.zmq_connect, &CString::new(endpoint)?)
    }

    /// A socket that receives two frames for each event; the first opens with the event's 16-bit number.
    pub fn monitor(&self, events: &[Event]) -> io::Result<Socket> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let api = self.context.api;
        let endpoint = CString::new(format!("inproc://monitor-{}", SERIAL.fetch_add(1, Ordering::Relaxed)))?;
        let mask = events.iter().fold(0, |mask, &event| mask | event as c_int);
        // SAFETY: the socket is live and the endpoint is a C string.
        api.check(unsafe { (api.zmq_socket_monitor)(self.handle, endpoint.as_ptr(), mask) })?;
        let monitor = self.context.socket(Pattern::Pair, -1)?;
        monitor.set(Setting::ReceiveTimeoutMs, 0)?;
        monitor.attach(api.zmq_connect, &endpoint)?;
        Ok(monitor)
    }

    /// Queues the frames of one message, without waiting.
    pub fn send(&self, frames: &[&[u8]]) -> io::Result<()> {
        let api = self.context.api;
        for (index, frame) in frames.iter().enumerate() {
            let flags = if index + 1 < frames.len() { DONTWAIT | SNDMORE } else { DONTWAIT };
            // SAFETY: the socket is live, and the library copies the frame before it returns.
            let send = || api.check(unsafe { (api.zmq_send)(self.handle, frame.as_ptr().cast(), frame.len(), flags) });
            while let Err(error) = send() {
                if error.kind() != io::ErrorKind::Interrupted {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Replaces `message` with the next frame, if one comes within the socket's timeout.
    pub fn receive(&self, message: &mut Message) -> bool {
        // SAFETY: the socket is live and the message initialised; the library releases its old content.
        unsafe { (self.context.api.zmq_msg_recv)(&mut *message.raw, self.handle, 0) >= 0 }
    }

    /// Discards what is left of the message that `frame` belongs to.
    pub fn skip_rest(&self, frame: &mut Message) {
        while frame.has_more() && self.receive(frame) {}
    }

    fn set_bytes(&self, option: c_int, value: &[u8]) -> io::Result<()> {
        let api = self.context.api;
        // SAFETY: the socket is live, and the library reads no more than the length given.
        api.check(unsafe { (api.zmq_setsockopt)(self.handle, option, value.as_ptr().cast(), value.len()) })
    }

    fn attach(&self, call: unsafe extern "C" fn(Handle, *const c_char) -> c_int, endpoint: &CStr) -> io::Result<()> {
        // SAFETY: the socket is live and the endpoint is a C string.
        self.context.api.check(unsafe { call(self.handle, endpoint.as_ptr()) })
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        // SAFETY: the socket is live, and not used again. Monitoring stops first, or a last event could block.
        unsafe {
            (self.context.api.zmq_socket_monitor)(self.handle, ptr::null(), 0);
            (self.context.api.zmq_close)(self.handle);
        }
    }
}

/// One frame, in the library's memory.
pub(super) struct Message {
    api: &'static Api,
    raw: Box<RawMessage>,
}

impl Message {
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the message is initialised, and its content lives until it is next borrowed mutably.
        unsafe {
            match (self.api.zmq_msg_size)(&*self.raw) {
                0 => &[],
                len => std::slice::from_raw_parts((self.api.zmq_msg_data)(&*self.raw), len),
            }
        }
    }

    pub fn has_more(&self) -> bool {
        // SAFETY: the message is initialised.
        unsafe { (self.api.zmq_msg_more)(&*self.raw) != 0 }
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        // SAFETY: the message is initialised, and not used again.
        unsafe { (self.api.zmq_msg_close)(&mut *self.raw) };
    }
}
