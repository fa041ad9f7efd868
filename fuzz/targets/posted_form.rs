#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| guichet::fuzz::run(guichet::fuzz::posted_form, input));
