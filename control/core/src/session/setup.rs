//! Makes sure that a switch runs the right pipeline, and reads what it has.
//!
//! The driver makes each [`Call`], and gives its result to [`Setup::advance`].

use twinpath_pipeline::{Codec, tables::Tables};
use twinpath_proto::v1::{self, update::Type};

use super::{Code, SessionError};

/// What PI says when a table has an entry that it has no record of.
const OUT_OF_SYNC: &str = "out-of-sync with target";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Primary,
    /// The switch is only inspected, and no call changes it.
    ReadOnly,
}

#[derive(Debug)]
pub enum Call {
    /// Gets the P4Info and the cookie of the pipeline that the switch runs.
    GetPipeline,
    /// Pushes [`Codec::config`].
    PushPipeline,
    Read(Vec<v1::Entity>),
    Write(Vec<v1::Update>),
}

#[derive(Debug)]
pub enum Reply {
    /// This is `None` until a push has succeeded. Until then, a read can crash BMv2.
    Pipeline(Option<Box<v1::ForwardingPipelineConfig>>),
    Entities(Vec<v1::Entity>),
    Done,
}

#[derive(Debug)]
pub enum Step {
    Call(Call),
    /// The set-up is over, and the switch has these entries.
    Done(Tables),
}

/// Each state waits for the reply to one call.
#[derive(Debug)]
enum State {
    CheckingCookie,
    ReadingOldGroups,
    DeletingOldGroups,
    Pushing,
    CheckingP4Info,
    EnablingDigests,
    ReadingEntries,
    /// The batches still to write come last to first. They delete what cannot be read, and fill the
    /// tables of the user's own P4 before any port is opened.
    Writing(Tables, Vec<Vec<v1::Update>>),
}

pub struct Setup<'a> {
    codec: &'a Codec,
    access: Access,
    state: State,
    has_pushed: bool,
}

fn updates(kind: Type, entities: Vec<v1::Entity>) -> Vec<v1::Update> {
    let update = |entity| v1::Update { r#type: kind.into(), entity: Some(entity) };
    entities.into_iter().map(update).collect()
}

fn write(kind: Type, entities: Vec<v1::Entity>) -> Call {
    Call::Write(updates(kind, entities))
}

/// On BMv2 replicas survive a push unseen, and would be doubled by the next insert. So the groups
/// are read and deleted first.
fn read_groups() -> Call {
    Call::Read(vec![v1::MulticastGroupEntry::default().into()])
}

impl<'a> Setup<'a> {
    pub fn start(codec: &'a Codec, access: Access) -> (Self, Call) {
        (Self { codec, access, state: State::CheckingCookie, has_pushed: false }, Call::GetPipeline)
    }

    fn may_push(&self) -> bool {
        self.access == Access::Primary && self.codec.cookie().is_some() && !self.has_pushed
    }

    pub fn advance(&mut self, result: Result<Reply, SessionError>) -> Result<Step, SessionError> {
        let reply = match (&self.state, result) {
            // Reading would not tell: Stratum lists a digest whether it is switched on or not.
            (State::EnablingDigests, Err(SessionError::Refused(refusals)))
                if refusals.iter().all(|refusal| refusal.code == Code::AlreadyExists) =>
            {
                Reply::Done
            }
            (State::Pushing, Err(SessionError::Status { code, message }))
                if !matches!(
                    code,
                    Code::Unavailable | Code::Cancelled | Code::DeadlineExceeded
                ) =>
            {
                return Err(SessionError::PushRefused { code, message });
            }
            // PI lets writes overtake a push that a killed controller has left under way. Its record
            // of the entries is then wrong, and every read fails until the next push.
            (
                State::ReadingEntries,
                Err(SessionError::Status { code: Code::Internal, message }),
            ) if message.contains(OUT_OF_SYNC) && self.may_push() => {
                self.state = State::ReadingOldGroups;
                return Ok(Step::Call(read_groups()));
            }
            (_, result) => result?,
        };
        let (codec, is_primary) = (self.codec, self.access == Access::Primary);
        let read_entries = || (State::ReadingEntries, Call::Read(codec.all_entries()));
        let (state, call) = match (&mut self.state, reply) {
            (State::CheckingCookie, Reply::Pipeline(running))
                if needs_push(running.as_deref(), codec) =>
            {
                match running {
                    _ if !is_primary => return Err(SessionError::OtherPipeline),
                    Some(_) => (State::ReadingOldGroups, read_groups()),
                    None => (State::Pushing, Call::PushPipeline),
                }
            }
            (State::ReadingOldGroups, Reply::Entities(groups)) if !groups.is_empty() => {
                (State::DeletingOldGroups, write(Type::Delete, groups))
            }
            (State::ReadingOldGroups | State::DeletingOldGroups, _) => {
                (State::Pushing, Call::PushPipeline)
            }
            (State::Pushing, _) => {
                self.has_pushed = true;
                (State::CheckingP4Info, Call::GetPipeline)
            }
            (State::CheckingCookie | State::CheckingP4Info, Reply::Pipeline(running)) => {
                check_p4info(running.as_deref(), codec)?;
                match is_primary {
                    true => {
                        (State::EnablingDigests, write(Type::Insert, vec![codec.digest_entry()]))
                    }
                    false => read_entries(),
                }
            }
            (State::EnablingDigests, _) => read_entries(),
            (State::ReadingEntries, Reply::Entities(mut entities)) => {
                let installed = codec.decode_tables(&entities);
                if !is_primary {
                    return Ok(Step::Done(installed));
                }
                let mut batches = codec.own_changes(&entities);
                let has_others = installed.len() < entities.len();
                entities.retain(|entity| has_others && codec.is_unreadable(entity));
                batches.extend([codec.own_defaults(), updates(Type::Delete, entities)]);
                batches.retain(|batch| !batch.is_empty());
                batches.reverse();
                self.state = State::Writing(installed, batches);
                return self.advance(Ok(Reply::Done));
            }
            (State::Writing(installed, batches), _) => {
                let done = || Step::Done(std::mem::take(installed));
                return Ok(batches.pop().map_or_else(done, |batch| Step::Call(Call::Write(batch))));
            }
            (state, reply) => unreachable!("{reply:?} does not answer the call of {state:?}"),
        };
        self.state = state;
        Ok(Step::Call(call))
    }
}

fn needs_push(running: Option<&v1::ForwardingPipelineConfig>, codec: &Codec) -> bool {
    let cookie = running.and_then(|config| config.cookie).map(|given| given.cookie);
    codec.cookie().is_some_and(|wanted| cookie != Some(wanted))
}

fn check_p4info(
    running: Option<&v1::ForwardingPipelineConfig>,
    codec: &Codec,
) -> Result<(), SessionError> {
    let p4info =
        running.and_then(|config| config.p4info.as_ref()).ok_or(SessionError::NoPipeline)?;
    match codec.differences_from(p4info) {
        differences if differences.is_empty() => Ok(()),
        differences => Err(SessionError::OtherP4Info(differences)),
    }
}
