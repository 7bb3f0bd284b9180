//! Every public item of the release's two crates. This file compiles against the release too, and is checked by compiling.
//!
//! Of `plot`, which the release hid from its API, only what its examples use is held, by `programs`.

#![allow(clippy::type_complexity, reason = "the signatures are written out in full")]

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use sawsim_mpi::{Case, Error, ErrorKind, Field, Result, Sampler, Simulation, World};
use sawsim_partition::{Edge, Graph, Quality};

fn is_shared_data<T: Clone + Debug + Send + Sync + 'static>() {}
fn is_plain_value<T: Copy + Debug + PartialEq + Send + Sync + 'static>() {}
fn is_error<T: std::error::Error + Clone + Eq + Send + Sync + 'static>() {}
fn is_equatable<T: Eq>() {}

#[test]
fn cases_keep_their_signatures() {
    is_shared_data::<Case>();
    let _: fn(&str) -> Result<Case> = Case::parse;
    let _: fn(&str) -> Result<Case> = Case::example;
    let _: fn(&Case) -> String = Case::to_toml;
    let _: fn(&Case, &Case) -> Vec<String> = Case::differences;

    fn read(path: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Case> {
        Case::read(path, settings)
    }
    fn with(case: &Case, key: &str, value: impl Display) -> Result<Case> {
        case.with(key, value)
    }
    let _: fn(PathBuf, &[String]) -> Result<Case> = read;
    let _: fn(&Case, &str, f64) -> Result<Case> = with;
}

#[test]
fn simulations_keep_their_signatures() {
    let _: fn() -> Result<World> = World::start;
    let _: fn() -> World = World::solo;
    let _: fn(&World) -> World = World::clone;
    let _: [fn(&World) -> usize; 2] = [World::rank, World::size];
    let _: fn(&World) -> bool = World::is_root;

    let _: fn(&World, &Case) -> Result<Simulation> = Simulation::new;
    let _: [fn(&mut Simulation) -> Result<()>; 2] = [Simulation::step, Simulation::solve_potential];
    let _: fn(&Simulation) -> u64 = Simulation::level;
    let _: fn(&Simulation) -> Option<u64> = Simulation::last_level;
    let _: [fn(&Simulation) -> f64; 2] = [Simulation::time, Simulation::time_step];
    let _: [fn(&Simulation, &str) -> Result<f64>; 2] = [Simulation::voltage, Simulation::charge];
    let _: fn(&mut Simulation, &str, f64) -> Result<()> = Simulation::set_voltage;
    let _: fn(&mut Simulation, &Sampler, &[f64]) -> Result<()> = Simulation::set_free_charge;
    let _: fn(&Simulation, Field, &[[f64; 3]]) -> Result<Vec<f64>> = Simulation::sample;

    let _: fn(&Simulation, &[[f64; 3]]) -> Result<Sampler> = Sampler::new;
    let _: fn(&Sampler, &Simulation, Field) -> Vec<f64> = Sampler::sample;

    let _: fn() -> ExitCode = sawsim_mpi::command_line;
}

#[test]
fn fields_and_errors_keep_their_variants() {
    is_plain_value::<Field>();
    is_equatable::<Field>();
    let fields = [Field::Potential, Field::Displacement, Field::ElectricField, Field::Strain, Field::Stress];
    assert_eq!(fields.map(Field::components), [1_usize, 3, 3, 6, 6]);

    is_error::<Error>();
    is_plain_value::<ErrorKind>();
    is_equatable::<ErrorKind>();
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
    let _: fn(&Error) -> ErrorKind = Error::kind;
    assert_ne!(ErrorKind::Input, ErrorKind::Run);
}

#[test]
fn the_partition_crate_keeps_its_signatures() {
    is_plain_value::<Edge>();
    is_shared_data::<Graph>();
    is_shared_data::<Quality>();
    is_error::<sawsim_partition::Error>();
    let _: fn([u32; 2], f32) -> Edge = |ends, weight| Edge { ends, weight };
    let _: fn(Vec<f64>, &[Edge]) -> Graph = Graph::new;
    let _: fn(&Graph) -> usize = Graph::vertex_count;
    let _: fn(&Graph) -> &[f64] = Graph::weights;
    let _: fn(&Graph, usize) -> &[(u32, f32)] = Graph::neighbours;
    let _: fn(&Graph, usize) -> std::result::Result<Vec<u32>, sawsim_partition::Error> = Graph::partition;
    let _: fn(Vec<f64>, f64) -> Quality = |loads, edge_cut| Quality { loads, edge_cut };
    let _: fn(&Graph, &[u32], usize) -> Quality = Quality::of;
    let _: fn(&Quality) -> f64 = Quality::imbalance;
    let _: fn(&Quality, &Quality) -> bool = Quality::eq;
    let _: fn(&[f64]) -> f64 = sawsim_partition::imbalance;
}
