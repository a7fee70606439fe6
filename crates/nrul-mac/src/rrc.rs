//! Just enough RRC for a connection: its set-up, its refusal and its end (TS 38.331 5.3.3, 5.3.8, 5.3.15).

use std::sync::Arc;
use std::time::Duration;

use nrul::Command;
use nrul::config::UeConfig;
use nrul::l2::pdcp;
use nrul::l2::rrc::{Channel, Message, Transaction};
use serde_json::{Value, json};

use crate::entity::MacEntity;
use crate::layer1::Layer1;
use crate::parameters::{DedicatedParameters, MacOptions};
use crate::report::{Failure, Step};

/// A message of the CCCH is read after the longest K1 of DCI 1_0, within the 10 ms of clause 12. Its HARQ-ACK has then
/// left on the common PUCCH, and the work cannot make that late.
const COMMON_MESSAGE_SLOTS: u64 = 9;
/// 5.3.8.3.
const RELEASE_DELAY: Duration = Duration::from_millis(60);
/// The wait before another set-up. It doubles with each that fails, so that a broken link does not fill the PRACH.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(3200);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Layer 1 has not been told of the cell yet.
    Starting,
    /// It is switched off.
    Away {
        until: Duration,
    },
    Idle {
        until: Duration,
    },
    /// T300 runs.
    Requesting {
        since: Duration,
    },
    /// RRCSetupComplete is not acknowledged yet.
    Completing {
        since: Duration,
    },
    Connected,
    Releasing {
        until: Duration,
    },
}

pub(crate) struct Rrc {
    /// What SIB1 gives.
    common: Arc<UeConfig>,
    options: MacOptions,
    phase: Phase,
    pause: Duration,
    leaves_at: Duration,
    rng: fastrand::Rng,
}

impl Rrc {
    pub const fn new(common: Arc<UeConfig>, options: MacOptions, rng: fastrand::Rng) -> Self {
        Self { common, options, phase: Phase::Starting, pause: SHORTEST_PAUSE, leaves_at: Duration::MAX, rng }
    }

