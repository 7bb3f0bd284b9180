//! Moves a small level from each group of ranks to the first of them, so that few ranks wait on its messages.

use super::triplets;
use crate::linalg::LocalSystem;
use crate::lists::distinct;
use crate::parallel::{Tag, World};

pub(super) struct Gather {
    world: World,
    leader: usize,
    /// This rank's entries, before they are gathered.
    pub mine: Vec<f32>,
    count: usize,
    /// On a leader, each rank of its group with something to send, itself included.
    members: Vec<Member>,
}

struct Member {
    rank: usize,
    places: Vec<u32>,
    buffer: Vec<f32>,
}

impl Gather {
    /// *Collective.* Moves the `local` terms of each `group` of consecutive ranks into that of the first.
    pub fn new(world: &World, group: usize, local: &mut LocalSystem) -> Self {
        let leader = world.rank() / group * group;
        let count = local.ids.len();
        let unknowns = local.ids.iter().zip(&local.magnitudes).map(|(&id, size)| [id, size.to_bits()]);
        let unknowns = world.collect_on(leader, unknowns.collect());
        let entries = (0..count).flat_map(|row| triplets::of_row(&local.matrix, &local.ids, row));
        let entries = world.collect_on(leader, entries.collect()).concat();

        let ids = distinct(unknowns.iter().flatten().map(|unknown| unknown[0]));
        let mut members = Vec::new();
        let mut magnitudes = vec![0.0; ids.len()];
        for (rank, unknowns) in unknowns.iter().enumerate().filter(|(_, unknowns)| !unknowns.is_empty()) {
            let places: Vec<u32> = unknowns.iter().map(|item| ids.partition_point(|&id| id < item[0]) as u32).collect();
            for (&place, unknown) in places.iter().zip(unknowns) {
                magnitudes[place as usize] += f64::from_bits(unknown[1]);
            }
            members.push(Member { rank, buffer: vec![0.0; places.len()], places });
        }
        *local = LocalSystem { matrix: triplets::summed(&ids, &entries), ids, magnitudes };
        Self { world: world.clone(), leader, mine: vec![0.0; crate::simd::padded(count)], count, members }
    }

    /// Sums the group's partial vectors on its leader.
    pub fn collect(&mut self, gathered: &mut [f32]) {
        let rank = self.world.rank();
        let mine = &self.mine[..self.count];
        let others = self.members.iter_mut().filter(|member| member.rank != rank);
        let receives = others.map(|member| (member.rank, &mut member.buffer[..]));
        self.world.transfer(Tag::CoarseLevel, (rank != self.leader).then_some((self.leader, mine)), receives, || ());
        gathered.fill(0.0);
        for member in &self.members {
            let values = if member.rank == rank { mine } else { &member.buffer };
            member.places.iter().zip(values).for_each(|(&place, value)| gathered[place as usize] += value);
        }
    }

    /// The transpose of [`Gather::collect`].
    pub fn distribute(&mut self, gathered: &[f32]) {
        let rank = self.world.rank();
        let mine = &mut self.mine[..self.count];
        for member in &mut self.members {
            let values = if member.rank == rank { &mut *mine } else { &mut member.buffer[..] };
            member.places.iter().zip(values).for_each(|(&place, value)| *value = gathered[place as usize]);
        }
        let others = self.members.iter().filter(|member| member.rank != rank);
        let sends = others.map(|member| (member.rank, &member.buffer[..]));
        self.world.transfer(Tag::CoarseLevel, sends, (rank != self.leader).then_some((self.leader, mine)), || ());
    }
}
