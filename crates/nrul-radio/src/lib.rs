//! Timed sample streams: SigMF, ZeroMQ, rfsimulator and SoapySDR.
