//! A cursor over the bytes of a Gmsh file, which reads numbers as text or as binary and knows where it is.

use std::str::FromStr;

use super::Fault;

/// No word of the format is longer, and a message quotes no more.
pub(super) const LONGEST_WORD: usize = 400;

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub swapped: bool,
    pub size_bytes: usize,
}

#[derive(Default)]
pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    line: usize,
    /// Present while the numbers ahead are binary.
    pub binary: Option<Binary>,
    /// Lines mean nothing after binary data.
    counts_lines: bool,
    section: String,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        Self { bytes, line: 1, counts_lines: true, ..Self::default() }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// The present line of a text file.
    pub fn line(&self) -> Option<usize> {
        self.counts_lines.then_some(self.line)
    }

    pub fn fault(&self, message: impl AsRef<str>, advice: impl Into<String>) -> Fault {
        let place = self.line().map_or_else(|| format!("byte {}", self.position), |line| format!("line {line}"));
        Fault::new(format!("{place}: {}", message.as_ref()), advice)
    }

    fn truncated(&self) -> Fault {
        let message = format!("the file is truncated: it ends inside ${}", self.section);
        self.fault(message, "save or copy the mesh again")
    }

    /// Moves over the bytes that `passes`, and returns them.
    fn take_while(&mut self, passes: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.position;
        while let Some(&byte) = self.bytes.get(self.position).filter(|&&byte| passes(byte)) {
            self.position += 1;
            self.line += usize::from(byte == b'\n' || (byte == b'\r' && self.rest().first() != Some(&b'\n')));
        }
        &self.bytes[start..self.position]
    }

    pub fn word(&mut self) -> Result<&'a [u8], Fault> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        let rest = self.rest();
        let length = rest.iter().take(LONGEST_WORD).take_while(|byte| !byte.is_ascii_whitespace()).count();
        self.position += length;
        if length == 0 { Err(self.truncated()) } else { Ok(&rest[..length]) }
    }

    /// What is left of this line. Its end is passed too, so that binary data may follow.
    pub fn finish_line(&mut self) -> &'a [u8] {
        let text = self.take_while(|byte| byte != b'\n' && byte != b'\r');
        self.line += 1;
        self.position += if self.rest().starts_with(b"\r\n") { 2 } else { self.rest().len().min(1) };
        text
    }

    /// Enters the next section, if there is one, and returns its name.
    pub fn next_section(&mut self) -> Option<String> {
        self.binary = None;
        self.take_while(|byte| byte != b'$');
        self.section = String::from_utf8_lossy(&self.word().ok()?[1..]).into_owned();
        self.finish_line();
        Some(self.section.clone())
    }

    /// The section must end here.
    pub fn end_section(&mut self) -> Result<(), Fault> {
        let end = format!("$End{}", self.section);
        match self.word()? {
            word if word == end.as_bytes() => Ok(()),
            word => Err(self.unexpected(word, &end)),
        }
    }

    pub fn skip_section(&mut self) -> Result<(), Fault> {
        let end = format!("$End{}", self.section);
        loop {
            self.take_while(|byte| byte != b'$');
            if self.rest().starts_with(end.as_bytes()) {
                return self.word().map(drop);
            }
            if self.rest().is_empty() {
                return Err(self.truncated());
            }
            self.position += 1;
        }
    }

    fn unexpected(&self, word: &[u8], expected: &str) -> Fault {
        if self.rest().is_empty() {
            return self.truncated();
        }
        let found = String::from_utf8_lossy(&word[..word.len().min(40)]);
        let message = format!("expected {expected} in ${}, but found {found:?}", self.section);
        self.fault(message, "the file is damaged, or a count above this place is wrong")
    }

    pub fn text<T: FromStr>(&mut self, expected: &str) -> Result<T, Fault> {
        let word = self.word()?;
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(word, expected))
    }

    /// The next `N` bytes, with the least significant first.
    fn raw<const N: usize>(&mut self, binary: Binary) -> Result<[u8; N], Fault> {
        self.counts_lines = false;
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.truncated())?;
        self.position += N;
        if binary.swapped {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self) -> Result<i64, Fault> {
        match self.binary {
            Some(binary) => Ok(i32::from_le_bytes(self.raw(binary)?).into()),
            None => self.text("a whole number"),
        }
    }

    /// A tag or a count.
    pub fn size(&mut self) -> Result<u64, Fault> {
        match self.binary {
            Some(binary) if binary.size_bytes == 4 => Ok(u32::from_le_bytes(self.raw(binary)?).into()),
            Some(binary) => Ok(u64::from_le_bytes(self.raw(binary)?)),
            None => self.text("a whole number"),
        }
    }

    pub fn real(&mut self) -> Result<f64, Fault> {
        match self.binary {
            Some(binary) => Ok(f64::from_le_bytes(self.raw(binary)?)),
            None => self.text("a number"),
        }
    }

    /// A number of items that follow, each of which takes a byte at least.
    pub fn count(&mut self, items: &str) -> Result<usize, Fault> {
        let count = self.size()?;
        if count > self.rest().len() as u64 {
            let message = format!("the file is truncated, or the count is wrong: it has no room for {count} {items}");
            return Err(self.fault(message, "save or copy the mesh again"));
        }
        Ok(count as usize)
    }

    /// Reads one `item`, which in a text file must fill exactly one line.
    pub fn record<T>(&mut self, item: &str, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.binary.is_some() {
            return read(self);
        }
        self.take_while(|byte| byte.is_ascii_whitespace());
        let line = self.line;
        let value = read(self)?;
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        let amount = match self.rest().first() {
            _ if self.line != line => "few",
            None => return Err(self.truncated()),
            Some(b'\n' | b'\r') => return Ok(value),
            Some(_) => "many",
        };
        self.line = line;
        Err(self.fault(format!("this line has too {amount} numbers for {item}"), "the file is damaged"))
    }
}
