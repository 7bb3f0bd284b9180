//! A list of entries of a vector, to copy to and from a packed one. On a grid most follow one another, and move as runs.

const RUN: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Picks {
    entries: Vec<u32>,
    /// For each whole chunk of entries.
    is_run: Vec<bool>,
}

impl Picks {
    pub fn new(entries: Vec<u32>) -> Self {
        let is_run = |chunk: &[u32]| chunk.windows(2).all(|pair| pair[1] == pair[0] + 1);
        Self { is_run: entries.chunks_exact(RUN).map(is_run).collect(), entries }
    }

    pub fn entries(&self) -> &[u32] {
        &self.entries
    }

    /// Sets each packed value to its entry's.
    pub fn gather<T: Copy, U: From<T>>(&self, vector: &[T], packed: &mut [U]) {
        let (chunks, rest) = self.entries.as_chunks::<RUN>();
        let (of_chunks, of_rest) = packed.split_at_mut(RUN * chunks.len());
        for ((entries, &is_run), packed) in chunks.iter().zip(&self.is_run).zip(of_chunks.as_chunks_mut::<RUN>().0) {
            *packed = match vector[entries[0] as usize..].first_chunk::<RUN>() {
                Some(run) if is_run => run.map(U::from),
                _ => entries.map(|entry| vector[entry as usize].into()),
            };
        }
        of_rest.iter_mut().zip(rest).for_each(|(packed, &entry)| *packed = vector[entry as usize].into());
    }

    /// Gives each entry its packed value to `add`.
    pub fn scatter<T: Copy, U>(&self, packed: &[T], vector: &mut [U], add: impl Fn(&mut U, T)) {
        let (chunks, rest) = self.entries.as_chunks::<RUN>();
        let (of_chunks, of_rest) = packed.split_at(RUN * chunks.len());
        for ((entries, &is_run), &packed) in chunks.iter().zip(&self.is_run).zip(of_chunks.as_chunks::<RUN>().0) {
            match vector[entries[0] as usize..].first_chunk_mut::<RUN>() {
                Some(run) if is_run => run.iter_mut().zip(packed).for_each(|(sum, value)| add(sum, value)),
                _ => entries.iter().zip(packed).for_each(|(&entry, value)| add(&mut vector[entry as usize], value)),
            }
        }
        rest.iter().zip(of_rest).for_each(|(&entry, &value)| add(&mut vector[entry as usize], value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_and_scattered_entries_move_alike() {
        let entries: Vec<u32> = (20..39).chain([3, 2, 9, 3]).chain(4..15).chain([39]).collect();
        let picks = Picks::new(entries.clone());
        let vector: Vec<f32> = (0..40).map(|entry| entry as f32).collect();
        let mut packed = vec![0.0_f64; entries.len()];
        picks.gather(&vector, &mut packed);
        assert_eq!(packed, entries.iter().map(|&entry| f64::from(entry)).collect::<Vec<_>>());

        let mut sums = [0.0; 40];
        picks.scatter(&packed, &mut sums, |sum, value| *sum += value);
        let exact = |entry: u32| f64::from(entry) * entries.iter().filter(|&&other| other == entry).count() as f64;
        assert_eq!(sums.to_vec(), (0..40).map(exact).collect::<Vec<_>>());
    }
}
