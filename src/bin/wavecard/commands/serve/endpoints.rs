//! The `[mqtt]` and `[http]` tables, with their passwords and certificates.

use std::net::SocketAddr;
use std::sync::Arc;

use super::file::{File, HttpTable, MqttTable};
use crate::failure::Outcome;
use crate::mqtt::{self, tls};
use crate::web;

pub(super) fn mqtt(file: &File, table: &MqttTable) -> Outcome<mqtt::Endpoint> {
    let (is_secure, host, port) = file.parse("url", &table.url, url)?;
    let user = file.optional("username", &table.username, |name| match name.len() {
        1..=1024 => Ok(name.to_owned()),
        _ => Err("it takes 1 to 1,024 bytes"),
    })?;
    let password = file.optional("password_file", &table.password_file, |name| match user {
        Some(_) => file.password(name),
        None => Err("it needs a username beside it".to_owned()),
    })?;
    let for_tls = [
        ("ca_file", &table.ca_file),
        ("cert_file", &table.cert_file),
        ("key_file", &table.key_file),
    ];
    if !is_secure && let Some((key, Some(value))) = for_tls.iter().find(|(_, it)| it.is_some()) {
        return Err(file.refuse(key, value, "it needs a url that begins with mqtts://"));
    }
    Ok(mqtt::Endpoint {
        host,
        port,
        login: user.map(|user| (user, password.unwrap_or_default())),
        tls: is_secure.then(|| tls_config(file, table)).transpose()?,
    })
}

/// Parses a broker URL into whether it uses TLS, its host and its port. An error never quotes the
/// URL, which may hold a password.
fn url(text: &str) -> Result<(bool, String, u16), &'static str> {
    const EXPECTED: &str = "write it as mqtt://HOST:PORT or mqtts://HOST:PORT";
    if text.contains('@') {
        return Err("it must hold no login; use username and password_file");
    }
    let (scheme, place) = text.trim_end_matches('/').split_once("://").ok_or(EXPECTED)?;
    let (is_secure, usual_port) = match scheme.to_ascii_lowercase().as_str() {
        "mqtt" => (false, 1883),
        "mqtts" => (true, 8883),
        _ => return Err(EXPECTED),
    };
    let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|&it| it != 0).ok_or(EXPECTED)?),
        None => (place, usual_port),
    };
    let is_name = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    let is_ipv6 = format!("{host}:1").parse::<std::net::SocketAddrV6>().is_ok();
    match host {
        _ if is_ipv6 && is_secure => {
            Err("with TLS, give the broker's name and not an IPv6 address")
        }
        _ if is_ipv6 || !host.is_empty() && host.chars().all(is_name) => {
            Ok((is_secure, host.to_owned(), port))
        }
        _ => Err(EXPECTED),
    }
}

fn tls_config(file: &File, table: &MqttTable) -> Outcome<Arc<rustls::ClientConfig>> {
    let chain = |name: &str| Ok::<_, String>(tls::certificates(file.contents(name)?.as_bytes())?);
    let key = |name: &str| Ok::<_, String>(tls::key(file.contents(name)?.as_bytes())?);
    let (key_of_roots, value) =
        table.ca_file.as_ref().map_or(("url", &table.url), |it| ("ca_file", it));
    let roots = tls::roots(file.optional("ca_file", &table.ca_file, chain)?)
        .map_err(|why| file.refuse(key_of_roots, value, why))?;
    match (&table.cert_file, &table.key_file) {
        (None, None) => file.parse("url", &table.url, |_| tls::config(roots, None)),
        (Some(cert_file), Some(key_file)) => {
            let identity = (
                file.parse("cert_file", cert_file, chain)?,
                file.parse("key_file", key_file, key)?,
            );
            let misfit = |cause| format!("it cannot be used with cert_file ({cause})");
            file.parse("key_file", key_file, |_| tls::config(roots, Some(identity)).map_err(misfit))
        }
        (Some(alone), None) => Err(file.refuse("cert_file", alone, "it needs key_file beside it")),
        (None, Some(alone)) => Err(file.refuse("key_file", alone, "it needs cert_file beside it")),
    }
}

pub(super) fn http(file: &File, table: &HttpTable) -> Outcome<web::Endpoint> {
    let password = file.optional("password_file", &table.password_file, |it| file.password(it))?;
    let address = file.parse("listen", &table.listen, |text| {
        match text.replacen("localhost:", "127.0.0.1:", 1).parse::<SocketAddr>() {
            Ok(address) if address.ip().is_loopback() || password.is_some() => Ok(address),
            Ok(_) => Err("any address but loopback needs password_file"),
            Err(_) => Err("write it as an IP address and a port, such as 127.0.0.1:8470"),
        }
    })?;
    Ok(web::Endpoint { address, fallback: None, password })
}
