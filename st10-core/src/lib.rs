//! An emulator and debugger engine for the ST10 / C166 microcontrollers.
//!
//! An [`Emulator`] runs firmware under the control of a Rust program, such as a unit test:
//!
//! ```
//! use std::time::Duration;
//!
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap();
//! let mut ecu = st10_core::Emulator::builder().file("examples/timer.asm").build()?;
//! ecu.run_for(Duration::from_micros(10_500))?;
//! assert_eq!(ecu.get("ticks")?, 10);
//! # Ok::<(), st10_core::Error>(())
//! ```
//!
//! What this documentation shows keeps working in later releases. The modules that it hides are the
//! engine's interface to the `st10` command, and change with it.

mod address;
#[doc(hidden)]
pub mod asm;
mod bus;
#[doc(hidden)]
pub mod chip;
mod cpu;
#[doc(hidden)]
pub mod debug;
#[doc(hidden)]
pub mod disasm;
mod emulator;
#[doc(hidden)]
pub mod files;
mod hint;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod inspect;
#[doc(hidden)]
pub mod isa;
#[doc(hidden)]
pub mod load;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod notation;
#[doc(hidden)]
pub mod peripherals;
mod pin;
#[doc(hidden)]
pub mod runner;
#[doc(hidden)]
pub mod spelling;
#[doc(hidden)]
pub mod study;

#[doc(hidden)]
pub use address::Address;
pub use emulator::{Builder, Emulator, Error};
#[doc(hidden)]
pub use pin::{Pin, Pins, UnknownPin};
