//! Formulas in `t`, `x`, `y` and `z`, compiled for a small stack machine.

use std::f64::consts::{E, PI};

use crate::spelling::suggestion;
use crate::units;

/// How deep brackets, signs and powers may nest.
const DEEPEST: usize = 64;

/// Each level of nesting can leave an argument, a sum and a product waiting.
const DEEP_STACK: usize = 3 * DEEPEST + 1;

/// Enough for nearly every formula, and quick to clear.
const SHALLOW_STACK: usize = 8;

const LONGEST: usize = 100_000;

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Number(f64),
    /// An index into [`VARIABLES`].
    Variable(usize),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

use Instruction::{Binary, Number, Unary, Variable};

const NAMES: &[(&str, Instruction)] = &[
    ("pi", Number(PI)),
    ("π", Number(PI)),
    ("e", Number(E)),
    ("sin", Unary(f64::sin)),
    ("cos", Unary(f64::cos)),
    ("tan", Unary(f64::tan)),
    ("asin", Unary(f64::asin)),
    ("acos", Unary(f64::acos)),
    ("atan", Unary(f64::atan)),
    ("sinh", Unary(f64::sinh)),
    ("cosh", Unary(f64::cosh)),
    ("tanh", Unary(f64::tanh)),
    ("exp", Unary(f64::exp)),
    ("ln", Unary(f64::ln)),
    ("log", Unary(f64::ln)),
    ("log2", Unary(f64::log2)),
    ("log10", Unary(f64::log10)),
    ("sqrt", Unary(f64::sqrt)),
    ("abs", Unary(f64::abs)),
    ("floor", Unary(f64::floor)),
    ("ceil", Unary(f64::ceil)),
    ("round", Unary(f64::round)),
    ("sign", Unary(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    ("step", Unary(|x| if x == 0.0 { 1.0 } else { (1.0 + x.signum()) / 2.0 })),
    ("sinc", Unary(|x| if x == 0.0 { 1.0 } else { x.sin() / x })),
    ("atan2", Binary(f64::atan2)),
    ("hypot", Binary(f64::hypot)),
    ("pow", Binary(f64::powf)),
    ("mod", Binary(f64::rem_euclid)),
    // `f64::min` and `f64::max` would hide a NaN.
    ("min", Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
];

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    program: Vec<Instruction>,
    stack_height: usize,
}

impl Formula {
    /// `variables` are the letters that the formula may use. The error says what is wrong.
    pub(super) fn parse(text: &str, variables: &str) -> Result<Self, String> {
        if text.len() > LONGEST {
            return Err(format!("it is longer than the limit of {LONGEST} characters"));
        }
        let text = text.replace('\u{2212}', "-").replace(['·', '×'], "*").replace("**", "^");
        let mut parser = Parser { rest: &text, variables, depth: 0, program: Vec::new() };
        parser.sum()?;
        if !parser.rest.trim().is_empty() {
            return Err(parser.expected("an operator"));
        }
        let heights = parser.program.iter().scan(0, |height, instruction| {
            match instruction {
                Number(_) | Variable(_) => *height += 1,
                Unary(_) => {}
                Binary(_) => *height -= 1,
            }
            Some(*height)
        });
        Ok(Self { stack_height: heights.max().unwrap_or(0), program: parser.program })
    }

    pub(super) fn constant(value: f64) -> Self {
        Self { program: vec![Number(value)], stack_height: 1 }
    }

    /// Allocates nothing.
    pub fn value(&self, time: f64, [x, y, z]: [f64; 3]) -> f64 {
        if self.stack_height <= SHALLOW_STACK {
            self.run(&mut [0.0; SHALLOW_STACK], [x, y, z, time])
        } else {
            self.run(&mut [0.0; DEEP_STACK], [x, y, z, time])
        }
    }

    fn run(&self, stack: &mut [f64], variables: [f64; 4]) -> f64 {
        let mut height = 0;
        for instruction in &self.program {
            let (taken, result) = match *instruction {
                Number(number) => (0, number),
                Variable(index) => (0, variables[index]),
                Unary(function) => (1, function(stack[height - 1])),
                Binary(function) => (2, function(stack[height - 2], stack[height - 1])),
            };
            stack[height - taken] = result;
            height = height - taken + 1;
        }
        stack[0]
    }

    /// Time is axis 3, as in [`VARIABLES`].
    pub fn varies_along(&self, axis: usize) -> bool {
        self.program.iter().any(|instruction| matches!(instruction, Variable(index) if *index == axis))
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|axis| self.varies_along(axis))
    }

    pub fn varies_in_time(&self) -> bool {
        self.varies_along(3)
    }
}

/// Recursive descent, which writes the program in postfix order.
struct Parser<'a> {
    rest: &'a str,
    variables: &'a str,
    depth: usize,
    program: Vec<Instruction>,
}

