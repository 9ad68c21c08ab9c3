//! HTTP error responses: a status code and a line of plain text.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use wavecard::{Address, InvalidArgument};

use crate::store::StoreError;

pub(super) struct HttpError(pub(super) StatusCode, pub(super) String);

impl HttpError {
    pub(super) fn unknown_module(address: Address) -> Self {
        Self(StatusCode::NOT_FOUND, format!("the store knows no module {address}"))
    }
}

impl From<InvalidArgument> for HttpError {
    fn from(error: InvalidArgument) -> Self {
        Self(StatusCode::BAD_REQUEST, error.to_string())
    }
}

impl From<StoreError> for HttpError {
    fn from(error: StoreError) -> Self {
        tracing::error!("a page has failed, because of {error}");
        Self(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.0, self.1 + "\n").into_response()
    }
}
