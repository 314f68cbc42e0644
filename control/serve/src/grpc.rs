//! Puts reflection and health checks beside a gRPC service, for stock tools such as grpcurl.

use std::{
    convert::Infallible,
    sync::{Arc, LazyLock},
};

use futures_util::stream::Empty;
use hyper::body::Incoming;
use tonic::{Request, Response, Status, body::Body, server::NamedService};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse,
    health_check_response::ServingStatus,
    health_server::{self, Health, HealthServer},
};
use tonic_reflection::server::Builder;
use tower_service::Service;

use crate::Handler;

/// What a health check asks about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Server,
    Service,
}

struct Checks {
    service: &'static str,
    is_serving: Box<dyn Fn(Subject) -> bool + Send + Sync>,
}

impl Handler {
    /// `descriptors` is a `FileDescriptorSet` that has the service.
    pub fn grpc<S>(
        service: S,
        descriptors: &'static [u8],
        is_serving: impl Fn(Subject) -> bool + Send + Sync + 'static,
    ) -> Self
    where
        S: Service<hyper::Request<Incoming>, Response = hyper::Response<Body>, Error = Infallible>,
        S: NamedService + Clone + Send + Sync + 'static,
        S::Future: Send,
    {
        let checks = Checks { service: S::NAME, is_serving: Box::new(is_serving) };
        with_stock_services(Self::new(service), descriptors, checks)
    }
}

fn with_stock_services(own: Handler, descriptors: &'static [u8], checks: Checks) -> Handler {
    let service = checks.service;
    let health = Handler::new(HealthServer::new(checks));
    // A lab has a thousand servers, which nobody asks.
    let reflection = LazyLock::new(move || {
        let builder = || {
            Builder::configure()
                .register_encoded_file_descriptor_set(descriptors)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
                .with_service_name(service)
                .with_service_name(health_server::SERVICE_NAME)
        };
        let (new, old) = (builder().build_v1().ok()?, builder().build_v1alpha().ok()?);
        Some([Handler::new(new), Handler::new(old)])
    });
    Handler(Arc::new(move |request| {
        let handler = match request.uri().path().split('/').nth(1) {
            Some(health_server::SERVICE_NAME) => Some(&health),
            Some("grpc.reflection.v1.ServerReflection") => reflection.as_ref().map(|[new, _]| new),
            Some("grpc.reflection.v1alpha.ServerReflection") => {
                reflection.as_ref().map(|[_, old]| old)
            }
            _ => None,
        };
        handler.unwrap_or(&own).0(request)
    }))
}

#[tonic::async_trait]
impl Health for Checks {
    type WatchStream = Empty<Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        let subject = match request.get_ref().service.as_str() {
            "" => Subject::Server,
            name if name == self.service => Subject::Service,
            _ => return Err(Status::not_found(format!("the only service is {}", self.service))),
        };
        let status = match (self.is_serving)(subject) {
            true => ServingStatus::Serving,
            false => ServingStatus::NotServing,
        };
        Ok(Response::new(HealthCheckResponse { status: status.into() }))
    }

    /// The protocol lets a server do without this.
    async fn watch(
        &self,
        _: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        Err(Status::unimplemented("ask with Check"))
    }
}
