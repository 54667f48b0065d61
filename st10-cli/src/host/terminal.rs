//! The user's terminal as a serial terminal: each key goes out at once, with no local echo.

#[cfg(unix)]
pub(super) use unix::{RawTerminal, is_in_background};

/// Ends the process at once, and leaves the terminal as it was found.
pub(crate) fn exit(status: i32) -> ! {
    #[cfg(unix)]
    unix::restore();
    std::process::exit(status)
}

/// From now on SIGTERM, too, leaves the terminal as it is at present.
pub(crate) fn guard_terminal() {
    #[cfg(unix)]
    unix::before();
}

#[cfg(unix)]
mod unix {
    use std::sync::OnceLock;
    use std::{io, thread};

    use rustix::process::getpgrp;
    use rustix::termios::{
        self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios,
    };
    use signal_hook::consts::SIGTERM;
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    /// Puts the terminal back as it was when dropped.
    pub(in crate::host) struct RawTerminal(());

    static BEFORE: OnceLock<Termios> = OnceLock::new();

    impl RawTerminal {
        /// Changes the terminal on stdin, if there is one. Ctrl-C keeps its meaning.
        pub(in crate::host) fn enter() -> Option<Self> {
            let mut raw = before()?.clone();
            raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
            raw.input_modes -= InputModes::ICRNL | InputModes::IXON;
            raw.special_codes[SpecialCodeIndex::VMIN] = 1;
            raw.special_codes[SpecialCodeIndex::VTIME] = 0;
            termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok()?;
            Some(Self(()))
        }
    }

    impl Drop for RawTerminal {
        fn drop(&mut self) {
            restore();
        }
    }

    /// The terminal on stdin as it was when this was first asked, in the foreground.
    pub(super) fn before() -> Option<&'static Termios> {
        let present = termios::tcgetattr(io::stdin()).ok().filter(|_| !is_in_background())?;
        Some(BEFORE.get_or_init(|| {
            if let Ok(mut signals) = Signals::new([SIGTERM]) {
                thread::spawn(move || signals.forever().for_each(end_by));
            }
            present
        }))
    }

    fn end_by(signal: i32) {
        if !is_in_background() {
            restore();
        }
        // It fails only for a signal that it does not know.
        let _ = emulate_default_handler(signal);
    }

    pub(super) fn restore() {
        if let Some(before) = BEFORE.get() {
            // A terminal that has gone needs no restoring.
            let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, before);
        }
    }

    /// Whether we are a background job, which the shell would stop if it touched the terminal.
    pub(in crate::host) fn is_in_background() -> bool {
        termios::tcgetpgrp(io::stdin()).is_ok_and(|foreground| foreground != getpgrp())
    }
}

/// Elsewhere the console stays as it is, and gives its input a line at a time.
#[cfg(not(unix))]
pub(super) struct RawTerminal;

#[cfg(not(unix))]
impl RawTerminal {
    pub(super) fn enter() -> Option<Self> {
        None
    }
}

#[cfg(not(unix))]
pub(super) fn is_in_background() -> bool {
    false
}
