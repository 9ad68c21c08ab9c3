//! An axum service whose handlers share one client: `cargo run --example service [PORT]`.
//!
//! It has no authentication, so it listens on 127.0.0.1:3000 unless `LISTEN` says otherwise.
//!
//! ```sh
//! curl -X POST localhost:3000/modules/051606304A44/01
//! curl -N localhost:3000/frames
//! ```

mod common;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures::{Stream, StreamExt};
use wavecard::{Address, Client, Error, ErrorKind, Reply, hex};

#[tokio::main]
async fn main() -> common::Result {
    let client = common::open().await?;
    let app = Router::new()
        .route("/modules/{address}/{payload}", post(request))
        .route("/frames", get(frames))
        .with_state(client.clone());

    let address = std::env::var("LISTEN").unwrap_or("127.0.0.1:3000".to_owned());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("http://{}", listener.local_addr()?);
    // `shutdown` lets the running request get its reply. It then ends the event streams, which
    // would otherwise keep the server running for ever.
    let stop = async move {
        drop(tokio::signal::ctrl_c().await);
        if let Err(error) = client.shutdown(std::time::Duration::from_secs(60)).await {
            eprintln!("{error}");
        }
    };
    Ok(axum::serve(listener, app).with_graceful_shutdown(stop).await?)
}

/// If the caller hangs up, axum drops this future, which is safe at any point.
async fn request(
    State(client): State<Client>,
    Path((address, payload)): Path<(Address, String)>,
) -> Result<Json<Reply>, (StatusCode, String)> {
    let reply = async { client.request(address, hex::parse(&payload)?).await }.await;
    reply.map(Json).map_err(|error: Error| {
        let status = match error.kind() {
            ErrorKind::InvalidArgument => StatusCode::BAD_REQUEST,
            ErrorKind::Silent => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        (status, error.to_string())
    })
}

async fn frames(
    State(client): State<Client>,
) -> Sse<impl Stream<Item = Result<Event, axum::Error>>> {
    let events = client.frames().map(|item| match item {
        Ok(frame) => Event::default().event("frame").json_data(frame),
        Err(lagged) => Event::default().event("missed").json_data(lagged.0),
    });
    Sse::new(events).keep_alive(KeepAlive::default())
}
