//! A server's stream, in each version of the rfsimulator header.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    nrul::radio::fuzz_rfsim(bytes);
});
