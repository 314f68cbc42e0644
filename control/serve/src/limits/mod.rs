//! Keeps a server's clients from taking all descriptors, memory or threads.
//!
//! Fewer requests may be at work than connections may be open. So a full server always has a connection that
//! is idle, and closes the one that has been idle longest to make room. Idle clients therefore lock out nobody.

use std::{
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::future::BoxFuture;
use hyper::{
    Request, Response, StatusCode,
    body::Incoming,
    header::{CONTENT_TYPE, HeaderValue, RETRY_AFTER},
};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::watch,
    task::JoinHandle,
    time::{Instant, timeout},
};
use tonic::{Status, body::Body};

use crate::{Credentials, Handler, accept, connection::Answer, converse};

pub const MAX_CONNECTIONS: usize = 64;
/// One connection in this many may have a request at work.
const CONNECTIONS_PER_REQUEST: usize = 2;
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Server {
    pub handler: Handler,
    pub tls: Option<Credentials>,
    /// These paths take no work, and are never refused.
    pub free_paths: &'static [&'static str],
    /// The connections that there are descriptors for, now.
    pub room: Box<dyn Fn() -> usize + Send + Sync>,
}

struct Shared {
    server: Server,
    at_work: AtomicUsize,
}

/// How many requests a connection has at work, and when the last ended.
type Activity = watch::Sender<(usize, Instant)>;

/// A request's place among those at work.
struct Place(Arc<Shared>, Activity);

impl Server {
    pub fn serve(self, listener: TcpListener) -> BoxFuture<'static, Infallible> {
        let shared = Arc::new(Shared { server: self, at_work: AtomicUsize::new(0) });
        Box::pin(async move {
            let mut open = Vec::<(Activity, JoinHandle<()>)>::new();
            loop {
                let stream = accept(&listener).await;
                open.retain(|(_, task)| !task.is_finished());
                open.sort_by_cached_key(|(activity, _)| *activity.borrow());
                let excess = (open.len() + 1).saturating_sub(shared.connections());
                for (_, task) in open.drain(..excess) {
                    task.abort();
                    // Its descriptor is free once it has ended.
                    let _ = task.await;
                }
                let activity = Activity::new((0, Instant::now()));
                let task = tokio::spawn(shared.clone().attend(stream, activity.clone()));
                open.push((activity, task));
            }
        })
    }
}

impl Shared {
    fn connections(&self) -> usize {
        (self.server.room)().clamp(CONNECTIONS_PER_REQUEST, MAX_CONNECTIONS)
    }

    async fn attend(self: Arc<Self>, stream: TcpStream, activity: Activity) {
        let (mut changes, tls) = (activity.subscribe(), self.server.tls.clone());
        let idle = async {
            while timeout(IDLE_TIMEOUT, changes.changed()).await.is_ok() || changes.borrow().0 > 0 {
            }
        };
        let handler = Handler(Arc::new(move |request| self.admit(request, &activity)));
        tokio::select! { () = converse(stream, tls, handler) => {}, () = idle => {} }
    }

    fn admit(self: &Arc<Self>, request: Request<Incoming>, activity: &Activity) -> Answer {
        let is_free = self.server.free_paths.contains(&request.uri().path());
        let place = Place::take(self, activity);
        if !is_free && self.at_work.load(Relaxed) > self.connections() / CONNECTIONS_PER_REQUEST {
            return Box::pin(std::future::ready(refusal(&request)));
        }
        // The work keeps its place if its client hangs up, or a client could start work without end.
        let answer = self.server.handler.0(request);
        let work = tokio::spawn(async move { (answer.await, place).0 });
        Box::pin(async {
            work.await.unwrap_or_else(|_| plain(StatusCode::INTERNAL_SERVER_ERROR, ""))
        })
    }
}

impl Place {
    fn take(shared: &Arc<Shared>, activity: &Activity) -> Self {
        shared.at_work.fetch_add(1, Relaxed);
        activity.send_modify(|(requests, _)| *requests += 1);
        Self(shared.clone(), activity.clone())
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.at_work.fetch_sub(1, Relaxed);
        self.1.send_modify(|activity| *activity = (activity.0 - 1, Instant::now()));
    }
}

fn plain(status: StatusCode, text: &str) -> Response<Body> {
    let mut response = Response::new(Body::new(text.to_owned()));
    *response.status_mut() = status;
    response
}

fn refusal(request: &Request<Incoming>) -> Response<Body> {
    const BUSY: &str = "too many requests are at work; try again";
    let kind = request.headers().get(CONTENT_TYPE);
    if kind.is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc")) {
        return Status::resource_exhausted(BUSY).into_http();
    }
    let mut response = plain(StatusCode::SERVICE_UNAVAILABLE, &format!("{BUSY}\n"));
    response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
    response
}

#[cfg(test)]
mod tests;
