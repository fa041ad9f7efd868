#![no_main]

/// Nothing of a message is read until it has all come, so a shorter text may cost no work at all.
const READS_PER_BYTE: f64 = 500.0;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    guichet_fuzz::run_with_budget(guichet::fuzz::ldap_request, input, Some(READS_PER_BYTE));
});
