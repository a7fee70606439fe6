//! A loopback gNB, channel models and studies for nrul.
