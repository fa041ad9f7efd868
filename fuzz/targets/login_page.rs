#![no_main]

/// HTML's rules look at every open element for some tags. The reader allows 64 such steps for each byte.
const READS_PER_BYTE: f64 = 2000.0;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    guichet_fuzz::run_with_budget(guichet::fuzz::login_page, input, Some(READS_PER_BYTE));
});
