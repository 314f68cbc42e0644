//! Renews a switch's credit for punts, which `p4/v1model/credit.p4` spends.
//!
//! A stream keeps its order. So once a renewal has come back, all that was punted before it has been read,
//! and only then may the next one leave. A controller that reads nothing therefore renews nothing.

use twinpath_pipeline::{
    Message, Punt, PuntReason,
    frames::probe::{CREDIT_BYTES, CREDIT_RESERVE, MESSAGE_BYTES, Report, ReportKind},
};

/// A renewal is due once this much is spent, which is half of what hosts may spend.
const RENEW_AFTER: usize = (CREDIT_BYTES - CREDIT_RESERVE) as usize / 2;

/// What a query says of the credit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Query {
    /// The latest renewal's number, which the answer brings back. The probers' own queries have 0.
    pub number: u16,
    pub renews: bool,
}

#[derive(Default)]
pub struct Credit {
    number: u16,
    is_awaited: bool,
    spent: usize,
}

impl Credit {
    /// The query that is due at each interval. If the last renewal was lost, this one's answer stands for it.
    pub fn query(&mut self) -> Query {
        self.spent = RENEW_AFTER;
        self.renewal().unwrap_or(Query { number: self.number, renews: false })
    }

    /// Notes a message from the switch. Gives a renewal, if one is now due and may leave.
    pub fn charge(&mut self, message: &Message) -> Option<Query> {
        match message {
            Message::Punt(Punt { reason, frame, .. }) => {
                self.spend(frame.len());
                let report = Report::parse(frame).filter(|_| *reason == PuntReason::Probe);
                if let Some(Report { kind: ReportKind::Answer { number, .. }, .. }) = report {
                    self.answered(number);
                }
            }
            Message::SourceRoute { .. } => self.spend(MESSAGE_BYTES.into()),
            Message::Idle(_) => {}
        }
        self.renewal()
    }

    fn spend(&mut self, bytes: usize) {
        self.spent = self.spent.saturating_add(bytes + usize::from(MESSAGE_BYTES));
    }

    fn answered(&mut self, number: u16) {
        self.is_awaited &= number != self.number;
    }

    fn renewal(&mut self) -> Option<Query> {
        (self.spent >= RENEW_AFTER && !self.is_awaited).then(|| {
            *self = Self {
                number: self.number.checked_add(1).unwrap_or(1),
                is_awaited: true,
                spent: 0,
            };
            Query { number: self.number, renews: true }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_renewed_until_the_last_renewal_has_been_passed_in_the_stream() {
        let (mut credit, query) = (Credit::default(), |number, renews| Query { number, renews });
        assert_eq!(credit.query(), query(1, true));
        credit.spend(9000);
        credit.answered(0);
        assert_eq!((credit.renewal(), credit.query()), (None, query(1, false)));
        credit.answered(1);
        assert_eq!(credit.renewal(), Some(query(2, true)));
        // This is the answer to the query that renewed nothing.
        credit.answered(1);
        credit.spend(9000);
        assert_eq!(credit.renewal(), None);
        credit.answered(2);
        assert_eq!(credit.renewal(), Some(query(3, true)));
        credit.answered(3);
        credit.spend(100);
        assert_eq!(credit.renewal(), None);
    }
}
