//! The faults that the client must survive, and others of their kinds.

mod answers;
mod batches;
mod bytes;
mod delivery;
mod endings;
mod lifecycle;
mod lines;
mod reconnection;
mod shared_bridge;
