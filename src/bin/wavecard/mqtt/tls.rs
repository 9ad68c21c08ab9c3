//! Certificates for `mqtts://`, and TLS failures in words that say what to change.

use std::io;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{AlertDescription, CertificateError, ClientConfig, Error, RootCertStore};

type Chain = Vec<CertificateDer<'static>>;

pub(crate) fn certificates(pem: &[u8]) -> Result<Chain, &'static str> {
    let chain: Result<Chain, _> = CertificateDer::pem_slice_iter(pem).collect();
    chain.ok().filter(|chain| !chain.is_empty()).ok_or("it holds no certificate in PEM form")
}

pub(crate) fn key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, &'static str> {
    PrivateKeyDer::from_pem_slice(pem)
        .map_err(|_| "it holds no unencrypted private key in PEM form")
}

/// The given certificate authorities, or else the system's. This blocks.
pub(crate) fn roots(authorities: Option<Chain>) -> Result<RootCertStore, &'static str> {
    let mut roots = RootCertStore::empty();
    let system = || rustls_native_certs::load_native_certs().certs;
    match roots.add_parsable_certificates(authorities.unwrap_or_else(system)) {
        (0, _) => Err("there is no usable certificate authority; give one as ca_file"),
        _ => Ok(roots),
    }
}

pub(crate) fn config(
    roots: RootCertStore,
    identity: Option<(Chain, PrivateKeyDer<'static>)>,
) -> Result<Arc<ClientConfig>, Error> {
    #[allow(deprecated, reason = "ring lacks post-quantum algorithms, but cross-compiles easily")]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    Ok(Arc::new(match identity {
        Some((chain, key)) => builder.with_client_auth_cert(chain, key)?,
        None => builder.with_no_client_auth(),
    }))
}

/// Explains a TLS error, or returns `None` for any other error.
pub(super) fn explain(error: &io::Error) -> Option<String> {
    use AlertDescription::{BadCertificate, CertificateRequired, UnknownCA};
    use CertificateError::{BadSignature, NotValidForName, NotValidForNameContext, UnknownIssuer};
    let cause: &Error = error.get_ref()?.downcast_ref()?;
    let advice = match cause {
        Error::InvalidCertificate(UnknownIssuer | BadSignature) => {
            "its certificate is from an unknown CA; give that CA as ca_file"
        }
        Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => {
            "its certificate is for another name than the one in url"
        }
        Error::AlertReceived(BadCertificate | CertificateRequired | UnknownCA) => {
            "it wants a client certificate that it trusts; check cert_file and key_file"
        }
        _ => "TLS has failed",
    };
    Some(format!("{advice} ({cause})"))
}
