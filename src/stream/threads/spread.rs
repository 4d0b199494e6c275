//! Gets a new thread off its parent's processor.
//!
//! Some kernels, in virtual machines above all, leave the two to share it for tens of milliseconds while others idle,
//! and that is as long as a file of 100 MB takes.

/// The processor that a thread was started from.
#[derive(Clone, Copy)]
pub(super) struct Parent(#[cfg(target_os = "linux")] usize);

#[cfg(target_os = "linux")]
impl Parent {
    pub fn here() -> Self {
        Self(rustix::thread::sched_getcpu())
    }

    /// Moves the calling thread once, and then leaves it to the scheduler again. A refusal costs only time.
    pub fn leave(self) {
        use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
        if let (true, Ok(allowed)) = (sched_getcpu() == self.0 && self.0 < CpuSet::MAX_CPU, sched_getaffinity(None)) {
            let mut others = allowed;
            others.unset(self.0);
            _ = sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Parent {
    pub fn here() -> Self {
        Self()
    }

    pub fn leave(self) {}
}
