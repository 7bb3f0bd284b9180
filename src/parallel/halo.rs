//! The halo exchange: entries with the same global id, on any ranks, are combined into one value.
//!
//! Cells belong to one rank each, so a node on a cut is held by several. After a cell loop each holds a *partial* sum;
//! after [`Halo::sum`] all hold the *whole* value, bit for bit the same. An id may also repeat within a rank, which is
//! all that periodic faces and floating electrodes need.

use std::cell::RefCell;
use std::ops::Add;

use bytemuck::Pod;

use super::{Tag, World};
use crate::lists;

/// The plan for combining the entries that share an id.
pub(crate) struct Halo {
    world: World,
    /// In rank order, each with its entries in id order.
    neighbours: Vec<Neighbour>,
    /// One entry for each id that another rank also holds.
    shared: Vec<u32>,
    repeats: Vec<[u32; 2]>,
    foreign: Vec<u32>,
    buffer: RefCell<Vec<u64>>,
}

struct Neighbour {
    rank: usize,
    entries: Vec<u32>,
}

impl Halo {
    /// *Collective.* `ids` holds the global id of each local entry.
    pub fn new(world: &World, ids: &[u64]) -> Self {
        let mut distinct: Vec<u32> = (0..ids.len() as u32).collect();
        distinct.sort_by_key(|&entry| ids[entry as usize]);
        let mut repeats = Vec::new();
        distinct.dedup_by(|entry, first| {
            let repeated = ids[*entry as usize] == ids[*first as usize];
            repeats.extend(repeated.then_some([*entry, *first]));
            repeated
        });

        let holders = other_holders(world, distinct.iter().map(|&entry| ids[entry as usize]));
        let entry_of = |id: u64| distinct[distinct.partition_point(|&entry| ids[entry as usize] < id)];
        let neighbours: Vec<Neighbour> = holders
            .chunk_by(|a, b| a[0] == b[0])
            .map(|run| Neighbour {
                rank: run[0][0] as usize,
                entries: run.iter().map(|pair| entry_of(pair[1])).collect(),
            })
            .collect();

        let entries_below = |rank: usize| {
            let lower = neighbours.iter().filter(|neighbour| neighbour.rank < rank);
            lists::distinct(lower.flat_map(|neighbour| &neighbour.entries).copied())
        };
        let shared = entries_below(world.size());
        let mut foreign = entries_below(world.rank());
        foreign.extend(repeats.iter().map(|[repeat, _]| repeat));
        foreign.sort_unstable();
        Self { world: world.clone(), neighbours, shared, repeats, foreign, buffer: RefCell::default() }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// The entries, in order, that a global sum must leave out: the first entry on the lowest rank owns each id.
    pub fn foreign(&self) -> &[u32] {
        &self.foreign
    }

    /// `[repeat, first]` for each later entry with an id that this rank already has.
    pub fn repeats(&self) -> &[[u32; 2]] {
        &self.repeats
    }

    /// Whether each of the first `count` entries owns its id.
    pub fn owned(&self, count: usize) -> Vec<bool> {
        let mut owned = vec![true; count];
        self.foreign.iter().for_each(|&entry| owned[entry as usize] = false);
        owned
    }

    /// One entry for each id that another rank also holds.
    pub fn shared(&self) -> &[u32] {
        &self.shared
    }

    /// Moves the parts of a sum from each repeat to the first entry with its id. No message is sent.
    pub fn merge_repeats<T: Pod + Add<Output = T>>(&self, parts: &mut [T]) {
        for &[repeat, first] in &self.repeats {
            parts[first as usize] = parts[first as usize] + std::mem::replace(&mut parts[repeat as usize], T::zeroed());
        }
    }

    /// Gives each repeat the value of the first entry with its id.
    pub fn copy_to_repeats<T: Pod>(&self, values: &mut [T]) {
        self.repeats.iter().for_each(|&[repeat, first]| values[repeat as usize] = values[first as usize]);
    }

    /// Turns whole values back into parts, of which the owner has all.
    pub fn keep_owned<T: Pod>(&self, values: &mut [T]) {
        self.foreign.iter().for_each(|&entry| values[entry as usize] = T::zeroed());
    }

    /// Every entry that an exchange reads or writes, some more than once.
    pub fn touched(&self) -> impl Iterator<Item = u32> {
        self.shared.iter().chain(self.repeats.as_flattened()).copied()
    }

    /// Each neighbouring rank, with one entry for each id that it shares, in id order.
    pub fn neighbours(&self) -> impl Iterator<Item = (usize, &[u32])> {
        self.neighbours.iter().map(|neighbour| (neighbour.rank, neighbour.entries.as_slice()))
    }

    /// *Collective.* Turns partial sums into whole values.
    pub fn sum<T: Pod + Add<Output = T>>(&self, values: &mut [T]) {
        self.sum_while(values, 1, |_| ());
    }

    /// *Collective.* [`Halo::sum`] for `fields` vectors that lie end to end. The `interior` work is done while the
    /// messages travel, and must leave the [`Halo::touched`] entries as they are.
    pub fn sum_while<T: Pod + Add<Output = T>>(
        &self,
        values: &mut [T],
        fields: usize,
        interior: impl FnOnce(&mut [T]),
    ) {
        self.combine(values, fields, T::add, interior);
    }

    /// *Collective.* Gives each entry the largest value among those that share its id. None may be negative.
    pub fn max<T: Pod + PartialOrd>(&self, values: &mut [T]) {
        self.combine(values, 1, |a, b| if b > a { b } else { a }, |_| ());
    }

    /// Zero must be the identity of `join`.
    fn combine<T: Pod>(
        &self,
        values: &mut [T],
        fields: usize,
        join: impl Fn(T, T) -> T,
        interior: impl FnOnce(&mut [T]),
    ) {
        let stride = values.len() / fields;
        let starts = || (0..fields).map(|field| field * stride);
        for start in starts() {
            for &[repeat, first] in &self.repeats {
                values[start + first as usize] = join(values[start + first as usize], values[start + repeat as usize]);
            }
        }

        let length: usize = self.neighbours.iter().map(|neighbour| fields * neighbour.entries.len()).sum();
        let mut buffer = self.buffer.borrow_mut();
        let words = ((2 * length + fields * self.shared.len()) * size_of::<T>()).div_ceil(size_of::<u64>());
        if buffer.len() < words {
            buffer.resize(words, 0);
        }
        let (outgoing, rest) = bytemuck::cast_slice_mut::<u64, T>(&mut buffer).split_at_mut(length);
        let (incoming, mine) = rest.split_at_mut(length);
        let pack = |entries: &[u32], values: &[T], packed: &mut [T]| {
            for (start, packed) in starts().zip(packed.chunks_mut(entries.len().max(1))) {
                packed.iter_mut().zip(entries).for_each(|(slot, &entry)| *slot = values[start + entry as usize]);
            }
        };
        for (neighbour, packed) in self.messages(outgoing, fields) {
            pack(&neighbour.entries, values, packed);
        }
        self.world.transfer(
            Tag::Halo,
            self.messages(outgoing, fields).map(|(neighbour, packed)| (neighbour.rank, &*packed)),
            self.messages(incoming, fields).map(|(neighbour, packed)| (neighbour.rank, packed)),
            || interior(values),
        );

        // Every holder joins the parts in rank order, so that all round alike and the copies never drift apart.
        pack(&self.shared, values, mine);
        for start in starts() {
            self.shared.iter().for_each(|&entry| values[start + entry as usize] = T::zeroed());
        }
        let mut unpack = |entries: &[u32], packed: &[T]| {
            for (start, packed) in starts().zip(packed.chunks(entries.len().max(1))) {
                for (&part, &entry) in packed.iter().zip(entries) {
                    values[start + entry as usize] = join(values[start + entry as usize], part);
                }
            }
        };
        let mut mine = Some(&*mine);
        for (neighbour, packed) in self.messages(incoming, fields) {
            if let Some(mine) = mine.take_if(|_| neighbour.rank > self.world.rank()) {
                unpack(&self.shared, mine);
            }
            unpack(&neighbour.entries, packed);
        }
        if let Some(mine) = mine {
            unpack(&self.shared, mine);
        }

        starts().for_each(|start| self.copy_to_repeats(&mut values[start..]));
    }

    /// Cuts a buffer into one message for each neighbour.
    fn messages<'a, T>(
        &'a self,
        mut buffer: &'a mut [T],
        fields: usize,
    ) -> impl Iterator<Item = (&'a Neighbour, &'a mut [T])> {
        self.neighbours.iter().map(move |neighbour| {
            let (message, rest) = std::mem::take(&mut buffer).split_at_mut(fields * neighbour.entries.len());
            buffer = rest;
            (neighbour, message)
        })
    }
}

/// *Collective.* `[rank, id]`, in order, for each other rank that holds one of `ids`.
/// Each id is looked up on one rank of many, so that none sees them all.
fn other_holders(world: &World, ids: impl Iterator<Item = u64>) -> Vec<[u64; 2]> {
    if world.size() == 1 {
        return Vec::new();
    }
    let mut questions = vec![Vec::new(); world.size()];
    for id in ids {
        let scrambled = (id >> 8).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        questions[scrambled as usize % world.size()].push(id);
    }
    let asked = world.exchange(questions).into_iter().zip(0..);
    let mut holders: Vec<[u64; 2]> = asked.flat_map(|(ids, rank)| ids.into_iter().map(move |id| [id, rank])).collect();
    holders.sort();
    let mut answers = vec![Vec::new(); world.size()];
    for run in holders.chunk_by(|a, b| a[0] == b[0]) {
        for &[id, rank] in run {
            answers[rank as usize].extend(run.iter().filter(|other| other[1] != rank).map(|other| [other[1], id]));
        }
    }
    let mut answers = world.exchange(answers).concat();
    answers.sort_unstable();
    answers
}
