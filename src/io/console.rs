//! Standard output and standard error. `println!` panics when the reader has gone, as `head` does; these never do.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use crate::error::{Error, Result};
use crate::parallel::output_is_terminal;

/// Prints a command's answer, and ends its last line. A reader that has seen enough is no failure; a full disk is.
pub(crate) fn print(text: impl Display) -> Result<()> {
    answered(write_lines(io::stdout(), text))
}

/// As [`print`], for a file that need not be text.
pub(crate) fn print_bytes(bytes: &[u8]) -> Result<()> {
    answered(io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()))
}

fn answered(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints news of a run, which must go on whatever becomes of its log.
pub(crate) fn say(text: impl Display) {
    write_lines(io::stdout(), text).ok();
}

/// Lines of cells, in columns.
pub(crate) fn aligned(lines: &[impl AsRef<[String]>]) -> String {
    let width = |column: usize| {
        lines.iter().filter_map(|line| line.as_ref().get(column)).map(|cell| cell.chars().count()).max()
    };
    let pad = |(column, cell): (usize, &String)| format!("{cell:<0$}  ", width(column).unwrap_or(0));
    lines
        .iter()
        .map(|line| line.as_ref().iter().enumerate().map(pad).collect::<String>().trim_end().to_owned() + "\n")
        .collect()
}

/// Where progress goes. A command whose answer is on standard output uses standard error.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Output,
    Error,
}

impl Stream {
    pub(crate) fn is_terminal(self) -> bool {
        match self {
            Self::Output => output_is_terminal(),
            Self::Error => io::stderr().is_terminal(),
        }
    }

    pub(crate) fn say(self, text: impl Display) {
        write_lines(self.open(), text).ok();
    }

    /// Replaces the last line of a terminal. Wrapping is off meanwhile, or a long line would leave a copy each time.
    pub(crate) fn overwrite_line(self, text: &str) {
        let mut stream = self.open();
        stream.write_all(format!("\x1b[?7l\r{text}\x1b[K\x1b[?7h").as_bytes()).and_then(|()| stream.flush()).ok();
    }

    fn open(self) -> Box<dyn Write> {
        match self {
            Self::Output => Box::new(io::stdout()),
            Self::Error => Box::new(io::stderr()),
        }
    }
}

pub(crate) fn warn(message: impl Display) {
    write_lines(io::stderr(), format_args!("warning: {message}")).ok();
}

pub(crate) fn report_error(error: &Error) {
    write_lines(io::stderr(), format_args!("error: {error}")).ok();
}

/// In one piece, so that a launcher's own messages cannot land in the middle.
fn write_lines(mut stream: impl Write, text: impl Display) -> io::Result<()> {
    let mut text = text.to_string();
    if !text.ends_with('\n') {
        text.push('\n');
    }
    stream.write_all(text.as_bytes())?;
    stream.flush()
}