impl Parser<'_> {
    fn sum(&mut self) -> Result<(), String> {
        self.product()?;
        while let Some(operator) = self.take("+-") {
            self.product()?;
            self.emit(Binary(if operator == '+' { |a, b| a + b } else { |a, b| a - b }));
        }
        Ok(())
    }

    fn product(&mut self) -> Result<(), String> {
        self.factor()?;
        while let Some(operator) = self.take("*/") {
            self.factor()?;
            self.emit(Binary(if operator == '*' { |a, b| a * b } else { |a, b| a / b }));
        }
        Ok(())
    }

    /// `-x^2` is `-(x^2)`, and `a^b^c` is `a^(b^c)`.
    fn factor(&mut self) -> Result<(), String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("it nests deeper than the limit of {DEEPEST} levels"));
        }
        if let Some(sign) = self.take("+-") {
            self.factor()?;
            self.emit(Unary(if sign == '-' { |x| -x } else { |x| x }));
        } else {
            self.atom()?;
            if self.take("^").is_some() {
                self.factor()?;
                self.emit(Binary(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), String> {
        if self.take("(").is_some() {
            self.sum()?;
            return self.require(")");
        }
        let (number, rest) = self.rest.split_at(units::number_length(self.rest));
        if let Ok(number) = number.parse() {
            self.rest = rest;
            self.emit(Number(number));
            return Ok(());
        }
        let instruction = self.name()?;
        let separators: &[&str] = match instruction {
            Number(_) | Variable(_) => &[],
            Unary(_) => &["("],
            Binary(_) => &["(", ","],
        };
        for separator in separators {
            self.require(separator)?;
            self.sum()?;
        }
        if !separators.is_empty() {
            self.require(")")?;
        }
        self.emit(instruction);
        Ok(())
    }

    fn name(&mut self) -> Result<Instruction, String> {
        let (name, rest) =
            self.rest.split_at(self.rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(self.rest.len()));
        if !name.starts_with(char::is_alphabetic) {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.rest = rest;
        let allowed = || VARIABLES.into_iter().filter(|variable| self.variables.contains(variable));
        if let Some(index) = VARIABLES.iter().position(|&variable| variable == name) {
            let refusal = || format!("it may use {}, but not `{name}`", allowed().collect::<Vec<_>>().join(", "));
            return self.variables.contains(name).then_some(Variable(index)).ok_or_else(refusal);
        }
        let known = NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name)).map(|known| known.1);
        let names = allowed().chain(NAMES.iter().map(|known| known.0));
        known.ok_or_else(|| format!("unknown name `{name}`; {}", suggestion(name, names)))
    }

    /// Works out at once what depends on no variable.
    fn emit(&mut self, instruction: Instruction) {
        let (taken, instruction) = match (instruction, &self.program[..]) {
            (Unary(function), &[.., Number(x)]) => (1, Number(function(x))),
            (Binary(function), &[.., Number(a), Number(b)]) => (2, Number(function(a, b))),
            _ => (0, instruction),
        };
        self.program.truncate(self.program.len() - taken);
        self.program.push(instruction);
    }

    /// Passes the next character, if it is one of these.
    fn take(&mut self, characters: &str) -> Option<char> {
        self.rest = self.rest.trim_start();
        let next = self.rest.chars().next().filter(|&next| characters.contains(next))?;
        self.rest = &self.rest[1..];
        Some(next)
    }

    fn require(&mut self, character: &str) -> Result<(), String> {
        self.take(character).map(drop).ok_or_else(|| self.expected(&format!("`{character}`")))
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim().chars().take(12).collect::<String>() {
            found if found.is_empty() => format!("expected {what} at the end"),
            found => format!("expected {what} before `{found}`"),
        }
    }
}
