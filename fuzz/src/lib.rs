//! Runs a check on an input, and on longer texts made of it, to see how its work grows.
//!
//! Work is the number of reads from memory, which the compiler reports under `scripts/fuzz`. Unlike time, it is the same
//! in every run and on every machine.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// The marks that cut an input into the parts of `start|first|middle|second|end`.
const MARK: u8 = b'|';
/// The sizes of the smaller text in each comparison. One pair lies below the limits of short inputs, such as a filter.
const SIZES: [usize; 2] = [350, 3000];
const MAX_GROWTH: f64 = 12.0;
/// Growth like this needs no second step, which a parser with a limit on its input would pass.
const QUADRATIC: f64 = 60.0;
/// A clock is noisy, so time only counts as too much when the best of this many runs shows it.
const MAX_RUNS: usize = 200;

/// The same as the read that each byte counts as, for the clock.
const TIME_PER_BYTE: Duration = Duration::from_nanos(20);
/// Long enough that work which grows with the square of a text passes any budget.
const BUDGETED_SIZE: usize = 300_000;

static READS: AtomicU64 = AtomicU64::new(0);

macro_rules! count_reads {
    ($($callback:ident)+) => {$(
        // The compiler calls it before each read of its size, and leaves the reads within it out.
        #[unsafe(no_mangle)]
        extern "C" fn $callback(_: *const u8) {
            // SAFETY: only the fuzzer's one thread runs Rust code.
            unsafe { *(&raw const READS as *mut u64) += 1 }
        }
    )+};
}

count_reads!(__sanitizer_cov_load1 __sanitizer_cov_load2 __sanitizer_cov_load4 __sanitizer_cov_load8 __sanitizer_cov_load16);

/// Runs `check` on the input. If that has marks, its `first` and `second` parts are also repeated into longer texts.
/// Ten times the text may then take at most twelve times the work.
pub fn run(check: fn(&[u8]), input: &[u8]) {
    run_with_budget(check, input, None);
}

/// The same for a parser whose work may grow faster for a while, but never passes a budget of reads for each byte.
pub fn run_with_budget(check: fn(&[u8]), input: &[u8], budget: Option<f64>) {
    check(input);
    assert!(READS.load(Relaxed) > 0, "reads are not counted; run this with scripts/fuzz");
    let mut parts = input.splitn(5, |byte| *byte == MARK);
    let [start, first, middle, second, end] = [(); 5].map(|()| parts.next().unwrap_or_default());
    if first.is_empty() {
        return;
    }
    let text = |times: usize| [start, &first.repeat(times), middle, &second.repeat(times), end].concat();
    for size in SIZES {
        let times = size.div_ceil(first.len() + second.len());
        let (small, large) = (text(times), text(10 * times));
        let ((small_reads, small_time), (large_reads, large_time)) = (cost(check, &small), cost(check, &large));
        let mut growth = large_reads / small_reads;
        // Some work begins only at a certain size, or is done once. What is superlinear shows again at the next step.
        if growth > MAX_GROWTH && growth < QUADRATIC {
            growth = cost(check, &text(100 * times)).0 / large_reads;
        }
        if let Some(budget) = budget.filter(|_| growth > MAX_GROWTH) {
            let long = text(BUDGETED_SIZE.div_ceil(first.len() + second.len()));
            let reads = cost(check, &long).0 / long.len() as f64;
            return assert!(reads <= budget, "a long text took {reads:.0} reads for each byte");
        }
        assert!(growth <= MAX_GROWTH, "from {size} bytes on, ten times the text took {growth:.1} times the work");

        // The C library's copies and comparisons are not counted, so the clock watches those.
        let mut best = [small_time, large_time];
        let is_in_time = (0..MAX_RUNS).any(|run| {
            if run > 0 {
                best = [best[0].min(cost(check, &small).1), best[1].min(cost(check, &large).1)];
            }
            best[1].div_duration_f64(best[0]) < QUADRATIC
        });
        assert!(is_in_time, "from {size} bytes on, ten times the text took sixty times as long");
    }
}

/// Each byte counts as one read more, since a parser can skip a short text whole and then have to read a longer one.
fn cost(check: fn(&[u8]), text: &[u8]) -> (f64, Duration) {
    let (before, start) = (READS.load(Relaxed), Instant::now());
    check(text);
    ((READS.load(Relaxed) - before + text.len() as u64) as f64, start.elapsed() + TIME_PER_BYTE * text.len() as u32)
}