    pub const fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle { .. } | Phase::Away { .. })
    }

    /// Before this time its own timers do nothing.
    pub fn deadline(&self) -> Duration {
        match self.phase {
            Phase::Away { until } | Phase::Idle { until } => until.min(self.leaves_at),
            Phase::Connected => self.leaves_at,
            _ => Duration::ZERO,
        }
    }

    /// Takes what has come in this slot, and runs the timers, the MAC's too.
    pub fn advance(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        self.take_acknowledgement(mac, layer1);
        self.take_messages(mac, layer1);
        if let Err(failure) = self.run_timers(mac, layer1).and_then(|()| mac.advance(layer1)) {
            layer1.tell(Step::Failed(failure));
            let pause = if mac.search_delay(failure, layer1) { SHORTEST_PAUSE } else { self.next_pause() };
            self.go_idle(pause, mac, layer1);
        }
    }

    fn run_timers(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) -> Result<(), Failure> {
        let now = layer1.now();
        let t300 = mac.parameters.t300;
        match self.phase {
            Phase::Starting => match self.options.presence {
                Some(presence) => self.phase = Phase::Away { until: now + presence.arrival },
                None => self.go_idle(Duration::ZERO, mac, layer1),
            },
            Phase::Away { until } if now >= until => self.arrive(mac, layer1),
            _ if now >= self.leaves_at => self.leave(mac, layer1),
            Phase::Idle { until } if now >= until => self.request_setup(mac, layer1),
            Phase::Requesting { since } if now >= since + t300 && mac.common_message.is_none() => {
                return Err(mac.access_failure().unwrap_or(Failure::NoSetup(t300)));
            }
            Phase::Completing { .. } | Phase::Connected if mac.uplink.srb1.has_given_up() => {
                return Err(Failure::Unacknowledged);
            }
            Phase::Releasing { until } if now >= until => {
                layer1.tell(Step::Released);
                let pause = self.next_pause();
                self.go_idle(pause, mac, layer1);
            }
            _ => {}
        }
        Ok(())
    }

    fn arrive(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        layer1.tell(Step::Arrived);
        self.go_idle(Duration::ZERO, mac, layer1);
        self.pause = SHORTEST_PAUSE;
        self.leaves_at = self.options.presence.and_then(|it| it.stay).map_or(Duration::MAX, |stay| layer1.now() + stay);
    }

    fn leave(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        layer1.tell(Step::Left);
        self.go_idle(Duration::ZERO, mac, layer1);
        let absence = self.options.presence.and_then(|presence| presence.absence);
        self.phase = Phase::Away { until: absence.map_or(Duration::MAX, |absence| layer1.now() + absence) };
        self.leaves_at = Duration::MAX;
    }

    fn take_acknowledgement(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        if let Phase::Completing { since } = self.phase
            && mac.uplink.srb1.is_acknowledged()
        {
            layer1.tell(Step::Connected { rnti: mac.c_rnti().unwrap_or_default(), after: layer1.now() - since });
            mac.uplink.start_traffic(self.options.traffic, layer1.now());
            self.phase = Phase::Connected;
            self.pause = SHORTEST_PAUSE;
        }
    }

    fn take_messages(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        if let Some(message) = mac.common_message.take_if(|it| layer1.start.slot >= it.slot + COMMON_MESSAGE_SLOTS) {
            self.handle_message(Channel::DownlinkCommon, &message.octets, mac, layer1);
        }
        while let Some(pdu) = mac.uplink.srb1.next_sdu() {
            match pdcp::message(&pdu) {
                Ok(octets) => self.handle_message(Channel::DownlinkDedicated, octets, mac, layer1),
                Err(malformed) => layer1.tell(Step::Malformed(malformed)),
            }
        }
    }

    fn handle_message(&mut self, channel: Channel, octets: &[u8], mac: &mut MacEntity, layer1: &mut Layer1) {
        match (Message::decode(channel, octets), self.phase) {
            (Ok(Message::Setup { transaction, cell_group }), Phase::Requesting { since }) => {
                match self.set_up(transaction, &cell_group, mac, layer1) {
                    Ok(()) => self.phase = Phase::Completing { since },
                    Err(reason) => layer1.command(Command::Refuse(format!("the gNB's RRCSetup: {reason}"))),
                }
            }
            (Ok(Message::Reject { wait }), Phase::Requesting { .. }) => {
                let pause = wait.unwrap_or_else(|| self.next_pause());
                layer1.tell(Step::Rejected(pause));
                self.go_idle(pause, mac, layer1);
            }
            (Ok(Message::Release(_)), Phase::Completing { .. } | Phase::Connected) => {
                self.phase = Phase::Releasing { until: layer1.now() + RELEASE_DELAY };
            }
            (Ok(Message::Nas(message)), _) => layer1.tell(Step::Nas(message)),
            (Ok(Message::Other(name)), _) => layer1.tell(Step::Unanswered(name)),
            // A repetition, whose HARQ-ACK the gNB missed.
            (Ok(_), _) => {}
            (Err(fault), _) => layer1.tell(Step::Unreadable(fault.to_string())),
        }
    }

    fn request_setup(&mut self, mac: &mut MacEntity, layer1: &mut Layer1) {
        let request = Message::SetupRequest { identity: self.rng.u64(..1 << 39) }.encode();
        let request = request.ok().and_then(|octets| octets.try_into().ok()).expect("RRCSetupRequest is 48 bits");
        mac.request_setup(request, layer1);
        self.phase = Phase::Requesting { since: layer1.now() };
    }

    /// The error is why the cell group cannot be followed.
    fn set_up(
        &self,
        transaction: Transaction,
        cell_group: &Value,
        mac: &mut MacEntity,
        layer1: &mut Layer1,
    ) -> Result<(), String> {
        let parameters = DedicatedParameters::read(cell_group)
            .map_err(|field| format!("nrul's own MAC does not support `{field}`: turn it off in the gNB"))?;
        let delta = json!({ "rnti": mac.c_rnti().unwrap_or_default().0, "cellGroupConfig": cell_group });
        let config = self.common.apply(&delta.to_string()).map_err(|error| error.to_string())?;
        let complete = Message::SetupComplete { transaction, plmn: self.options.plmn, nas: self.options.nas.clone() };
        let complete = complete.encode().map_err(|fault| fault.to_string())?;

        layer1.command(Command::Reconfigure(layer1.start.slot, Box::new(config)));
        layer1.tell(Step::Setup);
        mac.configure(parameters);
        mac.uplink.srb1.send(pdcp::frame(0, &complete));
        Ok(())
    }

    /// 5.3.11.
    fn go_idle(&mut self, pause: Duration, mac: &mut MacEntity, layer1: &mut Layer1) {
        if !matches!(self.phase, Phase::Requesting { .. }) {
            layer1.command(Command::Reconfigure(layer1.start.slot, Box::new(UeConfig::clone(&self.common))));
        }
        mac.reset(layer1);
        self.phase = Phase::Idle { until: layer1.now() + pause };
    }

    fn next_pause(&mut self) -> Duration {
        let pause = self.pause;
        self.pause = (2 * pause).min(LONGEST_PAUSE);
        // UEs that have failed together must not come back together.
        if self.options.presence.is_some() { pause.mul_f32(0.5 + self.rng.f32()) } else { pause }
    }
}
