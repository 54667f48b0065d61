//! The terminal debugger: commands from the command line, from scripts, from a pipe or typed at
//! a prompt, with everything that the machine says in between.

mod console;
mod editor;

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use rustyline::error::ReadlineError;
use st10_core::files::decode_text;
use st10_core::runner::Handle;

use crate::commands::{Flow, Interpreter, LONGEST_LINE, Policy};
use crate::options::MachineOptions;
pub(crate) use console::{Console, Shown};
use editor::Editor;

/// The exit status that shells give to a program ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// One user's session. A command that fails is reported and remembered; the methods themselves
/// fail only if the session cannot go on.
pub(crate) struct Repl {
    interpreter: Interpreter,
    console: Console,
    /// Whether Ctrl-C has no command to interrupt and no prompt to clear.
    reading_pipe: Arc<AtomicBool>,
    failed: bool,
}

impl Repl {
    pub(crate) fn new(handle: &Handle, options: &MachineOptions, console: Console) -> Result<Self> {
        crate::host::guard_terminal();
        let policy = Policy { colour: console.has_colour(), ..Policy::default() };
        let interpreter = Interpreter::new(handle.clone(), options, policy);
        let screen = console.clone();
        interpreter.report_other_stops(move |text| screen.print(&text));
        let reading_pipe = Arc::<AtomicBool>::default();
        let (interrupt, idle, screen) =
            (interpreter.interrupter(), reading_pipe.clone(), console.clone());
        ctrlc::set_handler(move || {
            if idle.load(Ordering::Relaxed) {
                crate::host::exit(INTERRUPTED);
            }
            screen.note_echoed_interrupt();
            interrupt();
        })?;
        Ok(Self { interpreter, console, reading_pipe, failed: false })
    }

    /// Halts the machine, and says whether any command has failed.
    pub(crate) fn end(self) -> bool {
        self.interpreter.halt();
        self.failed
    }

    pub(crate) fn execute(&mut self, line: &str) -> Result<Flow> {
        self.attempt(|interpreter, console| interpreter.execute(line, console))
    }

    pub(crate) fn source(&mut self, script: &Path) -> Result<Flow> {
        self.attempt(|interpreter, console| interpreter.source(script, console))
    }

    pub(crate) fn show_location(&mut self) -> Result<()> {
        self.interpreter.show_location(&mut self.console)
    }

    fn attempt(
        &mut self,
        command: impl FnOnce(&mut Interpreter, &mut Console) -> Result<Flow>,
    ) -> Result<Flow> {
        self.interpreter.take_interruption();
        let result = command(&mut self.interpreter, &mut self.console);
        self.console.end_line()?;
        Ok(result.unwrap_or_else(|error| {
            self.failed = true;
            self.console.error(&error);
            Flow::Next
        }))
    }

    /// Takes commands from stdin until `quit` or its end.
    pub(crate) fn interact(&mut self) -> Result<()> {
        if io::stdin().is_terminal() { self.prompt() } else { self.read_pipe() }
    }

    fn prompt(&mut self) -> Result<()> {
        let mut editor = Editor::new(self.console.has_colour())?;
        let above_prompt = editor.above_prompt();
        loop {
            let completer = self.interpreter.completer();
            let typed =
                match self.console.while_prompting(above_prompt.clone(), || editor.read(completer))
                {
                    Ok(typed) => typed,
                    Err(ReadlineError::Interrupted) => {
                        self.interpreter.interrupter()();
                        continue;
                    }
                    Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                        self.console.error(&anyhow::anyhow!("what was typed is not UTF-8"));
                        continue;
                    }
                    Err(ReadlineError::Eof) => return Ok(()),
                    Err(error) => return Err(error.into()),
                };
            // A paste can bring several lines, whose blank ones are not meant to repeat anything.
            let pasted = typed.contains('\n');
            for line in typed.split('\n').filter(|line| !(pasted && line.trim().is_empty())) {
                if self.attempt(|it, console| it.execute_typed(line, console))? == Flow::Quit {
                    return Ok(());
                }
            }
        }
    }

    fn read_pipe(&mut self) -> Result<()> {
        let mut stdin = io::stdin().lock();
        loop {
            let mut line = Vec::new();
            self.reading_pipe.store(true, Ordering::Relaxed);
            // What is cut off is too long for the interpreter in any case.
            let length =
                stdin.by_ref().take(2 * LONGEST_LINE as u64).read_until(b'\n', &mut line)?;
            if length == 2 * LONGEST_LINE && !line.ends_with(b"\n") {
                stdin.skip_until(b'\n')?;
            }
            self.reading_pipe.store(false, Ordering::Relaxed);
            if length == 0 || self.execute(&decode_text(&line))? == Flow::Quit {
                return Ok(());
            }
        }
    }
}
