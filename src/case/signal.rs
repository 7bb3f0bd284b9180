//! Values that vary in time.

#[derive(Clone, Debug)]
pub(crate) struct Signal {
    pub place: super::Place,
}

impl Signal {
    pub fn constant(_value: f64) -> Self {
        unimplemented!()
    }

    /// Allocates nothing.
    pub fn value(&self, _time: f64, _point: [f64; 3]) -> f64 {
        unimplemented!()
    }

    pub fn varies_in_space(&self) -> bool {
        unimplemented!()
    }

    pub fn varies_in_time(&self) -> bool {
        unimplemented!()
    }

    /// The highest frequency that matters in the signal, where its form tells.
    pub fn highest_frequency(&self) -> Option<f64> {
        unimplemented!()
    }
}
