//! Balanced partitions of a weighted graph.
