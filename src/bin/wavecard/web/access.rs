//! Access control and security headers. Readings are private, since water use shows when people are
//! at home.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use subtle::ConstantTimeEq;

use super::error::HttpError;

const MAX_QUERY_BYTES: usize = 1024;
/// The page has no script, and takes nothing from other hosts.
const POLICY: &str = "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";
const ON_EVERY_RESPONSE: [(HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

pub(super) async fn guard(
    State(password): State<Arc<Option<String>>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match refusal(&request, password.as_deref()) {
        Some(refusal) => refusal,
        None => next.run(request).await,
    };
    let headers = ON_EVERY_RESPONSE.map(|(name, value)| (name, HeaderValue::from_static(value)));
    response.headers_mut().extend(headers);
    response
}

fn refusal(request: &Request, password: Option<&str>) -> Option<Response> {
    let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
    let length = request.uri().path_and_query().map_or(0, |it| it.as_str().len());
    let refuse = |status, why: &str| HttpError(status, why.to_owned()).into_response();
    match password {
        Some(password) if !has_password(password, header(header::AUTHORIZATION)) => {
            let challenge =
                [(header::WWW_AUTHENTICATE, "Basic realm=\"wavecard\", charset=\"UTF-8\"")];
            Some(
                (challenge, refuse(StatusCode::UNAUTHORIZED, "it needs the password"))
                    .into_response(),
            )
        }
        // This prevents DNS rebinding, where a web page reads the data by pointing its own host
        // name at a loopback address.
        None if !header(header::HOST).is_some_and(is_loopback) => {
            let why =
                "without a password_file, it answers only to localhost and loopback addresses";
            Some(refuse(StatusCode::FORBIDDEN, why))
        }
        _ if length > MAX_QUERY_BYTES => {
            let why = format!("a path and its query may have {MAX_QUERY_BYTES} bytes at most");
            Some(refuse(StatusCode::URI_TOO_LONG, &why))
        }
        _ => None,
    }
}

fn has_password(password: &str, authorization: Option<&str>) -> bool {
    let basic = authorization.and_then(|it| it.split_once(' '));
    let basic = basic.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"));
    let login = basic.and_then(|(_, login)| BASE64_STANDARD.decode(login.trim()).ok());
    let given = login.as_ref().and_then(|login| login.splitn(2, |&byte| byte == b':').nth(1));
    given.is_some_and(|given| given.ct_eq(password.as_bytes()).into())
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}
