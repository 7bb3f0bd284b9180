//! A level's state, in a form that does not depend on the partition.

use super::{Model, Simulation, Statistics};
use crate::element::components;
use crate::error::{Error, Result};

pub(crate) struct SavedState {
    pub level: u64,
    /// The same on every rank.
    pub scalars: Vec<f64>,
    /// Each has the whole value at every node of this rank.
    pub fields: Vec<Vec<f64>>,
}

impl SavedState {
    /// The displacement, the velocity, and two fields of the Poisson solver.
    pub const FIELDS: usize = 8;

    /// After a static start, the force that it left unbalanced follows them.
    pub const MOST_FIELDS: usize = Self::FIELDS + 3;
}

impl Simulation {
    pub(crate) fn save(&self) -> SavedState {
        let elasticity = &self.model.elasticity;
        let count = self.mesh().subdomain.node_count();
        let (scalars, electric) = self.model.poisson.save();
        let fields =
            [elasticity.displacement(), elasticity.velocity()].into_iter().flat_map(components).chain(electric);
        let imbalance = elasticity.imbalance();
        let fields = fields.chain(imbalance.chunks(self.mesh().stride()));
        SavedState { level: self.level, scalars, fields: fields.map(|field| field[..count].to_vec()).collect() }
    }
}

impl Model {
    /// *Collective.*
    pub fn resume(mut self, SavedState { level, scalars, mut fields }: SavedState) -> Result<Simulation> {
        fields.iter_mut().for_each(|field| field.resize(self.mesh.stride(), 0.0));
        let imbalance =
            if fields.len() == SavedState::MOST_FIELDS { fields.split_off(SavedState::FIELDS) } else { Vec::new() };
        let fields = <[Vec<f64>; SavedState::FIELDS]>::try_from(fields)
            .ok()
            .filter(|_| scalars.len() == self.poisson.save().0.len());
        let Some([ux, uy, uz, vx, vy, vz, electric @ ..]) = fields else {
            return Err(Error::input("the checkpoint does not hold a state of this case"));
        };
        self.elasticity.restore([ux, uy, uz].concat(), [vx, vy, vz].concat(), &imbalance.concat(), level);
        self.poisson.restore(self.elasticity.displacement(), level as f64 * self.time_step(), &scalars, electric);
        self.into_simulation(level, Statistics::default())
    }
}
