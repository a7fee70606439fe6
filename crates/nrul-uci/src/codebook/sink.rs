//! Where a codebook goes. Each procedure runs twice: for its size, which picks the channel, and then for its bits.

use nrul_core::{CellIndex, HarqId, Numerology, UciBits};

use super::feedback::{Feedback, FeedbackId, Layout};
use crate::diagnostic::{DiagnosticKind, Diagnostics};
use crate::time::Tick;
use crate::timeline;
use crate::why::{BitRun, BitSource, Reason, Why};

pub(crate) trait Sink {
    /// The bits so far.
    fn len(&self) -> usize;

    /// The outcome of one PDSCH or release.
    fn put(&mut self, feedback: &Feedback, layout: Layout);

    /// Bits that the procedure worked out itself.
    fn put_bits(&mut self, bits: u32, run: BitRun);

    /// NACKs that stand for no known PDSCH.
    fn gap(&mut self, len: usize, source: BitSource, cell: CellIndex);

    /// Whether the PDSCH is decoded when the channel starts.
    fn is_decoded(&self, _: &Feedback) -> bool {
        true
    }

    /// When the channel starts.
    fn start(&self) -> Tick {
        Tick::NEVER
    }

    /// Adds to n_HARQ-ACK.
    fn count(&mut self, _bits: usize) {}

    /// The outcome of this PDSCH is among the bits.
    fn report(&mut self, _: &Feedback) {}

    fn explain(&mut self, _: Reason) {}

    fn note(&mut self, _: DiagnosticKind, _: &Feedback) {}
}

/// Only counts.
#[derive(Default)]
pub(crate) struct Size(usize);

impl Sink for Size {
    #[inline]
    fn len(&self) -> usize {
        self.0
    }

    #[inline]
    fn put(&mut self, _: &Feedback, layout: Layout) {
        self.0 += layout.width();
    }

    #[inline]
    fn put_bits(&mut self, _: u32, run: BitRun) {
        self.0 += usize::from(run.len);
    }

    #[inline]
    fn gap(&mut self, len: usize, _: BitSource, _: CellIndex) {
        self.0 += len;
    }
}

/// A PDSCH whose outcome a codebook holds.
pub(crate) type Reported = (CellIndex, HarqId, FeedbackId);

/// Writes the bits, and what they stand for.
pub(crate) struct Writer<'a> {
    pub bits: &'a mut UciBits,
    pub why: &'a mut Why,
    pub diagnostics: &'a mut Diagnostics,
    /// The PDSCHs reported, if anything depends on it.
    pub reported: Option<&'a mut Vec<Reported>>,
    /// The first symbol of the channel.
    pub start: Tick,
    pub scs: Numerology,
    /// The monitoring occasion of the PUSCH's grant.
    pub granted: Tick,
    pub n_harq_ack: usize,
    /// Whether bits were cut off.
    pub overflowed: bool,
}

/// The largest UCI payload (TS 38.212 5.2.1).
pub(crate) const MAX_UCI_BITS: usize = 1706;

impl Writer<'_> {
    /// How many of `len` more bits fit.
    #[inline]
    fn room(&mut self, len: usize) -> usize {
        let room = len.min(MAX_UCI_BITS - self.bits.len());
        self.overflowed |= room < len;
        room
    }

    /// Why the PDSCH must be given as NACK, if it must.
    #[cold]
    fn fault(&mut self, feedback: &Feedback) -> Option<BitSource> {
        if feedback.pdcch.start > self.granted {
            self.note(DiagnosticKind::DlDciAfterUlGrant, feedback);
            Some(BitSource::AfterGrant)
        } else if feedback.skipped {
            Some(BitSource::Skipped)
        } else if feedback.is_pdsch() {
            self.note(DiagnosticKind::PdschProcessingTime, feedback);
            Some(BitSource::Undecoded)
        } else {
            self.note(DiagnosticKind::DciProcessingTime, feedback);
            None
        }
    }
}

impl Sink for Writer<'_> {
    #[inline]
    fn len(&self) -> usize {
        self.bits.len()
    }

    #[inline(always)]
    fn put(&mut self, feedback: &Feedback, layout: Layout) {
        let run = feedback.run(layout.width());
        self.count(feedback.received(layout).into());
        if (feedback.skipped | (feedback.pdcch.start > self.granted) | !self.is_decoded(feedback))
            && let Some(source) = self.fault(feedback)
        {
            return self.put_bits(0, BitRun { source, ..run });
        }
        self.report(feedback);
        self.put_bits(feedback.bits(layout), run);
    }

    #[inline(always)]
    fn put_bits(&mut self, bits: u32, run: BitRun) {
        let len = self.room(run.len.into());
        if len > 0 {
            self.bits.push_word(bits.into(), len);
            self.why.add_bits(BitRun { len: len as u16, ..run });
        }
    }

    #[inline]
    fn gap(&mut self, len: usize, source: BitSource, cell: CellIndex) {
        let len = self.room(len);
        if len > 0 {
            self.bits.resize(self.bits.len() + len);
            self.why.add_gap(BitRun::gap(source, cell, len as u16));
        }
    }

    #[inline]
    fn is_decoded(&self, feedback: &Feedback) -> bool {
        timeline::feedback_ready(feedback, self.scs) <= self.start
    }

    fn start(&self) -> Tick {
        self.start
    }

    #[inline]
    fn count(&mut self, bits: usize) {
        self.n_harq_ack += bits;
    }

    #[inline]
    fn report(&mut self, feedback: &Feedback) {
        if let Some(reported) = &mut self.reported
            && reported.len() < reported.capacity()
        {
            reported.push((feedback.cell, feedback.harq, feedback.id));
        }
    }

    #[inline]
    fn explain(&mut self, reason: Reason) {
        self.why.add(reason);
    }

    fn note(&mut self, kind: DiagnosticKind, feedback: &Feedback) {
        self.diagnostics.note(kind, feedback.run(0).slot, feedback.cell);
    }
}
