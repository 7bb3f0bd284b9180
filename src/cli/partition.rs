//! `sawsim-mpi partition`.

use std::path::PathBuf;
use std::time::Instant;

use serde::Serialize;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::io::console::{self, Stream};
use crate::io::partition;
use crate::mesh::{Partition, RankShare};
use crate::parallel::{World, peak_memory};
use crate::run::{Alarm, supervise};

const MOST_RANKS: i64 = 1 << 16;

/// Shares a mesh out among ranks without running it, and writes a file for ParaView and for `run --partition`
#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(value_name = "CASE.toml", value_hint = clap::ValueHint::FilePath)]
    case: PathBuf,
    /// The number of ranks
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_RANKS))]
    ranks: u32,
    /// The file to write [default: CASE-N-ranks.vtkhdf]
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    out: Option<PathBuf>,
    /// Replaces a value of the case, as in mesh.size=200nm; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Replaces the file if it exists
    #[arg(long)]
    force: bool,
    /// Writes no file
    #[arg(long, conflicts_with = "out")]
    dry_run: bool,
    /// Prints the figures as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct PartitionFigures {
    partitioner: &'static str,
    ranks: usize,
    nodes: u64,
    elements: u64,
    /// The fraction by which the busiest rank's work exceeds the mean.
    imbalance: f64,
    edge_cut: u64,
    elements_per_rank: Spread,
    halo_nodes: Spread,
    neighbours: Spread,
    seconds: f64,
    peak_memory_bytes: u64,
}

/// Over the ranks.
#[derive(Serialize)]
struct Spread {
    min: u64,
    mean: f64,
    max: u64,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let started = Instant::now();
        let case = Case::read(&self.case, &self.settings)?;
        let stem = self.case.file_stem().unwrap_or_default().to_string_lossy();
        let path = self.out.unwrap_or_else(|| format!("{stem}-{}-ranks.vtkhdf", self.ranks).into());
        if !self.dry_run && path.exists() && !(self.force && path.is_file()) {
            let advice = if path.is_file() { "--force replaces it" } else { "--out names a file" };
            return Err(Error::input(format!("{} exists already; {advice}", path.display())));
        }
        let world = World::solo();
        let partition = supervise(&world, &Alarm::set(None)?, Some(Stream::Error), "the partitioning", || {
            let partition = Partition::new(&case, self.ranks as usize)?;
            world.report("finishing").map(|()| partition)
        })?;
        let figures = PartitionFigures::new(&case, &partition, started);
        let mut text = figures.table();
        if !self.dry_run {
            partition::write(&partition, &path)?;
            text += &format!("\nWrote {}: ParaView shows it, and `run --partition` reuses it", path.display());
        }
        console::print(if self.json { format!("{:#}", serde_json::json!(figures)) } else { text })
    }
}

impl PartitionFigures {
    fn new(case: &Case, partition: &Partition, started: Instant) -> Self {
        let shares = &partition.shares;
        let spread = |of: fn(&RankShare) -> u64| Spread {
            min: shares.iter().map(of).min().unwrap_or(0),
            mean: shares.iter().map(of).sum::<u64>() as f64 / shares.len() as f64,
            max: shares.iter().map(of).max().unwrap_or(0),
        };
        Self {
            partitioner: case.mesh.partitioner.name(),
            ranks: shares.len(),
            nodes: partition.nodes,
            elements: shares.iter().map(|share| share.cells).sum(),
            imbalance: sawsim_partition::imbalance(&shares.iter().map(|share| share.work).collect::<Vec<_>>()),
            edge_cut: partition.cut_faces,
            elements_per_rank: spread(|share| share.cells),
            halo_nodes: spread(|share| share.halo_nodes),
            neighbours: spread(|share| share.neighbours),
            seconds: started.elapsed().as_secs_f64(),
            peak_memory_bytes: peak_memory(),
        }
    }

    fn table(&self) -> String {
        let mut text = format!("{} cells and {} nodes on {} ranks\n", self.elements, self.nodes, self.ranks);
        text += &format!("partitioner {}\n", self.partitioner);
        text += &format!("imbalance   {:.1} % more work than the mean on the busiest rank\n", 100.0 * self.imbalance);
        text += &format!("edge cut    {} cell faces\n\n", self.edge_cut);
        let spreads =
            [("cells", &self.elements_per_rank), ("halo nodes", &self.halo_nodes), ("neighbours", &self.neighbours)];
        let mut rows = vec![["each rank", "least", "mean", "most"].map(String::from)];
        rows.extend(spreads.map(|(name, Spread { min, mean, max })| {
            [name.into(), min.to_string(), format!("{mean:.1}"), max.to_string()]
        }));
        text + &console::aligned(&rows)
    }
}
