//! Hints that keep the usual path through hot code in one straight piece.
//!
//! Firmware with much code fills the host's branch predictor, so each branch that the host takes
//! costs time, even one that always goes the same way.

use std::hint::cold_path;

// The compiler keeps a hint only if each arm gives a constant.

#[inline(always)]
pub(crate) fn likely(condition: bool) -> bool {
    if condition {
        true
    } else {
        cold_path();
        false
    }
}

#[inline(always)]
pub(crate) fn unlikely(condition: bool) -> bool {
    if condition {
        cold_path();
        true
    } else {
        false
    }
}
