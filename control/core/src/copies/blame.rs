//! The links that have been found to lose copies. This is where `copies_missing` is raised.
//!
//! A link that plans avoid carries no copies, and so cannot show that it has been mended. It is tried again
//! after a hold, which doubles each time. One that is still in use is cleared by the copies that it delivers.

use std::{collections::BTreeMap, time::Duration};

use twinpath_model::LinkId;

use crate::numbering::Numbering;

pub const ALARM: &str = "copies_missing";
const FIRST_HOLD: Duration = Duration::from_secs(5 * 60);
const LONGEST_HOLD: Duration = Duration::from_secs(80 * 60);
/// A link is cleared after this many rounds in which it has carried copies, and no path over it was behind.
const SOUND_ROUNDS: u32 = 30;

struct Blamed {
    /// This is `None` while the link is being tried again.
    until: Option<Duration>,
    hold: Duration,
    is_avoided: bool,
    sound_rounds: u32,
}

#[derive(Default)]
pub struct Blame(BTreeMap<LinkId, Blamed>);

impl Blame {
    pub fn avoids(&self, link: LinkId) -> bool {
        self.0.get(&link).is_some_and(|blamed| blamed.is_avoided)
    }

    pub fn avoided(&self) -> Vec<LinkId> {
        self.0.keys().copied().filter(|&link| self.avoids(link)).collect()
    }

    pub fn accuse(&mut self, link: LinkId, avoids: bool, now: Duration) {
        let new = Blamed { until: None, hold: FIRST_HOLD, is_avoided: false, sound_rounds: 0 };
        let blamed = self.0.entry(link).or_insert(new);
        (blamed.until, blamed.sound_rounds) = (Some(now + blamed.hold), 0);
        blamed.is_avoided |= avoids;
    }

    /// Ends a round. `is_sound` says whether a link has carried copies in it, and lost none.
    pub fn review(
        &mut self,
        numbering: &Numbering,
        is_sound: impl Fn(LinkId) -> bool,
        now: Duration,
    ) {
        self.0.retain(|&link, blamed| {
            let name = numbering.network.link_name(link);
            blamed.sound_rounds += u32::from(is_sound(link));
            if blamed.sound_rounds >= SOUND_ROUNDS {
                numbering.alarms.clear(
                    ALARM,
                    &name,
                    format_args!("link {name} delivers its copies again"),
                );
            } else if blamed.until.take_if(|until| now >= *until).is_some() {
                (blamed.is_avoided, blamed.hold) = (false, (2 * blamed.hold).min(LONGEST_HOLD));
                numbering.alarms.clear(
                    ALARM,
                    &name,
                    format_args!("link {name} is tried again for copies"),
                );
            }
            blamed.sound_rounds < SOUND_ROUNDS
        });
    }
}
