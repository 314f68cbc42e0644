//! Says which path the selector of a host's request option asks for.

use twinpath_model::Choice;

use crate::ids::PairId;

table! {
    Request = "classify.request";
    key {
        selector: u8 = 8,
    };
    action Choose = "classify.choose" {
        choice: Choice = 3,
        pair: PairId = 8,
    }
}
