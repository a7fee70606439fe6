//! PUSCHs that outlast a PUCCH slot. Each is scored in its last one, when the gNB knows all that it expects of it.

use nrul_gnb::feedback::ExpectedTransmission;
use nrul_uci::Decision;

use super::script::{Script, ScriptSlot};

/// In each slot: [`begin`](Self::begin), and then [`settle`](Self::settle).
#[derive(Debug, Default)]
pub(super) struct LongPuschs {
    /// The transmissions of the slot. After `settle`, only those that end in it.
    pub sent: Vec<Decision>,
    /// Those that go on, and the HARQ-ACK that earlier slots have put on them.
    unfinished: Vec<Decision>,
    awaited: Vec<ExpectedTransmission>,
}

impl LongPuschs {
    /// `starting` are the transmissions that begin in the slot.
    pub fn begin(&mut self, starting: &[Decision]) {
        self.sent.clear();
        self.sent.append(&mut self.unfinished);
        self.sent.extend_from_slice(starting);
    }

    /// Leaves in `expected` what is on the transmissions that end in `slot`.
    ///
    /// A PUSCH has room for one codebook, and that of the earlier slot wins.
    pub fn settle(&mut self, script: &Script, slot: &ScriptSlot, expected: &mut Vec<ExpectedTransmission>) {
        let goes_on = |pusch: Option<usize>| pusch.is_some_and(|place| slot.unfinished.contains(place));
        self.unfinished.extend(self.sent.extract_if(.., |decision| goes_on(script.pusch_of(slot, decision))));

        expected.retain(|later| self.awaited.iter().all(|earlier| earlier.pusch() != later.pusch()));
        expected.append(&mut self.awaited);
        self.awaited.extend(expected.extract_if(.., |transmission| goes_on(transmission.pusch().map(|id| id.0))));
    }
}
