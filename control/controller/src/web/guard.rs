//! Keeps other web sites from using the page through a visitor's browser.
//!
//! Such a site can send a request from its own origin, or point its own host name at this address. So a
//! command must come from the page's origin, under a name that no one else controls.

use std::net::IpAddr;

use axum::{
    extract::{Request, State},
    http::{HeaderValue, Method, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

const POLICY: &str = "default-src 'self'; img-src data:; frame-ancestors 'none'";

/// A page on loopback `is_private`, and is not even shown under another name.
pub async fn admit(State(is_private): State<bool>, request: Request, next: Next) -> Response {
    if let Some(reason) = refusal(&request, is_private) {
        return (StatusCode::FORBIDDEN, reason).into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn refusal(request: &Request, is_private: bool) -> Option<&'static str> {
    let text = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    let (host, is_command) =
        (text(header::HOST).unwrap_or_default(), request.method() != Method::GET);
    if (is_private || is_command) && !is_address(host) {
        return Some("open this page by its IP address, or as localhost\n");
    }
    let is_foreign = text(header::ORIGIN).is_some_and(|origin| origin != format!("http://{host}"));
    (is_command && is_foreign).then_some("commands are taken only from the page itself\n")
}

fn is_address(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host();
        name.eq_ignore_ascii_case("localhost")
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}
