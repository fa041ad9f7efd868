//! What the targets in `fuzz/` call: a check for each parser of our own, and one of how its work grows.

use std::time::{Duration, Instant};

pub use crate::gateway::fuzz::*;
pub use crate::scim::fuzz::*;

/// The marks that cut an input into the parts of `start|first|middle|second|end`.
const MARK: u8 = b'|';
/// The sizes of the smaller text in each comparison. One pair lies below the limits of short inputs, such as a filter.
const SIZES: [usize; 2] = [350, 6000];
const MAX_GROWTH: f64 = 12.0;
/// A text that outgrows a cache of the processor's has taken twenty times as long, in work that was linear.
const MAX_GROWTH_BY_CACHES: f64 = 30.0;
/// Growth like this needs no second step, which a parser with a limit on its input would pass.
const QUADRATIC: f64 = 60.0;
/// A clock is noisy, so work only counts as too much when the best of this many runs shows it.
const MAX_RUNS: usize = 200;

/// Runs `check` on the input. If that has marks, its `first` and `second` parts are also repeated into longer texts.
/// Ten times the text may then take at most twelve times the work.
pub fn run(check: fn(&[u8]), input: &[u8]) {
    check(input);
    let mut parts = input.splitn(5, |byte| *byte == MARK);
    let [start, first, middle, second, end] = [(); 5].map(|()| parts.next().unwrap_or_default());
    if first.is_empty() {
        return;
    }
    let text = |times: usize| [start, &first.repeat(times), middle, &second.repeat(times), end].concat();
    for size in SIZES {
        let times = size.div_ceil(first.len() + second.len());
        let mut found = growth(check, &text(times), &text(10 * times), MAX_GROWTH);
        // Work that is quadratic enough to take 13 times as long here takes over 30 times as long at the next step.
        if found > MAX_GROWTH && found < QUADRATIC {
            found = growth(check, &text(10 * times), &text(100 * times), MAX_GROWTH_BY_CACHES);
        }
        assert!(
            found <= MAX_GROWTH_BY_CACHES,
            "from {size} bytes on, ten times the text took {found:.0} times as long"
        );
    }
}

/// How many times as long `large` takes as `small`. It is measured until that is no more than `enough`.
fn growth(check: fn(&[u8]), small: &[u8], large: &[u8], enough: f64) -> f64 {
    let time = |text: &[u8]| {
        let start = Instant::now();
        check(text);
        start.elapsed()
    };
    let mut best = [Duration::MAX; 2];
    for _ in 0..MAX_RUNS {
        best = [best[0].min(time(small)), best[1].min(time(large))];
        if best[1].div_duration_f64(best[0]) <= enough {
            break;
        }
    }
    best[1].div_duration_f64(best[0])
}
