//! What the readers of checkpoints and partitions must do with any file: refuse it, or give what was written.
//!
//! The fuzzer and the tests below try both with altered copies of the files in `tests/formats`.

use std::path::Path;

use super::checkpoint::{Checkpoint, Checkpoints};
use super::partition;
use crate::case::Case;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::World;

const CHECKPOINT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/results-2/checkpoint-00000010.h5");

/// Whether a file is accepted in place of the stored checkpoint.
///
/// # Errors
/// The file is refused without being called damaged.
///
/// # Panics
/// It is accepted, and holds something else.
pub fn checkpoint(path: &Path) -> Result<bool> {
    thread_local! {
        static CHECKPOINTS: Checkpoints = {
            let case = Case::parse(include_str!("../../tests/formats/results-2/case.toml")).unwrap();
            Checkpoints::new(&Mesh::new(&World::solo(), &case).unwrap())
        };
    }
    let read = |path: &Path| CHECKPOINTS.with(|checkpoints| checkpoints.read(path));
    let Ok(found) = read(path)? else { return Ok(false) };
    let contents = |Checkpoint { state, notes, summary }| {
        (state.level, state.scalars, state.fields, notes, serde_json::json!(summary))
    };
    assert!(contents(found) == contents(read(Path::new(CHECKPOINT))??), "the damage went unseen");
    Ok(true)
}

/// Builds the coarse gate's mesh from a file in place of its stored partition for three ranks.
///
/// # Errors
/// The file is refused.
///
/// # Panics
/// It is accepted, and gives another mesh.
pub fn partition(path: &Path) -> Result<()> {
    thread_local! {
        static GATE: (Case, u64, u64) = {
            let case = Case::parse(include_str!("../../tests/cases/gate.toml")).unwrap();
            let case = case.with("mesh.size", 4e-7).unwrap();
            let mesh = Mesh::new(&World::solo(), &case).unwrap();
            (case, mesh.whole.cells, mesh.whole.nodes)
        };
    }
    let mut saved = partition::read(path)?;
    // One rank stands in for all three. Any other count or owner stays wrong.
    saved.ranks /= 3;
    saved.owners.iter_mut().for_each(|owner| *owner /= 3);
    let (mut case, cells, nodes) = GATE.with(Clone::clone);
    case.mesh.partition = Some(saved);
    let mesh = Mesh::new(&World::solo(), &case)?;
    assert_eq!((mesh.whole.cells, mesh.whole.nodes), (cells, nodes));
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use hdf5::{File, H5Type};
    use proptest::prelude::*;
    use proptest::sample::Index;
    use tempfile::NamedTempFile;

    use super::*;

    const PARTITION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/partition-1.vtkhdf");
    const OWNERS: &str = "VTKHDF/CellData/rank";

    /// What disks and transfers do to files.
    #[derive(Clone, Debug)]
    enum Harm {
        Flip { bit: u8 },
        Cut,
        Zero { bytes: usize },
        Overwrite(Vec<u8>),
    }

    fn harms() -> impl Strategy<Value = (Index, Harm)> {
        let harm = prop_oneof![
            4 => (0..8_u8).prop_map(|bit| Harm::Flip { bit }),
            1 => Just(Harm::Cut),
            1 => (1..1024_usize).prop_map(|bytes| Harm::Zero { bytes }),
            2 => prop::collection::vec(any::<u8>(), 1..16).prop_map(Harm::Overwrite),
        ];
        (any::<Index>(), harm)
    }

    fn harmed(original: &str, (place, harm): (Index, Harm)) -> NamedTempFile {
        let mut bytes = fs::read(original).unwrap();
        let at = place.index(bytes.len());
        match harm {
            Harm::Flip { bit } => bytes[at] ^= 1 << bit,
            Harm::Cut => bytes.truncate(at),
            Harm::Zero { bytes: count } => bytes[at..].iter_mut().take(count).for_each(|byte| *byte = 0),
            Harm::Overwrite(noise) => bytes[at..].iter_mut().zip(noise).for_each(|(byte, noise)| *byte = noise),
        }
        let copy = NamedTempFile::new().unwrap();
        fs::write(&copy, bytes).unwrap();
        copy
    }

    /// Sound HDF5, with one array replaced.
    fn edited<T: H5Type>(original: &str, array: &str, values: &[T]) -> NamedTempFile {
        let copy = NamedTempFile::new().unwrap();
        fs::copy(original, &copy).unwrap();
        let file = File::with_options().with_fapl(|access| access.file_locking(false)).open_rw(&copy).unwrap();
        file.unlink(array).unwrap();
        crate::io::hdf::array(&file, array, values).unwrap();
        copy
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_harmed_checkpoint_is_damaged_or_whole(harm in harms()) {
            let verdict = checkpoint(harmed(CHECKPOINT, harm).path());
            prop_assert!(verdict.is_ok(), "{verdict:?} would keep the run from falling back");
        }

        #[test]
        fn a_harmed_partition_is_refused_by_name_or_gives_the_whole_mesh(harm in harms()) {
            let copy = harmed(PARTITION, harm);
            if let Err(error) = partition(copy.path()) {
                prop_assert!(error.kind() == crate::ErrorKind::Input, "{error}");
                prop_assert!(error.to_string().contains(copy.path().to_str().unwrap()), "{error}");
            }
        }
    }

    #[test]
    fn the_stored_files_are_accepted() {
        assert_eq!((checkpoint(Path::new(CHECKPOINT)), partition(Path::new(PARTITION))), (Ok(true), Ok(())));
    }

    #[test]
    fn a_checkpoint_with_the_wrong_arrays_is_damaged() {
        let absurd = br#"{"level":1,"rows":12,"fields":99999999999999,"notes":[],"summary":{}}"#;
        for copy in [
            edited(CHECKPOINT, "fields/3", &[0.0; 11]),
            edited(CHECKPOINT, "fields/3", &[0_i32; 12]),
            edited(CHECKPOINT, "scalars", &[0.0; 0]),
            edited(CHECKPOINT, "checksum", &[0_u64; 2]),
            edited(CHECKPOINT, "description", absurd),
        ] {
            assert_eq!(checkpoint(copy.path()), Ok(false));
        }
    }

    /// HDF5 would round each of these to a rank.
    #[test]
    fn an_edited_partition_must_hold_whole_numbers_that_are_not_negative() {
        let count = partition::read(Path::new(PARTITION)).unwrap().owners.len();
        assert_eq!(partition(edited(PARTITION, OWNERS, &vec![2.0; count]).path()), Ok(()));
        for owner in [-1.0, 0.5, f64::NAN] {
            let error = partition(edited(PARTITION, OWNERS, &vec![owner; count]).path()).unwrap_err();
            assert!(error.to_string().contains(&format!("`{OWNERS}` holds {owner}")), "{error}");
        }
        let error = partition(edited(PARTITION, "bricks", &vec![0_u64; 6 * count + 1]).path()).unwrap_err();
        assert!(error.to_string().contains("six numbers"), "{error}");
    }
}
