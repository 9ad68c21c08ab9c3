//! Streaming unsolicited frames: `cargo run --example frames [PORT]`.
//!
//! With a port, it runs until Ctrl-C. Without one, it uses the simulator and stops after the first
//! alarm.

mod common;

use futures::StreamExt;
use wavecard::hex;

#[tokio::main]
async fn main() -> common::Result {
    let client = common::open().await?;
    let limit = if common::port().is_some() { usize::MAX } else { 1 };

    let mut frames = client.frames().take(limit);
    while let Some(item) = frames.next().await {
        match item {
            Ok(frame) if frame.repeat => println!("{} probably repeats itself", frame.from),
            Ok(frame) => println!("{} says {}", frame.from, hex::display(&frame.payload)),
            Err(lagged) => eprintln!("{lagged}"),
        }
    }
    client.close().await;
    Ok(())
}
