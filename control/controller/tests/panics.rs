//! A panic in any task of the daemon ends in a new session or in a resignation.
//!
//! The panics come from a log subscriber, so the daemon has no switch for tests.

use std::{
    fmt::Debug,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{net::TcpListener, sync::Notify, time::timeout};
use tonic::{
    Request, Response, Status, Streaming,
    transport::{Server, server::TcpIncoming},
};
use tracing::{Subscriber, field::Field};
use tracing_subscriber::{Layer, layer::Context, prelude::*};
use twinpath_controller::{
    Etcd,
    daemon::{Daemon, Settings},
};
use twinpath_core::CheckedConfig;
use twinpath_proto::etcd::{
    self,
    kv_server::{Kv, KvServer},
    lease_server::{Lease, LeaseServer},
};
use twinpath_switch::{Switch, serve};

const PATIENCE: Duration = Duration::from_secs(60);

/// The next log line that starts with this panics.
static TRIGGER: Mutex<Option<&str>> = Mutex::new(None);
static LOG: Mutex<String> = Mutex::new(String::new());

struct Saboteur;

impl<S: Subscriber> Layer<S> for Saboteur {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let mut line = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| line += &format!("{value:?} "));
        if event.metadata().target().starts_with("twinpath") {
            *LOG.lock().unwrap() += &line;
            let trigger = TRIGGER.lock().unwrap().take_if(|start| line.starts_with(*start));
            assert!(trigger.is_none(), "injected");
        }
    }
}

/// An etcd that elects whoever asks, and tells when the lease is given back.
#[derive(Clone, Default)]
struct FakeEtcd {
    key: Arc<Mutex<Vec<u8>>>,
    revoked: Arc<Notify>,
}

type Reply<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl Lease for FakeEtcd {
    type LeaseKeepAliveStream = tokio_stream::Once<Result<etcd::LeaseKeepAliveResponse, Status>>;

    async fn lease_grant(
        &self,
        _: Request<etcd::LeaseGrantRequest>,
    ) -> Reply<etcd::LeaseGrantResponse> {
        Ok(Response::new(Default::default()))
    }

    async fn lease_keep_alive(
        &self,
        _: Request<Streaming<etcd::LeaseKeepAliveRequest>>,
    ) -> Reply<Self::LeaseKeepAliveStream> {
        Ok(Response::new(tokio_stream::once(Ok(etcd::LeaseKeepAliveResponse { ttl: 600 }))))
    }

    async fn lease_revoke(
        &self,
        _: Request<etcd::LeaseRevokeRequest>,
    ) -> Reply<etcd::LeaseRevokeResponse> {
        self.revoked.notify_one();
        Ok(Response::new(Default::default()))
    }
}

#[tonic::async_trait]
impl Kv for FakeEtcd {
    async fn put(&self, request: Request<etcd::PutRequest>) -> Reply<etcd::PutResponse> {
        *self.key.lock().unwrap() = request.into_inner().key;
        Ok(Response::new(Default::default()))
    }

    async fn range(&self, _: Request<etcd::RangeRequest>) -> Reply<etcd::RangeResponse> {
        let only = etcd::KeyValue { key: self.key.lock().unwrap().clone(), create_revision: 1 };
        Ok(Response::new(etcd::RangeResponse { header: None, kvs: vec![only] }))
    }
}

async fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

/// A daemon for three embedded switches without cables, and its etcd.
async fn daemon() -> (Arc<Daemon>, FakeEtcd) {
    let mut network = twinpath_formats::load("triangle").unwrap();
    for switch in &mut network.switches {
        let listener;
        (listener, switch.address) = listen().await;
        tokio::spawn({
            let switch = Switch::new(switch.device_id, Some(switch.cpu_port.0), |_, _| {});
            serve(switch.clone(), switch.handler(), listener, None)
        });
    }
    let (fake, (listener, address)) = (FakeEtcd::default(), listen().await);
    let server = Server::builder()
        .add_service(LeaseServer::new(fake.clone()))
        .add_service(KvServer::new(fake.clone()));
    tokio::spawn(server.serve_with_incoming(TcpIncoming::from(listener)));
    let etcd = Some(Etcd {
        endpoints: vec![address],
        election: "test".into(),
        lease: PATIENCE,
        tls: None,
    });
    let config = CheckedConfig::new(network).unwrap();
    (Daemon::new(config, Settings { etcd, ..Settings::default() }), fake)
}

/// The cases share the process's subscriber, so they are one test.
#[tokio::test(flavor = "multi_thread")]
async fn a_session_starts_again_and_any_other_task_takes_the_lease_with_it() {
    tracing_subscriber::registry().with(Saboteur).init();

    *TRIGGER.lock().unwrap() = Some("writing");
    let (survivor, _) = daemon().await;
    let mut progress = survivor.progress();
    tokio::select! {
        crash = survivor.clone().run() => panic!("{crash}"),
        ready = timeout(PATIENCE, progress.wait_for(|progress| progress.is_ready)) => assert!(ready.is_ok()),
    }
    assert!(LOG.lock().unwrap().contains("its session panicked, and starts again: injected"));

    for (trigger, task) in [("planning", "planning"), ("new routes for", "the control loop")] {
        *TRIGGER.lock().unwrap() = Some(trigger);
        let (daemon, etcd) = daemon().await;
        let crash = timeout(PATIENCE, daemon.clone().run()).await.unwrap();
        assert_eq!(
            crash.to_string(),
            format!("{task} panicked, so this controller stops: injected")
        );
        timeout(PATIENCE, etcd.revoked.notified()).await.expect("the lease is given back");
        assert!(!daemon.is_leader());
    }
}
