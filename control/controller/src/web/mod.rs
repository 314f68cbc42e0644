//! The live page. The browser asks for the state a few times a second, and each answer is made from what
//! the control loop has already published, so no browser can delay that loop.

mod guard;
mod journal;
mod state;
mod usage;

use std::{
    convert::Infallible,
    sync::{Arc, mpsc},
};

use axum::{
    Router,
    extract::{Path, State},
    http::{StatusCode, header},
    middleware,
    response::{Html, IntoResponse},
    routing::{get, post},
};
use serde::Serialize;
use serde_json::Value;
use tokio::{net::TcpListener, sync::watch};
use twinpath_analysis::picture::{MAP_SCRIPT, PAGE_STYLE};
use twinpath_model::{Choice, LinkId, SwitchId};
use twinpath_serve::Handler;

pub use self::journal::Journal;
use self::state::Cache;
use crate::daemon::Daemon;

/// Where a page is served, and the log that it shows.
pub struct Site {
    pub listener: std::net::TcpListener,
    pub journal: Journal,
}

/// What a lab adds to the page.
pub struct Lab {
    pub view: watch::Receiver<Arc<LabView>>,
    pub clicks: mpsc::SyncSender<(LinkId, Click)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Click {
    Cut,
    Restore,
    /// The lab decides which, since the page's view of the link may be behind.
    Toggle,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct LabView {
    /// The links that the lab has cut, whether or not the controller knows.
    pub cut: Vec<LinkId>,
    pub flows: Vec<FlowView>,
    /// Whether the lab cuts links by itself, until a visitor does.
    pub is_touring: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct FlowView {
    pub name: String,
    #[serde(rename = "use")]
    pub choice: Choice,
    /// Its first and last switch, if it has only one of each.
    pub ends: Option<[SwitchId; 2]>,
    /// The same in words, for any flow.
    pub between: String,
    pub sent: u64,
    pub lost: u64,
    /// The packets sent and received in each recent tenth of a second, the latest last.
    pub recent: Vec<[u64; 2]>,
}

struct Page {
    daemon: Arc<Daemon>,
    journal: Journal,
    lab: Option<Lab>,
    cache: Cache,
}

type Shared = State<Arc<Page>>;

impl Site {
    /// Without a lab, the page only shows.
    pub async fn serve(self, daemon: Arc<Daemon>, lab: Option<Lab>) -> std::io::Result<Infallible> {
        let is_private = self.listener.local_addr()?.ip().is_loopback();
        let page =
            Page { daemon: daemon.clone(), journal: self.journal, lab, cache: Cache::default() };
        let script = [MAP_SCRIPT, include_str!("panels.js"), include_str!("page.js")].concat();
        let style = [PAGE_STYLE, include_str!("page.css")].concat();
        let file = |kind, text: String| get(async move || ([(header::CONTENT_TYPE, kind)], text));
        let router = Router::new()
            .route("/", get(Html(include_str!("page.html"))))
            .route("/page.js", file("text/javascript; charset=utf-8", script))
            .route("/page.css", file("text/css; charset=utf-8", style))
            .route("/map", get(async |State(page): Shared| json(page.map().await)))
            .route("/state/{from}/{to}", get(state))
            .route("/links/{link}/{action}", post(click))
            .layer(middleware::from_fn_with_state(is_private, guard::admit))
            .with_state(Arc::new(page));
        self.listener.set_nonblocking(true)?;
        let server = daemon.server(Handler::new::<Router, _>(router), None);
        Ok(server.serve(TcpListener::from_std(self.listener)?).await)
    }
}

fn json(value: Option<Value>) -> Result<impl IntoResponse, StatusCode> {
    let text = value.ok_or(StatusCode::INTERNAL_SERVER_ERROR)?.to_string();
    Ok(([(header::CONTENT_TYPE, "application/json")], text))
}

async fn state(State(page): Shared, Path(ends): Path<(u32, u32)>) -> impl IntoResponse {
    json(page.state([ends.0, ends.1].map(SwitchId)).await)
}

async fn click(
    State(page): Shared,
    Path((link, action)): Path<(u32, String)>,
) -> (StatusCode, &'static str) {
    let Some(lab) = &page.lab else {
        return (StatusCode::FORBIDDEN, "only a lab's links can be cut from here\n");
    };
    let links = page.daemon.config.borrow().network().links.len();
    let click = match action.as_str() {
        "cut" => Some(Click::Cut),
        "restore" => Some(Click::Restore),
        "toggle" => Some(Click::Toggle),
        _ => None,
    };
    let Some(click) = click.filter(|_| (link as usize) < links) else {
        return (StatusCode::NOT_FOUND, "there is no such link or action\n");
    };
    match lab.clicks.try_send((LinkId(link), click)) {
        Ok(()) => (StatusCode::NO_CONTENT, ""),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "the lab is busy, or has ended\n"),
    }
}
