//! Blocks and Gmsh files to one rank's subdomain, and the selection of its nodes.

mod grid;
mod lobatto;
pub(crate) mod memory;
mod subdomain;

pub(crate) use grid::Grid;
pub(crate) use lobatto::Lobatto;
pub(crate) use subdomain::{Shape, Subdomain};
