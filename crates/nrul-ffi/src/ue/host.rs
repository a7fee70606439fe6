//! The caller's callbacks, as the Rust API's host and sink.

use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::ptr;

use nrul::encode::BlockRequest;
use nrul::pcap::MacPdu;
use nrul::{Burst, Command, Host, Record, Sink, SlotStart, Transmitted};
use nrul_core::{BwpId, CellIndex, SampleTime, Slot, UciBits};
use nrul_uci::{Ack, DetectedDci, ResolvedDci};

use super::downlink::{NrulAcceptedDci, NrulDownlinkBlock, NrulPdcchOrder, NrulSlot, NrulSync};
use super::mailbox::Mailbox;
use super::notice::{Notice, NrulNotice, NrulNoticeKind};
use super::uplink::{NrulBlockRequest, NrulBurst, NrulDecision, NrulSignal};
use crate::boundary::{Versioned, init};
use crate::status::{Name, NrulStatus, c_text};

/// What nrul calls, from within nrul_ue_step, nrul_ue_skip_to and nrul_ue_receive_*, on their thread. All but two may
/// be null. A callback's pointers last until it returns, and it must not throw or jump out.
///
/// It may give the same UE inputs, and look up PRACH occasions; other calls on that handle are refused. Inputs from
/// `slot` and `downlink_block` are taken before anything more is decided, and the others before the next uplink slot is.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NrulHost {
    /// Set by nrul_host_init.
    pub size: u32,
    /// Passed to each callback.
    pub user: *mut c_void,
    /// Fills all `bytes` of `block` and returns 1, or returns 0 to skip a grant that `may_skip`. Required.
    pub transport_block: Option<
        unsafe extern "C" fn(user: *mut c_void, request: *const NrulBlockRequest, block: *mut u8, bytes: usize) -> u32,
    >,
    /// Takes samples to send. Required.
    pub burst: Option<unsafe extern "C" fn(user: *mut c_void, burst: *const NrulBurst)>,
    /// Learns what each PUCCH and PUSCH carries.
    pub decision: Option<unsafe extern "C" fn(user: *mut c_void, decision: *const NrulDecision)>,
    /// Learns the words of each notice, and no more.
    pub notice: Option<unsafe extern "C" fn(user: *mut c_void, text: *const c_char)>,
    /// Learns each notice with its slot and its code.
    pub coded_notice: Option<unsafe extern "C" fn(user: *mut c_void, notice: *const NrulNotice)>,
    /// Learns of each preamble and SRS.
    pub signal: Option<unsafe extern "C" fn(user: *mut c_void, signal: *const NrulSignal)>,
    /// Returns a flag: the SR of this schedulingRequestResourceId is positive. It is asked on each of its occasions, so
    /// the host need not know them, as it must for nrul_ue_sr.
    pub scheduling_request: Option<unsafe extern "C" fn(user: *mut c_void, slot: u64, id: u32) -> u32>,
    /// Learns of each DCI that the UE acts on, whether it was given or found.
    pub dci: Option<unsafe extern "C" fn(user: *mut c_void, dci: *const NrulAcceptedDci)>,
    /// Learns of each PDCCH order. The preamble is the host's to ask for.
    pub pdcch_order: Option<unsafe extern "C" fn(user: *mut c_void, order: *const NrulPdcchOrder)>,
    /// Learns that a downlink slot begins: the place for a MAC's timers.
    pub slot: Option<unsafe extern "C" fn(user: *mut c_void, slot: *const NrulSlot)>,
    /// At the samples seam, learns that the cell is found.
    pub sync: Option<unsafe extern "C" fn(user: *mut c_void, sync: *const NrulSync)>,
    /// At the samples seam, takes each decoded block once. An nrul_ue_pdsch from here can still withhold its ACK.
    pub downlink_block: Option<unsafe extern "C" fn(user: *mut c_void, block: *const NrulDownlinkBlock)>,
    /// Learns that no later burst of the cell starts before sample `until`, for a radio that must be fed silence.
    pub idle_until: Option<unsafe extern "C" fn(user: *mut c_void, cell: u32, until: i64)>,
}

// SAFETY: it opens with its size, and holds only pointers that may be null.
unsafe impl Versioned for NrulHost {
    const NAME: &str = "NrulHost";
    const RELEASED_SIZE: usize = std::mem::offset_of!(Self, coded_notice);

    fn defaults() -> Self {
        Self {
            size: 0,
            user: ptr::null_mut(),
            transport_block: None,
            burst: None,
            decision: None,
            notice: None,
            coded_notice: None,
            signal: None,
            scheduling_request: None,
            dci: None,
            pdcch_order: None,
            slot: None,
            sync: None,
            downlink_block: None,
            idle_until: None,
        }
    }
}

