//! Formulas in `t`, `x`, `y` and `z`.

#[derive(Clone, Debug)]
pub(crate) struct Formula {}

impl Formula {
    /// Allocates nothing.
    pub fn value(&self, _time: f64, _point: [f64; 3]) -> f64 {
        unimplemented!()
    }
}
