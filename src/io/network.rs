//! A network's files: `admittance.csv`, and the S-parameters in Touchstone's format.

use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::folder::unreadable;
use super::table::{push_number, push_row};
use super::write_whole;
use crate::analysis::network::NetworkParameters;
use crate::error::Result;

/// Version 1 of the Touchstone format allows this many complex numbers on a line.
const PAIRS_ON_A_LINE: usize = 4;

pub(crate) fn touchstone_path(folder: &Path, ports: usize) -> PathBuf {
    folder.join(format!("network.s{ports}p"))
}

/// Such as `S21`, for the ports with the indices 1 and 0.
pub(crate) fn entry_name(matrix: char, ports: usize, [to, from]: [usize; 2]) -> String {
    format!("{matrix}{}{}{}", to + 1, if ports > 9 { "_" } else { "" }, from + 1)
}

/// On this rank alone.
pub(crate) fn write(folder: &Path, title: &str, network: &NetworkParameters) -> Result<()> {
    write_whole(&folder.join("admittance.csv"), admittance_table(network))?;
    write_whole(&touchstone_path(folder, network.ports.len()), touchstone(title, network))
}

/// In siemens, row by row.
fn admittance_table(network: &NetworkParameters) -> String {
    let ports = network.ports.len();
    let names = (0..ports * ports).map(|index| entry_name('Y', ports, [index / ports, index % ports]));
    let mut text = format!("frequency{}\n", names.map(|name| format!(",{name}.re,{name}.im")).collect::<String>());
    for (&frequency, matrix) in network.frequencies.iter().zip(&network.admittance) {
        push_row(&mut text, [frequency].into_iter().chain(matrix.iter().flat_map(|entry| [entry.re, entry.im])));
    }
    text
}

fn touchstone(title: &str, network: &NetworkParameters) -> String {
    let ports = &network.ports;
    let one_line = |text: &str| text.replace(|letter: char| letter.is_control() || letter.is_whitespace(), " ");
    let mut text = format!("! sawsim-mpi {}: {}\n", env!("CARGO_PKG_VERSION"), one_line(title));
    text.extend(ports.iter().zip(1..).map(|(name, number)| format!("! Port[{number}] = {}\n", one_line(name))));
    text += &format!("# Hz S RI R {}\n", network.impedance);
    for (&frequency, matrix) in network.frequencies.iter().zip(&network.scattering) {
        let entries: Vec<_> = (0..matrix.len()).map(|index| matrix[in_touchstone_order(ports.len(), index)]).collect();
        // A two-port stands on one line.
        let row_length = if ports.len() == 2 { 4 } else { ports.len() };
        push_number(&mut text, frequency);
        for line in entries.chunks(row_length).flat_map(|row| row.chunks(PAIRS_ON_A_LINE)) {
            for value in line.iter().flat_map(|entry| [entry.re, entry.im]) {
                text.push(' ');
                push_number(&mut text, value);
            }
            text.push('\n');
        }
    }
    text
}

/// The frequencies and each entry of S, row by row, from a file as a network run writes it.
pub(crate) fn read_touchstone(path: &Path, ports: usize) -> Result<(Vec<f64>, Vec<Vec<Complex64>>)> {
    let text = std::fs::read_to_string(path).map_err(|error| unreadable(path, error))?;
    let mut lines = text.lines().filter(|line| !line.starts_with('!'));
    if !lines.next().is_some_and(|options| options.starts_with("# Hz S RI")) {
        return Err(unreadable(path, "its options are not `# Hz S RI`"));
    }
    let numbers: std::result::Result<Vec<f64>, _> = lines.flat_map(str::split_whitespace).map(str::parse).collect();
    let numbers = numbers.map_err(|error| unreadable(path, error))?;
    let points = numbers.chunks_exact(1 + 2 * ports * ports);
    if !points.remainder().is_empty() {
        return Err(unreadable(path, "its last frequency is cut short"));
    }
    let entry = |index: usize| {
        let at = 1 + 2 * in_touchstone_order(ports, index);
        points.clone().map(|point| Complex64::new(point[at], point[at + 1])).collect()
    };
    Ok((points.clone().map(|point| point[0]).collect(), (0..ports * ports).map(entry).collect()))
}

/// A two-port alone is written by columns. This is its own inverse.
fn in_touchstone_order(ports: usize, index: usize) -> usize {
    if ports == 2 { [0, 2, 1, 3][index] } else { index }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a network whose entry in row `k` and column `j` is `10 k + j`.
    fn real_parts(ports: usize) -> Vec<Vec<i32>> {
        let matrix = (1..=ports).flat_map(|k| (1..=ports).map(move |j| ((10 * k + j) as f64).into())).collect();
        let network = NetworkParameters {
            ports: vec!["p".into(); ports],
            impedance: 50.0,
            frequencies: vec![1.0],
            admittance: Vec::new(),
            scattering: vec![matrix],
            warnings: Vec::new(),
        };
        let text = touchstone("two\nlines", &network);
        let lines = text.lines().filter(|line| !line.starts_with(['!', '#']));
        let number = |word: &str| word.parse::<f64>().unwrap() as i32;
        lines.map(|line| line.split(' ').skip(1).step_by(2).map(number).collect()).collect()
    }

    #[test]
    fn touchstone_has_its_own_order_for_each_number_of_ports() {
        assert_eq!(real_parts(1), [[11]]);
        assert_eq!(real_parts(2), [[11, 21, 12, 22]]);
        assert_eq!(real_parts(5)[..3], [vec![11, 12, 13, 14], vec![15], vec![21, 22, 23, 24]]);
    }
}
