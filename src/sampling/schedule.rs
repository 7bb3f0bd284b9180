//! The levels at which a plane or a line is sampled. They follow from the case alone, so a restart finds them again.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FrameSchedule {
    Every {
        levels: u64,
    },
    /// From the first level to the `last`.
    Spread {
        last: u64,
        intervals: u64,
    },
    /// For a run of unknown length: so many frames each time that the level doubles.
    Slowing {
        per_doubling: u64,
    },
}

impl FrameSchedule {
    /// `interval` counts time steps.
    pub fn new(is_plane: bool, interval: Option<f64>, last: Option<u64>) -> Self {
        match (interval, last) {
            (Some(levels), _) => Self::Every { levels: (levels.round() as u64).max(1) },
            (None, Some(last)) if is_plane => Self::Spread { last, intervals: if last < 1000 { 20 } else { 40 } },
            (None, Some(last)) => Self::Every { levels: last.div_ceil(200).max(1) },
            (None, None) => Self::Slowing { per_doubling: if is_plane { 6 } else { 50 } },
        }
    }

    /// The first level after this one that is sampled. Level 0 always is.
    pub fn after(self, level: u64) -> u64 {
        match self {
            Self::Every { levels } => (level / levels + 1).saturating_mul(levels),
            Self::Spread { last, .. } if level >= last => u64::MAX,
            Self::Spread { last, intervals } => {
                let levels = (1..intervals).map(|frame| (frame as f64 * last as f64 / intervals as f64).round() as u64);
                levels.filter(|&next| next > level).min().unwrap_or(last)
            }
            Self::Slowing { per_doubling } => {
                Self::Every { levels: ((level.max(128) + 1).next_power_of_two() / 2).div_ceil(per_doubling) }
                    .after(level)
            }
        }
    }

    /// The levels from `first` to `last` that are sampled, if `first` is.
    pub fn levels(self, first: u64, last: u64) -> impl Iterator<Item = u64> {
        std::iter::successors(Some(first), move |&at| Some(self.after(at))).take_while(move |&at| at <= last)
    }

    /// How many [`FrameSchedule::levels`] there are.
    pub fn count(self, first: u64, last: u64) -> usize {
        match self {
            _ if first > last => 0,
            Self::Every { levels } => ((last - first) / levels + 1) as usize,
            _ => self.levels(first, last).count(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spread_has_both_ends_and_no_level_twice() {
        for last in [0, 1, 7, 20, 160, 999] {
            let schedule = FrameSchedule::Spread { last, intervals: 20 };
            assert_eq!(schedule.count(0, last), last.min(20) as usize + 1);
            assert!(last == 0 || schedule.after(last - 1) == last);
        }
    }

    #[test]
    fn a_run_of_unknown_length_gets_few_frames() {
        let schedule = FrameSchedule::Slowing { per_doubling: 6 };
        assert!(schedule.count(0, 500) > 15 && schedule.count(0, 1_000_000) < 100);
    }
}
