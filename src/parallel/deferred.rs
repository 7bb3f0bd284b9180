//! Sums over the ranks that can wait, and so need no reduction of their own.

use super::World;

/// Each rank's parts, until a reduction that is due anyway takes them along.
#[derive(Default)]
pub(crate) struct DeferredSums {
    values: Vec<f64>,
    is_waiting: bool,
    /// A flag that any rank may raise for all: here until the next reduction, and then as all ranks know it.
    own_flag: Option<bool>,
    is_raised: bool,
}

impl DeferredSums {
    /// Replaces the values by this rank's parts of new sums.
    pub fn set(&mut self, parts: impl IntoIterator<Item = f64>) {
        self.values.clear();
        self.values.extend(parts);
        self.is_waiting = true;
    }

    /// *Collective.* Replaces each of the `others` by its sum, and finds these sums too.
    pub fn sum_with(&mut self, world: &World, others: &mut [f64]) {
        let count = self.values.len();
        let first = if std::mem::take(&mut self.is_waiting) { 0 } else { count };
        self.values.push(self.own_flag.take().unwrap_or(false).into());
        self.values.extend(&*others);
        world.sum_each(&mut self.values[first..]);
        self.is_raised |= self.values[count] > 0.0;
        others.copy_from_slice(&self.values[count + 1..]);
        self.values.truncate(count);
    }

    /// Every rank gives its own answer.
    pub fn set_flag(&mut self, is_raised: bool) {
        self.own_flag = Some(is_raised);
    }

    /// Whether a reduction since the last call has found the flag raised on any rank.
    pub fn take_flag(&mut self) -> bool {
        std::mem::take(&mut self.is_raised)
    }

    /// *Collective*, if they or the flag are still waiting.
    pub fn sums(&mut self, world: &World) -> &[f64] {
        if self.is_waiting || self.own_flag.is_some() {
            self.sum_with(world, &mut []);
        }
        &self.values
    }
}
