//! An exchange with a direction: each rank's *sources* are added to the *targets* with the same id on other ranks.
//!
//! Unlike a [`Halo`], it sends nothing between two ranks that only both want a value.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Halo, Tag, World};
use crate::lists::distinct;

const SOURCES: usize = 0;
const TARGETS: usize = 1;

#[derive(Clone)]
pub(crate) struct Links {
    world: World,
    /// For each neighbour: the sources that it wants, and the targets that it has a part of.
    neighbours: BTreeMap<usize, [Vec<u32>; 2]>,
    /// The sources and the targets.
    counts: [usize; 2],
    buffers: [Vec<f64>; 2],
}

impl Links {
    /// Among the same ranks.
    pub fn without_entries(&self) -> Self {
        Self { world: self.world.clone(), neighbours: BTreeMap::new(), counts: [0; 2], buffers: Default::default() }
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

        let entries = |side: usize, ids: &[u64]| ids.iter().map(|id| places[side][id]).collect::<Vec<_>>();
        let lists = |rank: usize| (rank, [entries(SOURCES, &offered[rank]), entries(TARGETS, &granted[rank])]);
        let neighbours = (0..world.size()).map(lists).filter(|(_, lists)| lists.iter().any(|list| !list.is_empty()));
        Self {
            world: world.clone(),
            neighbours: neighbours.collect(),
            counts: [sources.len(), targets.len()],
            buffers: Default::default(),
        }
    }

    /// Lets the entries of the `other` follow these, in the same messages. Returns the places of its sources and targets.
    pub fn append(&mut self, other: &Self) -> [Range<usize>; 2] {
        for (&rank, lists) in &other.neighbours {
            for ((own, added), first) in self.neighbours.entry(rank).or_default().iter_mut().zip(lists).zip(self.counts)
            {
                own.extend(added.iter().map(|entry| entry + first as u32));
            }
        }
        // Sized now, since the first exchange may come in any step.
        let length = |side: usize| self.neighbours.values().map(|lists| lists[side].len()).sum::<usize>();
        let longest = length(SOURCES).max(length(TARGETS));
        self.buffers.iter_mut().for_each(|buffer| buffer.resize(longest, 0.0));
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

    /// *Collective.* The transpose of [`Links::forward`].
    pub fn backward(&mut self, targets: &[f64], sources: &mut [f64], meanwhile: impl FnOnce()) {
        self.pass([TARGETS, SOURCES], targets, sources, meanwhile);
    }

    fn pass(&mut self, [from, to]: [usize; 2], input: &[f64], output: &mut [f64], meanwhile: impl FnOnce()) {
        let neighbours = &self.neighbours;
        let entries = |side: usize| neighbours.values().map(move |lists| &lists[side]);
        let [outgoing, incoming] = &mut self.buffers;
        outgoing.clear();
        entries(from).for_each(|list| outgoing.extend(list.iter().map(|&entry| input[entry as usize])));
        incoming.resize(entries(to).map(Vec::len).sum(), 0.0);

        let mut unsent = &outgoing[..];
        let mut unfilled = &mut incoming[..];
        self.world.transfer(
            Tag::Links,
            neighbours.iter().filter_map(|(&rank, lists)| Some((rank, unsent.split_off(..lists[from].len())?))),
            neighbours.iter().filter_map(|(&rank, lists)| Some((rank, unfilled.split_off_mut(..lists[to].len())?))),
            meanwhile,
        );
        output[..self.counts[to]].fill(0.0);
        let mut received = incoming.iter();
        for list in entries(to) {
            list.iter().zip(&mut received).for_each(|(&entry, value)| output[entry as usize] += value);
        }
    }
}
