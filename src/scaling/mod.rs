//! Scaling studies, and a model of what a step would cost on more ranks than can be tried.

mod charts;
mod cost;
mod jobs;
mod results;
mod roofline;
mod study;

pub(crate) use cost::{CostModel, Interconnect};
pub(crate) use jobs::write_job_scripts;
pub(crate) use results::draw;
pub(crate) use roofline::Roofline;
pub(crate) use study::{Plan, Run, Study};
