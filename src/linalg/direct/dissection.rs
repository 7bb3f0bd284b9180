//! The order of elimination, by nested dissection: the elements are cut in two again and again, and the unknowns on
//! each cut are eliminated after those of both halves.

/// Where a dense block lies in a matrix that is the sum of such blocks.
pub(crate) struct ElementPattern {
    /// In order, and without repeats.
    pub unknowns: Vec<u32>,
    pub centre: [f64; 3],
}

/// A dense matrix that arises on the way.
pub(super) struct Front {
    /// Without one, it is the sum of what is left of the last two fronts that are still open.
    pub element: Option<usize>,
    /// The first `pivots` are eliminated here.
    pub unknowns: Vec<u32>,
    pub pivots: usize,
}

impl Front {
    pub fn rest(&self) -> &[u32] {
        &self.unknowns[self.pivots..]
    }

    pub fn flops(&self) -> f64 {
        ((self.unknowns.len() as f64).powi(3) - (self.rest().len() as f64).powi(3)) / 3.0
    }
}

/// The fronts, each after those that it is made from. The last leaves just the unknowns that are `kept`.
pub(super) fn fronts(elements: &[ElementPattern], is_kept: &[bool]) -> Vec<Front> {
    let mut uses: Vec<u32> = is_kept.iter().map(|&is_kept| is_kept.into()).collect();
    elements.iter().flat_map(|element| &element.unknowns).for_each(|&unknown| uses[unknown as usize] += 1);
    let mut dissection = Dissection { elements, is_marked: vec![false; uses.len()], uses, fronts: Vec::new() };
    let mut all: Vec<usize> = (0..elements.len()).filter(|&index| !elements[index].unknowns.is_empty()).collect();
    if !all.is_empty() {
        dissection.dissect(&mut all);
    }
    dissection.fronts
}

struct Dissection<'a> {
    elements: &'a [ElementPattern],
    /// How many elements hold each unknown, and one more if it is kept.
    uses: Vec<u32>,
    is_marked: Vec<bool>,
    fronts: Vec<Front>,
}

impl Dissection<'_> {
    /// Returns the unknowns that are left, each with the number of these elements that hold it.
    fn dissect(&mut self, group: &mut [usize]) -> Vec<(u32, u32)> {
        let element = (group.len() == 1).then(|| group[0]);
        let mut counts: Vec<(u32, u32)> = match element {
            Some(index) => self.elements[index].unknowns.iter().map(|&unknown| (unknown, 1)).collect(),
            None => {
                let cut = self.bisect(group);
                let (first, second) = group.split_at_mut(cut);
                [self.dissect(first), self.dissect(second)].concat()
            }
        };
        counts.sort_by_key(|&(unknown, _)| unknown);
        let joined = counts.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|part| part.1).sum()));
        let (inner, outer): (Vec<_>, Vec<_>) =
            joined.partition(|&(unknown, count)| count == self.uses[unknown as usize]);
        let unknowns = inner.iter().chain(&outer).map(|&(unknown, _)| unknown).collect();
        self.fronts.push(Front { element, unknowns, pivots: inner.len() });
        outer
    }

    /// Sorts the elements along the axis that has the best cut, and returns where that cut is.
    fn bisect(&mut self, group: &mut [usize]) -> usize {
        let cost = |axis: usize| {
            let Some(cut) = self.cut_along(axis, group) else { return f64::INFINITY };
            self.shared_unknowns(group.split_at(cut)) as f64 / (cut * (group.len() - cut)) as f64
        };
        let costs = [0, 1, 2].map(cost);
        let axis = (0..3).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or_default();
        self.cut_along(axis, group).unwrap_or(group.len() / 2)
    }

    /// Sorts the elements, and finds a wide gap between their centres near the middle.
    fn cut_along(&self, axis: usize, group: &mut [usize]) -> Option<usize> {
        let position = |index: usize| self.elements[index].centre[axis];
        group.sort_by(|&a, &b| position(a).total_cmp(&position(b)));
        let count = group.len();
        let weighted_gap =
            |cut: usize| (position(group[cut]) - position(group[cut - 1])) * (cut * (count - cut)) as f64;
        let middle = (count / 3).max(1)..=count - (count / 3).max(1);
        middle.filter(|&cut| weighted_gap(cut) > 0.0).max_by(|&a, &b| weighted_gap(a).total_cmp(&weighted_gap(b)))
    }

    fn shared_unknowns(&mut self, (first, second): (&[usize], &[usize])) -> usize {
        let unknowns = |index: &usize| self.elements[*index].unknowns.iter().map(|&unknown| unknown as usize);
        first.iter().flat_map(unknowns).for_each(|unknown| self.is_marked[unknown] = true);
        let shared = second.iter().flat_map(unknowns).filter(|&unknown| std::mem::take(&mut self.is_marked[unknown]));
        let count = shared.count();
        first.iter().flat_map(unknowns).for_each(|unknown| self.is_marked[unknown] = false);
        count
    }
}
