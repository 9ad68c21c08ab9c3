//! Accepting connections, within limits that keep a careless client from starving the collector.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::middleware::from_fn_with_state;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::{Endpoint, Site, access, routes};

/// The maximum number of open connections. Further ones wait to be accepted.
const MAX_CONNECTIONS: usize = 64;
const MAX_HEADER_BYTES: usize = 16 << 10;
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(60);

pub(crate) struct Server {
    listener: TcpListener,
    password: Option<String>,
}

impl Server {
    pub(crate) async fn bind(
        Endpoint { address, fallback, password }: Endpoint,
    ) -> io::Result<Self> {
        let addresses: Vec<_> = [address].into_iter().chain(fallback).collect();
        Ok(Self { listener: TcpListener::bind(&addresses[..]).await?, password })
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until this future is dropped, which also closes all connections.
    pub(crate) async fn run(self, site: Site) {
        let router = routes(site).layer(from_fn_with_state(Arc::new(self.password), access::guard));
        let (mut http, mut connections) = (http1::Builder::new(), JoinSet::new());
        // Keep-alive is off, so that idle browsers do not use up the connection limit.
        http.keep_alive(false).max_buf_size(MAX_HEADER_BYTES);
        http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
        loop {
            tokio::select! {
                Some(_) = connections.join_next() => {}
                accepted = self.listener.accept(), if connections.len() < MAX_CONNECTIONS => match accepted {
                    Ok((stream, _)) => {
                        let service = TowerToHyperService::new(router.clone());
                        let connection = http.serve_connection(TokioIo::new(stream), service);
                        connections.spawn(timeout(CONNECTION_TIMEOUT, connection));
                    }
                    Err(error) => {
                        tracing::warn!("a connection cannot be accepted: {error}");
                        sleep(Duration::from_secs(1)).await;
                    }
                },
            }
        }
    }
}
