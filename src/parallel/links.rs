//! An exchange with a direction: each rank's *sources* are added to the *targets* with the same id on other ranks.
//!
//! Unlike a [`Halo`], it sends nothing between two ranks that only both want a value.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::Pod;
use rustc_hash::FxHashMap;

use super::{Halo, Picks, Tag, World};
use crate::lists::distinct;

const SOURCES: usize = 0;
const TARGETS: usize = 1;

#[derive(Clone)]
pub(crate) struct Links {
    world: World,
    /// For each neighbour: the sources that it wants, and the targets that it has a part of.
    neighbours: BTreeMap<usize, [Picks; 2]>,
    /// The sources and the targets.
    counts: [usize; 2],
    buffers: [Vec<f64>; 2],
}

impl Links {
    fn empty(world: &World) -> Self {
        Self { world: world.clone(), neighbours: BTreeMap::new(), counts: [0; 2], buffers: Default::default() }
    }

    /// Among the same ranks.
    pub fn without_entries(&self) -> Self {
        Self::empty(&self.world)
    }

    /// *Collective.* Neither list of ids repeats one.
    pub fn new(world: &World, sources: &[u64], targets: &[u64]) -> Self {
        let places = |ids: &[u64]| ids.iter().copied().zip(0..).collect::<FxHashMap<u64, u32>>();
        let places = [places(sources), places(targets)];
        let ids = distinct(sources.iter().chain(targets).copied());
        let mut wanted = vec![Vec::new(); world.size()];
        for (rank, entries) in Halo::new(world, &ids).neighbours() {
            let common = entries.iter().map(|&entry| ids[entry as usize]);
            wanted[rank].extend(common.filter(|id| places[TARGETS].contains_key(id)));
        }
        let mut offered = world.exchange(wanted);
        offered.iter_mut().for_each(|ids| ids.retain(|id| places[SOURCES].contains_key(id)));
        let granted = world.exchange(offered.clone());

        let mut links = Self::empty(world);
        links.counts = [sources.len(), targets.len()];
        let entries = |side: usize, ids: &[u64]| Picks::new(ids.iter().map(|id| places[side][id]).collect());
        for rank in (0..world.size()).filter(|&rank| !offered[rank].is_empty() || !granted[rank].is_empty()) {
            links.neighbours.insert(rank, [entries(SOURCES, &offered[rank]), entries(TARGETS, &granted[rank])]);
        }
        links.size_buffers();
        links
    }

    /// At set-up, since the first exchange may come in any step.
    fn size_buffers(&mut self) {
        let length = |side: usize| self.neighbours.values().map(|lists| lists[side].entries().len()).sum::<usize>();
        let longest = length(SOURCES).max(length(TARGETS));
        self.buffers.iter_mut().for_each(|buffer| buffer.resize(longest, 0.0));
    }

    /// Lets the entries of the `other` follow these, in the same messages. Returns the places of its sources and targets.
    pub fn append(&mut self, other: &Self) -> [Range<usize>; 2] {
        for (&rank, lists) in &other.neighbours {
            for ((own, added), first) in self.neighbours.entry(rank).or_default().iter_mut().zip(lists).zip(self.counts)
            {
                let added = added.entries().iter().map(|entry| entry + first as u32);
                *own = Picks::new(own.entries().iter().copied().chain(added).collect());
            }
        }
        self.size_buffers();
        [SOURCES, TARGETS].map(|side| {
            self.counts[side] += other.counts[side];
            self.counts[side] - other.counts[side]..self.counts[side]
        })
    }

    /// Zeros for the sources, and for the targets.
    pub fn vectors(&self) -> [Vec<f64>; 2] {
        self.counts.map(|count| vec![0.0; count])
    }

    /// *Collective.* Sets each target to the sum of the other ranks' sources. The work `meanwhile` hides the wait.
    pub fn forward(&mut self, sources: &[f64], targets: &mut [f64], meanwhile: impl FnOnce()) {
        self.pass([SOURCES, TARGETS], sources, targets, meanwhile);
    }

    /// *Collective.* The transpose of [`Links::forward`], for values in single precision. Their sums are in double.
    pub fn backward(&mut self, targets: &[f32], sources: &mut [f64], meanwhile: impl FnOnce()) {
        self.pass([TARGETS, SOURCES], targets, sources, meanwhile);
    }

    fn pass<T: Pod + Into<f64>>(
        &mut self,
        [from, to]: [usize; 2],
        input: &[T],
        output: &mut [f64],
        meanwhile: impl FnOnce(),
    ) {
        let lists = |side: usize| self.neighbours.iter().map(move |(&rank, lists)| (rank, &lists[side]));
        let [outgoing, incoming] = self.buffers.each_mut().map(|buffer| bytemuck::cast_slice_mut::<f64, T>(buffer));
        let sends = messages(lists(from), outgoing).map(|(rank, picks, message)| {
            picks.gather(input, message);
            (rank, &*message)
        });
        let receives = messages(lists(to), incoming).map(|(rank, _, message)| (rank, message));
        self.world.transfer(Tag::Links, sends, receives, meanwhile);
        output[..self.counts[to]].fill(0.0);
        for (_, picks, message) in messages(lists(to), incoming) {
            picks.scatter(message, output, |sum, value| *sum += value.into());
        }
    }
}

/// Each neighbour's rank and list, with its part of the buffer.
fn messages<'a, 'b, T>(
    lists: impl Iterator<Item = (usize, &'a Picks)>,
    mut buffer: &'b mut [T],
) -> impl Iterator<Item = (usize, &'a Picks, &'b mut [T])> {
    lists.filter_map(move |(rank, picks)| Some((rank, picks, buffer.split_off_mut(..picks.entries().len())?)))
}
