//! Accepts a connection, and speaks TLS and HTTP on it.

use std::{convert::Infallible, future::poll_fn, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use hyper::{
    Request, Response,
    body::{Body as HttpBody, Bytes, Incoming},
    service::service_fn,
};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto::Builder,
};
use tokio::{
    net::{TcpListener, TcpStream},
    time::{sleep, timeout},
};
use tokio_util::either::Either;
use tonic::body::Body;
use tower_service::Service;
use tracing::{debug, info, warn};

use crate::Credentials;

const FIRST_RETRY: Duration = Duration::from_millis(10);
const LAST_RETRY: Duration = Duration::from_secs(1);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// The requests of one HTTP/2 connection that are under way, or whose answers it has yet to read.
const MAX_STREAMS: u32 = 32;

pub(crate) type Answer = BoxFuture<'static, Response<Body>>;

/// Answers requests. It hides a service's type, so that HTTP is compiled once for all of them.
#[derive(Clone)]
pub struct Handler(pub(crate) Arc<dyn Fn(Request<Incoming>) -> Answer + Send + Sync>);

impl Handler {
    /// Takes a router of axum's, or a service of tonic's.
    pub fn new<S, B>(service: S) -> Self
    where
        S: Service<Request<Incoming>, Response = Response<B>, Error = Infallible, Future: Send>,
        S: Clone + Send + Sync + 'static,
        B: HttpBody<Data = Bytes, Error: std::error::Error + Send + Sync> + Send + 'static,
    {
        Self(Arc::new(move |request| {
            let mut service = service.clone();
            Box::pin(async move {
                let Ok(()) = poll_fn(|cx| service.poll_ready(cx)).await;
                let Ok(response) = service.call(request).await;
                response.map(Body::new)
            })
        }))
    }
}

/// Waits for the next connection. While accepting fails, as it does without descriptors, this backs off.
pub async fn accept(listener: &TcpListener) -> TcpStream {
    let mut retry = FIRST_RETRY;
    let address = || listener.local_addr().map(|address| address.to_string()).unwrap_or_default();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                if retry > FIRST_RETRY {
                    info!(cleared = "accept_failed", "{} accepts connections again", address());
                }
                return stream;
            }
            Err(error) if retry == FIRST_RETRY => {
                warn!(alarm = "accept_failed", "{} cannot accept connections: {error}", address());
            }
            Err(_) => {}
        }
        sleep(retry).await;
        retry = (retry * 2).min(LAST_RETRY);
    }
}

/// Serves one connection until it ends. The box keeps this from being compiled for each caller.
pub fn converse(
    stream: TcpStream,
    tls: Option<Credentials>,
    handler: Handler,
) -> BoxFuture<'static, ()> {
    let conversation = async move {
        stream.set_nodelay(true)?;
        let stream = match tls {
            Some(tls) => Either::Left(
                timeout(HANDSHAKE_TIMEOUT, tls.acceptor().await.accept(stream)).await??,
            ),
            None => Either::Right(stream),
        };
        let service = service_fn(|request| {
            let answer = handler.0(request);
            async { Ok::<_, Infallible>(answer.await) }
        });
        let mut http = Builder::new(TokioExecutor::new());
        http.http2().max_concurrent_streams(MAX_STREAMS);
        http.serve_connection(TokioIo::new(stream), service).await
    };
    Box::pin(async {
        if let Err(error) = conversation.await {
            debug!("a connection has failed: {error}");
        }
    })
}
