#![no_main]

/// A payload is skipped and a header is read, so the work depends on where the frames of a repeated text happen to fall.
const READS_PER_BYTE: f64 = 100.0;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    guichet_fuzz::run_with_budget(guichet::fuzz::websocket, input, Some(READS_PER_BYTE));
});
