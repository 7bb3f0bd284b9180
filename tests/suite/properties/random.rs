//! Seeded numbers that no update of a library can change.

/// SplitMix64.
#[derive(Clone)]
pub struct Random(pub u64);

impl Random {
    /// From 0 up to, but not including, 1.
    fn fraction(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// With both ends included.
    pub fn integer(&mut self, low: usize, high: usize) -> usize {
        low + (self.fraction() * (high + 1 - low) as f64) as usize
    }

    /// With two decimals, so that a failing case is easy to read.
    pub fn real(&mut self, low: f64, high: f64) -> f64 {
        (100.0 * (low + self.fraction() * (high - low))).round() / 100.0
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.integer(0, choices.len() - 1)].clone()
    }

    /// From `low` to `high` items.
    pub fn list<T>(&mut self, low: usize, high: usize, mut draw: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.integer(low, high)).map(|_| draw(self)).collect()
    }
}
