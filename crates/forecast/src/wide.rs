//! Runs a hot loop with AVX2 where the processor has it. The arithmetic and its order stay the
//! same, so the results do too.

/// Calls `kernel`, which must be `#[inline(always)]` to be compiled for both instruction sets.
///
/// Either copy is a function of its own. Inlined next to the sums across their lanes, the kernels
/// are only partly vectorised. A kernel should work on local copies of what it changes, because the
/// compiler cannot tell that a closure's captures do not overlap.
pub(crate) fn widest<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2, which is all that `with_avx2` requires.
        return unsafe { with_avx2(kernel) };
    }
    portable(kernel)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

#[inline(never)]
fn portable<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

/// `value` of each place below `count`. Give it slices of just that length, so that it vectorises.
pub(crate) fn tabulate(count: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
    widest(
        #[inline(always)]
        move || {
            let mut values = vec![0.0; count];
            for (place, slot) in values.iter_mut().enumerate() {
                *slot = value(place);
            }
            values
        },
    )
}
