//! The client against literal bytes from the manual's layouts. The simulator plays no part here.

mod codec;
mod commands;
mod explain;
mod parameters;
mod script;
mod stored_forms;
mod vectors;
