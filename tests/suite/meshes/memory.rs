//! The memory for reading a Gmsh mesh is checked before the reading.

use super::writer::{FORMS, HEXAHEDRON, MeshFile, TETRAHEDRON};
use crate::support::{Finished, Running, Sandbox, binary};

const CASE: &str =
    "mesh = { file = 'mesh.msh', unit = 'um' }\nregion = [{ name = '*', material = 'Si' }]\ntime.end = 0";

/// The binary under `ulimit -v`, on each rank. An arena for a second thread would take 64 MB of that, if it fitted.
fn with_address_space(sandbox: &Sandbox, megabytes: u64, ranks: usize, arguments: &[&str]) -> Finished {
    let mut command = if ranks == 1 { sandbox.program("sh") } else { sandbox.launcher(ranks) };
    let script = format!("ulimit -v {}; exec \"$0\" \"$@\"", 1000 * megabytes);
    command.env("MALLOC_ARENA_MAX", "1");
    command.args((ranks > 1).then_some("sh")).args(["-c", &script, &binary()]).args(arguments);
    Running::start(&mut command).finish()
}

#[test]
fn a_mesh_that_the_first_rank_cannot_hold_is_refused_once_and_no_file_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", CASE);
    sandbox.write("mesh.msh", MeshFile::lattice([20, 20, 10], [2.0, 2.0, 1.0], TETRAHEDRON).bytes(FORMS[3]));
    let phrases = ["mesh.msh", "too large for memory", "96000 hexahedra", "need about", "`ulimit -v`", "lower order"];
    with_address_space(&sandbox, 2000, 3, &["run", "case.toml", "--set=mesh.order=8"]).fails(2, &phrases);
    assert_eq!(sandbox.list("."), ["case.toml", "mesh.msh"]);
}

/// The lowest limit that passes the check must be enough, and no more than twice what is used.
#[test]
fn the_estimate_is_above_the_peak_and_near_it() {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", CASE);
    let meshes = [([60, 40, 40], HEXAHEDRON, FORMS[2], 1), ([12, 10, 10], TETRAHEDRON, FORMS[1], 3)];
    for (counts, kind, form, order) in meshes {
        let order = format!("--set=mesh.order={order}");
        let arguments = ["partition", "case.toml", "--ranks=8", "--dry-run", "--json", &order];
        let peak = |finished: Finished| finished.succeeds().json()["peak_memory_bytes"].as_f64().unwrap();
        sandbox.write("mesh.msh", MeshFile::lattice([2; 3], [1.0; 3], kind).bytes(form));
        let idle = peak(sandbox.sawsim(1, &arguments));
        let fits = |megabytes: &u64| with_address_space(&sandbox, *megabytes, 1, &arguments).status == Some(0);
        let least = 5 + (20..).step_by(5).take(200).find(fits).unwrap();

        sandbox.write("mesh.msh", MeshFile::lattice(counts, [1.0; 3], kind).bytes(form));
        let refusal =
            with_address_space(&sandbox, least, 1, &arguments).fails(2, &["too large for memory", " MB, and"]);
        let estimate = refusal.stderr.split("need about ").nth(1).unwrap().split(' ').next().unwrap();
        let estimate: u64 = estimate.parse().unwrap();
        let used = peak(with_address_space(&sandbox, least + estimate, 1, &arguments)) - idle;
        assert!((1.0..2.0).contains(&(1e6 * estimate as f64 / used)), "{estimate} MB for {used} bytes");
    }
}
