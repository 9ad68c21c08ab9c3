//! One request and its reply: `cargo run --example request [PORT [ADDRESS]]`.

mod common;

use wavecard::{Address, ErrorKind, hex};

#[tokio::main]
async fn main() -> common::Result {
    let meter: Address = std::env::args().nth(2).as_deref().unwrap_or("051606304A44").parse()?;
    let client = common::open().await?;

    match client.request(meter, [0x01]).await {
        Ok(reply) => println!("{meter} says {}", hex::display(&reply.payload)),
        Err(error) if error.kind() == ErrorKind::Silent => println!("{error}"),
        Err(error) => return Err(error.into()),
    }
    client.close().await;
    Ok(())
}
