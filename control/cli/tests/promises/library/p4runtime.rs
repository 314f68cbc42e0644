//! The exports of `twinpath-p4runtime`, with the messages that its signatures name.

use std::fmt::Debug;

use tonic::{
    Code, Status,
    transport::{ClientTlsConfig, Endpoint},
};
use twinpath_p4runtime::*;
use twinpath_proto::{
    info::{P4Info, match_field::MatchType},
    v1::{Entity, ForwardingPipelineConfig, PacketOut, Update, stream_message_response},
};

type Lookup<In, Out> = for<'a> fn(&'a In, &str) -> Result<&'a Out, Missing>;

signatures! {
    endpoint => fn(&str, Option<&ClientTlsConfig>) -> Result<Endpoint, Error>;
    root_cause => fn(&dyn std::error::Error) -> String;
    Primary::client => fn(&Primary) -> &Client;
    Primary::send_packet => fn(&Primary, PacketOut);
    |it| (it.by, it.is_connected) => fn(Outranked) -> (u128, bool);
    Missing => fn(String) -> Missing;
    Object::field => Lookup<Object, Field>;
    Schema::new => fn(&P4Info) -> Schema;
    Schema::table => Lookup<Schema, Object>;
    Schema::action => Lookup<Schema, Object>;
    Schema::header => Lookup<Schema, Object>;
    Schema::counter => Lookup<Schema, Object>;
    Schema::register => Lookup<Schema, Object>;
    Schema::digest => Lookup<Schema, Object>;
}

fn requests(client: &Client, primary: &Primary, updates: &mut Updates, tls: &ClientTlsConfig) {
    fn gives<T>(_: impl Future<Output = Result<T, Error>> + Send) {}
    gives::<Client>(Client::connect("", 0u64, Some(tls)));
    gives::<(Primary, Updates)>(client.arbitrate(0u128));
    gives::<Result<(Primary, Updates), Outranked>>(client.claim(0u128));
    gives::<Option<u64>>(client.cookie());
    gives::<Option<ForwardingPipelineConfig>>(client.pipeline());
    gives::<Vec<Entity>>(client.read(Vec::<Entity>::new()));
    gives::<()>(primary.push_pipeline(ForwardingPipelineConfig::default()));
    gives::<()>(primary.write(Vec::<Update>::new()));
    gives::<stream_message_response::Update>(updates.next());
}

literals! {
    Refusal { index: usize, code: Code, message: String }
    Field { id: u32, name: String, bits: u32, match_type: MatchType }
    Object { id: u32, name: String, fields: Vec<Field>, size: usize }
}

fn errors(error: Error) {
    match error {
        Error::Unreachable(cause) | Error::Broken(cause) => drop::<String>(cause),
        Error::NoSuchDevice(0..=u64::MAX) | Error::NotPrimary | Error::Timeout | Error::Closed => {}
        Error::Refused(refusals) => drop::<Vec<Refusal>>(refusals),
        Error::Status { code, message } => drop::<(Code, String)>((code, message)),
    }
}

implement! {
    [Client, Primary]: [Debug + Clone];
    [Updates]: [Debug];
    [Outranked]: [Debug + Copy + Eq];
    [Schema]: [Debug + Default];
    [Refusal, Field, Object]: [Debug + Clone + Eq];
    [Missing]: [std::error::Error + Clone + Eq];
    [Error]: [std::error::Error + Clone + From<Status> + From<tonic::transport::Error>];
}
