//! A UE whose callbacks write down what they are told.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;
use std::rc::Rc;
use std::slice;

use super::{assert_ok, fresh};
use crate::ue::downlink::{NrulAcceptedDci, NrulDownlinkBlock, NrulSlot, NrulSync};
use crate::ue::handle::{NrulUe, nrul_ue_free, nrul_ue_new};
use crate::ue::host::NrulHost;
use crate::ue::notice::NrulNotice;
use crate::ue::settings::NrulUeSettings;
use crate::ue::uplink::{NrulBlockRequest, NrulBurst, NrulDecision, NrulSignal};

type Hook<T> = Cell<Option<fn(*mut NrulUe, &T)>>;

#[derive(Default)]
pub struct Recorder {
    pub ue: Cell<*mut NrulUe>,
    pub on_slot: Hook<NrulSlot>,
    pub on_block: Hook<NrulDownlinkBlock>,
    pub on_decision: Hook<NrulDecision>,
    pub bursts: RefCell<Vec<(u64, i64)>>,
    pub headrooms: RefCell<Vec<[f32; 2]>>,
    lines: RefCell<Vec<String>>,
}

impl Recorder {
    pub fn new(config: &CStr, settings: &NrulUeSettings) -> Rc<Self> {
        let recorder = Rc::<Self>::default();
        let host = NrulHost {
            user: Rc::as_ptr(&recorder).cast_mut().cast(),
            transport_block: Some(transport_block),
            burst: Some(burst),
            decision: Some(decision),
            coded_notice: Some(notice),
            signal: Some(signal),
            dci: Some(dci),
            slot: Some(slot),
            sync: Some(sync),
            downlink_block: Some(downlink_block),
            ..fresh()
        };

        let mut ue = null_mut();
        assert_ok(unsafe { nrul_ue_new(config.as_ptr(), settings, &host, &mut ue) });
        recorder.ue.set(ue);
        recorder
    }

    /// What it has been told since the last call.
    pub fn lines(&self) -> Vec<String> {
        self.lines.take()
    }

    fn note(&self, line: String) {
        self.lines.borrow_mut().push(line);
    }

    fn call<T>(&self, hook: &Hook<T>, news: &T) {
        if let Some(hook) = hook.get() {
            hook(self.ue.get(), news);
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        unsafe { nrul_ue_free(self.ue.get()) };
    }
}

unsafe fn parts<'a, T>(user: *mut c_void, news: *const T) -> (&'a Recorder, &'a T) {
    unsafe { (&*user.cast(), &*news) }
}

fn text(text: *const c_char) -> String {
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

unsafe extern "C" fn transport_block(user: *mut c_void, news: *const NrulBlockRequest, _: *mut u8, _: usize) -> u32 {
    let (recorder, request) = unsafe { parts(user, news) };
    recorder.headrooms.borrow_mut().push([request.headroom_db, request.max_power_dbm]);
    1
}

unsafe extern "C" fn burst(user: *mut c_void, news: *const NrulBurst) {
    let (recorder, burst) = unsafe { parts(user, news) };
    recorder.bursts.borrow_mut().push((burst.slot, burst.start));
}

unsafe extern "C" fn decision(user: *mut c_void, news: *const NrulDecision) {
    let (recorder, it) = unsafe { parts(user, news) };
    let acks = unsafe { slice::from_raw_parts(it.harq_ack.bits, it.harq_ack.count) };
    let channel = if it.block_bytes > 0 { "PUSCH" } else { "PUCCH" };
    let again = if it.retransmission != 0 { " again" } else { "" };
    let sr = if it.positive_sr != 0 { " SR" } else { "" };
    recorder.note(format!("{}: {channel} {acks:?}{again}{sr}", it.slot));
    recorder.call(&recorder.on_decision, it);
}

unsafe extern "C" fn notice(user: *mut c_void, news: *const NrulNotice) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.note(format!("{}: {:?} {}", it.slot, it.kind, text(it.code)));
}

unsafe extern "C" fn signal(user: *mut c_void, news: *const NrulSignal) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.note(format!("{}: preamble {}, sent {}", it.slot, it.preamble, it.sent));
}

unsafe extern "C" fn dci(user: *mut c_void, news: *const NrulAcceptedDci) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.note(format!("{}: {} for a {:?} in {}", it.slot, text(it.format), it.schedules, it.scheduled_slot));
}

unsafe extern "C" fn slot(user: *mut c_void, news: *const NrulSlot) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.call(&recorder.on_slot, it);
}

unsafe extern "C" fn sync(user: *mut c_void, news: *const NrulSync) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.note(format!("cell {}", it.pci));
}

unsafe extern "C" fn downlink_block(user: *mut c_void, news: *const NrulDownlinkBlock) {
    let (recorder, it) = unsafe { parts(user, news) };
    recorder.note(format!("{}: {:#x} for {}", it.slot, unsafe { *it.block.add(it.bytes - 1) }, text(it.rnti)));
    recorder.call(&recorder.on_block, it);
}
