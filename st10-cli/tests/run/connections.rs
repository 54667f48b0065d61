//! The serial port on a pipe, a terminal, a pty and TCP, and the CAN log.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use crate::folder::{Folder, PATIENCE, SERIAL};

/// A running `st10`, which is killed if a test fails before it has ended.
struct Running(Child);

impl Running {
    /// Starts a run, and returns where its serial port is.
    fn serving(folder: &Folder, arguments: &str) -> (Self, String) {
        let mut child = folder.command(arguments).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        (Self(child), line.trim().strip_prefix("serial port on ").expect(&line).to_owned())
    }

    fn status(&mut self) -> Option<i32> {
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[track_caller]
fn exchange(port: &mut (impl Read + Write), sent: &[u8], expected: &[u8]) {
    port.write_all(sent).unwrap();
    let mut answer = vec![0; expected.len()];
    port.read_exact(&mut answer).unwrap();
    assert_eq!(answer, expected);
}

#[test]
fn tcp_clients_come_and_go_and_the_first_gets_the_greeting() {
    let folder = Folder::successor();
    let (mut st10, address) = Running::serving(&folder, "run a.asm --serial tcp:0");
    assert!(address.starts_with("127.0.0.1:"));
    let connect = || {
        let client = TcpStream::connect(&address).unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client
    };
    exchange(&mut connect(), b"a\xFE", b">b\xFF");
    let port = address.rsplit(':').next().unwrap();
    folder.refuses(&format!("run a.asm --serial tcp:{port}"), "cannot listen");
    exchange(&mut connect(), b"x.", b"y");
    assert_eq!(st10.status(), Some(0));
}

#[test]
fn a_k_line_echoes_the_host_to_itself_and_the_chip_to_itself() {
    let hears_itself =
        format!("{SERIAL} CALL receive\n ADDB RL0, #1\n CALL send\n CALL receive\n PWRDN");
    let folder = Folder::with(&hears_itself);
    let ran = folder.st10_given("run a.asm --k-line --report report.json", b"a");
    assert_eq!(ran.stdout, "ab");
    assert_eq!(folder.report()["stop"], "power-down");
}

#[test]
fn a_closed_pipe_ends_the_run_and_spoils_no_earlier_report() {
    let folder =
        Folder::with(&format!("{SERIAL}again: CALL send\n JMP again")).and("r.json", "old");
    let mut command = folder.command("run a.asm --report r.json");
    let mut st10 =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(st10.stdout.take());
    let output = st10.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .starts_with("error: cannot write the serial output")
    );
    assert_eq!(folder.read("r.json"), "old");
}

#[test]
fn can_frames_are_logged_as_candump_does() {
    // 500 kbit/s; object 1 sends two bytes with the identifier 123h.
    let sender = "
        DISWDT
        MOV R0, #0041h
        MOV C1CSR, R0
        MOV R0, #3441h
        MOV C1BTR, R0
        MOV R0, #6024h
        MOV C1UAR1, R0
        MOV R0, #0AB28h
        MOV C1MCFG1, R0
        MOV R0, #00CDh
        MOV C1MCFG1 + 2, R0
        MOV R0, #6695h
        MOV C1MCR1, R0
        MOV C1CSR, ZEROS
        JMPR $";
    let folder = Folder::with(sender).and("s", "at 1500ms can send 7FF#01");
    folder.ends("--can-log can.log -x s", "halted", 0);
    let log = folder.read("can.log");
    let lines: Vec<_> = log.lines().map(|line| (&line[..15], &line[18..])).collect();
    assert_eq!(
        lines,
        [("(0000000000.000", ") can0 123#ABCD"), ("(0000000001.500", ") can0 7FF#01")]
    );
}

#[cfg(unix)]
mod unix {
    use std::fs::File;

    use rexpect::process::signal::Signal;
    use rexpect::process::wait::WaitStatus;
    use rustix::fs::{Mode, OFlags};
    use rustix::termios::{self, LocalModes, OptionalActions};

    use super::*;