/// Sets every pointer to null. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_host_init(host: *mut NrulHost, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(host, size) }
}

impl NrulHost {
    /// Calls `callback`, if the caller set it and there is `news`.
    fn tell<T>(&self, callback: Option<unsafe extern "C" fn(*mut c_void, *const T)>, news: Option<T>) {
        if let Some((callback, news)) = callback.zip(news) {
            // SAFETY: the pointers last for the call, which is the caller's own.
            unsafe { callback(self.user, &news) };
        }
    }

    fn notify(&self, notice: &Notice<'_>) {
        let Notice { kind, code, slot, cell, text } = *notice;
        if self.coded_notice.is_some() {
            let code = Name::new(code);
            let text = c_text(text);
            let notice = NrulNotice {
                size: size_of::<NrulNotice>() as u32,
                cell: cell.get().into(),
                slot: slot.0,
                kind,
                code: code.as_ptr(),
                text: text.as_ptr().cast(),
            };
            self.tell(self.coded_notice, Some(notice));
        }

        let Some(notify) = self.notice else { return };
        let text = match kind {
            NrulNoticeKind::NotSent | NrulNoticeKind::NotDecoded => {
                c_text(format_args!("slot {slot}, cell {cell}: {text}"))
            }
            NrulNoticeKind::Diagnostic | NrulNoticeKind::SyncLost => c_text(text),
        };
        // SAFETY: the text ends in a zero and lasts for the call, which is the caller's own.
        unsafe { notify(self.user, text.as_ptr().cast()) };
    }
}

impl Sink for NrulHost {
    fn burst(&mut self, burst: &Burst) {
        self.tell(self.burst, Some(NrulBurst::new(burst)));
    }

    fn idle_until(&mut self, cell: CellIndex, time: SampleTime) {
        if let Some(idle_until) = self.idle_until {
            // SAFETY: the call is the caller's own.
            unsafe { idle_until(self.user, cell.get().into(), time.0) };
        }
    }

    fn record(&mut self, record: &Record) {
        match record {
            Record::Signal(signal) => self.tell(self.signal, NrulSignal::new(signal)),
            Record::Synced(sync) => self.tell(self.sync, Some(NrulSync::new(sync))),
            _ => {}
        }
        if let Some(notice) = Notice::of(record) {
            self.notify(&notice);
        }
    }
}

/// The callbacks, and what the caller has given.
pub(super) struct Caller<'a> {
    pub callbacks: &'a NrulHost,
    pub mailbox: &'a Mailbox,
    pub uplink_bwp: &'a Cell<BwpId>,
}

impl Host for Caller<'_> {
    fn begin_slot(&mut self, start: &SlotStart) {
        self.uplink_bwp.set(start.uplink_bwp);
        self.callbacks.tell(self.callbacks.slot, Some(NrulSlot::new(start)));
    }

    fn dci(&mut self, dci: &ResolvedDci) {
        let format = Name::new(dci.detected.dci.format().name());
        let rnti = Name::new(dci.detected.rnti.name());
        self.callbacks.tell(self.callbacks.dci, Some(NrulAcceptedDci::new(dci, &format, &rnti)));
        self.callbacks.tell(self.callbacks.pdcch_order, NrulPdcchOrder::new(dci));
    }

    /// Asked only for an SCell's PDSCH, whose outcome the caller gives by nrul_ue_pdsch.
    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        Ack::NONE
    }

    fn downlink_block(&mut self, block: &MacPdu<'_>) {
        let rnti = Name::new(block.rnti_kind.name());
        self.callbacks.tell(self.callbacks.downlink_block, Some(NrulDownlinkBlock::new(block, &rnti)));
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        let Some(fill) = self.callbacks.transport_block else { return false };
        // SAFETY: the pointers last for the call, which is the caller's own.
        unsafe { fill(self.callbacks.user, &NrulBlockRequest::new(request), block.as_mut_ptr(), block.len()) != 0 }
    }

    fn scheduling_request(&mut self, slot: Slot, resource: u8) -> bool {
        let Some(ask) = self.callbacks.scheduling_request else { return false };
        // SAFETY: the call is the caller's own.
        unsafe { ask(self.callbacks.user, slot.0, resource.into()) != 0 }
    }

    fn transmitted(&mut self, outcome: &Transmitted<'_>) {
        if self.callbacks.decision.is_some() {
            let mut harq_ack = [0; UciBits::CAPACITY];
            self.callbacks.tell(self.callbacks.decision, NrulDecision::new(outcome, &mut harq_ack));
        }
    }

    fn command(&mut self, _: Slot) -> Option<Command> {
        self.mailbox.take()
    }
}
