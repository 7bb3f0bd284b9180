//! Moves a small level from each group of ranks to the first of them, so that few ranks wait on its messages.

use crate::linalg::rows::RowMatrix;
use crate::parallel::{Tag, World};

/// One rank's part of a level, before its halo is built.
pub(super) struct Part {
    pub matrix: RowMatrix,
    pub ids: Vec<u64>,
    pub magnitudes: Vec<f64>,
}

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
    /// *Collective.* Joins the parts of each `group` of consecutive ranks.
    pub fn new(world: &World, group: usize, part: Part) -> (Self, Part) {
        let leader = world.rank() / group * group;
        let collect = |items: Vec<[u64; 2]>| {
            let mut outgoing = vec![Vec::new(); world.size()];
            outgoing[leader] = items;
            world.exchange(outgoing)
        };
        let unknowns = collect(part.ids.iter().zip(&part.magnitudes).map(|(&id, size)| [id, size.to_bits()]).collect());
        let entries_of = |row: usize| {
            part.matrix.row(row).map(move |(column, value)| [(row as u64) << 32 | u64::from(column), value.to_bits()])
        };
        let entries = collect((0..part.ids.len()).flat_map(entries_of).collect());

        let mut ids: Vec<u64> = unknowns.iter().flatten().map(|unknown| unknown[0]).collect();
        ids.sort_unstable();
        ids.dedup();
        let mut members = Vec::new();
        let mut magnitudes = vec![0.0; ids.len()];
        let mut rows = vec![Vec::new(); ids.len()];
        for (rank, unknowns) in unknowns.iter().enumerate().filter(|(_, unknowns)| !unknowns.is_empty()) {
            let places: Vec<u32> = unknowns.iter().map(|item| ids.partition_point(|&id| id < item[0]) as u32).collect();
            for (&place, unknown) in places.iter().zip(unknowns) {
                magnitudes[place as usize] += f64::from_bits(unknown[1]);
            }
            for &[position, value] in &entries[rank] {
                let [row, column] = [position >> 32, position & 0xFFFF_FFFF].map(|index| places[index as usize]);
                rows[row as usize].push((column, f64::from_bits(value)));
            }
            members.push(Member { rank, buffer: vec![0.0; places.len()], places });
        }
        let matrix = RowMatrix::from_rows(ids.len(), ids.len(), |row, sum| {
            rows[row].iter().for_each(|&(column, value)| sum.add(column, value));
        });
        let count = part.ids.len();
        let mine = vec![0.0; crate::simd::padded(part.ids.len())];
        (Self { world: world.clone(), leader, mine, count, members }, Part { matrix, ids, magnitudes })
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
