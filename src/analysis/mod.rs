//! What can be asked of a [`Problem`](crate::problem::Problem). An analysis returns values, and writes no file.

pub(crate) mod network;
pub(crate) mod statics;
pub(crate) mod transient;
