//! The machine that a rank runs on: who shares it, its cores and its memory. Linux tells these in `/proc` and `/sys`.

use std::fs;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::World;
use crate::lists::distinct;

pub(crate) struct Machine {
    /// How many machines the run has.
    pub count: usize,
    /// The ranks on this one.
    pub ranks: usize,
    /// The cores that those ranks may use between them.
    pub cores: usize,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Seat {
    /// The checksum of the host's name.
    host: u32,
    /// One bit for each core that the rank may run on.
    cores: [u32; 32],
}

impl Machine {
    /// *Collective.*
    pub fn of(world: &World) -> Self {
        let host = crc32fast::hash(host_name().as_bytes());
        let mut seat = Seat { host, cores: [0; 32] };
        let mask = entry("/proc/self/status", "Cpus_allowed:").unwrap_or_default();
        for (cores, word) in seat.cores.iter_mut().zip(mask.rsplit(',')) {
            *cores = u32::from_str_radix(word, 16).unwrap_or(0);
        }

        let seats = world.gather_one(seat);
        let here = || seats.iter().filter(|seat| seat.host == host);
        let ranks = here().count();
        let cores = (0..32).map(|word| here().fold(0, |all, seat| all | seat.cores[word]).count_ones() as usize).sum();
        let cores = if cores > 0 { cores } else { std::thread::available_parallelism().map_or(1, usize::from) };
        Self { count: distinct(seats.iter().map(|seat| seat.host)).len(), ranks, cores }
    }

    /// The bytes that this machine's ranks may still take between them, and what sets that limit.
    pub fn free_memory(&self) -> Option<(f64, &'static str)> {
        let free = kilobytes("/proc/meminfo", "MemAvailable:");
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let address_space = entry("/proc/self/limits", "Max address space").and_then(|limit| limit.parse::<f64>().ok());
        let unmapped = address_space.map(|limit| limit - kilobytes("/proc/self/status", "VmSize:").unwrap_or(0.0));
        let limits = [
            (free.map(|free| free + kilobytes("/proc/meminfo", "SwapFree:").unwrap_or(0.0)), "this machine has free"),
            (control_group_limit(&groups, Path::new("/sys/fs/cgroup")), "this job or container may use"),
            (unmapped.map(|bytes| bytes.max(0.0) * self.ranks as f64), "`ulimit -v` leaves"),
        ];
        limits.into_iter().filter_map(|(bytes, cause)| Some((bytes?, cause))).min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

pub(super) fn host_name() -> String {
    entry("/proc/sys/kernel/hostname", "").unwrap_or_else(|| "an unnamed machine".into())
}

/// The most bytes that this process has had in memory at once, or 0 where the system does not tell.
pub(crate) fn peak_memory() -> u64 {
    kilobytes("/proc/self/status", "VmHWM:").unwrap_or(0.0) as u64
}

/// The first word after `key`, on the line that starts with it.
pub(super) fn entry(file: &str, key: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()).map(String::from)
}

fn kilobytes(file: &str, key: &str) -> Option<f64> {
    Some(1024.0 * entry(file, key)?.parse::<f64>().ok()?)
}

/// The lowest limit of this process's control groups and of all above them, in either version of the interface.
fn control_group_limit(groups: &str, root: &Path) -> Option<f64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (tree, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (root.to_owned(), "memory.max", group),
            [_, "memory", group] => (root.join("memory"), "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = fs::read_to_string(tree.join(group).join(file));
            limits.extend(limit.ok().and_then(|limit| limit.trim().parse::<f64>().ok()));
        }
    }
    limits.into_iter().min_by(f64::total_cmp)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jobs_limit_binds_the_groups_below_it() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "4000\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
            ("memory/job/memory.limit_in_bytes", "9223372036854771712\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(control_group_limit("0::/job/step\n", root.path()), Some(4000.0));
        assert_eq!(control_group_limit("4:memory:/job\n3:cpu:/job\n0::/\n", root.path()), Some(3000.0));
        assert_eq!(control_group_limit("0::/other\n", root.path()), None);
    }
}
