//! The order of nodes or cells in a file: by global id, without gaps or repeats, whatever the partition.
//!
//! The rows are cut into small pieces, which the ranks take in turn. In each *round* every rank gathers one piece from
//! the ranks that hold its entries, and all write side by side. So the buffers stay small however large the mesh is.

use std::ops::Range;

use bytemuck::Pod;

use crate::error::Result;
use crate::parallel::{Tag, World};

/// A few megabytes of the widest array.
pub(super) const PIECE_ROWS: usize = 1 << 16;

/// How a rank's entries travel to their rows and back. Every method that moves values is *collective*.
pub(super) struct RowOrder {
    world: World,
    /// This rank's entries, by id.
    entries: Vec<u32>,
    rounds: Vec<Round>,
    rows: u64,
}

struct Round {
    /// This rank's piece.
    rows: Range<u64>,
    /// The stretch of `RowOrder::entries` that lies in this round's pieces, and how many lie in each rank's.
    entries: Range<usize>,
    sent: Vec<Message>,
    received: Vec<Message>,
    /// The row in the piece of each entry that is received.
    targets: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Message {
    rank: usize,
    entries: usize,
}

impl RowOrder {
    /// *Collective.* `ids` holds the global id of each local entry, and a piece has about `piece_rows` rows.
    pub fn new(world: &World, ids: &[u64], piece_rows: usize) -> Self {
        let mut entries: Vec<u32> = (0..ids.len() as u32).collect();
        entries.sort_by_key(|&entry| ids[entry as usize]);
        let cuts = even_cuts(world, &entries, ids, piece_rows);
        let mut rounds = Vec::new();
        let mut rows = 0;
        for cuts in cuts.windows(world.size() + 1).step_by(world.size()) {
            let ids_in = |cut: &[usize]| entries[cut[0]..cut[1]].iter().map(|&entry| ids[entry as usize]).collect();
            let outgoing: Vec<Vec<u64>> = cuts.windows(2).map(ids_in).collect();
            let sent = messages(&outgoing);
            let incoming = world.exchange(outgoing);
            let mut piece = incoming.concat();
            piece.sort();
            piece.dedup();
            let targets = incoming.iter().flatten().map(|id| piece.partition_point(|known| known < id) as u32);
            let lengths = world.gather_one(piece.len() as u64);
            let first = rows + lengths[..world.rank()].iter().sum::<u64>();
            rows += lengths.iter().sum::<u64>();
            rounds.push(Round {
                rows: first..first + piece.len() as u64,
                entries: cuts[0]..cuts[world.size()],
                sent,
                received: messages(&incoming),
                targets: targets.collect::<Box<[u32]>>().into(),
            });
        }
        Self { world: world.clone(), entries, rounds, rows }
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The rows of this rank's piece in each round.
    pub fn pieces(&self) -> impl Iterator<Item = Range<u64>> {
        self.rounds.iter().map(|round| round.rows.clone())
    }

    /// `fill` gives the `width` values of a local entry. `store` takes each piece, after the number of its first row.
    pub fn write<T: Pod>(
        &self,
        width: usize,
        mut fill: impl FnMut(usize, &mut [T]),
        mut store: impl FnMut(u64, &[T]) -> Result<()>,
    ) -> Result<()> {
        let [mut outgoing, mut incoming, mut piece] = [(); 3].map(|()| Vec::new());
        for round in &self.rounds {
            outgoing.resize(width * round.entries.len(), T::zeroed());
            for (&entry, values) in self.entries[round.entries.clone()].iter().zip(outgoing.chunks_exact_mut(width)) {
                fill(entry as usize, values);
            }
            self.deliver(width, (&round.sent, &outgoing), (&round.received, &mut incoming));
            piece.resize(width * (round.rows.end - round.rows.start) as usize, T::zeroed());
            for (&row, values) in round.targets.iter().zip(incoming.chunks_exact(width)) {
                piece[width * row as usize..][..width].copy_from_slice(values);
            }
            store(round.rows.start, &piece)?;
        }
        Ok(())
    }

    /// The value of each local entry. `load` fills each piece, given the number of its first row.
    pub fn read<T: Pod>(&self, mut load: impl FnMut(u64, &mut [T]) -> Result<()>) -> Result<Vec<T>> {
        let mut values = vec![T::zeroed(); self.entries.len()];
        let [mut incoming, mut piece] = [(); 2].map(|()| Vec::new());
        for round in &self.rounds {
            piece.resize((round.rows.end - round.rows.start) as usize, T::zeroed());
            load(round.rows.start, &mut piece)?;
            let outgoing: Vec<T> = round.targets.iter().map(|&row| piece[row as usize]).collect();
            self.deliver(1, (&round.received, &outgoing), (&round.sent, &mut incoming));
            for (&entry, &value) in self.entries[round.entries.clone()].iter().zip(&incoming) {
                values[entry as usize] = value;
            }
        }
        Ok(values)
    }

    /// Sends one buffer, cut into its messages, and receives another.
    fn deliver<T: Pod>(&self, width: usize, from: (&[Message], &[T]), into: (&[Message], &mut Vec<T>)) {
        let (sent, mut outgoing) = from;
        let (received, incoming) = into;
        incoming.resize(width * received.iter().map(|message| message.entries).sum::<usize>(), T::zeroed());
        let mut incoming = incoming.as_mut_slice();
        let mut sends = Vec::new();
        let mut receives = Vec::new();
        for message in sent {
            sends.extend(outgoing.split_off(..width * message.entries).map(|values| (message.rank, values)));
        }
        for message in received {
            receives.extend(incoming.split_off_mut(..width * message.entries).map(|values| (message.rank, values)));
        }
        let here = self.world.rank();
        let kept = sends.extract_if(.., |send| send.0 == here).next();
        if let Some((kept, place)) = kept.zip(receives.extract_if(.., |receive| receive.0 == here).next()) {
            place.1.copy_from_slice(kept.1);
        }
        self.world.transfer(Tag::Output, sends, receives, || ());
    }
}

fn messages(ids_by_rank: &[Vec<u64>]) -> Vec<Message> {
    let all = ids_by_rank.iter().enumerate().map(|(rank, ids)| Message { rank, entries: ids.len() });
    all.filter(|message| message.entries > 0).collect()
}

/// *Collective.* Where each piece starts among the `sorted` entries, and where the last one ends.
/// The ids that cut all ranks' entries evenly are found together, one bit at a time.
fn even_cuts(world: &World, sorted: &[u32], ids: &[u64], piece_rows: usize) -> Vec<usize> {
    let total = world.sum(ids.len() as u64);
    let pieces = (total as usize).div_ceil(piece_rows).max(1).next_multiple_of(world.size());
    let largest_id = world.max(ids.iter().copied().max().unwrap_or(0));
    let entries_below = |id: u64| sorted.partition_point(|&entry| ids[entry as usize] < id);
    let mut first_ids = vec![0_u64; pieces];
    for bit in (0..u64::BITS - largest_id.leading_zeros()).rev() {
        let mut counts: Vec<u64> = first_ids.iter().map(|id| entries_below(id | 1 << bit) as u64).collect();
        world.sum_each(&mut counts);
        for (piece, (id, count)) in first_ids.iter_mut().zip(counts).enumerate() {
            *id |= u64::from(count <= piece as u64 * total.div_ceil(pieces as u64)) << bit;
        }
    }
    first_ids.into_iter().map(entries_below).chain([sorted.len()]).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn rows_are_the_distinct_ids_in_order(
            ids in prop::collection::vec(prop_oneof![0..40_u64, 0..1_u64 << 62], 0..100),
            piece_rows in 1..30_usize,
        ) {
            let layout = RowOrder::new(&World::solo(), &ids, piece_rows);
            let mut file = Vec::new();
            let store = |first: u64, piece: &[u64]| {
                assert_eq!(first as usize, file.len());
                file.extend_from_slice(piece);
                Ok(())
            };
            layout.write(1, |entry, value| value[0] = ids[entry], store).unwrap();
            prop_assert_eq!(&file, &Vec::from_iter(std::collections::BTreeSet::from_iter(ids.clone())));
            let load = |first: u64, piece: &mut [u64]| {
                piece.copy_from_slice(&file[first as usize..][..piece.len()]);
                Ok(())
            };
            prop_assert_eq!(layout.read(load).unwrap(), ids);
        }
    }
}
