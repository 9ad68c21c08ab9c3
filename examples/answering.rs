//! Answering other cards: `cargo run --example answering [PORT]`.
//!
//! With a port, it echoes what other cards send until Ctrl-C. Without one, a second simulated card
//! sends it a request and a broadcast.

mod common;

use futures::StreamExt;
use wavecard::sim::Network;
use wavecard::{Audience, Client, hex};

async fn echo(client: Client) {
    let (mut frames, mut broadcasts) = (client.frames(), client.broadcasts());
    println!("answering as {}", client.card().address);
    loop {
        let answer = tokio::select! {
            Some(item) = frames.next() => item.map(|frame| {
                (!frame.repeat).then(|| client.answer(&frame, &frame.payload))
            }),
            Some(item) = broadcasts.next() => item.map(|broadcast| {
                (!broadcast.repeat).then(|| client.answer_broadcast(&broadcast, &broadcast.payload))
            }),
            else => return,
        };
        match answer {
            Ok(Some(call)) => call.await.unwrap_or_else(|error| eprintln!("{error}")),
            Ok(None) => {}
            Err(lagged) => eprintln!("{lagged}"),
        }
    }
}

#[tokio::main]
async fn main() -> common::Result {
    if let Some(port) = common::port() {
        echo(Client::open(port).await?).await;
        return Ok(());
    }
    let network = Network::with_speed(4.0);
    let [near, far] =
        ["011804C00134".parse()?, "011804C0012D".parse()?].map(|it| network.card(it).start());
    let asker = Client::builder().attach(near.connect()?).await?;
    tokio::spawn(echo(Client::builder().attach(far.connect()?).await?));

    let reply = asker.request(far.address(), [0x01, 0x02]).await?;
    println!("request: {} says {}", reply.from, hex::display(&reply.payload));
    for reply in asker.broadcast(Audience::All, [0x03]).await?.replies {
        println!("broadcast: {} says {}", reply.from, hex::display(&reply.payload));
    }
    asker.close().await;
    Ok(())
}
