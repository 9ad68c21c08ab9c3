//! The web pages, the JSON API, the metrics and the health check. Nothing here changes the store or
//! uses the radio.

mod access;
mod api;
mod attention;
mod chart;
mod error;
mod html;
mod listing;
mod metrics;
mod module;
mod overview;
mod series;
mod server;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::routing::get;
use jiff::tz::TimeZone;

use crate::collector::Collector;
use crate::store::Store;
use error::HttpError;

pub(crate) use server::Server;

/// Where to listen. It does not derive `Debug`, since it holds a password.
pub(crate) struct Endpoint {
    pub(crate) address: SocketAddr,
    /// Where to listen instead if `address` cannot be bound.
    pub(crate) fallback: Option<SocketAddr>,
    pub(crate) password: Option<String>,
}

/// The state that the HTTP handlers share.
pub(crate) struct Site {
    pub(crate) name: String,
    /// The time zone in which the pages show times.
    pub(crate) zone: TimeZone,
    pub(crate) store: Store,
    pub(crate) collector: Arc<Collector>,
}

type Shared = State<Arc<Site>>;

fn routes(site: Site) -> Router {
    let style = async || ([(header::CONTENT_TYPE, "text/css")], include_str!("style.css"));
    Router::new()
        .route("/", get(overview::page))
        .route("/modules/{address}", get(module::page))
        .route("/style.css", get(style))
        .route("/api/modules", get(api::modules))
        .route("/api/modules/{address}/readings", get(api::readings))
        .route("/metrics", get(metrics::text))
        .route("/healthz", get(health))
        .fallback(async || HttpError(StatusCode::NOT_FOUND, "there is no such page".to_owned()))
        .with_state(Arc::new(site))
}

async fn health(State(site): Shared) -> Result<&'static str, HttpError> {
    match site.collector.faults() {
        faults if faults.is_empty() => Ok("ok\n"),
        faults => Err(HttpError(StatusCode::SERVICE_UNAVAILABLE, faults.join("\n"))),
    }
}
