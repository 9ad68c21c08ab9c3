//! Why a card does not run a request.

pub(super) enum Refusal {
    Unsupported,
    /// There is no such parameter.
    Missing,
    BadValue,
    Failed,
}
