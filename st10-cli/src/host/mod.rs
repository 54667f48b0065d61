//! The machine's wires to the host: ASC0 on stdio, a pseudo-terminal or a TCP port, and a log of
//! the CAN buses.

mod can_log;
mod feed;
mod outbox;
#[cfg(unix)]
mod pty;
mod screen;
mod stdio;
mod tcp;
mod terminal;

use std::path::Path;
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use anyhow::Context;
use st10_core::debug::Report;
use st10_core::runner::{Event, Handle};

use can_log::CanLog;
use feed::Feed;
use outbox::Outbox;
pub(crate) use screen::Screen;
use terminal::RawTerminal;
pub(crate) use terminal::{exit, guard_terminal};

/// How long a serial client may keep the exit waiting without reading.
const PATIENCE: Duration = Duration::from_secs(2);

/// Takes what leaves the machine, on the machine's thread.
type Sink = Box<dyn FnMut(&Report) -> anyhow::Result<()> + Send>;

/// Where ASC0 goes: the value of `--serial`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Serial {
    Stdio,
    Pty,
    Tcp(u16),
}

impl FromStr for Serial {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "stdio" => Ok(Self::Stdio),
            "pty" => Ok(Self::Pty),
            other => (other.strip_prefix("tcp:").and_then(|port| port.parse().ok()))
                .map(Self::Tcp)
                .ok_or("expected stdio, pty or tcp:PORT"),
        }
    }
}

/// Who has stdin and stdout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Console {
    /// Nobody, so ASC0 gets them unless it is sent elsewhere.
    Stdio,
    /// The front end, which shows serial output itself unless it is sent elsewhere.
    FrontEnd,
}

/// What [`Host::connect`] is to connect.
pub(crate) struct Wiring<'a> {
    /// `None` leaves ASC0 to the front end.
    pub(crate) serial: Option<Serial>,
    pub(crate) baud: u32,
    pub(crate) can_log: Option<&'a Path>,
}

/// The open end of ASC0.
enum Port {
    FrontEnd,
    Stdio {
        _raw: Option<RawTerminal>,
    },
    #[cfg(unix)]
    Pty(pty::Pty, Outbox),
    Tcp(std::net::SocketAddr, Outbox),
}

/// The connections of one machine. Dropping it gives the terminal back.
pub(crate) struct Host {
    port: Port,
    screen: Screen,
    failures: Receiver<anyhow::Error>,
}

impl Host {
    /// An output that fails later pauses the machine, and [`Self::check`] then says why.
    pub(crate) fn connect(handle: &Handle, wiring: Wiring) -> anyhow::Result<Self> {
        let (failed, failures) = mpsc::channel();
        let listen = |mut sink: Sink| {
            let (machine, failed) = (handle.clone(), failed.clone());
            handle.subscribe(move |event| {
                let Event::Report(report) = event else { return true };
                let Err(error) = sink(report) else { return true };
                failed.send(error).ok();
                machine.pause();
                false
            });
        };
        if let Some(path) = wiring.can_log {
            let mut log = CanLog::create(path, handle.with(|debugger| debugger.clock()))?;
            listen(Box::new(move |report| match report {
                Report::Can { at, module, frame, .. } => Ok(log.record(*at, *module, frame)?),
                _ => Ok(()),
            }));
        }
        let (port, screen) = (Port::open(&wiring, Feed(handle.clone()))?, Screen::new());
        let stdout = matches!(port, Port::Stdio { .. }).then(|| screen.clone());
        let outbox = port.outbox().cloned();
        listen(Box::new(move |report| {
            let Report::Serial(bytes) = report else { return Ok(()) };
            outbox.iter().for_each(|outbox| outbox.send(bytes));
            let written = stdout.iter().try_for_each(|screen| screen.serial(bytes));
            written.context("cannot write the serial output to stdout")
        }));
        Ok(Self { port, screen, failures })
    }

    /// A line that tells the user where to find ASC0, if a program must connect to it.
    pub(crate) fn address(&self) -> Option<String> {
        match &self.port {
            Port::FrontEnd | Port::Stdio { .. } => None,
            #[cfg(unix)]
            Port::Pty(pty, _) => Some(format!("serial port on {}", pty.path().display())),
            Port::Tcp(address, _) => Some(format!("serial port on {address}")),
        }
    }

    pub(crate) fn leaves_serial_to_front_end(&self) -> bool {
        matches!(self.port, Port::FrontEnd)
    }

    /// Stderr, for messages that must not run into the serial output.
    pub(crate) fn screen(&self) -> Screen {
        self.screen.clone()
    }

    /// Fails if an output has failed since the last call.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        self.failures.try_recv().map_or(Ok(()), Err)
    }

    /// Lets a serial client read the last output, and closes the connections.
    pub(crate) fn finish(self) -> anyhow::Result<()> {
        if let Some(outbox) = self.port.outbox() {
            outbox.drain(PATIENCE);
            #[cfg(unix)]
            if let Port::Pty(pty, _) = &self.port
                && outbox.is_connected()
            {
                pty.drain(PATIENCE);
            }
        }
        self.check()
    }
}

impl Port {
    fn open(wiring: &Wiring, feed: Feed) -> anyhow::Result<Self> {
        feed.set_baud(wiring.baud);
        let outbox = Outbox::default();
        Ok(match wiring.serial {
            None => Self::FrontEnd,
            Some(Serial::Stdio) => Self::Stdio { _raw: stdio::connect(feed) },
            Some(Serial::Tcp(port)) => {
                let address = tcp::listen(port, feed, outbox.clone());
                Self::Tcp(
                    address.with_context(|| format!("cannot listen on serial port tcp:{port}"))?,
                    outbox,
                )
            }
            #[cfg(unix)]
            Some(Serial::Pty) => {
                let pty = pty::Pty::open(wiring.baud, feed, outbox.clone());
                Self::Pty(pty.context("cannot open a pseudo-terminal")?, outbox)
            }
            #[cfg(not(unix))]
            Some(Serial::Pty) => anyhow::bail!("this system has no ptys; use --serial tcp:PORT"),
        })
    }

    fn outbox(&self) -> Option<&Outbox> {
        match self {
            Self::FrontEnd | Self::Stdio { .. } => None,
            #[cfg(unix)]
            Self::Pty(_, outbox) => Some(outbox),
            Self::Tcp(_, outbox) => Some(outbox),
        }
    }
}
