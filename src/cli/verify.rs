//! `sawsim-mpi verify`.

use crate::case::Coupling;
use crate::error::{Error, Result};
use crate::io::console;
use crate::library::verification::{BEAM_LENGTH, Beam};
use crate::parallel::World;

/// Those of the paper's Table I.
const CELL_SIZES: [f64; 5] = [0.5, 0.25, 0.2, 0.1, 0.05];

/// Reproduces the paper's convergence study against an exact solution, and fails when a rate is off
#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Study orders 2 to 8, in place of the paper's bricks
    #[arg(long)]
    high_order: bool,
}

/// Prints tables, and remembers what was off in them.
struct Study<'a> {
    world: &'a World,
    faults: Vec<String>,
}

impl Arguments {
    pub fn execute(self, world: &World) -> Result<()> {
        let mut study = Study { world, faults: Vec::new() };
        study.print(format!(
            "A shear wave on a piezoelectric beam of length L = {BEAM_LENGTH}: the error E in uz against the exact solution."
        ))?;
        let verdict = if self.high_order {
            study.refine_cells()?;
            study.raise_order()?;
            "Each rate is within 0.15 of the order plus one, and each order gains a factor of 2 or more."
        } else {
            study.paper_table(Coupling::OneWay, "Without coupling (alpha = 0)")?;
            study.paper_table(Coupling::Full, "With coupling (alpha = 1)")?;
            "Every rate is within 0.02 of the expected 2."
        };
        if !study.faults.is_empty() {
            return Err(Error::run(format!("the verification failed:\n  {}", study.faults.join("\n  "))));
        }
        study.print(format!("\n{verdict}"))
    }
}

impl Study<'_> {
    fn paper_table(&mut self, coupling: Coupling, title: &str) -> Result<()> {
        let beam =
            |cell_size| Beam { coupling, order: 1, cell_size, half_waves: 1, time_step: cell_size / 10.0, end: 4.0 };
        self.rates(&format!("{title}, dt = h / 10"), &CELL_SIZES.map(beam), 0.02)
    }

    fn refine_cells(&mut self) -> Result<()> {
        for order in 2..=4 {
            let beams = [4.0, 8.0].map(|cells| with_fine_steps(order, cells, 1, 125 * order * order));
            self.rates(&format!("Order {order}"), &beams, 0.15)?;
        }
        Ok(())
    }

    /// One row for each beam, with the rates since the row before. They should be one more than the order.
    fn rates(&mut self, title: &str, beams: &[Beam], allowance: f64) -> Result<()> {
        let norms = if beams[0].order == 1 { &[(0, "L1"), (1, "L2"), (2, "Linf")][..] } else { &[(1, "L2")] };
        let headings = norms.iter().flat_map(|(_, name)| [format!("|E| {name}"), "rate".into()]);
        let mut lines = vec![["h".into()].into_iter().chain(headings).collect::<Vec<String>>()];
        let mut before: Option<(f64, [f64; 3])> = None;
        for beam in beams {
            let errors = beam.errors(self.world)?;
            let h = beam.cell_size;
            let mut line = vec![format!("{h:.3}")];
            for &(norm, name) in norms {
                let rate = before.map(|(size, before)| (errors[norm] / before[norm]).ln() / (h / size).ln());
                line.extend([format!("{:.3e}", errors[norm]), rate.map_or(String::new(), |rate| format!("{rate:.3}"))]);
                let expected = beam.order as f64 + 1.0;
                if let Some(rate) = rate.filter(|rate| !(-allowance..=allowance).contains(&(rate - expected))) {
                    self.faults.push(format!("{title}: the {name} rate at h = {h:.3} is {rate:.3}, not {expected}"));
                }
            }
            lines.push(line);
            before = Some((h, errors));
        }
        self.print(format!("\n{title}\n{}", console::aligned(&lines)))
    }

    fn raise_order(&mut self) -> Result<()> {
        let mut lines = vec![["order", "|E| L2", "gain"].map(String::from)];
        let mut before = None;
        for order in 2..=8 {
            let [_, error, _] = with_fine_steps(order, 4.0, 5, 50 * order).errors(self.world)?;
            let gain = before.replace(error).map(|before| before / error);
            lines.push([order.to_string(), format!("{error:.3e}"), gain.map_or(String::new(), |x| format!("{x:.1}"))]);
            if let Some(gain) = gain.filter(|gain| !(2.0..).contains(gain)) {
                self.faults.push(format!("order {order} gains only a factor of {gain:.1}"));
            }
        }
        self.print(format!("\nFive half waves on four cells\n{}", console::aligned(&lines)))
    }

    fn print(&self, text: String) -> Result<()> {
        self.world.on_root(|| console::print(text))
    }
}

/// Coupled, for a seventh of a period. The `steps` must keep the error of leapfrog far below that of the cells.
fn with_fine_steps(order: usize, cells: f64, half_waves: u32, steps: usize) -> Beam {
    let cell_size = BEAM_LENGTH / cells;
    let end = 2.0 / f64::from(half_waves);
    Beam { coupling: Coupling::Full, order, cell_size, half_waves, time_step: end / steps as f64, end }
}