    fn open(path: &str, baud: u32) -> File {
        let port = rustix::fs::open(path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
        let mut settings = termios::tcgetattr(&port).unwrap();
        settings.set_speed(baud).unwrap();
        termios::tcsetattr(&port, OptionalActions::Now, &settings).unwrap();
        port.into()
    }

    #[test]
    fn a_pty_passes_every_byte_unchanged_and_outlives_its_client() {
        let folder = Folder::successor();
        let (mut st10, path) = Running::serving(&folder, "run a.asm --serial pty");
        let mut first = open(&path, 9600);
        exchange(&mut first, b"", b">");
        let bytes: Vec<u8> = (0..=255).filter(|&byte| byte != b'.').collect();
        let answer: Vec<u8> = bytes.iter().map(|byte| byte.wrapping_add(1)).collect();
        exchange(&mut first, &bytes, &answer);
        drop(first);
        exchange(&mut open(&path, 9600), b"x.", b"y");
        assert_eq!(st10.status(), Some(0));
    }

    #[test]
    fn the_bootstrap_loader_measures_the_speed_of_the_pty() {
        let folder = Folder::with("");
        let (mut st10, path) = Running::serving(
            &folder,
            "run --bootstrap --chip st10f269 --serial pty --report report.json",
        );
        let mut port = open(&path, 19_200);
        exchange(&mut port, &[0], &[0xD5]);
        // BCLR S0R, so that S0BG reads as its reload value; MOV R0, S0BG; PWRDN
        let mut stage = vec![0xFE, 0xD8, 0xF2, 0xF0, 0xB4, 0xFE, 0x97, 0x68, 0x97, 0x97];
        stage.resize(32, 0);
        exchange(&mut port, &stage, &[]);
        assert_eq!(st10.status(), Some(0));
        // T6 = 9/4 x 20 MHz / 19200 = 2343, and S0BG = (T6 - 36) / 72.
        assert_eq!(folder.report()["registers"]["r0"], 32);
    }

    #[test]
    fn on_a_terminal_keys_go_out_at_once_and_ctrl_c_ends_the_run_in_good_order() {
        let folder = Folder::successor();
        let command = folder.command("run a.asm --report report.json");
        let mut terminal =
            rexpect::session::spawn_command(command, Some(PATIENCE.as_millis() as u64)).unwrap();
        terminal.exp_string(">").unwrap();
        terminal.send("a").unwrap();
        terminal.flush().unwrap();
        assert_eq!(terminal.exp_string("b").unwrap(), "");
        terminal.send_control('c').unwrap();
        assert!(terminal.exp_eof().unwrap().starts_with("\r\n"));
        let report = folder.report();
        assert_eq!(
            (report["stop"].as_str(), report["status"].as_u64()),
            (Some("interrupted"), Some(130))
        );
    }

    #[test]
    fn sigterm_leaves_the_terminal_as_it_was() {
        for (arguments, prompt) in [("run a.asm", ">"), ("debug a.asm", "(st10)")] {
            let folder = Folder::successor();
            let mut command = folder.command(arguments);
            command.env("TERM", "xterm");
            let mut terminal =
                rexpect::session::spawn_command(command, Some(PATIENCE.as_millis() as u64))
                    .unwrap();
            let port = terminal.process.get_file_handle().unwrap();
            let reads_lines =
                || termios::tcgetattr(&port).unwrap().local_modes.contains(LocalModes::ICANON);
            terminal.exp_string(prompt).unwrap();
            assert!(!reads_lines(), "{arguments}");
            terminal.process.signal(Signal::SIGTERM).unwrap();
            let end = terminal.process.wait().unwrap();
            assert!(
                matches!(end, WaitStatus::Signaled(_, Signal::SIGTERM, _)),
                "{arguments}: {end:?}"
            );
            assert!(reads_lines(), "{arguments}");
        }
    }

    #[test]
    fn a_long_run_shows_its_progress_on_a_terminal() {
        let folder = Folder::with(" DISWDT\nagain: ADD R0, #1\n JMPR again");
        let mut command = folder.command("run a.asm --realtime --clock 10kHz");
        command.env("TERM", "xterm");
        let mut terminal =
            rexpect::session::spawn_command(command, Some(PATIENCE.as_millis() as u64)).unwrap();
        terminal.exp_string("x real time").unwrap();
        terminal.send_control('c').unwrap();
        assert!(terminal.exp_eof().unwrap().contains("Paused"));
    }
}
