//! The native half of the Python package, over the public API of `xsift` alone.
//!
//! Each [run](run) has a thread of its own that never touches Python. It leaves results, warnings and requests for
//! bytes in a [mailbox](mailbox), which the caller's thread empties. So scanning needs no GIL, a file object is read
//! only by the thread that iterates, and signals are handled between two looks into the mailbox.

mod arrow;
mod diagnostics;
mod mailbox;
mod options;
mod query;
mod run;
mod source;
mod values;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::arrow::Batch;
    #[pymodule_export]
    use crate::query::Query;
    #[pymodule_export]
    use crate::run::Run;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
