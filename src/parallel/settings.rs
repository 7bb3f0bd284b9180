//! What the command asks of Open MPI, where the user has not. Any other MPI ignores it.

/// Over TCP a longer message first asks the receiver, and so takes three trips. Open MPI's own limit is 64 kB, which a
/// halo of 3,000 nodes exceeds.
pub(crate) const LONGEST_EAGER_MESSAGE: usize = 1 << 20;

/// Before MPI starts.
///
/// # Safety
/// No other thread may be running.
pub(crate) unsafe fn configure_open_mpi() {
    let longest = LONGEST_EAGER_MESSAGE.to_string();
    let of_tcp = ["OMPI_MCA_btl_tcp_eager_limit", "OMPI_MCA_btl_tcp_max_send_size"].map(|name| (name, &longest[..]));
    let settings = super::mpi_io::NO_SHARED_FILE_POINTERS.into_iter().chain(of_tcp);
    for (name, value) in settings.filter(|(name, _)| std::env::var_os(name).is_none()) {
        // SAFETY: by the caller's promise, nothing reads the environment meanwhile.
        unsafe { std::env::set_var(name, value) };
    }
}
