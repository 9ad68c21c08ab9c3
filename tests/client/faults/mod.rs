//! The faults that the client must survive, and others of their kinds.

mod answers;
mod batches;
mod bytes;
mod delivery;
mod lifecycle;
mod reconnection;
