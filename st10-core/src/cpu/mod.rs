//! The CPU: its registers, and what each instruction means.
//!
//! Each [`meaning`] is written once, against a [`Context`]. The machine supplies the context that can do
//! everything; [`direct`] supplies a fast one that gives up at anything unusual.

mod alu;
mod bookmarks;
mod calls;
mod code;
mod context;
mod decoded;
pub(crate) mod direct;
mod execute;
mod flags;
pub(crate) mod mac;
mod pec;
mod pipeline;
mod registers;
pub(crate) mod sfr;
mod status;
mod traps;

pub use calls::{Call, CallKind};
pub(crate) use calls::{CallStack, SavedCalls};
pub(crate) use code::Code;
pub(crate) use context::Context;
pub(crate) use decoded::Decoded;
pub(crate) use execute::{enter, meaning};
pub(crate) use flags::Flags;
pub(crate) use pec::Channel;
pub(crate) use pipeline::{Branch, Effects, Landing, Tally};
pub(crate) use registers::{Cpu, stack_pointer};
pub use registers::{Override, Sequence};
pub use traps::TrapFlag;
